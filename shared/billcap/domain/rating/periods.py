"""One period of one line: the settings that it ran under, and the balance that they gave.

These classes are stored as JSON under their field names: see `aws/codec.py` before changing one.
"""

from datetime import date, datetime
from typing import Literal, NamedTuple

from msgspec import Struct, field
from msgspec.structs import replace

from billcap.domain.rating.account_terms import AccountTerms
from billcap.domain.rating.spells import Cost, Spell
from billcap.domain.values.records import Kind


class Plan(Struct, frozen=True, omit_defaults=True):
    """What a line has signed up to. It changes only between periods."""

    tariff: str
    options: tuple[str, ...] = ()
    rental: int = 0
    term_months: int = 0


PLAN_KEYS = Plan.__struct_fields__


class LimitChange(NamedTuple):
    at: datetime
    place: int  # of the next ledger entry, which orders a record that starts at the same instant
    amount: int | None  # None is off


class LimitHistory(Struct, omit_defaults=True):
    """The amounts that one limit had in a period."""

    version: int  # of the configuration that defines it
    changes: list[LimitChange]
    raises: int = 0
    latched: dict[int, int] = field(default_factory=dict)  # days that have, and at what amount

    @property
    def amount(self) -> int | None:
        """What is in force now, or was when the period ended."""
        return self.changes[-1].amount

    @property
    def amounts(self) -> list[int]:
        return [change.amount for change in self.changes if change.amount is not None]

    def amount_before(self, moment: datetime) -> int | None:
        return next((each.amount for each in reversed(self.changes) if each.at < moment), None)


class Holding(NamedTuple):
    """A period's channels, as its allowances count them."""

    channel_days: int
    most: int


class Breach(Struct, omit_defaults=True):
    deadline: datetime
    status: Literal["open", "repriced", "waived"] = "open"
    channels_asked: int | None = None  # by its notice
    repriced_with: Holding | None = None  # more than this no longer counts
    delays_statement: bool = False  # format 1 showed a statement as final with its breach open


class RateTotal(Struct, omit_defaults=True):
    records: int = 0
    quantity: int = 0
    amount: int = 0


class LimitTotal(Struct, omit_defaults=True):
    """`used` and `let_through` are in the limit's measure; the rest is money."""

    used: int = 0
    let_through: int = 0
    waived: int = 0
    carried_out: int = 0
    days: dict[int, int] | None = None  # for a day limit: `used`, by the period's days from 0


class Balance(Struct, omit_defaults=True):
    """The fold over a period's ledger. Sets of days are bit masks, counted from its first day."""

    records: int = 0
    calls_out: int = 0
    seconds_out: int = 0
    service: int = 0
    roaming_days: int = 0
    newest: datetime | None = None
    quantities: dict[Kind, int] = field(default_factory=dict)
    rates: dict[str, dict[Kind, RateTotal]] = field(default_factory=dict)
    allowances: dict[str, int] = field(default_factory=dict)
    beyond: dict[str, int] = field(default_factory=dict)  # what each allowance was too small for
    fee_days: dict[str, int] = field(default_factory=dict)
    daily_fees: dict[str, int] = field(default_factory=dict)
    limits: dict[str, LimitTotal] = field(default_factory=dict)
    shares: dict[str, int] = field(default_factory=dict)
    after_bar: dict[str, Cost] | None = None  # what each spell's bar should have stopped
    for_account: dict[str, int] | None = None  # what its account's limits count

    def counted_for_account(self, limit: str) -> int:
        return self.for_account.get(limit, 0) if self.for_account else 0

    @property
    def as_billed(self) -> "Balance":
        """For comparing. No charge rests on these, and format 1 did not keep them."""
        return replace(self, beyond={}, after_bar=None, for_account=None)

    @property
    def usage(self) -> int:
        return sum(total.amount for kinds in self.rates.values() for total in kinds.values())

    @property
    def rated(self) -> int:
        return self.usage + sum(self.daily_fees.values()) + self.service

    @property
    def waived(self) -> int:
        return sum(total.waived for total in self.limits.values())

    @property
    def carried_out(self) -> dict[str, int]:
        return {name: total.carried_out for name, total in self.limits.items() if total.carried_out}


class Trail(Struct, array_like=True):
    """Where a large period's checkpoints have got to."""

    stamp: int  # of them all, which tells them from those of another commit
    records: int  # in the last one's balance
    days: int = 0  # on which the records since then began


class Period(Struct, omit_defaults=True):
    first_day: date
    plan: Plan
    version: int  # of the configuration whose tariff prices it
    channels: list[tuple[date, int]]  # how many were held, from which day
    account: str | None = None  # that it is billed to, wherever the line has moved since
    channels_backdated: int = 0  # raised during a breach, so counted for every day
    channels_promised: int = 0  # raised during a breach, so not to be lowered in this period
    limits: dict[str, LimitHistory] = field(default_factory=dict)
    limits_locked: bool = False
    carried_in: dict[str, int] = field(default_factory=dict)
    breaches: dict[str, Breach] = field(default_factory=dict)
    announced: dict[str, int] = field(default_factory=dict)  # what was said, and at what percent
    fees: dict[str, int] = field(default_factory=dict)
    credits: int = 0
    credit_in: int = 0  # left unused by the period before
    revision: int = 1
    billable_when_final: int | None = None  # while a breach has made a final statement provisional
    balance: Balance = field(default_factory=Balance)
    trail: Trail | None = None
    today: date | None = None  # kept only while it is current and has a day limit
    spells: tuple[Spell, ...] = ()  # of the bars that have stood in it, oldest first
    account_terms: AccountTerms | None = None

    @property
    def account_barring(self) -> tuple[str, ...]:
        """The limits of its account that are reached."""
        return self.account_terms.barring if self.account_terms else ()

    @property
    def billable(self) -> int:
        carried = sum(self.carried_in.values()) - sum(self.balance.carried_out.values())
        return self.balance.rated - self.balance.waived + carried

    @property
    def breach_deadlines(self) -> list[datetime]:
        """Of those that are open."""
        return [each.deadline for each in self.breaches.values() if each.status == "open"]

    @property
    def channels_held(self) -> int:
        return self.channels[-1][1]

    def amount_of(self, limit: str) -> int | None:
        """None if the limit is off."""
        return self.limits[limit].changes[-1].amount if limit in self.limits else None

    def used_of(self, limit: str, day: date | None = None) -> int:
        """In the limit's window: the period, or for a day limit that day, by default today."""
        if (total := self.balance.limits.get(limit)) is None:
            return 0
        if total.days is None:
            return total.used
        day = day or self.today
        return total.days.get((day - self.first_day).days, 0) if day else 0

    def amounts_in_force(self) -> dict[str, int]:
        amounts = {name: history.amount for name, history in self.limits.items()}
        return {name: amount for name, amount in amounts.items() if amount is not None}

    def has_used(self, limit: str, percent: int) -> bool:
        """Whether a limit is in force and that far gone. Nothing used is never far enough."""
        if (used := self.used_of(limit)) <= 0:
            return False
        amount = self.amount_of(limit)
        return amount is not None and used * 100 >= amount * percent


class Superseded(Struct, frozen=True, omit_defaults=True):
    """A period as it stood behind a final statement, until a change made the next revision."""

    period: Period
    at: datetime
    by: str | None = None
    reason: str | None = None
