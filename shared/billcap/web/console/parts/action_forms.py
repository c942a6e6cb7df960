"""The form for each action: when it is offered, what it asks, and how the answers are read."""

from collections.abc import Callable, Iterable, Mapping
from itertools import islice
from typing import Literal, NamedTuple

from billcap.config.words.limits import TRAFFIC_BARRED
from billcap.domain.line.actions import AnyAction, read_action
from billcap.domain.line.draft import Draft
from billcap.domain.reports.wording import currency_sign, say_date
from billcap.domain.values.money import format_money

_PERIODS_OFFERED = 24


class Field(NamedTuple):
    name: str
    label: str
    kind: Literal["choice", "amount", "number", "date", "list", "tick"]
    choices: Mapping[str, str] = {}
    hint: str = ""
    default: str = ""
    is_required: bool = True


class ActionForm(NamedTuple):
    title: str
    fields: Callable[[Draft], list[Field]]
    is_offered: Callable[[Draft], object]


def offered_actions(draft: Draft) -> dict[str, str]:
    """Those that make sense for this line now. The domain still has the last word."""
    return {name: form.title for name, form in FORMS.items() if form.is_offered(draft)}


def read_answers(draft: Draft, action: str, answers: Mapping[str, str]) -> AnyAction:
    sign = currency_sign(draft.terms(draft.current).tariff.currency)
    data: dict[str, object] = {
        "action": action,
        "reason": answers.get("reason", "").strip() or None,
    }
    for field in FORMS[action].fields(draft):
        text = answers.get(field.name, "").strip()
        if field.kind == "list":
            data[field.name] = [each.strip() for each in text.split(",") if each.strip()]
        elif text:
            data[field.name] = text.removeprefix(sign) if field.kind == "amount" else text
    return read_action(data)


def _named(name: str, label: str, choices: Iterable[str], default: str = "") -> Field:
    return Field(name, label, "choice", {each: each for each in choices}, default=default)


def _period(draft: Draft) -> Field:
    spans = list(draft.state.calendar.spans(draft.state.start, draft.current.first_day))
    choices = {
        str(span.first_day): f"{say_date(span.first_day)} to {say_date(span.last_day)}"
        for span in islice(reversed(spans), _PERIODS_OFFERED)
    }
    return Field("period", "Period", "choice", choices)


def _fair_use(draft: Draft) -> list[str]:
    """With those of the period before, whose breach can outlast a change of tariff."""
    spans = list(draft.state.calendar.spans(draft.state.start, draft.current.first_day))
    tariffs = [draft.terms(draft.period(span.first_day)).tariff for span in spans[-2:]]
    return [a.name for tariff in tariffs for a in tariff.allowances if a.overage == "reprice"]


def _bars(draft: Draft) -> list[str]:
    return [*draft.state.barring, *draft.state.standing_bars]


def limit_fields(limits: Iterable[str], held: Iterable[str]) -> list[Field]:
    """For a line or an account."""
    hint = "Money such as 25.00, or a quantity such as 8GB or 500min. Empty if the limit fixes it."
    return [
        _named("name", "Limit", limits, next(iter(held), "")),
        Field("amount", "Amount", "amount", hint=hint, is_required=False),
        Field("from", "From", "choice", {"now": "Now", "next-period": "The next period"}),
    ]


def _limit_fields(draft: Draft) -> list[Field]:
    return limit_fields(draft.rulebook.limits, draft.state.coming_limits) + _declining_fields(draft)


def _declining_fields(draft: Draft) -> list[Field]:
    offers = [
        f"{name} comes with {', '.join(limit.comes_with)}"
        for name, limit in draft.rulebook.limits.items()
        if limit.comes_with
    ]
    hint = f"Free of charge as a limit is switched on: {'; '.join(offers)}."
    field = Field("without_bars", "Bars to decline", "list", hint=hint, is_required=False)
    return [field] if offers else []


def _bar_fields(draft: Draft) -> list[Field]:
    choices = {bar: f"{bar}: {traffic}" for bar, traffic in TRAFFIC_BARRED.items()}
    return [Field("name", "Bar", "choice", choices, "Emergency numbers always stay open.")]


def _plan_fields(draft: Draft) -> list[Field]:
    plan = draft.state.coming_plan
    options, term = ", ".join(plan.options), str(plan.term_months)
    return [
        _named("tariff", "Tariff", draft.rulebook.tariffs, plan.tariff),
        Field("options", "Options", "list", {}, "With commas between.", options, is_required=False),
        Field("rental", "Monthly rental", "amount", default=format_money(plan.rental)),
        Field(
            "term_months",
            "First term in months",
            "number",
            {},
            "From its start. 0 is rolling.",
            term,
        ),
    ]


def _renewal_fields(draft: Draft) -> list[Field]:
    hint = "Empty for the end of the present term, or today if none is running."
    return [
        Field("term_months", "Term in months", "number"),
        Field("from", "From", "date", hint=hint, is_required=False),
    ]


def _ending_fields(draft: Draft) -> list[Field]:
    hint = "Empty for the first day that notice allows."
    return [
        Field("on", "Ends at 00:00 on", "date", hint=hint, is_required=False),
        Field("waive_notice", "Waive the notice period", "tick", is_required=False),
    ]


def _is_live(draft: Draft) -> bool:
    return not draft.has_ended


FORMS = {
    "lift-bar": ActionForm(
        "Lift a bar",
        lambda draft: [_named("name", "Bar", _bars(draft))],
        lambda draft: _is_live(draft) and _bars(draft),
    ),
    "set-limit": ActionForm("Set a limit", _limit_fields, _is_live),
    "remove-limit": ActionForm(
        "Remove a limit",
        lambda draft: [_named("name", "Limit", draft.state.coming_limits)],
        lambda draft: _is_live(draft) and draft.state.coming_limits,
    ),
    "place-bar": ActionForm("Place a bar", _bar_fields, _is_live),
    "set-channels": ActionForm(
        "Change channels",
        lambda d: [Field("channels", "Channels", "number", default=str(d.current.channels_held))],
        lambda draft: (
            _is_live(draft)
            and (
                draft.current.channels_held > 1
                or any(each.per_channel for each in draft.terms(draft.current).tariff.allowances)
            )
        ),
    ),
    "waive-breach": ActionForm(
        "Waive a breach",
        lambda draft: [_named("name", "Allowance", _fair_use(draft)), _period(draft)],
        _fair_use,
    ),
    "credit": ActionForm(
        "Give a credit",
        lambda _: [Field("amount", "Amount", "amount", hint="Excluding VAT. No limit sees it.")],
        lambda _: True,
    ),
    "change-plan": ActionForm("Change the plan", _plan_fields, _is_live),
    "renew-term": ActionForm("Renew the term", _renewal_fields, lambda draft: not draft.state.ends),
    "rerate": ActionForm("Re-rate a period", lambda draft: [_period(draft)], lambda _: True),
    "end-line": ActionForm("End the line", _ending_fields, lambda draft: not draft.state.ends),
    "keep-line": ActionForm(
        "Withdraw notice", lambda _: [], lambda draft: _is_live(draft) and draft.state.ends
    ),
}
