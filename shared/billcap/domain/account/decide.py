"""The one door for an account, and what the passing of time does to one."""

from collections.abc import Callable
from datetime import UTC, date, datetime, time, timedelta
from typing import TypeVar

from billcap.domain.account.draft import AccountDraft, Books, blank_period
from billcap.domain.account.review import lift_all, review
from billcap.domain.account.state import AccountPeriod, AccountState, Locale, Opening
from billcap.domain.line.state import NEAR_LIMIT_PERCENT
from billcap.domain.rating.clauses import Catalogue

T = TypeVar("T")

_ROUND_STALLS_AFTER = timedelta(minutes=5)  # then the schedule takes it up


def decide(
    state: AccountState,
    now: datetime,
    catalogue: Catalogue,
    books: Books,
    change: Callable[[AccountDraft], T],
) -> tuple[AccountDraft, T]:
    """Bring an account up to now, change it, and draw the consequences."""
    draft = AccountDraft(state, now, catalogue, books)
    while (period := draft.state.period) and now >= period.span.end:
        _turn(draft, period)
    result = change(draft)
    review(draft)
    draft.state.is_near_limit = _is_near_limit(draft)
    draft.state.retry_at = _next_retry(draft)
    draft.state.due = _next_due(draft, state)
    return draft, result


def open_books(draft: AccountDraft, locale: Locale, is_new: bool) -> AccountPeriod:
    """Begin to keep figures. The limits of one that `is_new` cover its lines from their starts."""
    state = draft.state
    if state.period:
        return state.period
    first_day = locale.span(draft.now.astimezone(locale.zone).date()).first_day
    version = max(draft.catalogue.newest, state.next_version)
    if is_new and state.next_limits and state.locale is None:
        state.opening = Opening(first_day, version, state.next_limits)
    state.locale = locale
    return _begin(draft, locale, first_day, version)


def _turn(draft: AccountDraft, ended: AccountPeriod) -> None:
    state, first_day = draft.state, ended.span.end_day
    versions = [state.next_version, *(each.version for each in ended.limits.values())]
    is_needed = (
        state.coming_limits
        or ended.totals.holders
        or ended.totals.lapsed
        or not state.is_settled(ended)
        or (state.pooled_in and state.pooled_in >= ended.first_day)
    )
    draft.past_edited[ended.first_day] = ended
    if is_needed:
        version = max(draft.catalogue.version_at(ended.span.end), *versions)
        lift_all(draft, _begin(draft, ended.locale, first_day, version))
    else:
        state.period, state.notices = None, {}
        draft.visit_lines(first_day)  # which need report no more


def _begin(draft: AccountDraft, locale: Locale, first_day: date, version: int) -> AccountPeriod:
    state, rulebook = draft.state, draft.catalogue.rulebook(version)
    limits = {
        name: fixed.value if (fixed := rulebook.limit(name).amount) else amount
        for name, amount in state.coming_limits.items()
    }
    state.period = period = blank_period(locale, first_day, limits, version)
    state.next_limits, state.resting_limits, state.next_version = {}, {}, 0
    state.spent, state.notices = (), {}
    draft.visit_lines(first_day)
    return period


def _is_near_limit(draft: AccountDraft) -> bool:
    if (period := draft.state.period) is None:
        return False
    figures, unbarred = draft.figures(period), period.limits.keys() - draft.state.barring
    return any(figures.has_used(name, NEAR_LIMIT_PERCENT) for name in unbarred)


def _next_retry(draft: AccountDraft) -> datetime | None:
    """Each midnight. It stays due until it is made, whatever else is committed first."""
    if not draft.state.unread:
        return None
    tomorrow = draft.now.astimezone(UTC).date() + timedelta(days=1)
    return draft.state.retry_at or datetime.combine(tomorrow, time(), UTC)


def _next_due(draft: AccountDraft, before: AccountState) -> datetime | None:
    state = draft.state
    moments = [state.period.span.end] if state.period else []
    if state.rounds:
        has_moved = not before.rounds or state.step != before.step
        moments.append((None if has_moved else before.due) or draft.now + _ROUND_STALLS_AFTER)
    if state.retry_at:
        moments.append(state.retry_at)
    return min(moments, default=None)
