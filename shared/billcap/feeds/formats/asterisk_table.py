"""Asterisk's `cdr` table, as MySQL, PostgreSQL and FreePBX export it."""

import csv
import re
from collections import Counter
from collections.abc import Collection, Iterator, Sequence
from functools import partial
from operator import itemgetter
from typing import Self

from billcap.feeds.fields import NULLS, Fields
from billcap.feeds.formats.asterisk import LEG, READ, Asterisk, AsteriskCustom, is_a_disposition
from billcap.feeds.layouts import headings
from billcap.feeds.settings import Feed
from billcap.files.dates import looks_like_a_date
from billcap.files.tables import Table, TableRow, heading_key

_NEEDED = ("start", "dst", "billsec", "disposition")
_CALL = "calldate clid src dst dcontext channel dstchannel lastapp lastdata"
_OUTCOME = "duration billsec disposition"
_SCHEMAS = (
    f"{_CALL} {_OUTCOME} amaflags accountcode",
    f"{_CALL} start answer end {_OUTCOME} amaflags accountcode",
    f"calldate clid src dst dcontext lastapp lastdata {_OUTCOME} channel dstchannel amaflags "
    "accountcode",
    "uniqueid userfield accountcode src dst dcontext clid channel dstchannel lastapp lastdata "
    f"calldate {_OUTCOME} amaflags",
)
# How a table with no header may begin. Any of them may have a key in front.
_ORDERS = (
    *(schema.split() for schema in _SCHEMAS),
    *(["id", *schema.split()] for schema in _SCHEMAS),
    ["id", *Asterisk.names[:16]],
)
_UNIQUE_ID = re.compile(r"(?:\S+-)?1(?:[., ]?\d{3}){3}(?:[.,]\d+)?|1[.,]\d+[eE]\+?0?9")


class AsteriskTable(Asterisk):
    """Its columns go by their headings or, with none, by the schema that the rows fit."""

    format = "asterisk-table"

    def __init__(
        self,
        table: Table,
        feed: Feed,
        names: Sequence[str],
        header: TableRow | None,
        begins_after: int,
    ) -> None:
        self._width = len(names)
        # Columns that the table lacks are read as empty ones at its end.
        self.names = (*names, *(name for name in dict.fromkeys(READ + LEG) if name not in names))
        super().__init__(table, feed, header, begins_after)
        self._lacking = [""] * (len(self.names) - len(names))
        # A file that passes for Master.csv keeps the ids that it has when it is read as one.
        self._like = _master_like(names, ("start", "billsec", "disposition"))
        if self._like:
            self._leg = itemgetter(*map(self._like.names.index, LEG))
            self._padding = [""] * len(self._like.names)

    @classmethod
    def recognise(cls, table: Table, feed: Feed) -> Self | None:
        if header := table.header((*_NEEDED, "calldate")):
            names = _with_start(list(map(heading_key, header.cells)))
            # Billcap's own records may carry a switch's columns along.
            if set(names) >= set(_NEEDED) and not set(names) >= {"id", "kind"}:
                if len(names) >= 16 and _master_like(names, _NEEDED):
                    return None
                return cls(table, feed, names, header, table.end_of(header))
        head = [_unescaped(row, table.delimiter) for row in table.head]
        for order in _ORDERS:
            if rows := [row.cells for row in head if _fits(order, row.cells)]:
                names = _with_start(order + _later_names(order, rows))
                above = headings(table, partial(_fits, order))
                return cls(table, feed, names, *above)
        return None

    @property
    def widths(self) -> Collection[int]:
        return {self._width}

    def rows(self) -> Iterator[TableRow]:
        return (_unescaped(row, self.table.delimiter) for row in super().rows())

    def read(self, cells: list[str]) -> Fields | str:
        cells = cells[: self._width] + self._lacking
        if not self._like:
            cells = ["" if cell in NULLS else cell for cell in cells]
            # With no header it cannot be found, and a call must have one id in either export.
            cells[self.names.index("sequence")] = ""
        return super().read(cells)


def _unescaped(row: TableRow, delimiter: str) -> TableRow:
    """MySQL puts a backslash before a quotation mark, so a caller's name is split at its comma."""
    if '\\"' not in row.text or row.fault:
        return row
    text = row.text.replace('\\"', '""').replace("\n", " ").rstrip(" ")
    cells = [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter))]
    is_mended = len(cells) < len(row.cells) and any(map(is_a_disposition, cells))
    return TableRow(row.number, cells, row.text) if is_mended else row


def _with_start(names: list[str]) -> list[str]:
    return names if "start" in names else ["start" if n == "calldate" else n for n in names]


def _master_like(names: Sequence[str], wanted: Sequence[str]) -> type[Asterisk] | None:
    for layout in (Asterisk, AsteriskCustom):
        if all(names.index(name) == layout.names.index(name) for name in wanted):
            return layout
    return None


def _fits(order: list[str], cells: list[str]) -> bool:
    if len(cells) < len(order) or not is_a_disposition(cells[order.index("disposition")]):
        return False
    row = dict(zip(order, cells, strict=False))
    dates = (row[name] for name in ("calldate", "start") if name in row)
    return (
        all(map(looks_like_a_date, dates))
        and "/" in row["channel"]
        and not looks_like_a_date(row["channel"])
        and not looks_like_a_date(row["lastapp"])
        and "/" not in row["lastapp"]
    )


def _later_names(order: list[str], rows: list[list[str]]) -> list[str]:
    """Schemas differ after `accountcode`, but `uniqueid` is the first that looks like one."""
    width = Counter(map(len, rows)).most_common(1)[0][0]
    names = [""] * (width - len(order))
    for place in range(len(order), width) if "uniqueid" not in order else ():
        if any(_UNIQUE_ID.fullmatch(cells[place]) for cells in rows if place < len(cells)):
            names[place - len(order)] = "uniqueid"
            break
    return names
