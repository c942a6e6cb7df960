"""Finding a deck's table in a CSV file or a workbook."""

import io
import re
from functools import partial

from billcap.config.decks.grid import Grid, Note, find_header, is_by_position, sentence
from billcap.config.decks.layout import DeckFile
from billcap.domain.values.errors import Invalid, shown
from billcap.files.columns import Columns
from billcap.files.tables import Table
from billcap.files.text import Text
from billcap.files.workbooks.opening import worksheet_in
from billcap.files.workbooks.worksheet import Worksheet

# A prefix, a price or an increment, unlike the dates and phone numbers on a sheet of contacts.
_DECK_FIGURE = re.compile(r"(?!\d{4}-\d\d-\d\d|[+0(][\d ()]{10,}$)[+£€$]?\d[\d\W]*[a-z]{0,3}")


def worksheet_of(content: bytes, layout: DeckFile) -> Worksheet | None:
    def is_headed(text: Text) -> bool:
        return find_header(Table(text, ","), layout) is not None

    remedy = "name the one to read as the deck's sheet"
    stream = partial(io.BytesIO, content)
    return worksheet_in(stream, layout.sheet, is_headed, remedy, _DECK_FIGURE.fullmatch)


def notes_around(sheet: Worksheet) -> list[Note]:
    """A sheet's name, or a cover sheet, may be all that gives the currency."""
    return [Note(0, sheet.name, "its name")] + [
        Note(0, sentence(cells), f"row {number} of the sheet {shown(cover.name)}")
        for cover in sheet.covers
        for number, cells in enumerate(cover.rows, 1)
        if any(cells)
    ]


def grid_of(text: Text, layout: DeckFile) -> Grid:
    tables = Table.readings(text)
    for table in tables:
        if header := find_header(table, layout):
            return Grid(table, header, layout)
    likeliest = tables[0]
    if not likeliest.head:
        raise Invalid("is empty")
    if is_by_position(layout):
        return Grid(likeliest, None, layout)
    first = next(
        (row for row in likeliest.head if all(row.cells[:2]) and row.cells[1:]), likeliest.head[0]
    )
    for key, source in layout.columns.items():
        Columns(first.cells, len(first.cells)).index(source.column, f"the deck's columns.{key}")
    raise Invalid(
        f"there is no header with the columns prefix and price; row {first.number} is "
        f"{shown(first.text.strip())}; name them in the deck's columns"
    )
