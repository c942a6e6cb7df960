"""Why re-rating moved a bill against its prices: a `finish-session` cap waives a record whole."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import NamedTuple

from msgspec.structs import replace

from billcap.domain.line.draft import Draft
from billcap.domain.rating.periods import Period
from billcap.domain.reports.wording import say_amount, say_money, say_time, say_used
from billcap.domain.values.records import UNIT_OF, Record

_NOUNS = {"call": "call", "sms": "text", "mms": "picture message", "data": "data session"}


class _Turn(NamedTuple):
    """A record as it met the caps."""

    record: Record
    let_through: dict[str, int]  # by each cap, before it
    rated: int
    waived: dict[str, int]


def explain_moved_waiver(before: Draft, after: Draft, first_day: date) -> str | None:
    """None unless a bill rises while less is waived, or falls while more is."""
    old, new = before.period(first_day), after.period(first_day)
    terms = after.terms(new)
    caps = [name for name, limit in terms.limits.items() if limit.overshoot == "finish-session"]
    more_rated = new.balance.rated - old.balance.rated
    more_charged = more_rated - (new.balance.waived - old.balance.waived)
    rises = more_charged > 0
    if not caps or not (more_charged > max(0, more_rated) or more_charged < 0 <= more_rated):
        return None

    moved = [
        (cap, was, now)
        for was, now in zip(_turns(before, old, caps), _turns(after, new, caps), strict=True)
        for cap in caps
        if (cap in was.waived, cap in now.waived) == (rises, not rises) and was.rated and now.rated
    ]
    if not moved:
        return None
    cap, was, now = max(moved, key=lambda each: each[2].rated)
    limit, currency = terms.limits[cap], terms.tariff.currency
    ceiling = _ceiling(new, cap, now.record.start)

    def money(micros: int) -> str:
        return say_money(micros, currency)

    def used(turn: _Turn) -> str:
        return say_used(turn.let_through[cap], ceiling, limit.measure, currency)

    record, noun = now.record, _NOUNS[now.record.kind]
    size = say_amount(record.quantity, UNIT_OF[record.kind], currency)
    which = f"the {noun} of {size} on {say_time(record.start.astimezone(terms.tariff.zone))}"
    waived = "so the cap {} reached, and the {}'s {} {} waived"
    charged = "so the cap {} not reached, and the {}'s {} {} charged in full"
    then, since = (waived, charged) if rises else (charged, waived)
    others = len(moved) - 1
    return (
        f"The bill {'rises' if rises else 'falls'} from {money(old.billable)} to "
        f"{money(new.billable)} because a waiver moves: before waivers, the usage goes from "
        f"{money(old.balance.rated)} to {money(new.balance.rated)}. The {cap} of "
        f"{say_amount(ceiling, limit.measure, currency)} charges a {noun} in full if it begins "
        f"below the cap, and waives it whole if not. At the old prices {used(was)} had been "
        f"charged before {which}, {then.format('was', noun, money(was.rated), 'was')}. At the new "
        f"prices that is {used(now)}, {since.format('is', noun, money(now.rated), 'is')}."
        + (f" The same goes for {others:,} more." if others else "")
    )


def _turns(draft: Draft, period: Period, caps: list[str]) -> Iterator[_Turn]:
    copy = replace(period)
    so_far = {cap: period.carried_in.get(cap, 0) for cap in caps}
    for entry, _, charge in draft.replay(copy):
        rated = charge.usage + charge.daily_fee + charge.service
        yield _Turn(entry.record, so_far, rated, dict(charge.waived))
        so_far = {cap: copy.balance.limits[cap].let_through for cap in caps}


def _ceiling(period: Period, cap: str, start: datetime) -> int:
    """The highest amount in force from a record's start, which is what a waiver is judged by."""
    history = period.limits[cap]
    later = (change.amount for change in history.changes if change.at >= start)
    return max(amount or 0 for amount in (history.amount_before(start), *later))
