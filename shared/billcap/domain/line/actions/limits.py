"""Switching limits on and off, and changing their amounts."""

from collections.abc import Iterable
from typing import Literal

from pydantic import Field

from billcap.domain.line.actions.base import Action
from billcap.domain.line.bars import place_bars_that_come_with
from billcap.domain.line.draft import Draft
from billcap.domain.rating.periods import LimitChange, LimitHistory
from billcap.domain.rulebook.limits import Bar, Limit
from billcap.domain.rulebook.listings import LimitAmount
from billcap.domain.rulebook.schema import Many, Name
from billcap.domain.values.calendar import midnight
from billcap.domain.values.errors import Code, Invalid, Refused
from billcap.domain.values.events import EventType, Fact, event_id
from billcap.domain.values.quantities import Amount

MAX_CHANGES_PER_PERIOD = 200


class SetLimit(Action):
    """Switch a limit on, or change its amount."""

    action: Literal["set-limit"] = "set-limit"
    name: Name
    amount: LimitAmount = None
    starting: Literal["now", "next-period"] = Field("now", alias="from")
    without_bars: Many[Bar] = ()

    def _apply(self, draft: Draft) -> None:
        state, name, now = draft.state, self.name, self.starting == "now"
        limit = _definition(draft, name) if now else draft.rulebook.limit(name)
        amount = checked_amount(name, limit, self.amount)
        options = state.coming_plan.options + (draft.current.plan.options if now else ())
        refuse_excluded_options(name, limit, options)
        previous = draft.current.amount_of(name)
        declined = tuple(bar for bar in limit.comes_with if bar in self.without_bars)
        state.next_without_bars.pop(name, None)
        if now:
            self._set_now(draft, limit, amount)
        else:
            state.next_limits[name] = amount
            state.next_version = draft.newest_version
            if declined:
                state.next_without_bars[name] = declined
        starts_on = draft.today if now else draft.span(draft.current).end_day
        facts = {"starts_on": starts_on.isoformat()}
        if declined:
            facts["without_bars"] = ",".join(declined)
        confirm(draft, "limit-set", name, amount, previous, **facts)

    def _set_now(self, draft: Draft, limit: Limit, amount: int) -> None:
        state, period, name = draft.state, draft.edit(), self.name
        history = period.limits.get(name)
        is_on = period.amount_of(name) is not None
        is_barring = name in state.barring
        if locked := why_locked(name, limit, history, amount, period.limits_locked, is_barring):
            raise _locked(draft, *locked, name)
        if history and amount > history.amounts[-1]:
            history.raises += 1

        was_resting = state.resting_limits.pop(name, None) is not None
        state.next_limits.pop(name, None)
        if period.amount_of(name) != amount:
            _record_change(draft, name, amount)
        if not (is_on or was_resting):
            place_bars_that_come_with(draft, limit, self.without_bars)


class RemoveLimit(Action):
    """Switch a limit off for good."""

    action: Literal["remove-limit"] = "remove-limit"
    name: Name

    def _apply(self, draft: Draft) -> None:
        state, name = draft.state, self.name
        if name not in state.coming_limits:
            raise Refused("not-found", f"{state.id} has no limit {name!r}")
        previous = draft.current.amount_of(name)
        state.next_limits.pop(name, None)
        state.next_without_bars.pop(name, None)
        state.resting_limits.pop(name, None)
        if previous is not None:
            switch_off(draft, name)
        confirm(draft, "limit-removed", name, None, previous)


def why_locked(
    name: str,
    limit: Limit,
    history: LimitHistory | None,
    amount: int,
    limits_locked: bool,
    is_barring: bool,
) -> tuple[Code, str] | None:
    """What stops a limit being set to this in the present period, on a line or an account."""
    if limit.locks_after_removal and limits_locked and not (history and history.amount is not None):
        return "limit-locked", f"a limit or its bar was removed, so {name} cannot be set"
    if history is None or amount <= history.amounts[-1]:
        return None
    if limit.locks_after_removal and is_barring:
        return "limit-locked", f"{name} cannot be raised while it bars,"
    if limit.raises_per_period is not None and history.raises >= limit.raises_per_period:
        return "raise-used", f"{name} cannot be raised again"
    return None


