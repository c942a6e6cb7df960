"""FreeSWITCH's `Master.csv` in its stock templates, and any other order under a header."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from typing import Self

from billcap.domain.values.errors import Invalid, shown
from billcap.feeds.fields import NULLS, Fields, name, remembered
from billcap.feeds.layouts import FixedLayout, headings
from billcap.feeds.settings import Feed
from billcap.files.dates import looks_like_a_date
from billcap.files.tables import Table, TableRow, heading_key

_NEEDED = ("hangup_cause", "answer_stamp", "start_stamp", "billsec", "uuid", "destination_number")
_READ = (*_NEEDED, "accountcode", "caller_id_number")
_OF_A_LEG = ("uuid", "bleg_uuid", "answer_stamp", "end_stamp", "destination_number")
_START, _END, _CAUSE, _ACCOUNT, _READ_CODEC = 4, 6, 9, 12, 13
_LEAST_WIDTH = 13
_HANGUP_CAUSE = re.compile(r"[A-Z][A-Z_]+", re.IGNORECASE)
_CODEC = re.compile(r"PCM[AU]|G7\d\d\S*|opus|L16|GSM|iLBC|speex|AMR\S*", re.IGNORECASE)


class FreeSwitch(FixedLayout):
    format = "freeswitch"
    names: Sequence[str] = (
        *("caller_id_name", "caller_id_number", "destination_number", "context", "start_stamp"),
        *("answer_stamp", "end_stamp", "duration", "billsec", "hangup_cause", "uuid"),
        *("bleg_uuid", "accountcode", "read_codec", "write_codec"),
    )
    date_columns = ("start_stamp",)
    figure_columns = ("billsec",)

    def __init__(
        self, table: Table, feed: Feed, header: TableRow | None, begins_after: int
    ) -> None:
        super().__init__(table, feed, header, begins_after)
        self._places = tuple(map(self.names.index, _READ))
        self._read_line = remembered(name)

    @classmethod
    def fits(cls, cells: list[str]) -> bool:
        """A longer template will do if its codecs show that columns were only added at the end."""
        return (
            len(cells) >= _LEAST_WIDTH
            and (len(cells) <= len(cls.names) + 1 or bool(_CODEC.fullmatch(cells[_READ_CODEC])))
            and looks_like_a_date(cells[_START])
            and looks_like_a_date(cells[_END])
            and _HANGUP_CAUSE.fullmatch(cells[_CAUSE]) is not None
        )

    @property
    def widths(self) -> Collection[int]:
        return {_LEAST_WIDTH, len(self.names), self.table.width}

    def rows(self) -> Iterator[TableRow]:
        is_sql = self.table.head[0].text.upper().startswith("INSERT INTO ")
        return map(_out_of_its_statement, super().rows()) if is_sql else super().rows()

    def read(self, cells: list[str]) -> Fields | str:
        hangup, answer, start, billsec, uuid, to, account, caller = self._places
        cause = self.cell(cells, hangup, _hangup_cause)
        if cells[answer] in NULLS:
            return f"not answered: {cause}"
        fields = {
            "kind": "call",
            "start": self.cell(cells, start, self.read_moment),
            "seconds": self.cell(cells, billsec, self.read_seconds),
        }
        if cells[uuid]:
            fields["id"] = self.cell(cells, uuid, name).lower()
        line = caller if cells[account] in NULLS else account
        if cells[line] not in NULLS and self.names_lines:
            fields["line"] = self.cell(cells, line, self._read_line)
        if cells[to] not in NULLS:
            fields["to"] = self.cell(cells, to, name)
        return fields

    def warnings(self, counted: Iterator[TableRow]) -> list[str]:
        places = list(map(self.names.index, _OF_A_LEG))
        legs = {row.number: [_at(row.cells, place).lower() for place in places] for row in counted}
        if not (pair := _naming_each_other(legs) or _side_by_side(legs)):
            return []
        return [
            f"rows {min(pair)} and {max(pair)} seem to be both legs of one call, and each is "
            'counted; set legs to "a" in cdr_csv.conf.xml, or leave one leg out with the '
            "feed's only or skip"
        ]


class FreeSwitchTable(FreeSwitch):
    """A template of the site's own, or an export of its database."""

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
        self.names = (*names, *(each for each in FreeSwitch.names if each not in names))
        super().__init__(table, feed, header, begins_after)
        self._lacking = [""] * (len(self.names) - len(names))

    @classmethod
    def recognise(cls, table: Table, feed: Feed) -> Self | None:
        stock = FreeSwitch.names
        if header := table.header(_NEEDED):
            known = {heading_key(each): each for each in stock}
            names = [known.get(heading_key(cell), cell) for cell in header.cells]
            is_moved = any(names.index(each) != stock.index(each) for each in {*names} & {*stock})
            is_usual = not is_moved and _LEAST_WIDTH <= len(names) <= len(stock) + 1
            # Billcap's own records may carry a switch's columns along.
            is_own = {"id", "kind"} <= set(map(heading_key, names))
            if set(names) >= set(_NEEDED) and not (is_usual or is_own):
                return cls(table, feed, names, header, table.end_of(header))
        # With no `bleg_uuid`, a codec stands where the account would.
        rows = (row.cells for row in table.head if len(row.cells) == table.width == len(stock) - 1)
        if any(cls.fits(cells) and all(map(_CODEC.fullmatch, cells[_ACCOUNT:])) for cells in rows):
            names = [each for each in stock if each != "bleg_uuid"]
            return cls(table, feed, names, *headings(table, cls.fits))
        return None

    @property
    def widths(self) -> Collection[int]:
        return {self._width}

    def read(self, cells: list[str]) -> Fields | str:
        return super().read(cells[: self._width] + self._lacking)


def _out_of_its_statement(row: TableRow) -> TableRow:
    """The `sql` template. Only its ends are spoilt, and the caller's name is not read."""
    cells = [*row.cells[:-1], row.cells[-1].removesuffix(");").strip()]
    return TableRow(row.number, cells, row.text, row.fault)


def _at(cells: list[str], place: int) -> str:
    return "" if place >= len(cells) or cells[place] in NULLS else cells[place]


def _naming_each_other(legs: dict[int, list[str]]) -> list[int]:
    row_of = {uuid: number for number, (uuid, *_) in legs.items() if uuid}
    for number, (uuid, other, *_) in legs.items():
        if other in row_of and other != uuid:
            return [number, row_of[other]]
    return []


def _side_by_side(legs: dict[int, list[str]]) -> list[int]:
    """With no `bleg_uuid`: two calls can match in number and times, but most calls do not."""
    alike: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
    for number, (uuid, other, answered, ended, to) in legs.items():
        alike[other, answered, ended, to[-7:]].setdefault(uuid, number)
    pairs = [list(rows.values()) for rows in alike.values() if len(rows) == 2]
    return pairs[0] if 2 * len(pairs) > len(alike) else []


@remembered
def _hangup_cause(text: str) -> str:
    """It says nothing of the call, but anything else here means that the columns have slipped."""
    if not _HANGUP_CAUSE.fullmatch(text):
        raise Invalid(f"{shown(text)} is not a hangup cause")
    return text[:40].upper()
