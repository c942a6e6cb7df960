"""Events in plain words, with who caused each and where its alerts went."""

from datetime import UTC, date, datetime, tzinfo
from typing import NamedTuple, get_args

from billcap.aws.stores.outbox_store import Outbox, Sending
from billcap.domain.account.draft import AccountDraft
from billcap.domain.line.draft import Draft
from billcap.domain.rating.account_terms import say_cause
from billcap.domain.reports.wording import say_date, say_used
from billcap.domain.values.events import Event
from billcap.domain.values.money import read_money
from billcap.domain.values.quantities import Measure
from billcap.web.console.parts.words import clock

_OUTSIDE = "Outside it: {outside} ({outside_reasons})."
_WAIVED = "The line's own limits waived {waived} of that."
# A heading, and the sentences under it. A sentence whose fact the event lacks is left out.
WORDING: dict[str, tuple[str, ...]] = {
    "threshold": ("Passed {percent}% of {name}", "{used} used of {amount}.", _OUTSIDE),
    "threshold pool": (
        "Passed {percent}% of {name}, which its lines share",
        "{used} used of {amount}.",
    ),
    "bar-placed": (
        "Barred by {name}",
        "{used} used of {amount}.",
        _OUTSIDE,
        "Lifts on {resets_on}.",
        "That was on {latched_on}, and the bar stays until it is lifted.",
    ),
    "bar-retained": (
        "Still barred by {name}",
        "Carry-over has used {used} of {amount}.",
        "Lifts on {resets_on}.",
    ),
    "barred-by-account": ("Barred by its account's {name}", "Lifts on {resets_on}."),
    "unbarred-by-account": ("The account's {name} bar was lifted",),
    "bar-placed standing": ("The {name} bar was placed",),
    "bar-lifted": ("The {name} bar was lifted", "Fee: {fee}."),
    "limit-set": (
        "{name} set to {amount}",
        "From {starts_on}.",
        "It was {previous}.",
        "Bars declined: {without_bars}.",
    ),
    "limit-removed": ("{name} removed", "It was {previous}."),
    "limit-rested": ("{name} switched off until {resets_on}", "It comes back at {previous}."),
    "fair-use-breached": (
        "Breached {name} fair use",
        "{used} used of {amount}.",
        "{channels_needed} channels would cover it.",
        "Deadline: {deadline}.",
    ),
    "fair-use-cured": ("The {name} breach was cured", "{used} used of {amount}."),
    "fair-use-repriced": ("{name} calls repriced", "{charge} added to the bill from {period}."),
    "breach-waived": ("The {name} breach was waived", "For the period from {period}."),
    "share-exceeded": (
        "Too large a share of {name} calls",
        "{share_percent}% in the period from {period}, where {max_percent}% is allowed.",
    ),
    "channels-set": ("Channels changed from {previous} to {channels}",),
    "credited": ("Credited {amount}",),
    "plan-changed": (
        "Plan changes on {starts_on}",
        "Tariff {name}, at {rental} a month.",
        "Options: {options}.",
        "Warning: {warning}.",
    ),
    "plan-change-skipped": ("Left out of its account's change of plan", "Refused for {why}."),
    "term-renewed": ("Term renewed for {term_months} months", "From {starts_on} to {ends_on}."),
    "period-rerated": ("Period from {period} re-rated", "From {rated_before} to {rated}."),
    "statement-revised": (
        "Statement from {period} revised",
        "Its usage went from {billable_before} to {billable}.",
    ),
    "persistent-roaming": ("Roaming persistently", "Abroad on {days} of {of_days} days."),
    "notice-given": ("Notice given, to end on {ends_on}", "Early termination: {charge}."),
    "termination-charge-changed": (
        "The charge for early termination is now {charge}",
        "It was {charge_before}.",
    ),
    "notice-withdrawn": ("Notice withdrawn",),
    "withdrawal-skipped": (
        "Import {name} was withdrawn too late for the period from {period}",
        "That is past retention, and keeps its charges.",
    ),
    "line-ended": ("The line ended",),
    "line-erased": ("The line was erased",),
    "balance-repaired": ("The balance from {period} was worked out again from its ledger",),
    "command-unacknowledged": ("The network has not acknowledged bar command {command}",),
    "command-applied": ("Bar command {command} was ticked off as applied",),
    "usage-after-bar": ("Used after the {name} bar", "By then it had cost {rated}.", _WAIVED),
    "usage-after-bar-checked": (
        "Usage after the {name} bar was ticked off",
        "It had cost {rated}.",
        _WAIVED,
    ),
}
_MEASURED = {"amount", "used", "previous", "outside"}
_MONEY = {
    *("fee", "waived", "charge", "rental", "rated", "billable"),
    *("charge_before", "rated_before", "billable_before"),
}
_TONES = {
    **dict.fromkeys(
        ["bar-placed", "bar-retained", "fair-use-breached", "fair-use-repriced"], "danger"
    ),
    **dict.fromkeys(["threshold", "share-exceeded", "command-unacknowledged"], "warning"),
    "usage-after-bar": "warning",
    "plan-change-skipped": "warning",
    "barred-by-account": "danger",
    "unbarred-by-account": "good",
    **dict.fromkeys(["bar-lifted", "fair-use-cured", "breach-waived"], "good"),
}


