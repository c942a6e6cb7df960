"""Opening an operator's file, and reading a table that must be right in every row."""

import io
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property, partial
from itertools import compress, count
from pathlib import Path
from typing import TypeVar

from billcap.domain.values.errors import Invalid, shown
from billcap.files.bounds import MB, TooLarge, Unreadable
from billcap.files.columns import Columns
from billcap.files.dates import Dates
from billcap.files.evidence import placed
from billcap.files.figures import Figures, is_a_figure
from billcap.files.tables import Table, TableRow, is_same_heading, is_totals
from billcap.files.text import Text
from billcap.files.workbooks.opening import worksheet_in

T = TypeVar("T")

MAX_BYTES = 64 * MB
_TOO_LARGE = f"is larger than the limit of {MAX_BYTES // MB} MB"


@contextmanager
def errors_naming(name: object) -> Iterator[None]:
    try:
        yield
    except TooLarge as error:
        raise TooLarge(f"{name}: {error}") from None
    except Invalid as error:
        raise Invalid(f"{name}: {error}") from None
    except OSError as error:
        raise Invalid(f"{name}: cannot be read: {error.strerror or error}") from None


def read_bytes(path: Path) -> bytes:
    with path.open("rb") as stream:
        return stream.read(MAX_BYTES + 1)


def text_of(content: bytes, keeps_names: bool = True) -> Text:
    """These files have no `encoding` setting, and a name read wrongly would be kept for good."""
    if len(content) > MAX_BYTES:
        raise Invalid(_TOO_LARGE)
    text = Text(partial(io.BytesIO, content))
    if sum(map(len, text.pieces())) > MAX_BYTES:
        raise Invalid(f"unpacked, it {_TOO_LARGE}")
    if keeps_names and text.encoding.is_guess:
        row = next((number for number, line in text.lines() if not line.isascii()), 1)
        raise Invalid(f"row {row}: its encoding cannot be told; save the file as UTF-8")
    return text


@contextmanager
def opened(
    content: bytes,
    name: object,
    headings: Iterable[str],
    sheet: str | None = None,
    keeps_names: bool = True,
    remedy: str = "name the one to read as `sheet`",
) -> Iterator[Text]:
    """A file's text, or a workbook's sheet. Errors within the block name the file and the sheet."""
    wanted = list(headings)

    def is_headed(text: Text) -> bool:
        return Table(text, ",").header(wanted) is not None

    with errors_naming(name):
        if worksheet := worksheet_in(partial(io.BytesIO, content), sheet, is_headed, remedy):
            with errors_naming(f"sheet {shown(worksheet.name)}"):
                yield worksheet
        else:
            yield text_of(content, keeps_names)


class Sheet:
    """A table with a header, whose first fault stops the reading."""

    def __init__(self, text: Text, headings: Iterable[str], needed: str) -> None:
        headings = list(headings)
        tables = Table.readings(text)
        for table in tables:
            if header := table.header(headings):
                break
        else:
            if not tables[0].head:
                raise Invalid("is empty")
            first = tables[0].head[0]
            found = f"row {first.number} is {shown(first.text.strip())}"
            raise Invalid(f"there is no header with {needed}; {found}")
        self._table = table
        self.header = header
        self.columns = Columns(header.cells, len(header.cells))

    def rows(self) -> Iterator[TableRow]:
        """Each as wide as the header. People leave off the empty cells at the end of a row."""
        width = len(self.header.cells)
        for row in self._table.rows(self._table.end_of(self.header)):
            cells = row.cells
            if _is_totals(cells) or is_same_heading(cells, self.header.cells):
                continue
            if row.fault:
                raise Unreadable(f"row {row.number}: {row.fault}")
            if len(cells) > max(width, self._table.width) or any(cells[width:]):
                raise Unreadable(
                    f"row {row.number}: has {len(cells)} columns, not {width}; "
                    f"put quotation marks round a value that holds {self._table.delimiter!r}"
                )
            cells += [""] * (width - len(cells))
            yield row

    @property
    def margin(self) -> list[TableRow]:
        """The titles above the header, and any row of units below it."""
        end = self._table.end_of(self.header)
        return [row for row in self._table.head if row.number <= end and row is not self.header]

    @cached_property
    def filled_columns(self) -> set[int]:
        return {index for row in self.rows() for index in compress(count(), row.cells)}

    def cell(self, row: TableRow, index: int, read: Callable[[str], T]) -> T:
        try:
            return read(row.cells[index])
        except Invalid as error:
            raise placed(self._place(row, index), error) from None

    def fault(self, row: TableRow, index: int, problem: object) -> Invalid:
        return Invalid(f"{self._place(row, index)}: {problem}")

    def cells(self, indexes: Sequence[int]) -> Iterator[str]:
        return (row.cells[index] for row in self.rows() for index in indexes)

    def dates(self, indexes: Sequence[int]) -> Dates:
        return Dates(partial(self.cells, indexes), "write dates as YYYY-MM-DD")

    def figures(self, indexes: Sequence[int], currency: str | None = None) -> Figures:
        remedy = "write it with no thousands mark, or with four decimal places"
        return Figures(partial(self.cells, indexes), remedy, self._table.delimiter, None, currency)

    def _place(self, row: TableRow, index: int) -> str:
        return f"row {row.number}, {self.columns.label(index)}"


def _is_totals(cells: list[str]) -> bool:
    """A line may be called Total, but then it has a tariff."""
    return is_totals(cells) and all(map(is_a_figure, list(filter(None, cells))[1:]))
