"""What a limit's bar lets through because it costs nothing: `allowances` and `free`.

A question about one session gets an exact answer. The network is told in advance, by the names
of allowances, rates and daily fees.
"""

from collections.abc import Iterator
from datetime import datetime, timedelta

from billcap.domain.line.draft import Draft
from billcap.domain.rating.account_terms import OF_ACCOUNT
from billcap.domain.rulebook.limits import Limit
from billcap.domain.rulebook.selectors import Selector, Traffic
from billcap.domain.rulebook.tariffs import DailyFee, Tariff
from billcap.domain.values.calendar import midnight

_LISTS = ("kinds", "to", "visited", "days")
_VALUES = ("roaming", "hours", "since", "until")


def barring_limits(draft: Draft) -> dict[str, Limit]:
    """The line's own and its account's, by the names that they are given as causes."""
    terms = draft.terms(draft.current)
    own = {name: terms.limits[name] for name in draft.state.barring}
    return own | {OF_ACCOUNT + n: terms.account_limits[n] for n in draft.current.account_barring}


def costs_nothing(draft: Draft, limit: Limit, traffic: Traffic) -> bool:
    """Whether the limit's `allowances` or `free` lets this through now."""
    fold = draft.fold(draft.current)
    tariff = fold.tariff
    local_time = draft.now.astimezone(tariff.zone)
    if limit.selects(traffic, local_time) and any(
        fee.selects(traffic, local_time) for fee in _unpaid_fees(draft, limit).values()
    ):
        return False
    if "free" in limit.allows and _is_free(tariff, traffic, local_time):
        return True
    return "allowances" in limit.allows and any(
        allowance.selects(traffic, local_time) and fold.has_left(allowance, draft.now)
        for allowance in tariff.allowances
    )


def costless_clauses(draft: Draft, limit: Limit) -> list[str]:
    """As a bar command names them. One is left out if all its traffic would trigger a fee."""
    fees = counted_unpaid_fees(draft, limit).values()
    return [
        name
        for name, clause in _clauses_allowed(draft, limit)
        if not (_counts_all(limit, clause) and any(_includes(fee, clause) for fee in fees))
    ]


def counted_unpaid_fees(draft: Draft, limit: Limit) -> dict[str, DailyFee]:
    """The daily fees that barred traffic could still trigger today, and the limit would count."""
    fees = _unpaid_fees(draft, limit)
    return {name: fee for name, fee in fees.items() if _counts_some(limit, fee)}


def fees_fall_due_at(draft: Draft) -> datetime | None:
    """The next midnight, if a barred line's daily fees may then be paid otherwise than today."""
    if not any(map(_minds_fees, barring_limits(draft).values())):
        return None
    if not any(_paid_from_today(draft, name) for name in draft.current.balance.fee_days):
        return None
    return midnight(draft.today + timedelta(days=1), draft.state.calendar.zone)


def _clauses_allowed(draft: Draft, limit: Limit) -> Iterator[tuple[str, Selector]]:
    fold = draft.fold(draft.current)
    for allowance in fold.tariff.allowances if "allowances" in limit.allows else ():
        if fold.has_left(allowance, draft.now):
            yield f"allowance:{allowance.name}", allowance
    for name, rate in fold.tariff.named_rates.items() if "free" in limit.allows else ():
        if not _is_never_barred(rate) and rate.has_a_free_price:
            yield f"free:{name}", rate


def _is_free(tariff: Tariff, traffic: Traffic, local_time: datetime) -> bool:
    rates = (rate for rate in tariff.rates if rate.selects(traffic, local_time))
    price = next(filter(None, (rate.price_of(traffic.to, local_time) for rate in rates)), None)
    return price is not None and price.is_free


def _minds_fees(limit: Limit) -> bool:
    return limit.counts_part("daily_fee") and bool({"allowances", "free"} & set(limit.allows))


def _unpaid_fees(draft: Draft, limit: Limit) -> dict[str, DailyFee]:
    fees = draft.terms(draft.current).tariff.named_daily_fees if _minds_fees(limit) else {}
    return {
        name: fee
        for name, fee in fees.items()
        if fee.price and not _paid_from_today(draft, name) & 1
    }


def _paid_from_today(draft: Draft, fee: str) -> int:
    """A bit for each day, with today's lowest."""
    period = draft.current
    return period.balance.fee_days.get(fee, 0) >> max(0, (draft.today - period.first_day).days)


def _counts_all(limit: Limit, clause: Selector) -> bool:
    is_counted = limit.counts is None or _includes(limit.counts, clause)
    return is_counted and all(_excludes(ignored, clause) for ignored in limit.ignores)


def _counts_some(limit: Limit, clause: Selector) -> bool:
    if _is_never_barred(clause) or (limit.counts and _excludes(limit.counts, clause)):
        return False
    return not any(_includes(ignored, clause) for ignored in limit.ignores)


def _is_never_barred(clause: Selector) -> bool:
    """A limit's bar stops incoming data, and no other incoming traffic."""
    return clause.direction == "in" and "data" not in (clause.kinds or ())


def _includes(wide: Selector, narrow: Selector) -> bool:
    """True only if `wide` plainly selects all the barred traffic that `narrow` does."""
    for key in _LISTS:
        many, few = getattr(wide, key), getattr(narrow, key)
        if many is not None and (few is None or not set(few) <= set(many)):
            return False
    return wide.direction != "in" and all(
        getattr(wide, key) in (None, getattr(narrow, key)) for key in _VALUES
    )


def _excludes(one: Selector, other: Selector) -> bool:
    """True only if they plainly have no barred traffic in common."""
    return (
        _is_never_barred(one)
        or _is_never_barred(other)
        or {one.roaming, other.roaming} == {True, False}
        or bool(one.kinds and other.kinds and set(one.kinds).isdisjoint(other.kinds))
    )
