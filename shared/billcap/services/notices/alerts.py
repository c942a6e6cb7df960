"""From an event to the words that a customer is sent."""

import re
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from billcap.config.texts import Text, built_in_texts
from billcap.domain.reports.wording import say_amount, say_date, say_money, say_time, say_used
from billcap.domain.values.events import Event
from billcap.domain.values.money import read_decimal
from billcap.services.notices.gsm import PART_SEPTETS, in_alphabet, septets

_SHORTEST = {
    "name": 17,
    "line": 16,
    "account": 16,
}  # so no built-in limit or phone number is ever cut
_SHORTEST_SMS = 60  # a full stop before this is more likely part of a name
_BARRED = {  # the widest first
    "outgoing": "outgoing use",
    "data": "data",
    "roaming-data": "data abroad",
    "roaming": "use abroad",
    "information-services": "texting premium and short numbers",
}


class Alert(NamedTuple):
    sms: str
    subject: str
    email: str


def alert_for(event: Event, zone: ZoneInfo, own_texts: Mapping[str, Text]) -> Alert:
    name = text_name(event)
    text = built_in_texts()[name]
    # An operator's wording, perhaps in another language, also stands for its carry-over variant.
    for own in (name.removesuffix("-carry"), name):
        text = text | (own_texts[own].written() if own in own_texts else {})
    words = _words(event, zone)
    return Alert(
        _one_part(text["sms"], words),
        text["subject"].format_map(words),
        text["email"].format_map(words),
    )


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


def _words(event: Event, zone: ZoneInfo) -> dict[str, str]:
    facts: dict[str, Any] = event.published()
    facts["line"] = facts["line"] or event.account
    if facts.get("beyond"):  # to a customer, that was used too
        facts["used"] += facts["beyond"]
    words = {key: str(value) for key, value in facts.items()} | _figures(facts, zone)
    is_standing = facts.get("of") == "standing"
    bars = (facts["name"] if is_standing else facts.get("bars", "")).split(",")
    spares_allowances = "allowances" in facts.get("allows", "").split(",")
    has_fee = "fee" in facts and _micros(facts["fee"]) > 0
    outside, reasons = words.get("outside"), words.get("outside_reasons")
    return words | {
        "outside_notice": f" {outside} more is outside it." if outside else "",
        "outside_detail": (
            f" A further {outside} is outside this limit: {reasons}." if outside else ""
        ),
        "name": re.sub(r"(?<=[a-z])[-_](?=[a-z])", " ", words["name"]),
        "date": say_date(event.at.astimezone(zone)),
        "barred": next((said for bar, said in _BARRED.items() if bar in bars), ""),
        "spared": "Emergency calls" + (" and allowances" if spares_allowances else ""),
        "until": f" until {words['resets_on']}" if facts.get("resets_on") else "",
        "fee_notice": f" The fee for this is {words['fee']}." if has_fee else "",
        "other_bars": " Another bar remains." if facts.get("still_barred") else "",
    }


def _figures(facts: dict[str, Any], zone: ZoneInfo) -> dict[str, str]:
    words, currency = {}, facts.get("currency", "")
    values = {
        key: _micros(facts[key]) if isinstance(facts[key], str) else facts[key]
        for key in facts.keys() & {"amount", "used", "previous"}
    }
    for key, value in values.items():
        words[key] = "not set" if value is None else say_amount(value, facts["measure"], currency)
    if values.get("used"):
        words["used"] = say_used(values["used"], values.get("amount"), facts["measure"], currency)
    for key in facts.keys() & {"fee", "charge", "outside"}:
        words[key] = say_money(_micros(facts[key]), currency)
    for key in facts.keys() & {"share_percent", "max_percent"}:
        words[key] = f"{read_decimal(facts[key]).normalize():f}"
    for key in ("period", "resets_on", "starts_on", "latched_on"):
        if facts.get(key):
            words[key] = say_date(date.fromisoformat(facts[key]))
    if "deadline" in facts:
        words["deadline"] = say_time(datetime.fromisoformat(facts["deadline"]).astimezone(zone))
    return words


def _micros(money: str) -> int:
    """A total, which can pass the limit that `read_money` holds any one figure to."""
    return int(read_decimal(money).scaleb(6))


def _one_part(template: str, whole: dict[str, str]) -> str:
    """Long names give way first and then last sentences, so that no figure is ever cut."""
    whole = {key: in_alphabet(value) for key, value in whole.items()}
    words = dict(whole)
    while septets(text := template.format_map(words)) > PART_SEPTETS:
        spare, key = max((septets(words.get(key, "")) - n, key) for key, n in _SHORTEST.items())
        if spare <= 0:
            return _opening_that_fits(text)
        words[key] = _cut(whole[key], len(words[key]) - 1)
    return text


def _opening_that_fits(text: str) -> str:
    """Whole sentences if it can be, and failing that whole words."""
    openings = (
        text[: gap.start()]
        for pattern in (r"(?<=[^.][.!?])\s", r"\s", "")
        for gap in reversed(list(re.finditer(pattern, text)))
    )
    return next(each for each in openings if _SHORTEST_SMS <= septets(each) <= PART_SEPTETS)


def _cut(name: str, length: int) -> str:
    """In the middle, since a customer's trunks often differ only at the end."""
    tail = (length - 2) // 2
    return f"{name[: length - 2 - tail]}..{name[-tail:]}"
