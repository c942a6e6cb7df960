"""One limit at work in a fold: what it counts of each record, waives and carries over."""

from bisect import bisect_right
from datetime import datetime
from operator import attrgetter

from billcap.domain.rating.periods import LimitTotal, Period
from billcap.domain.rulebook.limits import Limit
from billcap.domain.values.calendar import Span
from billcap.domain.values.records import Record

_WHEN = attrgetter("at", "place")


class Gauge:
    def __init__(self, name: str, limit: Limit, period: Period, span: Span) -> None:
        history = period.limits[name]
        self._parts = limit.part_indexes
        self._changes = history.changes
        self._counts_money = limit.measure == "money"
        self._counts_while_off = limit.counts_from == "period"
        self._overshoot = limit.overshoot

        self._last_changed, self._amount = history.changes[-1].at, history.amount

        # A line's last bill takes everything, since there is no next one.
        carries = limit.overshoot == "carry" and history.amount is not None and not span.is_last
        self._carries_above = max(history.amounts) if carries else None

        if name not in period.balance.limits:
            carried_in = period.carried_in.get(name, 0)
            period.balance.limits[name] = LimitTotal(used=carried_in, let_through=carried_in)
        self._total = period.balance.limits[name]
        self._total.carried_out = self._excess()
        self._first_day = span.first_day
        if limit.window == "day" and self._total.days is None:
            self._total.days = {}

    def count(
        self, record: Record, local_time: datetime, place: int, parts: list[int]
    ) -> tuple[int, int]:
        """Count a record, take what is waived or carried off its `parts`, and return those two."""
        total = self._total
        amount = ceiling = self._amount
        if record.start <= self._last_changed:
            amount, ceiling = self._as_it_was(record, place)
        if amount is None and not self._counts_while_off:
            return 0, 0

        money = 0
        for index in self._parts:
            money += parts[index]
        counted = money if self._counts_money else record.quantity
        total.used += counted
        if self._overshoot == "charge":
            total.let_through += counted
            if total.days is not None and counted:
                day = (local_time.date() - self._first_day).days
                total.days[day] = total.days.get(day, 0) + counted
            return 0, 0

        waived = carried = 0
        let_through = counted
        if self._carries_above is not None:
            carried = self._excess() - total.carried_out
            total.carried_out += carried
        elif ceiling is not None:
            if self._overshoot == "finish-session" and total.let_through >= ceiling:
                waived, let_through = money, 0
            elif self._overshoot == "absorb":
                let_through = min(money, max(0, ceiling - total.let_through))
                waived = money - let_through
        total.let_through += let_through
        total.waived += waived
        if waived or carried:
            self.take(waived + carried, parts)
        return waived, carried

    def _as_it_was(self, record: Record, place: int) -> tuple[int | None, int | None]:
        """The amount in force when the record began, and the highest from then on."""
        changes_before = bisect_right(self._changes, (record.start, place), key=_WHEN)
        amounts = [None, *(change.amount for change in self._changes)][changes_before:]
        return amounts[0], _highest(amounts)

    def _excess(self) -> int:
        return 0 if self._carries_above is None else max(0, self._total.used - self._carries_above)

    def take(self, amount: int, parts: list[int]) -> None:
        for index in self._parts:
            taken = min(amount, parts[index])
            parts[index] -= taken
            amount -= taken


def _highest(amounts: list[int | None]) -> int | None:
    """None if the limit was off at any of that time."""
    in_force = [amount for amount in amounts if amount is not None]
    return max(in_force) if len(in_force) == len(amounts) else None
