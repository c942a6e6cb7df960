"""The fields of the forms that add and edit a line or an account, and the reading of their answers.

To offer another key of a listing, add its `Field` to a group. Those of `details` can be edited too.
"""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from billcap.config.configuration import Configuration
from billcap.config.languages.naming import language_name, languages_offered, with_language_code
from billcap.config.words.limits import TRAFFIC_BARRED
from billcap.domain.account.state import AccountState
from billcap.domain.line.actions.limits import checked_amount
from billcap.domain.reports.wording import say_amount
from billcap.domain.rulebook.limits import Limit
from billcap.domain.rulebook.listings import Line, Listing
from billcap.domain.rulebook.rulebook import Rulebook
from billcap.domain.values.errors import BillcapError
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.web.console.parts.words import for_staff

Faults = dict[str, str]  # by the name of a field, or under "" if it belongs to none


class Field(NamedTuple):
    name: str  # a key of a listing; or `limits.NAME` or `without_bars.BAR`
    label: str
    hint: str = ""
    kind: Literal["text", "amount", "number", "date", "list", "choice", "tick"] = "text"
    choices: Mapping[str, str] = {}
    is_required: bool = False


class Group(NamedTuple):
    heading: str
    fields: list[Field]
    is_usual: bool = True  # the others are folded away until they are wanted


ACCOUNT = Field("account", "Account", "The customer. An account's lines share one statement.")
CONTACTS = [
    Field("sms", "Text alerts to", "Mobile numbers, one to a row.", "list"),
    Field("email", "Email alerts to", "Addresses, one to a row.", "list"),
]
NETWORK = [
    Field(
        "aliases",
        "Aliases",
        "Other names that feeds use for it, one to a row. Write a range as "
        "020 7946 0100..020 7946 0199.",
        "list",
    ),
    Field("max_sessions", "Most sessions at once", "Leave it empty for no limit.", "number"),
]

_AGREEMENT = [
    Field("rental", "Monthly rental", "Such as 12.50, in the tariff's currency.", "amount"),
    Field("term_months", "Term in months", "Leave it empty for a rolling agreement.", "number"),
    Field("options", "Options", "The options and services that it has, one to a row.", "list"),
    Field("channels", "Channels", "How many calls a trunk can carry at once.", "number"),
]
_BILLING = [
    Field("cycle_day", "Billing day", "The day on which its periods begin. Usually 1.", "number"),
    Field("first_period_ends", "Second period begins", "Only for a long first period.", "date"),
]
_EXAMPLES = {"money": "25.00", "bytes": "5GB", "seconds": "500min", "messages": "200msg"}
_BEYOND = {
    "charge": "Use beyond it is charged.",
    "finish-session": "Use that starts beyond it is waived.",
    "absorb": "Nothing beyond it is charged.",
    "carry": "Use beyond it goes on the next bill.",
}
_FIELD_BY_WORDS = {
    r"\balias": "aliases",
    "minimum_term_months": "term_months",
    "minimum_lines": "account",
    r"\boption\b": "options",
}


def details(configuration: Configuration, listing: Listing) -> list[Field]:
    return [ACCOUNT, *CONTACTS, _language_field(configuration, listing.language), *NETWORK]


def account_contacts(configuration: Configuration, language: str | None = None) -> list[Field]:
    return [*CONTACTS, _language_field(configuration, language, "The default:")]


def _language_field(
    configuration: Configuration, held: str | None = None, unset: str = "Its account's, or else"
) -> Field:
    """What is `held` is always a choice, or saving the form would take it away."""
    choices = {"": f"{unset} {language_name(configuration.default_language)}"}
    choices |= languages_offered(configuration) | ({held: language_name(held)} if held else {})
    hint = "Of alerts and printed statements."
    return Field("language", "Language", kind="choice", choices=choices, hint=hint)


def groups_for_new_line(configuration: Configuration) -> list[Group]:
    tariffs = {name: name for name in sorted(configuration.tariffs)}
    main = [
        Field("id", "Number or name", "A phone number, or a trunk's name.", is_required=True),
        Field("tariff", "Tariff", kind="choice", choices=tariffs, is_required=True),
        ACCOUNT,
        Field(
            "start",
            "Start",
            "Earlier usage is rejected, and this cannot be changed later. If it is empty, the "
            "line starts when this billing period did.",
            "date",
        ),
    ]
    declined = [
        Field(f"without_bars.{bar}", f"Decline the bar on {TRAFFIC_BARRED[bar]}", kind="tick")
        for bar in sorted({b for limit in configuration.limits.values() for b in limit.comes_with})
    ]
    return [
        Group("", main),
        Group("Alerts", [*CONTACTS, _language_field(configuration)]),
        Group("Limits", _limit_fields(configuration, configuration.limits)),
        Group("Rental, term and options", _AGREEMENT, is_usual=False),
        Group("Aliases and sessions", NETWORK, is_usual=False),
        Group("Billing day", _BILLING, is_usual=False),
        Group("Bars that come with a limit", declined, is_usual=False),
    ]


