"""What an operator can do to an account. Each is written as it is for a line."""

from collections.abc import Mapping
from datetime import timedelta

from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.state import AccountPeriod, SwitchOn
from billcap.domain.line.actions import read_action
from billcap.domain.line.actions.bars import LiftBar
from billcap.domain.line.actions.limits import (
    MAX_CHANGES_PER_PERIOD,
    RemoveLimit,
    SetLimit,
    checked_amount,
    why_locked,
)
from billcap.domain.rating.periods import LimitChange, LimitHistory
from billcap.domain.rulebook.limits import Limit
from billcap.domain.values.errors import Invalid, Refused
from billcap.domain.values.events import EventType, Fact, account_event_id
from billcap.domain.values.quantities import Amount

AccountAction = SetLimit | RemoveLimit | LiftBar

_INSTANT = timedelta(microseconds=1)


def read_account_action(data: Mapping[str, object]) -> AccountAction:
    action = read_action(data)
    if not isinstance(action, AccountAction):
        takes = "an account takes set-limit, remove-limit and lift-bar"
        raise Invalid(f"{action.action} is for a line; {takes}")
    return action


def account_amount(name: str, limit: Limit, amount: Amount | None) -> int:
    if why := limit.why_not_for_accounts:
        raise Invalid(f"limits.{name} cannot be on an account, since {why}")
    return checked_amount(name, limit, amount)


def perform(draft: AccountDraft, action: AccountAction, by: str) -> None:
    draft.author = {"by": by, "reason": action.reason}
    if isinstance(action, SetLimit):
        _set(draft, action)
    elif isinstance(action, RemoveLimit):
        _remove(draft, action.name)
    else:
        _rest(draft, action.name)


def _set(draft: AccountDraft, action: SetLimit) -> None:
    state, period, name = draft.state, draft.state.period, action.name
    if action.without_bars:
        raise Invalid("without_bars: each line declines bars for itself, in its listing")
    is_now = period is not None and action.starting == "now"
    limit = _definition(draft, name) if is_now else draft.rulebook.limit(name)
    amount = account_amount(name, limit, action.amount)
    previous = period.amount_of(name) if period else None
    if period and is_now:
        _set_now(draft, period, name, limit, amount)
    else:
        state.next_limits[name], state.next_version = amount, draft.catalogue.newest
    if period:
        day = draft.now.astimezone(period.locale.zone).date() if is_now else period.span.end_day
        _confirm(draft, period, "limit-set", name, amount, previous, starts_on=day.isoformat())


def _set_now(
    draft: AccountDraft, period: AccountPeriod, name: str, limit: Limit, amount: int
) -> None:
    state, history = draft.state, period.limits.get(name)
    is_barring = name in state.barring
    if locked := why_locked(name, limit, history, amount, period.limits_locked, is_barring):
        code, problem = locked
        instead = "instead, set it from the next period (from=next-period)"
        raise Refused(code, f"{problem} until {period.span.end_day}; {instead}")
    if history and amount > history.amounts[-1]:
        history.raises += 1
    state.resting_limits.pop(name, None)
    state.next_limits.pop(name, None)
    if period.amount_of(name) is None:
        _switch_on(draft, period, name)
    if period.amount_of(name) != amount:
        _record_change(draft, period, name, amount)


def _switch_on(draft: AccountDraft, period: AccountPeriod, name: str) -> None:
    figures, last = draft.figures(period), period.switched_on.get(name)
    at = max(draft.now, last.at + _INSTANT) if last else draft.now  # lines tell the two apart by it
    period.switched_on[name] = SwitchOn(at, figures.pool_charge, figures.waived_by)
    if name not in period.limits:
        period.new_limits += (name,)
    draft.visit_lines(period.first_day)


def _remove(draft: AccountDraft, name: str) -> None:
    state, period = draft.state, draft.state.period
    if name not in state.coming_limits:
        raise Refused("not-found", f"account {state.id!r} has no limit {name!r}")
    state.next_limits.pop(name, None)
    state.resting_limits.pop(name, None)
    if period:
        if (previous := period.amount_of(name)) is not None:
            _switch_off(draft, period, name)
        if _definition(draft, name).comes_with:  # so that lines place its bars if it comes back
            draft.visit_lines(period.first_day)
        _confirm(draft, period, "limit-removed", name, None, previous)


def _rest(draft: AccountDraft, name: str) -> None:
    state, period = draft.state, draft.state.period
    if period is None or name not in state.barring:
        raise Refused("not-found", f"account {state.id!r} has no bar {name!r}")
    amount = state.resting_limits[name] = period.amounts_in_force()[name]
    _switch_off(draft, period, name)
    until = period.span.end_day.isoformat()
    _confirm(draft, period, "limit-rested", name, None, amount, resets_on=until)


def _switch_off(draft: AccountDraft, period: AccountPeriod, name: str) -> None:
    period.limits_locked |= _definition(draft, name).locks_after_removal
    _record_change(draft, period, name, None)


def _record_change(
    draft: AccountDraft, period: AccountPeriod, name: str, amount: int | None
) -> None:
    changes = period.limits.setdefault(name, LimitHistory(draft.catalogue.newest, [])).changes
    if amount is not None and len(changes) >= MAX_CHANGES_PER_PERIOD:
        raise Refused("conflict", f"{name} has changed {len(changes)} times in this period")
    changes.append(LimitChange(draft.now, 0, amount))


def _definition(draft: AccountDraft, name: str) -> Limit:
    """A period keeps the definition that it first used."""
    period = draft.state.period
    return (draft.figures(period).limits if period else {}).get(name) or draft.rulebook.limit(name)


def _confirm(
    draft: AccountDraft,
    period: AccountPeriod,
    type: EventType,
    name: str,
    amount: int | None,
    previous: int | None,
    **facts: Fact,
) -> None:
    state, measure = draft.state, _definition(draft, name).measure
    notice = state.notices.get(name)
    draft.emit(
        type,
        name,
        period,
        measure=measure,
        currency=period.locale.currency,
        amount=None if amount is None else Amount(measure, amount).figure(),
        previous=None if previous is None else Amount(measure, previous).figure(),
        after_notice=account_event_id(state.id, notice) if notice else None,
        **facts,
    )
