"""The UK Standard CDR: 42 columns in version 3, and the first 29 of them before it."""

import re
from collections.abc import Collection
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Self

from billcap.domain.values.errors import Invalid, shown
from billcap.feeds.fields import Fields, name, remembered, stable_id, take_service_out_of_charge
from billcap.feeds.layouts import FixedLayout, headings
from billcap.feeds.settings import CallType, Feed
from billcap.files.bounds import Unreadable
from billcap.files.columns import RowTest
from billcap.files.dates import looks_like_a_date
from billcap.files.evidence import placed
from billcap.files.tables import Table, TableRow, heading_key

NAMES = (
    *("call type", "call cause", "customer identifier", "number dialled", "date", "time"),
    *("duration", "bytes sent", "bytes received", "description", "charge code", "time band"),
    *("sales price", "price before bundle", "extension", "ddi", "grouping id", "call class"),
    *("carrier", "recording", "vat", "country of origin", "network", "retail tariff code"),
    *("remote network", "apn", "diverted number", "ring time", "record id", "currency"),
    *("caller line identity", "network access reference", "access charge", "service charge"),
    *("total bytes", "user id", "onward billing reference", "contract name", "bundle name"),
    *("bundle allowance", "discount reference", "routing code"),
)
_TYPE, _LINE, _TO, _DATE, _TIME, _DURATION, _SENT, _RECEIVED = 0, 2, 3, 4, 5, 6, 7, 8
_DESCRIPTION, _CHARGE_CODE, _PRICE, _CLASS, _COUNTRY = 9, 10, 12, 17, 21
_ID, _CURRENCY, _SERVICE, _TOTAL_BYTES = 28, 29, 33, 34
_EARLY_WIDTH = 29

_CALL_TYPES: dict[str, CallType] = {
    **dict.fromkeys(["V", "VOIP", "Z", "M", "D", "C"], "call"),
    **dict.fromkeys(["N", "I"], "inbound"),
    **dict.fromkeys(["U", "B", "X"], "not-connected"),
    "G": "data",
}
_NO_COUNTRY = ("", "ZZZ")
_CLOCK = re.compile(r"\d\d?[:.]\d\d|\d{5,6}$")
# COMMS and TELECOMMS are not MMS.
_MESSAGE_WORD = re.compile(r"(?<!CO)(?:(MMS)|SMS)|\b(?:(PICTURE)|TEXT) MESSAG")


