"""What a selector chooses: "calls to mobiles, at home, on weekdays"."""

from collections.abc import Sequence
from datetime import timedelta
from typing import get_args

from billcap.config.words.phrases import Words, country_name, listed, texts
from billcap.domain.reports.wording import say_date
from billcap.domain.rulebook.selectors import Selector, Weekday
from billcap.domain.values.records import UNIT_OF, Kind

KINDS = {"call": "calls", "sms": "texts", "mms": "picture messages", "data": "data"}
CLASSES = {
    "emergency": "emergency numbers",
    "landline": "landlines",
    "uk-wide": "03 numbers",
    "mobile": "mobiles",
    "landline-or-mobile": "landlines or mobiles",
    "freephone": "freephone numbers",
    "service": "service numbers",
    "channel-islands": "Channel Islands numbers",
    "isle-of-man": "Isle of Man numbers",
    "international": "international numbers",
    "other": "short codes and other special numbers",
}
_NAMES = ("Mondays", "Tuesdays", "Wednesdays", "Thursdays", "Fridays", "Saturdays", "Sundays")
_DAYS = dict(zip(get_args(Weekday), _NAMES, strict=True))


def kinds_of(selector: Selector) -> list[Kind]:
    """A quantity selects only records of its unit, and so does a rate's block."""
    amount = getattr(selector, "amount", None)
    unit = amount.measure if amount else "bytes" if getattr(selector, "block", None) else None
    chosen = UNIT_OF if selector.kinds is None else selector.kinds
    return [kind for kind in UNIT_OF if kind in chosen and unit in (None, UNIT_OF[kind])]


def say_selected(selector: Selector, kinds: Sequence[Kind] | None = None) -> str:
    kinds = kinds_of(selector) if kinds is None else kinds
    if not kinds:
        return "nothing"
    what = listed(KINDS[kind] for kind in kinds)
    is_stated = "direction" in selector.model_fields_set
    if selector.direction == "in":
        what = f"incoming {what}"
    elif selector.direction == "any" and list(kinds) != ["data"]:
        what = "all use" if len(kinds) == len(KINDS) else f"outgoing and incoming {what}"
    elif selector.direction == "out" and is_stated and "data" in kinds:
        what = f"outgoing {what}"
    return " ".join([what, *texts(SELECTOR, selector)])


def _to(selector: Selector, _: str) -> str | None:
    if selector.to is None:
        return None
    classes = [CLASSES[each] for each in selector.to if each in CLASSES]
    codes = [each for each in selector.to if each.isdigit()]
    prefixes = [each for each in selector.to if each.startswith("+")]
    ranges = [f"numbers beginning {listed(prefixes, 'or')}"] if prefixes else []
    return f"to {listed([*classes, *codes, *ranges])}"


def _visited(selector: Selector, _: str) -> str | None:
    if selector.visited is None:
        return None
    return f"while in {listed(map(country_name, selector.visited), 'or')}"


def _days(selector: Selector, _: str) -> str | None:
    if selector.days is None:
        return None
    days = [name for day, name in _DAYS.items() if day in selector.days]
    return {_NAMES[:5]: "on weekdays", _NAMES[5:]: "at weekends"}.get(
        tuple(days), f"on {listed(days)}"
    )


def _hours(selector: Selector, _: str) -> str | None:
    if selector.minutes is None:
        return None
    first, end = (f"{each // 60:02}:{each % 60:02}" for each in selector.minutes)
    return f"between {first} and {end}"


SELECTOR: Words[Selector] = {
    "to": _to,
    "roaming": lambda s, _: {True: "while abroad", False: "while at home", None: None}[s.roaming],
    "visited": _visited,
    "days": _days,
    "hours": _hours,
    "since": lambda s, _: f"from {say_date(s.since)}" if s.since else None,
    "until": lambda s, _: f"up to {say_date(s.until - timedelta(days=1))}" if s.until else None,
}
