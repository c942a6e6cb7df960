"""A line from each row of a table, but for the rows that only head a section or close the list."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any

from billcap.config.configuration import Configuration
from billcap.config.line_tables.cells import DAYS, NOTHING, UNSTATED, Cells
from billcap.config.line_tables.headings import Headings, currency_in
from billcap.config.line_tables.numbers import extension_range, refuse_if_nearly_a_number
from billcap.config.line_tables.standing import Standing
from billcap.domain.rulebook.listings import Line
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.numbering.ranges import hyphenated_range
from billcap.files.sheets import Sheet, errors_naming
from billcap.files.tables import TableRow, heading_key, is_totals
from billcap.files.text import Text

_NUMBER = re.compile(r"'?[+(]*\d[\d ().-]{4,}")
_HOLDS_A_NUMBER = re.compile(r"(?:\d ?){9}|^#[A-Z]")  # or an error that stands for one
_NOT_YET = re.compile(rf"{NOTHING.pattern}|tb[acd]|pending|unknown|\?+", re.IGNORECASE)
_ROWS_NAMED = 10

_Readers = dict[str, Callable[[str], Any]]


def headings_for(configuration: Configuration) -> Headings:
    return Headings(configuration.line_list, configuration.limits)


class LineTable:
    """It adds to `notes` whatever it passes over, so that nothing is dropped in silence."""

    def __init__(self, text: Text, configuration: Configuration, notes: list[str]) -> None:
        headings = headings_for(configuration)
        self._sheet = sheet = Sheet(text, headings.known, "the columns id and tariff")
        self._columns = headings.columns(sheet, notes)
        self._at = at = {key: column.position for key, column in self._columns.items()}
        self._standing = Standing(sheet, headings.standing) if headings.standing else None
        self._tariffs, self._notes = configuration.tariffs, notes
        self._dates = sheet.dates([at[key] for key in DAYS if key in at])
        self._limits = [key for key in at if key.startswith("limits.")]
        self._readers: dict[str | None, _Readers] = {}
        header = sheet.header.cells
        self._own = {key for key in at if heading_key(header[at[key]]) == heading_key(key)}

    def lines(self) -> Iterator[Line]:
        passed_over: list[TableRow] = []
        ceased: list[TableRow] = []
        is_empty = True
        for row in self._sheet.rows():
            if self._is_furniture(row.cells):
                passed_over.append(row)
                continue
            is_empty = False
            if self._standing and self._standing.is_ceased(row):
                ceased.append(row)
            else:
                yield self._line(row)
        if passed_over and is_empty:
            raise self._sheet.fault(passed_over[0], self._at["tariff"], "is missing")
        self._refuse_other_currencies(passed_over)
        self._note("as they hold no line", passed_over, None)
        self._note("as their lines have ceased (a list ceases none)", ceased, self._at["id"])
        self._notes += self._standing.doubts.values() if self._standing else ()

    def _note(self, why: str, rows: list[TableRow], index: int | None) -> None:
        named = [
            f"{row.number} ({shown(next(filter(None, row.cells[index:]), ''))})"
            for row in rows[:_ROWS_NAMED]
        ]
        more = f" and {len(rows) - _ROWS_NAMED:,} more" * (len(rows) > _ROWS_NAMED)
        if rows:
            self._notes.append(f"Rows passed over, {why}: {', '.join(named)}{more}.")

    def _refuse_other_currencies(self, notes: list[TableRow]) -> None:
        """A footer may be all that says "Caps are in euros"."""
        money = [key for key in ("rental", "limits", *self._limits) if key in self._at]
        if "currency" in self._at or all(self._columns[key].unit for key in money):
            return
        for row in notes:
            if noted := currency_in(row.cells):
                for currency in self._readers:
                    with errors_naming(f"row {row.number}"):
                        Cells(self._dates, self._sheet.figures([]), currency).check_currency(noted)

    def _is_furniture(self, cells: list[str]) -> bool:
        """A line that only lacks its tariff is not: it must be refused."""
        line, tariff = cells[self._at["id"]], cells[self._at["tariff"]]
        if line and tariff:
            return is_totals(cells) and tariff[0].isdigit() and not self._tariff_named(tariff)
        filled = list(filter(None, cells))
        if is_totals(cells):
            return not _NUMBER.fullmatch(line)
        if len(filled) > 1:
            return not any(cells[index] for index in self._at.values()) and bool(cells[0])
        if _NUMBER.fullmatch(filled[0]) or _HOLDS_A_NUMBER.match(filled[0]):
            return False
        if tariff:
            return self._at["tariff"] == 0
        return not line or " " in line or line.endswith(":") or self._ids_are_numbers

    @cached_property
    def _ids_are_numbers(self) -> bool:
        line, tariff = self._at["id"], self._at["tariff"]
        rows = (row.cells for row in self._sheet.rows())
        return all(_NUMBER.fullmatch(cells[line]) for cells in rows if cells[tariff])

    def _tariff_named(self, text: str) -> str | None:
        """People write Business Plus for business-plus."""
        if text in self._tariffs:
            return text
        alike = [name for name in self._tariffs if _loosely(name) == _loosely(text)]
        return alike[0] if len(alike) == 1 else None

    def _readers_in(self, currency: str | None) -> _Readers:
        if currency not in self._readers:
            money = [self._at[key] for key in ("rental", *self._limits) if key in self._at]
            cells = Cells(self._dates, self._sheet.figures(money, currency), currency, self._own)
            self._readers[currency] = {
                key: cells.reader(key, column.unit) for key, column in self._columns.items()
            }
        return self._readers[currency]

    def _line(self, row: TableRow) -> Line:
        sheet, at = self._sheet, self._at
        tariff = self._tariff_named(row.cells[at["tariff"]])
        if "id" not in self._own:
            sheet.cell(row, at["id"], partial(self._refuse_if_no_id, tariff=tariff))
        readers = self._readers_in(self._tariffs[tariff].currency if tariff else None)
        table = {
            key: value
            for key, index in at.items()
            if row.cells[index] and (value := sheet.cell(row, index, readers[key])) is not UNSTATED
        }
        if tariff:
            table["tariff"] = tariff
        if last := table.pop("last_alias", None):
            if len(table.get("aliases", ())) != 1:
                raise sheet.fault(row, at["last_alias"], "needs one number to begin its range")
            both = f"{table['aliases'][0]}-{last}"
            table["aliases"] = [extension_range(both) or both]
        limits = table.get("limits", {})
        for key in self._limits:
            if key in table:
                if (limit := key.removeprefix("limits.")) in limits:
                    raise sheet.fault(row, at[key], "the column limits gives this limit too")
                limits[limit] = table.pop(key)
        if limits:  # an empty cell states nothing
            table["limits"] = {
                name: amount for name, amount in limits.items() if amount is not False
            }
        try:
            return Line.read(table)
        except Invalid as error:
            path, _, problem = str(error).partition(": ")
            if (key := path.partition("[")[0]) in at:
                raise sheet.fault(row, at[key], problem) from None
            raise Invalid(f"row {row.number}: {error}") from None

    def _refuse_if_no_id(self, text: str, tariff: str | None) -> None:
        if _NOT_YET.fullmatch(refuse_if_nearly_a_number(text)):
            raise Invalid(f"{shown(text)} is no number or name; take the row out until it has one")
        if tariff and hyphenated_range(text, self._tariffs[tariff].numbering):
            raise Invalid(f"{shown(text)} is a range of numbers, which belongs in aliases")


def _loosely(name: str) -> str:
    return re.sub(r"[\s_-]+", " ", unicodedata.normalize("NFKC", name).casefold().rstrip("."))
