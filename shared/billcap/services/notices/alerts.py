"""From an event to the words that a customer is sent."""

import re
from collections.abc import Iterable, Sequence
from datetime import date, datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from billcap.config.languages.phrasebook import Phrasebook, first_with
from billcap.config.languages.settings import ENGLISH, shipped
from billcap.domain.reports.wording import used_as_said
from billcap.domain.values.events import Event
from billcap.domain.values.money import read_decimal
from billcap.services.notices.figures import Figures, figures_in
from billcap.services.notices.sms_length import fitted

_WIDEST_FIRST = ("outgoing", "data", "roaming-data", "roaming", "information-services")


class Alert(NamedTuple):
    sms: str
    subject: str
    email: str


def alert_for(event: Event, zone: ZoneInfo, books: Sequence[Phrasebook]) -> Alert:
    return Alert(*(write(text_name(event), piece, event, zone, books) for piece in Alert._fields))


def write(name: str, piece: str, event: Event, zone: ZoneInfo, books: Sequence[Phrasebook]) -> str:
    """In the first language that has this piece of this text, figures and all."""
    book = first_with(books, name, piece)
    template, words = book.texts[name, piece], _words(event, zone, book)
    return fitted(template, words, book) if piece == "sms" else template.format_map(words)


def text_name(event: Event) -> str:
    facts = event.facts
    if facts.get("of") in ("standing", "allowance", "pool"):
        return f"{facts['of']}-{event.type}"
    return ("account-" if event.account else "") + _variant(event)


def _variant(event: Event) -> str:
    facts = event.facts
    if event.type == "threshold" and not facts.get("bars"):
        return "threshold-no-bar"
    if event.type in ("threshold", "bar-placed") and facts.get("latches"):
        return f"{event.type}-latch"
    if event.type in ("threshold", "bar-placed") and facts.get("carries_over"):
        return f"{event.type}-carry"
    if event.type == "bar-lifted" and facts.get("amount") is None:
        return "bar-lifted-limit-off"
    if event.type == "fair-use-breached" and facts["channels_needed"] is None:
        return "fair-use-breached-fixed"
    return event.type


def _words(event: Event, zone: ZoneInfo, book: Phrasebook) -> dict[str, str]:
    facts: dict[str, Any] = event.published()
    facts["line"] = facts["line"] or event.account
    if facts.get("beyond"):  # to a customer, that was used too
        facts["used"] += facts["beyond"]
    figures = figures_in(book)
    words = {key: str(value) for key, value in facts.items()} | _figures(facts, zone, figures)
    words["date"] = figures.date(event.at.astimezone(zone).date())
    words["reasons"] = _reasons(facts.get("outside_reasons", ""), book)
    is_standing = facts.get("of") == "standing"
    bars = (facts["name"] if is_standing else facts.get("bars", "")).split(",")
    widest = next((bar.replace("-", "_") for bar in _WIDEST_FIRST if bar in bars), None)
    spares_allowances = "allowances" in facts.get("allows", "").split(",")
    is_said = {
        "outside_notice": "outside" in facts,
        "outside_detail": "outside" in facts,
        "until": facts.get("resets_on"),
        "fee_notice": "fee" in facts and _micros(facts["fee"]) > 0,
        "other_bars": facts.get("still_barred"),
    }
    barred = book.phrase(f"barred_{widest}") if widest else ""
    name = re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", words["name"])
    if not is_standing:
        name = book.names.get(words["name"], name)
    elif (
        not book.is_english
    ):  # a bar has no entry in `names`, though an allowance may share its own
        name = barred
    return words | {
        **{key: f" {book.phrase(key, words)}" if said else "" for key, said in is_said.items()},
        "name": name,
        "barred": barred,
        "spared": book.phrase("spared_with_allowances" if spares_allowances else "spared"),
    }


def _reasons(english: str, book: Phrasebook) -> str:
    """One that describes a selector has no phrase, and is "other use" in any other language."""
    phrases = shipped(ENGLISH)["phrases"]
    keys = {words: key for key, words in phrases.items() if key.startswith("reason_")}

    def said(reason: str) -> str:
        if book.is_english and reason not in keys:
            return reason
        return book.phrase(keys.get(reason, "reason_other"))

    def joined(between: str, each: Iterable[str]) -> str:
        return between.join(each if book.is_english else dict.fromkeys(each))

    either = f" {book.phrase('or')} "
    return joined(", ", (joined(either, map(said, r.split(" or "))) for r in english.split(", ")))


def _figures(facts: dict[str, Any], zone: ZoneInfo, say: Figures) -> dict[str, str]:
    words, currency = {}, facts.get("currency", "")
    values = {
        key: _micros(facts[key]) if isinstance(facts[key], str) else facts[key]
        for key in facts.keys() & {"amount", "used", "previous"}
    }
    if used := values.get("used"):
        values["used"] = used_as_said(used, values.get("amount"), facts["measure"], currency)
    for key, value in values.items():
        words[key] = say.amount(value, facts["measure"], currency)
    for key in facts.keys() & {"fee", "charge", "outside"}:
        words[key] = say.amount(_micros(facts[key]), "money", currency)
    for key in facts.keys() & {"share_percent", "max_percent"}:
        words[key] = say.decimal(read_decimal(facts[key]))
    for key in ("period", "resets_on", "starts_on", "latched_on"):
        if facts.get(key):
            words[key] = say.date(date.fromisoformat(facts[key]))
    if "deadline" in facts:
        words["deadline"] = say.time(datetime.fromisoformat(facts["deadline"]).astimezone(zone))
    return words


def _micros(money: str) -> int:
    """A total, which can pass the limit that `read_money` holds any one figure to."""
    return int(read_decimal(money).scaleb(6))
