"""All that a row of a deck says, but for its prefix."""

import re
from collections.abc import Callable
from datetime import date, tzinfo
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple, TypeVar
from zoneinfo import ZoneInfo

from billcap.config.decks.amounts import Amounts
from billcap.config.decks.cells import (
    BLANKS,
    STATUS_ROLES,
    mark_in,
    read_band,
    read_increments,
    read_status,
    read_when,
)
from billcap.config.decks.columns.claims import Column
from billcap.config.decks.grid import KEYS, Grid
from billcap.config.decks.layout import DeckFile, Status, key_of
from billcap.config.decks.units import Unit
from billcap.domain.rulebook.decks import Band, is_in_order
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.quantities import read_quantity
from billcap.files.dates import DateOrder, Dates
from billcap.files.tables import TableRow

T = TypeVar("T")
Entry = dict[str, Any]  # as a configuration lists it, less its key

_PLAIN_PRICE = re.compile(r"[0-9]+\.[0-9]+")
_NOT_SOLD = frozenset(["n/a", "na"])
_TO_COME: dict[str, Status] = dict.fromkeys(["pending", "future", "scheduled"], "active")
_ORDERS: dict[str | None, DateOrder] = {"dd": "day-first", "mm": "month-first"}


class Terms(NamedTuple):
    status: Status
    entries: list[Entry]
    earlier: list[Entry]  # what held until then, unless another row says
    since: date | None  # when it takes effect: if it is deleted, when that does
    band: Band | None  # in a deck with a row for each


