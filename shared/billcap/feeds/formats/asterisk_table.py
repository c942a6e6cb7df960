"""Asterisk's `cdr` table, as MySQL, PostgreSQL and FreePBX export it."""

import csv
import re
import unicodedata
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
_BY_ACCOUNT = "accountcode src dst dcontext clid channel dstchannel lastapp lastdata calldate"
_SCHEMAS = (
    f"{_CALL} {_OUTCOME}",
    f"{_CALL} start answer end {_OUTCOME}",
    f"calldate clid src dst dcontext lastapp lastdata {_OUTCOME} channel dstchannel",
    f"{_BY_ACCOUNT} {_OUTCOME}",
    f"uniqueid userfield {_BY_ACCOUNT} {_OUTCOME}",
)
# How a table with no header may begin. Any of them may have a key in front.
_ORDERS = (
    *(schema.split() for schema in _SCHEMAS),
    *(["id", *schema.split()] for schema in _SCHEMAS),
    ["id", *Asterisk.names[:16]],
)
# As reports head the columns.
_IN_WORDS = {
    "source": "src",
    "destination": "dst",
    "datetime": "calldate",
    "starttime": "start",
    **dict.fromkeys(["billable", "billseconds", "billableseconds", "billingseconds"], "billsec"),
}
_NULL_WORDS = NULLS - {""}
_AMA_FLAGS = re.compile(
    r"[0-3]?|omit|billing|documentation|default|unknown|null|\\n", re.IGNORECASE
)
_NO_ACCOUNT = re.compile(r"(?:\S+-)?1\d{9}\.\d+")  # since only a `uniqueid` is written so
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
        self._sequence = self.names.index("sequence")
        if any("." in cell for cell in _column(table, names.index("billsec"))):  # Asterisk's hrtime
            self.read_seconds = self.readers.of("seconds", "s")
        # A file that passes for Master.csv keeps the ids that it has when it is read as one.
        self._like = _master_like(names, ("start", "billsec", "disposition"))
        if self._like:
            self._leg = itemgetter(*map(self._like.names.index, LEG))
            self._padding = [""] * len(self._like.names)
        elif (
            "uniqueid" not in names and "channel" not in names
        ):  # only the caller tells twins apart
            self._leg = itemgetter(*(self.names.index("src" if n == "channel" else n) for n in LEG))

    @classmethod
    def recognise(cls, table: Table, feed: Feed) -> Self | None:
        if header := table.header((*_NEEDED, "calldate", *_IN_WORDS)):
            names = _with_start(_named(header.cells), table)
            # Billcap's own records may carry a switch's columns along.
            if set(names) >= set(_NEEDED) and not set(names) >= {"id", "kind"}:
                if len(names) >= 16 and _master_like(names, _NEEDED):
                    return None
                return cls(table, feed, names, header, table.end_of(header))
        head = [_unescaped(row, table.delimiter) for row in table.head]
        masters = [r.cells for r in head if Asterisk.fits(r.cells) or AsteriskCustom.fits(r.cells)]
        for order in _ORDERS:
            rows = [row.cells for row in head if _fits(order, row.cells)]
            # A damaged row of Master.csv can fit by chance.
            is_commoner = rows and len(rows) > sum(cells not in rows for cells in masters)
            if is_commoner and _is_in_no_doubt(order, rows, feed):
                names = _with_start(order + _later_names(order, rows), table)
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
            if not _NULL_WORDS.isdisjoint(cells):
                cells = ["" if cell in NULLS else cell for cell in cells]
            # With no header it cannot be found, and a call must have one id in either export.
            cells[self._sequence] = ""
        return super().read(cells)

    def _id(self, cells: list[str], seconds: int) -> str:
        """A full-width character or a stray full stop must not make another call of it."""
        if not self._like and not (
            (leg := "\n".join(self._leg(cells))).isascii() and _is_bare(leg)
        ):
            cells = [unicodedata.normalize("NFKC", cell).strip(" .") for cell in cells]
        return super()._id(cells, seconds)


