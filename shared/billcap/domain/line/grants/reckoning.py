"""The most that one grant can have, if it and the line's other open ones were all used in full.

A charge never falls as a session grows, but it rises in steps, so the most is found by bisection.
"""

from collections.abc import Callable, Iterator, Sequence
from datetime import date, timedelta
from functools import cached_property
from typing import NamedTuple

from msgspec.structs import replace

from billcap.domain.line.draft import Draft
from billcap.domain.line.grants.grant import Grant
from billcap.domain.line.grants.holding import NO_ESTIMATE, Holdings, Use
from billcap.domain.line.permission import would_stop
from billcap.domain.rating.account_terms import OF_ACCOUNT
from billcap.domain.rating.periods import Period
from billcap.domain.rulebook.limits import Limit
from billcap.domain.rulebook.selectors import Traffic
from billcap.domain.values.calendar import midnight

_DAY = timedelta(days=1)


class AccountUse(NamedTuple):
    """The limits in force on a line's account."""

    limits: dict[str, tuple[Limit, int]]  # each with its amount
    used: Callable[[Period], dict[str, int]]  # were the line's period to be this


AccountFor = Callable[[Draft, Period], AccountUse | None]


class Reckoning:
    """Of one grant, between those that were first asked for `earlier` and `later`."""

    def __init__(
        self,
        draft: Draft,
        grant: Grant,
        traffic: Traffic,
        earlier: Sequence[Grant],
        later: Sequence[Grant],
        account_for: AccountFor | None = None,
    ) -> None:
        self._grant, self._earlier, self._later = grant, earlier, later
        record = replace(grant.as_record(draft.now), quantity=1)
        self._holdings = holdings = Holdings(draft, record.start)
        self._record, self._local_time, self._quote = holdings.use_of(record)
        self._fold = fold = holdings.fold
        self._limits = [
            name
            for name, limit in fold.terms.limits.items()
            if would_stop(fold.tariff, limit, traffic)
        ]
        self._account = account = account_for(draft, holdings.period) if account_for else None
        self._account_amounts = {
            name: amount
            for name, (limit, amount) in (account.limits.items() if account else ())
            if would_stop(fold.tariff, limit, traffic)
        }

        price = self._quote.price
        self.has_rate = fold.can_count(record, self._quote)
        self.is_blocked = fold.blocking(record, self._quote) is not None
        self.is_priced = price is not NO_ESTIMATE
        self.unit_price = (price.each or 0) if price else 0

    def most_up_to(self, wanted: int) -> tuple[int, str | None]:
        """Never less than it has. With it comes the limit that allows no more, if one does."""
        if not (
            (self._limits or self._account_amounts) and (limit := self._limit_passed_by(wanted))
        ):
            return wanted, None
        # The commonest answer near a limit is "no more", so that is tried first.
        fits, too_much, trial = self._grant.granted, wanted, self._grant.granted + 1
        while trial < too_much:
            if passed := self._limit_passed_by(trial):
                too_much, limit = trial, passed
            else:
                fits = trial
            trial = (fits + too_much + 1) // 2
        return fits, limit

    def _limit_passed_by(self, granted: int) -> str | None:
        period = self._period_with(granted - (self._grant.counted or 0))
        for name, day, amount in self._windows:
            used = period.used_of(name, day)
            if used > amount and used > self._period_without.used_of(name, day):
                return name
        if self._account and self._account_amounts:
            by_account = self._account.used(period)
            for name, amount in self._account_amounts.items():
                used = by_account[name]
                if used > amount and used > self._account.used(self._period_without)[name]:
                    return OF_ACCOUNT + name
        return None

    @cached_property
    def _windows(self) -> list[tuple[str, date | None, int]]:
        """Each limit in force with its amount, and a day limit for each day that can change."""
        days = {self._local_time.date(), *(time.date() for _, time, _ in self._others[1])}
        return [window for name in self._limits for window in self._windows_of(name, days)]

    def _windows_of(self, name: str, days: set[date]) -> Iterator[tuple[str, date | None, int]]:
        history = self._holdings.period.limits[name]
        for day in days if name in self._fold.terms.day_limits else [None]:
            end = midnight(day + _DAY, self._fold.tariff.zone) if day else None
            if (amount := history.amount_before(end) if end else history.amount) is not None:
                yield name, day, amount

    @cached_property
    def _period_without(self) -> Period:
        return self._period_with(0)

    def _period_with(self, quantity: int) -> Period:
        before, after = self._others
        if quantity > 0:
            own = replace(self._record, quantity=quantity), self._local_time, self._quote
            after = [own, *after]
        return self._holdings.folded(before, after) if after else before

    @cached_property
    def _others(self) -> tuple[Period, list[Use]]:
        """The period with all that this grant cannot change in it, and the grants that it can."""
        holdings, later = self._holdings, self._later
        settled = [*self._earlier]
        period = holdings.with_carry_from([*settled, *later])
        if later and not self._bears_on_later_ones():
            settled, later = [*settled, *later], ()
        if settled:
            period = holdings.folded(period, holdings.uses_of(settled))
        return period, holdings.uses_of(later)

    def _bears_on_later_ones(self) -> bool:
        """By an allowance, a block or a daily fee that they share, or by what a limit waives."""
        clauses, fold = self._quote.clauses, self._fold
        own_limits = list(fold.terms.limits.values())
        limits_before_others = own_limits if self._account else own_limits[:-1]
        return (
            self._record.kind == "data"
            or bool(clauses.daily_fees)
            or any(limit.overshoot != "charge" for limit in limits_before_others)
            or any(
                each.amount and each.overage == "rate" and fold.has_left(each, self._record.start)
                for each in clauses.allowances
            )
        )
