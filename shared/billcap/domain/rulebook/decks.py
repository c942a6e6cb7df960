"""A deck as a configuration lists it: rows of prices, by prefix or by charge code."""

import re
from contextlib import suppress
from datetime import date, datetime
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self

from pydantic import PlainSerializer, PlainValidator, ValidationError, model_validator

from billcap.domain.rulebook.prices import PriceKeys
from billcap.domain.rulebook.schema import Many, Schema
from billcap.domain.rulebook.selectors import Hours, Selector, Weekday
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.records import YEARS, read_charge_code, read_text

Band = Literal["peak", "off-peak", "weekend"]
KeyName = Literal["prefix", "charge_code"]

_PREFIX = re.compile(r"(?:\+|00)?([1-9][0-9]{0,14})")
_TIDY_KEY: dict[KeyName, re.Pattern[str]] = {
    "prefix": re.compile(r"\+[1-9][0-9]{0,14}"),
    "charge_code": re.compile(r"[A-Z1-9][A-Z0-9_-]{0,30}"),
}


def _read_prefix(value: object) -> str:
    match = _PREFIX.fullmatch(read_text(value).replace(" ", ""))
    if not match:
        raise Invalid(f'{shown(value)} is not an international prefix such as "+4420"')
    return "+" + match[1]


def _read_when(value: object) -> date:
    when = value
    if isinstance(value, str):
        with suppress(ValueError):
            is_day = len(value) <= len("2026-03-15")
            when = date.fromisoformat(value) if is_day else datetime.fromisoformat(value)
    if not isinstance(when, date) or (isinstance(when, datetime) and when.tzinfo is None):
        raise Invalid(f"{shown(value)} is not a date, or a time with its offset")
    if when.year not in YEARS:
        raise Invalid(f"{when} is not between {YEARS[0]} and {YEARS[-1]}")
    return when


Prefix = Annotated[str, PlainValidator(_read_prefix, json_schema_input_type=str)]
ChargeCode = Annotated[str, PlainValidator(read_charge_code, json_schema_input_type=str)]
When = Annotated[
    date,
    PlainValidator(_read_when, json_schema_input_type=str),
    PlainSerializer(lambda when: when.isoformat(), return_type=str),
]
"""A moment, or a date, which stands for its first moment in the tariff's time zone."""


class Bands(Schema):
    """The weekend is whole days. On the others, what is not peak is off-peak."""

    peak: Hours = "08:00-18:00"
    weekend: Many[Weekday] = ("sat", "sun")

    def at(self, local_time: datetime) -> Band:
        peak, weekend = self._selectors
        if weekend.selects_time(local_time):
            return "weekend"
        return "peak" if peak.selects_time(local_time) else "off-peak"

    def in_words(self) -> str:
        weekend = ", ".join(day.title() for day in self.weekend) or "no day"
        return f"the weekend is {weekend}, and on other days peak is {self.peak}"

    @cached_property
    def _selectors(self) -> tuple[Selector, Selector]:
        return Selector(hours=self.peak), Selector(days=self.weekend)


class DeckRow(PriceKeys):
    prefix: Prefix | None = None
    charge_code: ChargeCode | None = None
    blocked: bool = False
    band: Band | None = None
    since: When | None = None
    until: When | None = None

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if self.blocked and self.price is not None:
            raise Invalid("a row that is blocked has no price")
        since, until = self.since, self.until
        if since and until and is_in_order(until, since):
            raise Invalid("until must be later than since")
        return self


def is_in_order(first: date, second: date) -> bool:
    """Whether the first is no later. Beside a time, a date is taken to be in that time's zone."""
    zone = getattr(first, "tzinfo", None) or getattr(second, "tzinfo", None)
    first, second = (
        when
        if isinstance(when, datetime)
        else datetime(when.year, when.month, when.day, tzinfo=zone)
        for when in (first, second)
    )
    return first <= second


class Deck(NamedTuple):
    """Its rows, by column. A long deck has few distinct prices, and each is checked only once."""

    keyed_by: KeyName
    keys: list[str]
    rows: list[DeckRow]  # shared by keys that have the same terms, so their own keys say nothing

    @classmethod
    def read(cls, rows: object) -> Self:
        if not isinstance(rows, list | tuple):
            raise Invalid(f"should be a list of tables, not {shown(rows)}")
        by_code = rows and isinstance(rows[0], dict) and "charge_code" in rows[0]
        name: KeyName = "charge_code" if by_code else "prefix"
        deck, checked, is_tidy = cls(name, [], []), dict[str, DeckRow](), _TIDY_KEY[name].fullmatch
        for index, row in enumerate(rows):
            rest = row.copy() if isinstance(row, dict) else {}
            key = rest.pop(name, None)
            terms = checked.get(spelling := repr(rest))
            if terms is None or not (type(key) is str and is_tidy(key)):
                whole = _checked_row(index, row, name)
                key, terms = getattr(whole, name), checked.setdefault(spelling, whole)
            deck.keys.append(key)
            deck.rows.append(terms)
        return deck

    def distinct_rows(self) -> list[DeckRow]:
        return list({id(row): row for row in self.rows}.values())

    def written(self) -> list[dict[str, Any]]:
        name, spelled = self.keyed_by, {id(row): row.written() for row in self.distinct_rows()}
        pairs = zip(self.keys, self.rows, strict=True)
        return [spelled[id(row)] | {name: key} for key, row in pairs]


def _checked_row(index: int, row: object, name: KeyName) -> DeckRow:
    problem: Any
    try:
        whole = DeckRow.model_validate(row)
    except ValidationError as error:
        problem = error.errors()[0]
    else:
        if whole.charge_code if name == "prefix" else whole.prefix:
            mixed = Invalid("a deck goes by prefix or by charge_code, and not both")
            problem = {"type": "value_error", "loc": (), "input": row, "ctx": {"error": mixed}}
        elif getattr(whole, name) is None:
            problem = {"type": "missing", "loc": (name,), "input": row}
        elif whole.price is None and not whole.blocked:
            problem = {"type": "missing", "loc": ("price",), "input": row}
        else:
            return whole
    placed = problem | {"loc": (index, *problem["loc"])}
    raise ValidationError.from_exception_data("deck", [placed])


DeckRows = Annotated[
    Deck,
    PlainValidator(Deck.read, json_schema_input_type=tuple[DeckRow, ...]),
    PlainSerializer(Deck.written, return_type=list[dict[str, Any]]),
]
