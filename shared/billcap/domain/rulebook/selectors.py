"""How rates, allowances, daily fees, shares and limits choose their records."""

import re
from datetime import datetime
from functools import cached_property
from typing import Annotated, Any, Literal, NamedTuple, Self, get_args

from pydantic import (
    AfterValidator,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from billcap.domain.rulebook.schema import Country, Day, Many, Schema
from billcap.domain.values.errors import Invalid, nearest, shown
from billcap.domain.values.numbering.dialling import class_of
from billcap.domain.values.numbering.numbers import Classed, NumberClass, NumberingPlan
from billcap.domain.values.records import Direction, Kind

Weekday = Literal["mon", "tue", "wed", "thu", "fri", "sat", "sun"]

_WEEKDAYS = get_args(Weekday)
_CLASSES = get_args(NumberClass)
_PREFIX_OR_SHORT_CODE = re.compile(r"\+[0-9]{0,15}|[1-9][0-9]{2,7}")
_TIME = r"([01]?[0-9]|2[0-3]|24(?=:00)):([0-5][0-9])"
_HOURS = re.compile(rf"{_TIME} ?- ?{_TIME}")


class Traffic(NamedTuple):
    """What a selector sees of a record, apart from its time."""

    kind: Kind
    direction: Direction
    to: str
    number_class: Classed | None  # None where nothing was dialled
    country: str  # where the line was
    roaming: bool

    @classmethod
    def of(
        cls, kind: Kind, direction: Direction, to: str, visited: str | None, plan: NumberingPlan
    ) -> Self:
        number_class = class_of(to, plan, visited) if to or kind != "data" else None
        return cls(kind, direction, to, number_class, visited or plan.country, visited is not None)

    @property
    def is_emergency(self) -> bool:
        return self.number_class == "emergency" and self.direction == "out" and self.kind != "data"


def _destination(text: str) -> str:
    if text in _CLASSES:
        return text
    if _PREFIX_OR_SHORT_CODE.fullmatch(digits := text.replace(" ", "")):
        return digits
    hint = "" if digits.isdigit() else nearest(text, _CLASSES)
    raise Invalid(f'{shown(text)} is not a number class or a prefix such as "+4420"{hint}')


def _minutes_of_day(hours: str) -> tuple[int, int]:
    match = _HOURS.fullmatch(hours)
    if not match:
        raise Invalid(f'{shown(hours)} is not a span such as "08:00-18:00"')
    return int(match[1]) * 60 + int(match[2]), int(match[3]) * 60 + int(match[4])


def _hours(text: str) -> str:
    first, end = _minutes_of_day(text)
    if first == end:
        raise Invalid(f"{shown(text)} ends when it begins; leave it out to select all day")
    return text


Hours = Annotated[str, AfterValidator(_hours)]


class Selector(Schema):
    """A key that is left out selects everything, but for the direction of calls and messages."""

    kinds: Many[Kind] | None = None
    to: Many[Annotated[str, AfterValidator(_destination)]] | None = None
    direction: Literal["out", "in", "any"] = "out"
    roaming: bool | None = None
    visited: Many[Country] | None = None
    days: Many[Weekday] | None = None
    hours: Hours | None = None
    since: Day | None = None
    until: Day | None = None

    def selects(self, traffic: Traffic, local_time: datetime) -> bool:
        return (
            (self.kinds is None or traffic.kind in self.kinds)
            and self._selects_direction(traffic)
            and self.roaming in (None, traffic.roaming)
            and (self.visited is None or traffic.country in self.visited)
            and (self.to is None or any(_leads_to(to, traffic) for to in self.to))
            and self.selects_time(local_time)
        )

    def selects_time(self, local_time: datetime) -> bool:
        if self.days is not None and _WEEKDAYS[local_time.weekday()] not in self.days:
            return False
        if self.since and local_time.date() < self.since:
            return False
        if self.until and local_time.date() >= self.until:
            return False
        if self.minutes is None:
            return True
        first, end = self.minutes
        minute = local_time.hour * 60 + local_time.minute
        return first <= minute < end if first < end else minute >= first or minute < end

    @cached_property
    def minutes(self) -> tuple[int, int] | None:
        """Of the day, at which `hours` begins and ends."""
        return _minutes_of_day(self.hours) if self.hours else None

    def _selects_direction(self, traffic: Traffic) -> bool:
        """Some feeds mark downloads as incoming, so data goes either way unless one is stated."""
        if traffic.kind == "data" and "direction" not in self.model_fields_set:
            return True
        return self.direction in ("any", traffic.direction)

    @model_serializer(mode="wrap")
    def _keep_a_stated_direction(self, write: SerializerFunctionWrapHandler) -> Any:
        """Defaults are not stored, yet for data a stated "out" is not the default."""
        written = write(self)
        may_be_data = self.kinds is None or "data" in self.kinds
        if may_be_data and self.direction == "out" and "direction" in self.model_fields_set:
            written["direction"] = self.direction
        return written

    @model_validator(mode="after")
    def _dates_are_in_order(self) -> Self:
        if self.since and self.until and self.until <= self.since:
            raise Invalid("until must be later than since")
        return self


def _leads_to(destination: str, traffic: Traffic) -> bool:
    if destination.startswith("+"):
        return traffic.to.startswith(destination)
    if destination.isdigit():
        return destination == traffic.to
    if traffic.number_class == "landline-or-mobile":
        return destination in ("landline", "mobile")
    return destination == traffic.number_class
