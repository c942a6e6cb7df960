"""The forms of an account's actions: which are offered, what they ask, and how that is read."""

from collections.abc import Mapping

from billcap.domain.account.draft import AccountDraft
from billcap.web.console.parts.action_forms import FORMS, Field, limit_fields

TITLES = {name: FORMS[name].title for name in ("lift-bar", "set-limit", "remove-limit")} | {
    "change-plan": "Change the plans"
}


def offered_actions(draft: AccountDraft, has_lines: bool) -> dict[str, str]:
    """Those that make sense for this account now. The domain still has the last word."""
    needs = {
        "lift-bar": draft.state.barring,
        "remove-limit": draft.state.coming_limits,
        "change-plan": has_lines,
    }
    return {name: title for name, title in TITLES.items() if needs.get(name, True)}


def fields_of(draft: AccountDraft, action: str) -> list[Field]:
    state = draft.state
    match action:
        case "lift-bar":
            return [Field("name", "Bar", "choice", {each: each for each in state.barring})]
        case "remove-limit":
            return [Field("name", "Limit", "choice", {each: each for each in state.coming_limits})]
        case "set-limit":
            limits = draft.rulebook.limits.items()
            fit = [name for name, limit in limits if not limit.why_not_for_accounts]
            return limit_fields(fit, [*state.barring, *state.coming_limits, "bill-limit"])
    tariffs = {"": "Each keeps its own"} | {name: name for name in draft.rulebook.tariffs}
    keeps = "Empty for each to keep its own."
    fields = [
        Field("tariff", "Tariff", "choice", tariffs),
        Field("options", "Options", "list", hint=f"All that each is to have, with commas. {keeps}"),
        Field("no_options", "Take every option off", "tick"),
        Field("rental", "Monthly rental of each line", "amount", hint=keeps),
        Field("term_months", "First term in months", "number", hint=keeps),
    ]
    return [field._replace(is_required=False) for field in fields]


def action_keys(action: str, fields: list[Field], answers: Mapping[str, str]) -> dict[str, object]:
    """What is left empty is left out."""
    keys: dict[str, object] = {
        "action": action,
        "reason": answers.get("reason", "").strip() or None,
    }
    for field in fields:
        if not (text := answers.get(field.name, "").strip()):
            continue
        if field.name == "no_options":
            keys.setdefault("options", [])
        elif field.kind == "list":
            keys[field.name] = [each.strip() for each in text.split(",") if each.strip()]
        else:
            keys[field.name] = text.lstrip("£€$") if field.kind == "amount" else text
    return keys
