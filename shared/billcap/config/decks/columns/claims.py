"""Which columns of a deck have been given a role so far, and which are passed over."""

from typing import NamedTuple

from billcap.config.decks.cells import STATUS_ROLES
from billcap.config.decks.grid import Grid
from billcap.config.decks.headings import Heading, read_heading
from billcap.config.decks.layout import DeckFile, key_of
from billcap.config.decks.units import Unit
from billcap.domain.rulebook.decks import Band
from billcap.domain.values.errors import Invalid


class Column(NamedTuple):
    at: int
    role: str
    band: Band | None
    heading: Heading
    given_unit: Unit = Unit()  # by the operator

    @property
    def key(self) -> str:
        return key_of(self.role, self.band)


class Claims:
    def __init__(self, grid: Grid, layout: DeckFile) -> None:
        self.grid, self.layout = grid, layout
        self.headings = list(map(read_heading, grid.headings))
        self.used: dict[int, Column] = {}
        self.ignored: dict[int, str] = {}  # with why

    def of(self, key: str) -> Column | None:
        return next((column for column in self.used.values() if column.key == key), None)

    def left(self) -> list[int]:
        everything = range(len(self.headings))
        return [i for i in everything if i not in self.used and i not in self.ignored]

    def use(self, index: int, role: str, band: Band | None = None) -> None:
        column = Column(index, role, band, self.headings[index])
        other = self.of(column.key)
        if other and other.at != index and role not in STATUS_ROLES:
            is_alike = other.heading.unit == column.heading.unit
            if is_alike and all(row.cells[index] == row.cells[other.at] for row in self.grid.rows):
                self.ignored[index] = f"the same as column {other.at + 1}"
                return
            what = column.key.replace("_", " ")
            remedy = f"choose one in the deck's columns.{column.key}"
            raise self.grid.fault(
                None, index, f"column {other.at + 1} also gives the {what}; {remedy}"
            )
        self.used[index] = column

    def drop(self, column: Column, why: str) -> None:
        del self.used[column.at]
        self.ignored[column.at] = why

    def is_mapped(self, key: str) -> bool:
        return key in self.layout.columns

    def missing(self, key: str) -> Invalid:
        return Invalid(
            f"row {self.grid.header_row}: there is no column {key!r}; name it in the deck's "
            f"columns.{key}" + (", or in columns.charge_code" if key == "prefix" else "")
        )
