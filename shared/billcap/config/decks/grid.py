"""Telling a deck's header and rows from its titles, sections and footers."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import zip_longest
from operator import itemgetter
from typing import NamedTuple, TypeVar

from billcap.config.decks.headings import read_heading
from billcap.config.decks.layout import MONEY, ROLE_OF_KEY, DeckFile
from billcap.config.decks.units import only_unit
from billcap.domain.values.errors import Invalid
from billcap.files.columns import Columns
from billcap.files.evidence import placed
from billcap.files.figures import is_a_figure
from billcap.files.tables import Table, TableRow, heading_key, is_totals
from billcap.files.workbooks.worksheet import refuse_if_error

T = TypeVar("T")

KEYS = ("prefix", "country_code", "area_code", "charge_code")

_FIGURES = re.compile(r"(\D{0,4})\d[\d\W]*(\D*)")
_PLAIN_PREFIX = re.compile(r"\+?\d+")
_PHONE = re.compile(r"[+0(][\d ()]{10,}")
_PRICE_WORDS = frozenset(["free", "carrier", "blocked", "barred", "deleted"])
_DATE = re.compile(r"(?:\d{4}-\d\d-\d\d|\d\d?[/.]\d\d?[/.]\d{4})(?:[ T][\d:]+)?")
_LABEL = re.compile(
    r".*:|(?:tel(?:ephone)?|phone|fax|page|version|rows|records|count|account|billing"
    r"|vat(?: rate)?|(?:vat|company|account|reg\w*) (?:no|number)|(?:number|no\.?) of \w+|total \w+"
    r"|(?:effective |issue )?date|effective(?: from)?|valid (?:from|until)|generated"
    r"|(?:billing )?increments?|minimum (?:call )?charge|(?:connection|set-?up) (?:fee|charge))\.?",
    re.IGNORECASE,
)
_NUMBERED_NOTE = re.compile(r"\d\d?[.)]? (?:\S+ ){3,}\S+")
_ROW_IN_ONE_CELL = re.compile(r"(?:^|[,;|\t ])\+?\d+ *[,;|\t ] *[£€$]?\d+[.,]\d+(?:$|[,;|\t])")
_UNDER_A_HEADING = frozenset(
    ["-", "text", "utc", "date", "count", "unit", "units", "s", "sec", "secs", "seconds"]
)


class Note(NamedTuple):
    row: int  # 0 if it is not on the deck's sheet
    text: str
    place: str


class Grid:
    """A row with no figure of its own is a note. Any other must be a right row of the deck."""

    def __init__(self, table: Table, header: TableRow | None, layout: DeckFile) -> None:
        self.delimiter = table.delimiter
        self.header_row = header.number if header else 0
        self.headings = list(header.cells) if header else [""] * table.width
        self.rows: list[TableRow] = []
        self._above = [row for row in table.head if row.number < self.header_row]
        self._others: list[TableRow] = []
        self._layout, self._widest = layout, max(table.width, len(self.headings))
        self._values: dict[int, list[str]] = {}
        self._header_rows = [_spelling(self.headings)]
        self._take_groups()
        self._sort(table.rows(header.last_line if header else 0))
        self.columns = Columns(self.headings, len(self.headings))

    @property
    def notes(self) -> list[Note]:
        return [
            Note(row.number, sentence(row.cells), f"row {row.number}")
            for row in (*self._above, *self._others)
        ]

    def take_back(self, is_a_row: Callable[[list[str]], object]) -> None:
        """Once the columns are known, a note may prove to be a row whose figures are misspelt."""
        width = len(self.headings)
        if rows := {r.number: r for r in self._others if is_a_row(r.cells + [""] * width)}:
            self._others = [row for row in self._others if row.number not in rows]
            self.rows = sorted(
                [*self.rows, *map(self._fitted, rows.values())], key=lambda r: r.number
            )
            self._values.clear()

    def add_column(self, cells: Mapping[int, str]) -> int:
        """Of what is known of rows, by their numbers. Its index is returned."""
        for row in self.rows:
            row.cells.append(cells.get(row.number, ""))
        self.headings.append("")
        return len(self.headings) - 1

    def join(self, index: int, other: int) -> None:
        """Adds the other column's cell to each that is filled."""
        for row in self.rows:
            if row.cells[index][-1:].isdigit() and row.cells[other]:
                row.cells[index] += " " + row.cells[other]
        self._values.pop(index, None)

    def values(self, index: int) -> list[str]:
        """The distinct cells of a column that are not empty, in the file's order."""
        if index not in self._values:
            self._values[index] = list(filter(None, dict.fromkeys(self.cells([index]))))
        return self._values[index]

    def cells(self, indexes: Sequence[int]) -> Iterator[str]:
        for index in indexes:
            yield from map(itemgetter(index), [row.cells for row in self.rows])

    def cell(self, row: TableRow, index: int, read: Callable[[str], T]) -> T:
        try:
            return read(refuse_if_error(row.cells[index]))
        except Invalid as error:
            raise placed(f"row {row.number}, {self.columns.label(index)}", error) from None

    def fault(self, row: TableRow | None, index: int, problem: str) -> Invalid:
        """With no row, it is the whole column's."""
        number = row.number if row else self.header_row or 1
        return Invalid(f"row {number}, {self.columns.label(index)}: {problem}")

    def _take_groups(self) -> None:
        """Headings that repeat may be told apart by the row above, as Per minute from Set-up."""
        money = [text for text in self.headings if read_heading(text).role in MONEY]
        if not self._above or self._above[-1].cells[0] or len(set(money)) == len(money):
            return
        joined, over = list(self.headings), ""
        for index, top in enumerate((self._above[-1].cells + [""] * len(joined))[: len(joined)]):
            over = top or over
            if over and money.count(self.headings[index]) > 1:
                joined[index] = f"{over} {joined[index]}"
            elif top:
                return
        self._header_rows.append(_spelling(self._above.pop().cells))
        self.headings = joined

    def _sort(self, rows: Iterable[TableRow]) -> None:
        width, first_heading = len(self.headings), self.headings[0]
        for row in rows:
            cells = row.cells
            if row.fault:
                raise Invalid(f"row {row.number}: {row.fault}")
            if len(cells) == width and cells[0] not in ("", first_heading) and _is_usual(cells):
                self.rows.append(row)
            elif _spelling(cells) in self._header_rows or _is_totals(cells):
                continue
            elif not (self.rows or self._others) and self._continues_header(cells):
                self._header_rows.append(_spelling(cells))
            elif header_score(cells, self._layout):
                raise Invalid(
                    f"row {row.number}: is a header that differs from that of row "
                    f"{self.header_row}; make each table a deck of its own"
                )
            elif _is_a_note(cells):
                self._others.append(row)
            else:
                self.rows.append(self._fitted(row))

    def _continues_header(self, cells: list[str]) -> bool:
        """Such as a row of units, or Peak and Off-peak under one Rate. If so, take it in."""
        joined, over = [], ""
        for index, (top, below) in enumerate(zip_longest(self.headings, cells, fillvalue="")):
            over = top or over
            if below.lower().strip("()[]") in _UNDER_A_HEADING or not below:
                joined.append(top)
            elif is_a_figure(below):
                return False
            elif not any(cells[1:]) and read_heading(top).role != "price":
                return False  # a section
            elif read_heading(both := f"{over} {below}").is_sure or only_unit(below):
                joined.append(both)
            elif read_heading(below).role and index < len(self.headings):
                joined.append(below)
            else:
                return False
        self.headings[:] = joined[: len(self.headings)]
        return True

    def _fitted(self, row: TableRow) -> TableRow:
        """People leave off the empty cells at the end of a row."""
        cells, width = row.cells, len(self.headings)
        if len(cells) > self._widest or any(cells[width:]):
            raise Invalid(
                f"row {row.number}: has {len(cells)} columns, not {width}; "
                f"put quotation marks round a value that holds {self.delimiter!r}"
            )
        cells += [""] * (width - len(cells))
        return row