def switch_off(draft: Draft, name: str) -> None:
    if _definition(draft, name).locks_after_removal:
        draft.edit().limits_locked = True
    _record_change(draft, name, None)


def confirm(
    draft: Draft,
    type: EventType,
    name: str,
    amount: int | None,
    previous: int | None,
    **facts: Fact,
) -> None:
    """The record that the law asks for: what changed, and after which notice."""
    state, measure = draft.state, _definition(draft, name).measure
    draft.emit(
        type,
        name,
        draft.current,
        measure=measure,
        currency=draft.terms(draft.current).tariff.currency,
        amount=None if amount is None else Amount(measure, amount).figure(),
        previous=None if previous is None else Amount(measure, previous).figure(),
        after_notice=event_id(state.id, state.notices[name]) if name in state.notices else None,
        **facts,
    )


def checked_amount(name: str, limit: Limit, amount: Amount | None) -> int:
    try:
        return limit.checked_amount(amount)
    except Invalid as error:
        raise Invalid(f"limits.{name} {error}") from None


def refuse_excluded_options(name: str, limit: Limit, options: Iterable[str]) -> None:
    for option in options:
        if option in limit.excludes_options:
            message = f"{name} cannot be on a line with {option} (excludes_options)"
            raise Refused("incompatible", message)


def _locked(draft: Draft, code: Code, problem: str, name: str) -> Refused:
    """A refusal that says what can be done instead."""
    ways = ["set it from the next period (from=next-period)"]
    if name in draft.state.barring:
        window = "today" if name in draft.terms(draft.current).day_limits else "this period"
        ways.append(f"lift its bar (lift-bar), which leaves all of {window}'s usage chargeable")
    elif code == "limit-locked" and (others := _stand_ins(draft, _definition(draft, name))):
        ways.append(f"set a limit that does not lock: {' or '.join(others)}")
    until = draft.span(draft.current).end_day
    return Refused(code, f"{problem} until {until}; instead, {', or '.join(ways)}")


def _stand_ins(draft: Draft, locked: Limit) -> list[str]:
    """Limits that bar the same traffic, for all that it counts, and can be set now."""
    return [
        name
        for name, limit in draft.rulebook.limits.items()
        if (limit.measure, limit.bars) == (locked.measure, locked.bars)
        and limit.counts in (None, locked.counts)
        and limit.counts_from == "period"
        and limit.window == locked.window
        and not limit.locks_after_removal
    ]


def _definition(draft: Draft, name: str) -> Limit:
    """A period keeps the definition that it first used."""
    return draft.terms(draft.current).limits.get(name) or draft.rulebook.limit(name)


def _record_change(draft: Draft, name: str, amount: int | None) -> None:
    period = draft.edit()
    start = draft.span(period).start
    changes = period.limits.setdefault(name, LimitHistory(draft.newest_version, [])).changes
    if amount is not None and len(changes) >= MAX_CHANGES_PER_PERIOD:
        raise Refused("conflict", f"{name} has changed {len(changes)} times in this period")
    moves_charges = _could_move_charges(draft, name, amount)
    if draft.today < draft.state.start and amount is not None:
        changes[:] = [LimitChange(start, 0, amount)]  # no earlier amount was ever in force
    else:
        # Two functions' clocks can differ a little, and the history must stay in order.
        at = max(draft.now, changes[-1].at if changes else start)
        if period.today:
            at = max(at, midnight(period.today, draft.state.calendar.zone))
        changes.append(LimitChange(at, draft.state.entries, amount))
    if moves_charges:
        draft.refold(period)


def _could_move_charges(draft: Draft, name: str, amount: int | None) -> bool:
    """If a limit has held nothing back, few changes to it can alter the balance."""
    period = draft.current
    total, newest = period.balance.limits.get(name), period.balance.newest
    if total is None or total.carried_out or total.waived or total.let_through != total.used:
        return True
    before = period.limits[name].amount
    if amount is not None and before is not None and amount >= before:
        return False
    # Back on, it could carry at once. And a record that starts after now meets the new amount.
    carries = _definition(draft, name).overshoot == "carry"
    return carries or newest is None or newest >= draft.now
