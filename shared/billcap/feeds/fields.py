"""From the text of a cell to the value of a record's field."""

import re
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from functools import lru_cache, partial
from typing import Any, TypeVar

from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.records import MAX_TEXT_CHARS, UNIT_OF, read_text
from billcap.feeds.settings import Feed
from billcap.files.dates import DateOrder, Dates
from billcap.files.evidence import Cells
from billcap.files.figures import Figures, refuse_if_rounded

T = TypeVar("T")
Fields = dict[str, Any]

QUANTITIES = ("seconds", "bytes", "messages")
CHARGES = ("charge", "service_charge")
NULLS = frozenset({"", "NULL", "null", "\\N"})  # as databases export an empty cell
FLAGS = {
    **dict.fromkeys(["true", "yes", "y", "1"], True),
    **dict.fromkeys(["false", "no", "n", "0"], False),
}

_KINDS: dict[str, str] = {kind: kind for kind in UNIT_OF}
_DIRECTIONS = {
    **dict.fromkeys(["out", "outbound", "outgoing"], "out"),
    **dict.fromkeys(["in", "inbound", "incoming"], "in"),
}
_NEEDED_IN_A_VOID = ("id", "start")
_NEEDED_IN: dict[str | None, tuple[str, ...]] = {
    None: ("id", "start", "kind"),
    **{
        kind: ("id", "start") if unit == "messages" else ("id", "start", unit)
        for kind, unit in UNIT_OF.items()
    },
}
_NUMERIC_ID = re.compile(r"(\d++)(?:\.0)?", re.ASCII)


class FieldReaders:
    """Reads the cells of one file, under its feed's settings."""

    def __init__(
        self,
        feed: Feed,
        date_cells: Cells,
        figure_cells: Cells,
        delimiter: str = ",",
        standard: DateOrder | None = None,
    ) -> None:
        self.dates = Dates(
            date_cells,
            'set the feed\'s date_order to "day-first" or "month-first"',
            feed.zone,
            feed.date_order,
            standard,
        )
        self.figures = Figures(
            figure_cells,
            'set the feed\'s decimal_mark to "." or ","',
            delimiter,
            feed.decimal_mark,
            feed.currency,
        )

    def of(self, field: str, unit: str | None = None) -> Callable[[str], Any]:
        figures = self.figures
        if field in CHARGES:
            return remembered(lambda text: figures.money(text, unit))
        if field == "bytes":
            return lambda text: figures.quantity(text, "bytes", unit)
        recurring: dict[str, Callable[[str], Any]] = {
            "kind": partial(keyword, choices=_KINDS),
            "direction": partial(keyword, choices=_DIRECTIONS),
            "void": partial(keyword, choices=FLAGS),
            "running": partial(keyword, choices=FLAGS),
            "revision": figures.whole,
            "seconds": partial(figures.quantity, measure="seconds", unit=unit),
            "messages": partial(figures.quantity, measure="messages", unit=unit),
        }
        if field in recurring:
            return remembered(recurring[field])
        return self.dates.moment if field == "start" else name


def remembered(read: Callable[..., T]) -> Callable[..., T]:
    """For a column whose values recur."""
    return lru_cache(maxsize=2048)(read)


def name(text: str) -> str:
    """An id, a line or a dialled number, spelled as in the file."""
    is_plain = text.isprintable() and " " not in text and "+" not in text.removeprefix("+")
    if is_plain and 0 < len(text) <= MAX_TEXT_CHARS:
        return text
    return refuse_if_rounded(read_text(text))


def stable_id(text: str) -> str:
    """A carrier's id as it would come back from a spreadsheet, which takes 007 for 7."""
    text = name(text)
    numeric = _NUMERIC_ID.fullmatch(text) if text[0] == "0" or "." in text else None
    return (numeric[1].lstrip("0") or "0") if numeric else text


def keyword(text: str, choices: Mapping[str, T]) -> T:
    if text not in choices:
        word = unicodedata.normalize("NFKC", text).strip(" .").lower()
        if word not in choices:
            raise Invalid(f"{shown(text)} is not one of {', '.join(choices)}")
        return choices[word]
    return choices[text]


def take_service_out_of_charge(fields: Fields) -> None:
    if "charge" in fields and "service_charge" in fields:
        price, service = fields["charge"], fields["service_charge"]
        rest = Decimal(price) - Decimal(service)
        if rest < 0:
            raise Invalid(f"the service charge of {service} is above the whole price of {price}")
        fields["charge"] = f"{rest:f}"


def complete(fields: Fields, line: str | None) -> Fields:
    """Give a record its feed's line, and refuse one with no identity or quantity."""
    if line:
        fields["line"] = line
    elif "line" not in fields:
        raise Invalid("line: is missing; if all rows are one line's, set the feed's line")
    for field in _NEEDED_IN_A_VOID if fields.get("void") else _NEEDED_IN[fields.get("kind")]:
        if field not in fields:
            raise Invalid(f"{field}: is missing")
    return fields