def find_header(table: Table, layout: DeckFile) -> TableRow | None:
    """The first row that names the most of a deck's columns."""
    best = max(table.head, key=lambda row: header_score(row.cells, layout), default=None)
    if best and header_score(best.cells, layout):
        return best
    if not is_by_position(layout):
        return None
    above = None
    for row in table.head:
        if len(row.cells) >= table.width and not _is_a_note(row.cells):
            break
        above = row
    return (
        above if above and len(list(filter(None, above.cells))) >= max(2, table.width - 1) else None
    )


def is_by_position(layout: DeckFile) -> bool:
    """Whether the columns that a deck cannot do without are given by number."""
    numbered = {ROLE_OF_KEY[key][0] for key, at in layout.columns.items() if type(at.column) is int}
    return "price" in numbered and not numbered.isdisjoint(KEYS)


def header_score(cells: list[str], layout: DeckFile) -> int:
    """0 unless the row has headings for both a key and a price."""
    if sum(map(bool, cells)) < 2 or len(cells) > 1000:
        return 0
    mapped = {
        heading_key(str(at.column)): ROLE_OF_KEY[key][0] for key, at in layout.columns.items()
    }
    words = [cell for cell in cells if cell and not is_a_figure(cell)]
    roles = [mapped.get(heading_key(cell)) or read_heading(cell).role for cell in words]
    numbered = [ROLE_OF_KEY[key][0] for key, at in layout.columns.items() if type(at.column) is int]
    found = {*roles, *numbered} if any(roles) and len(words) == sum(map(bool, cells)) else {*roles}
    is_header = "price" in found and not found.isdisjoint(KEYS)
    if is_by_position(layout) and {"price", *KEYS}.isdisjoint(roles):
        return 0
    return sum(map(bool, roles)) if is_header else 0