class TermsReader:
    def __init__(
        self,
        grid: Grid,
        columns: list[Column],
        amounts: Amounts,
        layout: DeckFile,
        zone: ZoneInfo,
        noted_zone: tzinfo | None,
    ) -> None:
        self._noted_zone = noted_zone
        self._grid, self._amounts, self._zone, self._layout = grid, amounts, zone, layout
        self._at = {column.key: column for column in columns}
        self._statuses = [column for column in columns if column.role in STATUS_ROLES]
        self._own_statuses = (_TO_COME if "since" in self._at else {}) | {
            word.casefold(): status for word, status in layout.statuses.items()
        }
        self._bands = list(dict.fromkeys(c.band for c in columns if c.role == "price" or c.band))
        if self._bands != [None] and "band" in self._at:
            raise grid.fault(None, self._at["band"].at, "other columns are already for each band")
        self._dated = [column for column in columns if column.role in ("since", "until")]
        self._dates = {column.key: self._dates_of(column) for column in self._dated}
        self._lone_price = self._at["price"] if self._has_one_plain_price() else None
        self._beside_price = [c.at for c in columns if c.role not in ("price", *KEYS)]
        self._by_rest: dict[tuple[str, ...], Terms] = {}
        self.not_sold: list[int] = []  # rows that are blocked for a price of N/A
        self.defaults: Entry = {}  # from the notes
        self.following = 1  # the rate's own next increment, for a row that gives only a minimum

    def _dates_of(self, column: Column | None) -> Dates:
        return Dates(
            partial(self._grid.cells, [each.at for each in self._dated]),
            'set the deck\'s date_order to "day-first" or "month-first"',
            self._written_in(column),
            self._layout.date_order or _ORDERS.get(column.heading.leads_date if column else None),
        )

    def read(self, row: TableRow) -> Terms:
        """Most rows differ from an earlier one only in a plain price, and are read as it was."""
        price = self._lone_price
        if price is None or not _PLAIN_PRICE.fullmatch(text := row.cells[price.at]):
            return self._read_in_full(row)
        rest = tuple([row.cells[at] for at in self._beside_price])
        if (like := self._by_rest.get(rest)) is None or like.status != "active":
            terms = self._by_rest[rest] = self._read_in_full(row)
            return terms
        each = self._grid.cell(row, price.at, lambda _: self._amounts.read(text, price, Unit()))[0]
        return Terms("active", [like.entries[0] | {"price": each}], *like[2:])

    def _has_one_plain_price(self) -> bool:
        has_row_units = "unit" in self._at or "currency" in self._at
        is_one = self._bands == [None] and not has_row_units
        return is_one and self._at["price"].heading.unit.per != "call"

    def _read_in_full(self, row: TableRow) -> Terms:
        status, since, until = self._status(row), self._when(row, "since"), self._when(row, "until")
        band = self._cell(row, "band", read_band)
        if status == "deleted":
            return self._deleted(row, since, until, band)
        since = since or self.defaults.get("since")
        if since and until and is_in_order(until, since):
            raise self._grid.fault(row, self._at["until"].at, "is before the row takes effect")
        span: Entry = {key: when for key, when in (("since", since), ("until", until)) if when}
        if band:
            span["band"] = band
        entries = [{"blocked": True}] if status == "blocked" else self._prices(row)
        earlier = self._previous(row, since, band) if since else []
        return Terms(status, [entry | span for entry in entries], earlier, since, band)

    def _deleted(
        self, row: TableRow, since: date | None, until: date | None, band: Band | None
    ) -> Terms:
        """Its price holds until it goes. Many suppliers write a 0 there, which is no price."""
        goes = until or since
        texts = [row.cells[c.at] for c in self._at.values() if c.role == "price"]
        if not goes:
            return Terms("deleted", [], [], None, band)
        if not all(any(digit in text for digit in "123456789") for text in texts):
            return Terms("deleted", [], self._previous(row, goes, band), goes, band)
        span: Entry = {"until": goes}
        if since and not is_in_order(goes, since):
            span["since"] = since
        if band:
            span["band"] = band
        return Terms("deleted", [], [entry | span for entry in self._prices(row)], goes, band)

    def _previous(self, row: TableRow, until: date, band: Band | None) -> list[Entry]:
        return [
            self._priced(row, column, column.band)
            | {"until": until}
            | ({"band": column.band or band} if column.band or band else {})
            for column in self._at.values()
            if column.role == "previous_price" and re.search("[1-9]", row.cells[column.at])
        ]

    def _status(self, row: TableRow) -> Status:
        found = {
            self._grid.cell(row, c.at, partial(read_status, role=c.role, own=self._own_statuses))
            for c in self._statuses
        }
        prices = [row.cells[c.at] for c in self._at.values() if c.role == "price"]
        found.update(filter(None, map(mark_in, prices)))
        if "deleted" not in found and _NOT_SOLD.issuperset(map(str.lower, prices)):
            fees = (row.cells[c.at] for c in self._at.values() if c.role == "connection_fee")
            if not re.search("[1-9]", "".join(fees)):
                self.not_sold.append(row.number)
                return "blocked"
        return "blocked" if "blocked" in found else "deleted" if "deleted" in found else "active"

    def _prices(self, row: TableRow) -> list[Entry]:
        by_band: dict[Band | None, Entry] = {}
        for band in self._bands:
            own, usual = self._at.get(key_of("price", band)), self._at.get("price")
            if band == "weekend" and not own and not usual:
                own = self._at["off_peak"]
            is_blank = own is None or row.cells[own.at].lower() in BLANKS
            column = (usual if is_blank else own) or own
            assert column
            by_band[band] = self._priced(row, column, band)
        first, *others = by_band.values()
        if all(entry == first for entry in others):
            return [first]
        return [entry | {"band": band} if band else entry for band, entry in by_band.items()]

    def _priced(self, row: TableRow, column: Column, band: Band | None) -> Entry:
        currency, per = (
            self._cell(row, role, partial(self._amounts.row_unit, role=role)) or Unit()
            for role in ("currency", "unit")
        )
        unit = Unit(per.names or currency.names, per.per or currency.per)

        def money(of: Column) -> tuple[str, bool]:
            return self._grid.cell(row, of.at, partial(self._amounts.read, column=of, of_row=unit))

        entry: Entry = {key: value for key, value in self.defaults.items() if key != "since"}
        for role in ("connection_fee", "minimum_charge", "estimate"):
            fee = self._at.get(key_of(role, band)) or self._at.get(role)
            if band == "weekend" and "weekend" not in self._at:
                fee = fee or self._at.get(key_of(role, "off-peak"))
            if fee and row.cells[fee.at].lower() not in BLANKS:
                entry[role] = money(fee)[0]
        text = row.cells[column.at].lower()
        if text == "carrier":
            price = text
        elif text in ("", "-") and self._is_priced_by_the_call(row, entry):
            price = "0"
        else:
            price, is_for_the_call = money(column)
            if is_for_the_call:
                entry["connection_fee"] = (
                    f"{Decimal(price) + Decimal(entry.get('connection_fee', 0)):f}"
                )
                price = "0"
        given = {
            "increments": self._increments(row),
            "markup": self._cell(row, "markup", self._amounts.figures.ratio),
            "block": self._cell(row, "block", _block),
        }
        return {"price": price} | entry | {key: value for key, value in given.items() if value}

    def _is_priced_by_the_call(self, row: TableRow, entry: Entry) -> bool:
        """Beside "Per minute" and "Per call", a row may fill in only the second."""
        fee = self._at.get("connection_fee")
        is_filled = fee and fee.heading.unit.per == "call" and row.cells[fee.at]
        return bool(is_filled and Decimal(entry.get("connection_fee", 0)))

    def _increments(self, row: TableRow) -> list[int] | None:
        first, both, following = (
            self._cell(row, key, read_increments) or [] for key in ("first", "increments", "next")
        )
        if len(first) == 2 and not (both or following):  # "Min/Inc" says 60/1
            first, both = [], first
        if first and not (both or following) and "next" in self._at:
            raise self._grid.fault(row, self._at["next"].at, "is missing")
        spans = [*first, *both, *following]
        if (
            len(spans) == 3
            and len(both) == 2
            and spans[0 if first else 2] in (0, both[0 if first else 1])
        ):
            spans = both
        if len(spans) > 2:
            column = self._at["first" if first else "next"]
            raise self._grid.fault(row, column.at, "disagrees with the row's other increments")
        if first and len(spans) == 1:
            return [first[0], self.following] if first[0] else None
        if spans and not spans[-1]:
            column = self._at["next" if following else "increments"]
            raise self._grid.fault(
                row, column.at, "an increment is from 1 to 86,400 seconds, not 0"
            )
        return [spans[0] or spans[-1], spans[-1]] if spans else None

    def _when(self, row: TableRow, key: str) -> date | None:
        if (column := self._at.get(key)) is None:
            return None
        # Billcap's own `until` leaves its day out, here as everywhere.
        ends = key == "until"
        last = ends and self._grid.headings[column.at].lower() != "until"
        dates, zone = self._dates[key], self._written_in(column)
        return self._cell(
            row, key, lambda text: read_when(text, dates, zone, self._zone, ends, last)
        )

    def noted_date(self, text: str) -> date | None:
        return read_when(
            text, self._dates_of(None), self._written_in(None), self._zone, False, False
        )

    def _written_in(self, column: Column | None) -> tzinfo:
        if self._layout.timezone:
            return ZoneInfo(self._layout.timezone)
        return (column.heading.zone if column else None) or self._noted_zone or self._zone

    def _cell(self, row: TableRow, key: str, read: Callable[[str], T]) -> T | None:
        column = self._at.get(key)
        if column is None or row.cells[column.at].lower() in BLANKS:
            return None
        return self._grid.cell(row, column.at, read)


def _block(text: str) -> str:
    block = read_quantity(text)
    if block.measure != "bytes" or not block.value:
        raise Invalid(f'{shown(text)} is not an amount of data such as "1GB"')
    return text
