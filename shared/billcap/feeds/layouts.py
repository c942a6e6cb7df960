"""What a module for a CSV format provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterator, Sequence
from functools import partial
from itertools import takewhile
from typing import ClassVar, Self, TypeVar

from billcap.domain.values.errors import Invalid
from billcap.feeds.fields import CHARGES, QUANTITIES, FieldReaders, Fields
from billcap.feeds.settings import Feed
from billcap.files.columns import Columns
from billcap.files.dates import DateOrder
from billcap.files.evidence import placed
from billcap.files.tables import Table, TableRow

T = TypeVar("T")


class Layout(ABC):
    """One table, read as one format."""

    format: str
    names: Sequence[str]
    date_columns: Sequence[str] = ()
    figure_columns: Sequence[str] = ()
    standard_date_order: ClassVar[DateOrder | None] = None
    keeps_ids_as_written: ClassVar[bool] = False

    def __init__(
        self, table: Table, feed: Feed, header: TableRow | None, begins_after: int
    ) -> None:
        self.table, self.feed, self.begins_after = table, feed, begins_after
        self.header = header.cells if header else []
        self.columns = Columns(self.names, max(table.width, len(self.header)), self.header)
        self.readers = FieldReaders(
            feed,
            partial(self._cells, self.date_columns, ["start"]),
            partial(self._cells, self.figure_columns, [*QUANTITIES, *CHARGES]),
            table.delimiter,
            self.standard_date_order,
        )
        self.read_moment, self.read_seconds = self.readers.dates.moment, self.readers.of("seconds")
        self.names_lines = not feed.line

    @property
    @abstractmethod
    def widths(self) -> Collection[int]:
        """How many cells a whole row may have."""

    @abstractmethod
    def read(self, cells: list[str]) -> Fields | str:
        """A record, but for the fields that the feed's `columns` give; or why there is none."""

    def rows(self) -> Iterator[TableRow]:
        return self.table.rows(self.begins_after)

    def warnings(self, counted: Iterator[TableRow]) -> list[str]:
        """What looks wrong with the first rows that hold usage, though each can be read."""
        return []

    def cell(self, cells: list[str], index: int, read: Callable[[str], T]) -> T:
        try:
            return read(cells[index])
        except Invalid as error:
            raise placed(self.columns.label(index), error) from None

    def _cells(self, names: Sequence[str], fields: Sequence[str]) -> Iterator[str]:
        sources = filter(None, map(self.feed.columns.get, fields))
        mapped = [column for source in sources for column in source.column]
        indexes = {self.names.index(name) for name in names}
        indexes |= {self.columns.index(column, "columns") for column in mapped}
        widths = self.widths
        for row in self.table.rows(self.begins_after):
            if len(row.cells) in widths:
                yield from (row.cells[index] for index in indexes if index < len(row.cells))


class FixedLayout(Layout):
    """A format whose columns go by position, under any header or none."""

    @classmethod
    @abstractmethod
    def fits(cls, cells: list[str]) -> bool:
        """Whether a row has this format's shape."""

    @classmethod
    def recognise(cls, table: Table, feed: Feed) -> Self | None:
        if not any(cls.fits(row.cells) for row in table.head):
            return None
        return cls(table, feed, *headings(table, cls.fits))


def headings(table: Table, fits: Callable[[list[str]], bool]) -> tuple[TableRow | None, int]:
    """The header, if there is one, and the last line before the data.

    Below any header, a row with more in it than a title is data, even if only to be rejected.
    """
    above = list(takewhile(lambda row: not fits(row.cells), table.head))
    header = next((row for row in reversed(above) if _is_header(row.cells, table.width)), None)
    last = header.last_line if header else 0
    for row in above:
        if row.number > last:
            if 2 * sum(map(bool, row.cells)) > min(table.width, 6) and _has_figures(row.cells):
                break
            last = row.last_line
    return header, last


def _is_header(cells: list[str], width: int) -> bool:
    return 2 * sum(map(bool, cells)) > width and not _has_figures(cells)


def _has_figures(cells: list[str]) -> bool:
    return any(cell.lstrip("+")[:1].isdigit() for cell in cells)
