"""An account's statement a page at a time, with its totals carried forward as on paper.

The cursor holds what the earlier pages came to, so no request reads more than its own lines.
"""

from decimal import Decimal
from typing import NamedTuple

from msgspec import DecodeError, json

from billcap.domain.reports.account_charges import account_charges
from billcap.domain.reports.statements import (
    AccountStatement,
    RoundedTotals,
    Statement,
    Status,
    Subtotal,
    account_statement,
)
from billcap.domain.values.errors import Invalid
from billcap.domain.values.money import rounded_money
from billcap.services.accounts.changes import as_of_now
from billcap.services.accounts.views import charges_in, kept_periods
from billcap.services.backend import Backend
from billcap.services.lines.views import read_month, statements_billed_to

MOST_LINES_PER_PAGE = 1000

_MOST_CARRIED = 10**24  # in micros: far above any bill, and exact as a Decimal


class StatementPage(NamedTuple):
    """Its totals include the earlier pages. So the last has the account's, and its own charges."""

    statement: AccountStatement
    earlier: Subtotal | None
    next_cursor: str | None


class _Sums(NamedTuple):
    total: int
    credit_unused: int
    credit_carried: int
    vat: int | None

    def named(self) -> dict[str, int | None]:
        with_vat = None if self.vat is None else self.total + self.vat
        return self._asdict() | {"total_with_vat": with_vat}


class _Place(NamedTuple):
    line: str  # the key of the last that was read
    month: str
    currency: str
    status: Status
    exact: _Sums
    rounded: _Sums

    @classmethod
    def after(cls, line: str, so_far: AccountStatement) -> "_Place":
        exact = _Sums(*(getattr(so_far, name) for name in _Sums._fields))
        shown = (getattr(so_far.rounded, name) for name in _Sums._fields)
        rounded = _Sums._make(None if each is None else int(each.scaleb(6)) for each in shown)
        return cls(line, so_far.month, so_far.currency, so_far.status, exact, rounded)

    @classmethod
    def read(cls, cursor: str, month: str) -> "_Place":
        try:
            place = json.decode(cursor, type=cls)
        except DecodeError:
            place = None
        sums = (*place.exact, *place.rounded) if place else ()
        is_sound = all(0 <= (each or 0) < _MOST_CARRIED for each in sums)
        if not (place and place.line and place.month == month and is_sound):
            raise Invalid("the cursor is not one that this statement gave; begin again without it")
        return place

    @property
    def subtotal(self) -> Subtotal:
        shown = {
            name: None if each is None else rounded_money(each, self.currency)
            for name, each in self.rounded.named().items()
        }
        about = {"currency": self.currency, "status": self.status}
        rounded = RoundedTotals.model_validate(shown)
        return Subtotal.model_validate(self.exact.named() | about | {"rounded": rounded})


def page_of_statement(
    backend: Backend, account: str, month: str, cursor: str | None, limit: int
) -> StatementPage:
    first_day = read_month(month)
    place = _Place.read(cursor, month) if cursor else None
    after, earlier = (place.line, place.subtotal) if place else (None, None)
    lines: list[Statement] = []
    while True:
        keys = backend.directory.ever_members(account, after, limit + 1)
        lines += statements_billed_to(backend, account, month, keys[:limit])
        after = keys[limit - 1] if len(keys) > limit else None
        if lines or earlier or not after:  # until one is found, not even the currency is known
            break
    own = None if after else charges_in(backend, account, first_day)
    so_far = account_statement(account, month, lines, own, earlier)
    following = json.encode(_Place.after(after, so_far)).decode() if after else None
    return StatementPage(so_far, earlier, following)


def total_from_books(backend: Backend, account: str, month: str) -> Decimal | None:
    """Rounded, and excluding VAT, with no read of its lines. It needs a limit or a pool."""
    draft, first_day = as_of_now(backend, backend.accounts.head(account)), read_month(month)
    for period in kept_periods(backend, draft):
        if period.first_day.replace(day=1) == first_day and draft.state.is_settled(period):
            figures = draft.figures(period).without(period.erased)
            of_lines = figures.totals.due + figures.totals.rounding
            own = account_charges(figures, is_settled=True)
            return rounded_money(of_lines, own.currency) + own.rounded.total
    return None
