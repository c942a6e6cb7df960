"""Listing a line again, without undoing what has happened to it since.

A list is easily out of date or short of a column, so only what it states, and states otherwise
than the last one did, is applied. It never takes a limit off or makes anything chargeable.
"""

from typing import Any

from billcap.domain.line.actions.contract import ChangePlan
from billcap.domain.line.actions.fair_use import SetChannels
from billcap.domain.line.actions.limits import SetLimit, checked_amount
from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.following import leave
from billcap.domain.rating.periods import PLAN_KEYS
from billcap.domain.rulebook.listings import Line, Listing
from billcap.domain.values.errors import Invalid

_REASON = "the line was listed again"


def relist(draft: Draft, line: Line, by: str) -> list[str]:
    """Returns a note on each thing that is left alone."""
    state = draft.state
    before = (state.last_listed or state.line).as_line()
    changed = _differences(line, before)
    if changed.pop("start", None) not in (None, state.start):
        raise Invalid(f"start cannot change once a line is added; it is {state.start}")
    for key in changed.keys() & {"cycle_day", "first_period_ends"}:
        raise Invalid(f"{key} cannot change once a line is added")
    _update(draft, changed, Listing.of(before.model_copy(update=changed)))

    if plan := {key: changed[key] for key in PLAN_KEYS if key in changed}:
        ChangePlan(reason=_REASON).model_copy(update=plan).perform(draft, by)
    notes = []
    if "channels" in changed:
        if draft.current.channels_held in (before.channels, line.channels):
            SetChannels(channels=line.channels, reason=_REASON).perform(draft, by)
        else:
            notes.append("channels were changed since the last listing, and are left as they are")
    for name in sorted(line.limits.keys() | before.limits.keys()) if "limits" in changed else ():
        if why := _relist_limit(draft, name, before, line, by):
            notes.append(f"{name} {why}")
    return notes


def amend(draft: Draft, line: Line) -> None:
    """Change a line's account, addresses or aliases, where an old list will not undo it."""
    state = draft.state
    _update(draft, _differences(line, state.line.as_line()), state.last_listed or state.line)


def _differences(line: Line, before: Line) -> dict[str, Any]:
    stated = {key: getattr(line, key) for key in line.model_fields_set - {"id"}}
    return {key: value for key, value in stated.items() if value != getattr(before, key)}


def _update(draft: Draft, changed: dict[str, Any], listed: Listing) -> None:
    state, left = draft.state, draft.state.line.account
    state.line = Listing.of(state.line.as_line().model_copy(update=changed))
    state.last_listed = None if listed == state.line else listed
    if state.line.account != left:
        if not draft.has_ended:  # its last bill has gone to the account that it ended in
            draft.edit().account = state.line.account
        if left:
            leave(draft, left)
            if left not in state.former_accounts:
                state.former_accounts.append(left)


def _relist_limit(draft: Draft, name: str, before: Line, line: Line, by: str) -> str | None:
    """Set it as listed, or say why not."""
    state, period = draft.state, draft.current
    listed, wanted = (_listed_amount(draft, each, name) for each in (before, line))
    if wanted in (listed, state.coming_limits.get(name)):
        return None
    if wanted is None:
        return "is no longer listed, and stays until the remove-limit action takes it off"
    if not listed == period.amount_of(name) == state.coming_limits.get(name):
        return "was changed since the last listing, and is left as it is"
    if listed is not None and wanted > listed and period.has_used(name, 100):
        return "has been reached, so raising it could charge more; use the set-limit action"
    amount = line.limits[name] or True
    SetLimit.read({"name": name, "amount": amount, "reason": _REASON}).perform(draft, by)
    return None


def _listed_amount(draft: Draft, line: Line, name: str) -> int | None:
    if name not in line.limits:
        return None
    return checked_amount(name, draft.rulebook.limit(name), line.limits[name])