class UkStandard(FixedLayout):
    format = "uk-standard"
    names = NAMES
    date_columns = ("date",)
    figure_columns = ("duration", "sales price", "service charge", "bytes sent", "total bytes")
    standard_date_order = "day-first"

    def __init__(
        self, table: Table, feed: Feed, header: TableRow | None, begins_after: int
    ) -> None:
        super().__init__(table, feed, header, begins_after)
        self._currency = feed.currency or "GBP"
        self._read_call_type = remembered(self._call_type)
        self._read_bytes = self.readers.of("bytes")
        self._read_money = self.readers.of("charge", feed.price_unit)

    @classmethod
    def fits(cls, cells: list[str]) -> bool:
        return (
            len(cells) >= _EARLY_WIDTH
            and len(cells[_TYPE]) <= len("VOIP")
            and looks_like_a_date(cells[_DATE])
            and _CLOCK.match(cells[_TIME]) is not None
        )

    @classmethod
    def recognise(cls, table: Table, feed: Feed) -> Self | None:
        header, begins_after = headings(table, cls.fits)
        keys = list(map(heading_key, header.cells)) if header else []
        # A day with no calls is only a header.
        is_headed = (
            len(keys) >= _EARLY_WIDTH and keys[_TYPE] == "calltype" and "date" in keys[_DATE]
        )
        if not is_headed and not any(cls.fits(row.cells) for row in table.head):
            return None
        width = max(table.width, len(keys))
        if width < len(NAMES) and width not in (_EARLY_WIDTH, _EARLY_WIDTH + 1):
            raise Unreadable(
                f"looks like a UK Standard file, but has {width} columns, not 29 or 42, so their "
                "positions cannot be trusted; set the feed's columns"
            )
        return cls(table, feed, header, begins_after)

    @property
    def widths(self) -> Collection[int]:
        # A row of 29 in a file of 42 has lost its service charge.
        return {max(self.table.width, _EARLY_WIDTH), len(NAMES)}

    def read(self, cells: list[str]) -> Fields | str:
        if len(cells) < len(NAMES):
            cells = cells + [""] * (len(NAMES) - len(cells))
        call_type = self.cell(cells, _TYPE, self._read_call_type)
        charges = self._charges(cells)
        if call_type == "not-connected" and not any(map(Decimal, charges.values())):
            return f"not connected: call type {cells[_TYPE]}"
        start = self._start(cells)
        kind, unit, quantity = self._usage(cells, call_type)
        fields = {"start": start, "kind": kind, unit: quantity, **charges}
        if cells[_ID]:
            fields["id"] = self.cell(cells, _ID, stable_id)
        elif "id" not in self.feed.columns:
            raise Invalid(
                f"{self.columns.label(_ID)}: is missing; if the carrier gives none, "
                "name the columns that tell records apart in the feed's columns.id"
            )
        if cells[_LINE] and self.names_lines:
            fields["line"] = self.cell(cells, _LINE, name)
        if cells[_TO] and kind != "data":
            fields["to"] = self.cell(cells, _TO, name)
        if cells[_CHARGE_CODE]:
            fields["charge_code"] = cells[_CHARGE_CODE]
        if call_type == "inbound":
            fields["direction"] = "in"
        if country := self.cell(cells, _COUNTRY, _country):
            fields["visited"] = country
        return fields

    def _start(self, cells: list[str]) -> str:
        # A spreadsheet may have given the date a time of its own, midnight.
        if " " in (day := cells[_DATE]):
            day = day.removesuffix(" 00:00:00").removesuffix(" 00:00")
        try:
            return self.read_moment(f"{day} {cells[_TIME]}")
        except Invalid as error:
            raise placed(self.columns.label(_DATE, _TIME), error) from None

    def _usage(self, cells: list[str], call_type: CallType) -> tuple[str, str, int]:
        """Its kind, its unit and how many of that."""
        if call_type == "not-connected":  # yet charged for
            return "call", "seconds", 0
        kind = call_type if call_type in ("sms", "mms") else self._message_kind(cells)
        if kind:
            return kind, "messages", 1
        is_data = call_type == "data"
        if is_data or cells[_TOTAL_BYTES] or cells[_SENT] or cells[_RECEIVED]:
            volume = self._bytes(cells, _TOTAL_BYTES) or (
                self._bytes(cells, _SENT) + self._bytes(cells, _RECEIVED)
            )
            # Mobile and zero-rated rows may be data too, and then have no duration or number.
            if is_data or (volume and not (cells[_TO] and cells[_DURATION].strip("0"))):
                return "data", "bytes", volume
        return "call", "seconds", self.cell(cells, _DURATION, self.read_seconds)

    def _bytes(self, cells: list[str], index: int) -> int:
        return self.cell(cells, index, self._read_bytes) if cells[index] else 0

    def _charges(self, cells: list[str]) -> Fields:
        currency = self._currency
        if cells[_CURRENCY] and cells[_CURRENCY].upper() != currency:
            raise Invalid(
                f"{self.columns.label(_CURRENCY)}: {shown(cells[_CURRENCY])} is not {currency}; "
                "if the tariffs are in it, set the feed's currency"
            )
        charges: Fields = {}
        if cells[_PRICE]:
            charges["charge"] = self.cell(cells, _PRICE, self._read_money)
        if cells[_SERVICE]:
            charges["service_charge"] = self.cell(cells, _SERVICE, self._read_money)
            take_service_out_of_charge(charges)
        return charges

    def _call_type(self, text: str) -> CallType:
        if call_type := self._call_types.get(text.upper()):
            return call_type
        raise Invalid(f"{shown(text)} is not a known call type; add it to the feed's call_types")

    def _message_kind(self, cells: list[str]) -> str | None:
        tests = self._message_tests
        for kind in tests:
            if tests[kind](cells):
                return kind
        kind_named = _kind_named(cells[_DESCRIPTION], cells[_CHARGE_CODE], cells[_CLASS])
        return None if kind_named in tests else kind_named

    @cached_property
    def _call_types(self) -> dict[str, CallType]:
        return _CALL_TYPES | {code.upper(): kind for code, kind in self.feed.call_types.items()}

    @cached_property
    def _message_tests(self) -> dict[str, RowTest]:
        filters = {"mms": self.feed.mms_rows, "sms": self.feed.sms_rows}
        return {
            kind: self.columns.test(rows, f"{kind}_rows")
            for kind, rows in filters.items()
            if rows is not None
        }


@remembered
def _country(text: str) -> str | None:
    return None if text.upper() in _NO_COUNTRY else name(text)


@lru_cache(maxsize=256)
def _kind_named(*labels: str) -> str | None:
    if word := _MESSAGE_WORD.search(" ".join(labels).upper()):
        return "mms" if any(word.groups()) else "sms"
    return None
