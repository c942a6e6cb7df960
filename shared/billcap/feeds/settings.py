"""`[feeds.NAME]`: how one feed's files are read."""

import json
import re
from collections.abc import Mapping
from hashlib import sha256
from typing import Annotated, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from billcap.domain.rulebook.schema import (
    Duration,
    HomeCountry,
    Many,
    Name,
    Schema,
    TimeZone,
    refuse_unknown_keys,
)
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.records import FIELDS, read_text
from billcap.feeds.remote.settings import FetchSettings
from billcap.files.dates import DateOrder
from billcap.files.figures import DecimalMark

DEFAULT_FEED = "default"

CallType = Literal["call", "inbound", "sms", "mms", "data", "not-connected"]

_MONEY_UNITS = ("pounds", "pence", "euros", "cents")
_UNITS = {
    "seconds": ("ms", "s", "seconds", "min", "minutes", "h", "hours", "hh:mm:ss", "mm:ss"),
    "bytes": ("b", "bytes", "kb", "mb", "gb"),
    "charge": _MONEY_UNITS,
    "service_charge": _MONEY_UNITS,
}


def _column(value: object) -> str | int:
    if type(value) is not int:
        return read_text(value)
    if value < 1:
        raise Invalid("columns are numbered from 1")
    return value


def _cell(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    return "" if value == "" else read_text(value)


def _encoding(name: str) -> str:
    try:
        b"\0\0\0\0".decode(name, "replace")
    except (LookupError, ValueError):
        raise Invalid(f'{shown(name)} is not an encoding such as "cp1252"') from None
    return name


def _dial_prefix(value: object) -> str:
    if not re.fullmatch("[0-9*#]{1,12}", keys := read_text(value)):
        raise Invalid(f'{shown(value)} is not keys to dial, such as "9"')
    return keys


def _as_table(value: object) -> object:
    return value if isinstance(value, Mapping | Source) else {"column": value}


Column = Annotated[str | int, PlainValidator(_column, json_schema_input_type=str | int)]
"""A heading, or a position from 1."""

Cell = Annotated[str, BeforeValidator(_cell)]

DialPrefix = Annotated[str, BeforeValidator(_dial_prefix)]

RowFilter = dict[Name, Many[Cell]]
"""Columns, by heading or position, and the patterns to look for in each."""


class Source(Schema):
    """Where one field of a record comes from: columns, or a fixed value."""

    column: Many[Column] = ()
    value: Cell | None = None
    unit: Annotated[Name, AfterValidator(str.lower)] | None = None
    values: dict[Cell, Cell] = Field(default_factory=dict)

    @model_validator(mode="after")
    def _has_one_origin(self) -> Self:
        if bool(self.column) == (self.value is not None):
            raise Invalid("give a column or a value, and not both")
        return self


class Feed(Schema):
    timezone: TimeZone = "Europe/London"
    country: HomeCountry | None = None
    line: Name | None = None
    silent_after: Duration | None = None
    unique_ids: bool = False
    fetch: Annotated[FetchSettings, BeforeValidator(FetchSettings.without_secrets)] | None = None
    dial_prefix: Many[DialPrefix] = ()

    encoding: Annotated[str, AfterValidator(_encoding)] | None = None
    sheet: Name | None = None
    date_order: DateOrder | None = None
    decimal_mark: DecimalMark | None = None
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")] | None = None

    columns: dict[Name, Annotated[Source, BeforeValidator(_as_table)]] = Field(default_factory=dict)
    charge_includes_service: bool = False
    only: RowFilter = Field(default_factory=dict)
    skip: RowFilter = Field(default_factory=dict)

    # UK Standard files only.
    price_unit: Literal["pounds", "pence"] = "pounds"
    call_types: dict[Name, CallType] = Field(default_factory=dict)
    sms_rows: RowFilter | None = None
    mms_rows: RowFilter | None = None

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def is_mapped(self) -> bool:
        """With `start` among them, `columns` describe the whole file. Without, they amend one."""
        return "start" in self.columns

    def fingerprint(self) -> str:
        """A digest of how files are read. Defaults are left out, so new settings keep it."""
        settings = self.written()
        for key in ("fetch", "silent_after", "unique_ids", "dial_prefix"):
            settings.pop(key, None)
        return sha256(json.dumps(settings, sort_keys=True).encode()).hexdigest()[:16]

    @model_validator(mode="after")
    def _columns_make_a_record(self) -> Self:
        try:
            refuse_unknown_keys(self.columns, list(FIELDS))
        except Invalid as error:
            raise Invalid(f"columns: {error}") from None
        for field, source in self.columns.items():
            units = _UNITS.get(field, ())
            if source.unit and source.unit not in units:
                known = f"is not one of {', '.join(units)}" if units else "does not apply"
                raise Invalid(f"columns.{field}.unit: {shown(source.unit)} {known}")
        has_both = self.is_mapped and self.columns.keys() >= {"charge", "service_charge"}
        if self.charge_includes_service and not has_both:
            raise Invalid(
                "charge_includes_service needs columns for start, charge and service_charge"
            )
        if self.is_mapped:
            if "id" not in self.columns:
                raise Invalid("columns.id is missing: name the columns that tell records apart")
            if "line" not in self.columns and not self.line:
                raise Invalid("columns.line is missing: name a column, or set line for all rows")
            quantities = self.columns.keys() & {"seconds", "bytes", "messages"}
            if "kind" not in self.columns and quantities not in ({"seconds"}, {"bytes"}):
                raise Invalid('columns.kind is missing: name a column, or give { value = "sms" }')
        return self