def groups_for_new_account(configuration: Configuration) -> list[Group]:
    name = Field("id", "Name", "The customer's. It cannot be changed later.", is_required=True)
    fit = {
        name: each for name, each in configuration.limits.items() if not each.why_not_for_accounts
    }
    return [
        Group("", [name]),
        Group("Alerts for the whole account", account_contacts(configuration)),
        Group("Limits over all its lines", _limit_fields(configuration, fit)),
    ]


def sole_currency(rulebook: Rulebook) -> str | None:
    currencies = {tariff.currency for tariff in rulebook.tariffs.values()}
    return currencies.pop() if len(currencies) == 1 else None


def answers_of(listing: Listing | AccountState, fields: Iterable[Field]) -> dict[str, str]:
    values = {field.name: getattr(listing, field.name) for field in fields}
    return {
        name: "\n".join(value) if isinstance(value, tuple) else "" if value is None else str(value)
        for name, value in values.items()
    }


def read_answer(field: Field, text: str) -> Any:
    if field.kind == "list":
        return [
            each.strip() for each in re.split(r"[\n;]|, |,(?=\S+@|[+0-9])", text) if each.strip()
        ]
    if field.kind == "tick":
        return bool(text) or None
    return (text.strip().lstrip("£€$") if field.kind == "amount" else text.strip()) or None


def edited_answers(fields: Iterable[Field], answers: Mapping[str, str]) -> dict[str, Any]:
    """Those that differ from what the form was shown with, which it sends back under `was.`."""
    return {
        field.name: value
        for field in fields
        if (value := read_answer(field, answers.get(field.name, "")))
        != read_answer(field, answers.get(f"was.{field.name}", ""))
    }


def read_answers(
    fields: Sequence[Field],
    answers: Mapping[str, str],
    plan: NumberingPlan,
    configuration: Configuration,
) -> tuple[dict[str, Any], Faults]:
    """The keys of a listing that were answered. Each is judged alone, to show every fault."""
    keys: dict[str, Any] = {}
    faults: Faults = {}
    for field in fields:
        if not (value := read_answer(field, answers.get(field.name, ""))):
            faults |= {field.name: "this is needed"} if field.is_required else {}
            continue
        key, _, name = field.name.partition(".")
        if key == "limits":
            value, keys[key] = {name: value}, keys.get(key, {}) | {name: value}
        elif key == "without_bars":
            value, keys[key] = name, [*keys.get(key, []), name]
        else:
            keys[key] = value
        try:
            line = Line.read({"id": "a", "tariff": "a", key: value}).normalised(plan)
            for name, amount in line.limits.items():
                checked_amount(name, configuration.limit(name), amount)
            with_language_code(line, configuration)
            if key == "tariff":
                configuration.tariff(line.tariff)
        except BillcapError as error:
            faults[field.name] = _without_place(str(error), field.name)
    return keys, faults


def fault_of(refusal: BillcapError, fields: Sequence[Field]) -> Faults:
    """A refusal of the whole line, beside the field that it is about if that can be told."""
    text = re.sub(r"^(line|account) .+?: ", "", str(refusal))
    names = [field.name for field in fields]
    for name in names:
        if re.match(rf"{re.escape(name)}[:\[ ]", text):
            return {name: _without_place(text, name)}
    about = (name for words, name in _FIELD_BY_WORDS.items() if re.search(words, text))
    return {next((name for name in about if name in names), ""): for_staff(text)}


def _without_place(message: str, name: str) -> str:
    message = re.sub(rf"^{re.escape(name)}(\[\d+\])?:? ", "", message)
    return re.sub(r"^(?=(is|has|should|needs|carries) )", "it ", message)


def _limit_fields(configuration: Configuration, limits: Mapping[str, Limit]) -> list[Field]:
    fields = [_limit_field(*each, sole_currency(configuration)) for each in limits.items()]
    return sorted(fields, key=lambda field: field.kind == "tick")


def _limit_field(name: str, limit: Limit, currency: str | None) -> Field:
    if limit.amount is None:
        each = "day" if limit.window == "day" else "month"
        hint = f"For each {each}, such as {_EXAMPLES[limit.measure]}. {_BEYOND[limit.overshoot]}"
        hint += " Its bar stays until staff lift it." * limit.latches
        return Field(f"limits.{name}", name, hint, "amount")
    amount = say_amount(limit.amount.value, limit.measure, currency) if currency else limit.amount
    return Field(f"limits.{name}", f"{name}, at {amount}", kind="tick")