def _is_usual(cells: list[str]) -> bool:
    """A shortcut for a row with a plain prefix."""
    return any(map(_PLAIN_PREFIX.fullmatch, cells)) and not (
        is_totals(cells) or _LABEL.fullmatch(cells[0]) or _is_numbered(cells)
    )


def _is_a_note(cells: list[str]) -> bool:
    filled = list(filter(None, cells))
    if len(filled) == 1:
        return not (_ROW_IN_ONE_CELL.search(filled[0]) or filled[0].lstrip("+").isdigit())
    if len(filled) == 2 and (_LABEL.fullmatch(filled[0]) or _is_numbered(cells)):
        return True
    return not any(cell.lower() in _PRICE_WORDS or _is_a_figure(cell) for cell in filled)


def _is_numbered(cells: list[str]) -> bool:
    """A sentence with its number in the cell before it."""
    return (
        len(cells[0]) < 4
        and not any(cells[2:])
        and bool(_NUMBERED_NOTE.fullmatch(" ".join(cells[:2])))
    )


def _is_a_figure(cell: str) -> bool:
    """A prefix or a price, and not a date, a phone number or "30 days"."""
    match = _FIGURES.fullmatch(cell)
    if not match or _DATE.fullmatch(cell) or (" " in cell and _PHONE.fullmatch(cell)):
        return False
    return only_unit(f"{match[1]} {match[2]}") is not None


def _is_totals(cells: list[str]) -> bool:
    figures = list(filter(None, cells))[1:]
    return is_totals(cells) and all(map(is_a_figure, figures))


def _spelling(cells: list[str]) -> list[str]:
    return ["".join(cell.casefold().split()) for cell in cells if cell]


def sentence(cells: list[str]) -> str:
    filled = list(filter(None, cells))
    is_labelled = len(filled) == 2 and len(filled[0].split()) <= 3
    text = " ".join((" " if is_labelled else ", ").join(filled).split())
    return re.sub(r"(?i)(:|\bcurrency),", r"\1", text)
