"""Listing an account. A list never takes a limit off, or makes anything chargeable."""

from billcap.domain.account.actions import account_amount, perform
from billcap.domain.account.draft import AccountDraft
from billcap.domain.line.actions.limits import SetLimit
from billcap.domain.rulebook.listings import Account


def relist(draft: AccountDraft, account: Account, by: str) -> list[str]:
    """Apply what a normalised listing states. Returns a note on each thing that is left alone."""
    state = draft.state
    state.is_listed = True
    for key in account.model_fields_set - {"id", "limits"}:
        setattr(state, key, getattr(account, key))
    if "limits" not in account.model_fields_set:
        return []
    wanted = {
        name: account_amount(name, draft.rulebook.limit(name), amount)
        for name, amount in account.limits.items()
    }
    notes = []
    for name in sorted(wanted.keys() | state.listed_limits.keys()):
        if wanted.get(name) in (state.listed_limits.get(name), state.coming_limits.get(name)):
            continue
        if why := _why_left_alone(draft, name, wanted.get(name)):
            notes.append(f"{name} {why}")
        else:
            keys = {"name": name, "amount": account.limits[name] or True}
            perform(draft, SetLimit.read(keys | {"reason": "the account was listed"}), by)
    state.listed_limits = wanted
    return notes


def _why_left_alone(draft: AccountDraft, name: str, wanted: int | None) -> str | None:
    state, listed = draft.state, draft.state.listed_limits.get(name)
    if wanted is None:
        return "is no longer listed, and stays until the remove-limit action takes it off"
    period = state.period
    if listed != state.coming_limits.get(name) or (period and listed != period.amount_of(name)):
        return "was changed since the last listing, and is left as it is"
    is_raise = listed is not None and wanted > listed
    if period and is_raise and draft.figures(period).has_used(name, 100):
        return "has been reached, so raising it could charge more; use the set-limit action"
    return None
