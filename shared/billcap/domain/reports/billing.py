"""What a bill run charges: the statements as they stand, less what earlier runs have billed.

Nothing here asks why a statement has changed, so no kind of change can be missed or billed twice.
These classes are stored: see `aws/codec.py` before changing one.
"""

from collections.abc import Iterable, Iterator
from datetime import date, datetime
from decimal import Decimal
from typing import Literal, NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from billcap.domain.account.figures import Figures
from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.following import account_day
from billcap.domain.line.membership.shares import Totals, billed_from
from billcap.domain.reports.account_charges import account_charges
from billcap.domain.reports.statements import statement
from billcap.domain.values.calendar import add_months
from billcap.domain.values.errors import Refused
from billcap.domain.values.money import MICROS


class Months(Struct, frozen=True):
    """What a run covers. Each month is its first day."""

    this: date
    first: date  # of the stack's first run: periods that began before it were billed elsewhere
    is_repeat: bool = False  # this month has had a run already

    @property
    def end(self) -> date:
        return add_months(self.this, 1)

    def charges(self, day: date) -> bool:
        """Whether no earlier run can have billed a period from that day."""
        return day >= self.this and not self.is_repeat


class Owed(Struct, frozen=True, array_like=True):
    """A statement's rounded totals, and who owes them."""

    period: date
    account: str | None
    currency: str
    total: int
    vat: int
    revision: int | None = None
    settles_at: datetime | None = None  # only while it is provisional
    is_in_breach: bool = False
    account_period: date | None = None  # that it is billed with, if that began earlier
    never_billed: Totals | None = None  # of an account's lines that were erased before their run

    @property
    def billed_from(self) -> date:
        return self.account_period or self.period


class Holder(NamedTuple):
    """A line's id alone does not say which of its customers is meant."""

    line: str
    start: date


class Customer(NamedTuple):
    """Whom a run bills: an account, or else a line. Two currencies are two bills."""

    account: str | None
    holder: Holder | None
    currency: str


class Posting(Struct, frozen=True, array_like=True):
    """What a run bills for one period of a line, or of an account's own charges."""

    kind: Literal["charge", "adjustment"]
    holder: Holder | None
    owed: Owed  # its total and VAT are what is billed now, and can be below zero
    billed_before: int

    @property
    def customer(self) -> Customer:
        account = self.owed.account
        return Customer(account, None if account else self.holder, self.owed.currency)


class Sums(Struct, omit_defaults=True):
    charges: int = 0
    adjustments: int = 0
    vat: int = 0
    is_provisional: bool = False

    @property
    def total(self) -> int:
        return self.charges + self.adjustments

    def add(self, posting: Posting) -> None:
        if posting.kind == "charge":
            self.charges += posting.owed.total
        else:
            self.adjustments += posting.owed.total
        self.vat += posting.owed.vat
        self.is_provisional |= posting.owed.settles_at is not None


class Takings(Struct, omit_defaults=True):
    """A run's figures in one currency."""

    accounts: int = 0
    lines: int = 0  # without an account
    sums: Sums = field(default_factory=Sums)


def months_for(month: date, last: Months | None, today: date) -> Months:
    """Runs go through the months in order, so each statement has one run that is its own."""
    if month > today:
        raise Refused("conflict", f"{month:%Y-%m} has not begun")
    if last is None:
        return Months(month, month)
    if month < last.this:
        raise Refused(
            "conflict",
            f"{last.this:%Y-%m} has been billed, so {month:%Y-%m} cannot be now; "
            "whatever has changed in it will be an adjustment in the next run",
        )
    if month > last.end:
        raise Refused("conflict", f"{last.end:%Y-%m} has not been billed; run it first")
    return Months(month, last.first, is_repeat=month == last.this)


def periods_before(draft: Draft, end: date, since: date = date.min) -> list[date]:
    """Those that are billed in the months before `end`, and begin no earlier than `since`."""
    start = draft.state.start
    if account_day(draft, start) < end <= start:
        return [start] if billed_from(draft, draft.period(start)) < end else []
    last = draft.current.first_day
    spans = draft.state.calendar.spans(min(max(start, since), last), min(end, last))
    return [span.first_day for span in spans if since <= span.first_day < end]


def owed_by_line(draft: Draft, periods: Iterable[date]) -> Iterator[Owed]:
    for period in map(draft.period, periods):
        whole, day = statement(draft, period), billed_from(draft, period)
        yield Owed(
            period.first_day,
            whole.account,
            whole.currency,
            _micros(whole.rounded.total),
            _micros(whole.rounded.vat),
            whole.revision,
            whole.settles_at if whole.status == "provisional" else None,
            bool(period.breach_deadlines),
            day if day < period.first_day else None,
        )


def owed_by_account(
    account: str,
    periods: Iterable[tuple[Figures, bool]],
    billed: list[Owed] | None,
    months: Months,
    now: datetime,
) -> Iterator[Owed]:
    """Its pools' charges less its waivers. Most periods have neither, and are left out.

    Each period comes with whether it is settled. A line that is erased after its run stays billed,
    and so keeps its part of the waiver. One that is erased before has neither.
    """
    left_out = {each.period: each.never_billed for each in billed or ()}
    for figures, is_settled in periods:
        day = figures.period.first_day
        erased = figures.period.erased if months.charges(day) else left_out.get(day)
        own = account_charges(figures.without(erased), is_settled)
        total, vat = _micros(own.rounded.total), _micros(own.rounded.vat)
        if day < months.end and (total or vat or erased or not is_settled):
            settles_at = None if is_settled else now
            yield Owed(
                day, account, own.currency, total, vat, None, settles_at, never_billed=erased
            )


def postings(
    holder: Holder | None, standing: list[Owed], billed: list[Owed] | None, months: Months
) -> Iterator[Posting]:
    """What takes `billed` to `standing`. `billed` is None if no run has seen it before."""
    if billed is None:
        billed = [each for each in standing if each.billed_from < months.first]
    before = {_place(each): each for each in billed}
    for now in standing:
        old = before.pop(_place(now), None)
        total, vat = (old.total, old.vat) if old else (0, 0)
        if old is None and months.charges(now.billed_from):
            yield Posting("charge", holder, now, 0)
        elif (now.total, now.vat) != (total, vat):
            change = replace(now, total=now.total - total, vat=now.vat - vat)
            yield Posting("adjustment", holder, change, total)
    for old in before.values():  # it has gone to another account, or into another currency
        if old.total or old.vat:
            taken_back = Owed(*_place(old), -old.total, -old.vat)
            yield Posting("adjustment", holder, taken_back, old.total)


def _micros(rounded: Decimal | None) -> int:
    return int((rounded or 0) * MICROS)


def _place(owed: Owed) -> tuple[date, str | None, str]:
    return owed.period, owed.account, owed.currency