def _is_bare(leg: str) -> bool:
    return ".\n" not in leg and not leg.endswith(".")


def _unescaped(row: TableRow, delimiter: str) -> TableRow:
    """MySQL puts a backslash before a quotation mark, so a caller's name is split at its comma."""
    if '\\"' not in row.text or row.fault:
        return row
    text = row.text.replace('\\"', '""').replace("\n", " ").rstrip(" ")
    cells = [cell.strip() for cell in next(csv.reader([text], delimiter=delimiter))]
    is_mended = len(cells) < len(row.cells) and any(map(is_a_disposition, cells))
    return TableRow(row.number, cells, row.text) if is_mended else row


def _column(table: Table, place: int) -> list[str]:
    return [row.cells[place] for row in table.head if place < len(row.cells)]


def _named(header: list[str]) -> list[str]:
    keys = list(map(heading_key, header))
    return [key if _IN_WORDS.get(key, key) in keys else _IN_WORDS[key] for key in keys]


def _with_start(names: list[str], table: Table) -> list[str]:
    """A table may have both columns, and the switch fill only `calldate`."""
    if "start" in names:
        starts = (cell for cell in _column(table, names.index("start")) if cell[:4] != "0000")
        if "calldate" not in names or any(map(looks_like_a_date, starts)):
            return names
    return [{"calldate": "start", "start": ""}.get(name, name) for name in names]


def _master_like(names: Sequence[str], wanted: Sequence[str]) -> type[Asterisk] | None:
    for layout in (Asterisk, AsteriskCustom):
        if all(names.index(name) == layout.names.index(name) for name in wanted):
            return layout
    return None


def _fits(order: list[str], cells: list[str]) -> bool:
    if len(cells) < len(order) or not is_a_disposition(cells[order.index("disposition")]):
        return False
    row = dict(zip(order, cells, strict=False))
    dates = [row[name] for name in ("calldate", "start") if name in row]
    return (
        all(map(looks_like_a_date, dates))
        # Master.csv has its account where `calldate` would be, and 45123 passes for a date.
        and (":" in dates[0] or dates[0][:7] == dates[-1][:7])
        and "/" in row["channel"]
        and not looks_like_a_date(row["channel"])
        and not looks_like_a_date(row["lastapp"])
        and "/" not in row["lastapp"]
        and "<" not in row["src"] + row["dst"]
    )


def _is_in_no_doubt(order: list[str], rows: list[list[str]], feed: Feed) -> bool:
    """A query may have put `billsec` first, or an account where the flags belong."""
    at = order.index("duration")
    pairs = [cells[at : at + 2] for cells in rows if (cells[at] + cells[at + 1]).isdecimal()]
    unanswered = [float(whole or 0) - float(billed or 0) for whole, billed in pairs]
    if sum(each < 0 for each in unanswered) > sum(each > 0 for each in unanswered):
        return False
    following = (cell for cells in rows for cell in cells[len(order) : len(order) + 1])
    names_lines = not (feed.line or "line" in feed.columns or "accountcode" in order)
    return not names_lines or any(
        _AMA_FLAGS.fullmatch(cell) or _UNIQUE_ID.fullmatch(cell) for cell in list(following) or [""]
    )


def _later_names(order: list[str], rows: list[list[str]]) -> list[str]:
    """Schemas differ after `accountcode`, but `uniqueid` is the first that looks like one."""
    count = Counter(map(len, rows)).most_common(1)[0][0] - len(order)
    usual = [name for name in ("amaflags", "accountcode") if name not in order]
    names = (usual + [""] * count)[:count]
    for at, name in enumerate(names) if "uniqueid" not in order else ():
        form, place = _NO_ACCOUNT if name == "accountcode" else _UNIQUE_ID, len(order) + at
        if any(form.fullmatch(cells[place]) for cells in rows if place < len(cells)):
            return [*names[:at], "uniqueid", *[""] * (count - at - 1)]
    return names