class Happening(NamedTuple):
    event: Event
    heading: str
    detail: str
    tone: str
    sendings: list[Sending]


def timeline(draft: Draft | AccountDraft, outboxes: list[Outbox]) -> list[Happening]:
    """Newest first. A bar command is shown with the last event of the change that sent it."""
    happenings = []
    for outbox in outboxes:
        last = len(outbox.events) - 1
        for index in range(last, -1, -1):
            own = (index, None) if index == last else (index,)
            sendings = [each for each in outbox.sendings or () if each.event in own]
            happenings.append(describe(draft, outbox.events[index])._replace(sendings=sendings))
    return happenings


def zone_of(draft: Draft | AccountDraft) -> tzinfo:
    if isinstance(draft, Draft):
        return draft.state.calendar.zone
    return draft.state.locale.zone if draft.state.locale else UTC


def describe(draft: Draft | AccountDraft, event: Event) -> Happening:
    words = {
        key: _said(draft, event, key) for key, fact in event.facts.items() if fact not in (None, "")
    }
    day = event.period or draft.now.astimezone(zone_of(draft)).date()
    words |= {"name": say_cause(event.name or "", article=""), "period": say_date(day)}
    if event.facts.get("carries_over") and "resets_on" in words:
        words["resets_on"] += " at the earliest"
    if event.facts.get("fee") == "0.00":
        del words["fee"]
    wording = WORDING.get(f"{event.type} {event.facts.get('of')}") or WORDING.get(event.type, ())
    heading, *details = [_filled(each, words) for each in wording] or [""]
    plain = " ".join(filter(None, [event.type.replace("-", " ").capitalize(), event.name]))
    detail = " ".join(filter(None, details))
    return Happening(event, heading or plain, detail, _TONES.get(event.type, "calm"), [])


def _filled(wording: str, words: dict[str, str]) -> str:
    try:
        return wording.format_map(words)
    except KeyError:
        return ""


def _currency(draft: Draft | AccountDraft, event: Event) -> str:
    if isinstance(draft, Draft):
        return draft.terms(draft.current).tariff.currency
    return str(event.facts.get("currency", ""))


def _said(draft: Draft | AccountDraft, event: Event, key: str) -> str:
    fact, currency = event.facts[key], _currency(draft, event)
    of = event.facts.get("amount") if key == "used" else None
    amount = read_money(of) if isinstance(of, str) else of
    if key in _MONEY or (key in _MEASURED and isinstance(fact, str)):
        return say_used(read_money(fact), amount, "money", currency)
    measure: Measure | None = next(
        (m for m in get_args(Measure) if m == event.facts.get("measure")), None
    )
    if key in _MEASURED and measure and isinstance(fact, int):
        beyond = int(event.facts.get("beyond") or 0) if key == "used" else 0
        return say_used(fact + beyond, amount, measure, currency)
    if key == "deadline":
        return clock(datetime.fromisoformat(str(fact)), zone_of(draft))
    return say_date(date.fromisoformat(str(fact))) if key.endswith("_on") else str(fact)
