"""A usage file in any CSV format: which one it is, and an outcome for each of its rows."""

import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice

from billcap.domain.values.errors import Invalid, shown
from billcap.feeds.fields import Fields, complete, take_service_out_of_charge
from billcap.feeds.formats.asterisk import Asterisk, AsteriskCustom
from billcap.feeds.formats.asterisk_table import AsteriskTable
from billcap.feeds.formats.freeswitch import FreeSwitch, FreeSwitchTable
from billcap.feeds.formats.mapped_csv import MappedCsv
from billcap.feeds.formats.own_csv import OwnCsv
from billcap.feeds.formats.uk_standard import UkStandard
from billcap.feeds.layouts import Layout
from billcap.feeds.mapping import FieldMapping
from billcap.feeds.rows import Rejected, Row, Skipped, Usage
from billcap.feeds.settings import Feed
from billcap.files.bounds import Unreadable
from billcap.files.evidence import Ambiguous
from billcap.files.figures import is_a_figure
from billcap.files.tables import Table, TableRow, is_same_heading, is_totals
from billcap.files.text import Text

_RECOGNISERS = (
    UkStandard.recognise,
    AsteriskTable.recognise,
    Asterisk.recognise,
    AsteriskCustom.recognise,
    FreeSwitchTable.recognise,
    FreeSwitch.recognise,
    OwnCsv.recognise,
)
_SAMPLED_ROWS = 2000
_ROWS_FOR_A_PREFIX = 50
_BEHIND_A_NINE = re.compile(r"90[017]\d{9,}[#*]*")  # no number in Turkey, +90, begins so
_FOOTER = re.compile(
    r"[-=_*+| ]{3,}|[-=*( ]*(?:page \d+(?: ?(?:of|/) ?\d+)?|\d+ (?:rows?|records?|calls?)\b.*"
    r"|end of (?:report|file|data|statement)|(?:report )?(?:generated|printed|exported)\b.*)"
    r"[-=*). ]*",
    re.IGNORECASE,
)
_SECTION = re.compile(r"[-=*# ]*[^\W\d_]{2}(?:[^\d,;|\t]|\b20\d\d\b|\b\dG\b){0,200},?[^\d,;|\t]*")


class CsvUsage:
    def __init__(self, text: Text, feed: Feed) -> None:
        self._layout = layout = _recognised(Table.readings(text), feed)
        self.format = layout.format
        self._line, self._charge_includes_service = feed.line, feed.charge_includes_service
        self._has_dial_prefix = bool(feed.dial_prefix)
        self._widths = frozenset(layout.widths)
        self._mapping = FieldMapping(layout.feed.columns, layout) if layout.feed.columns else None
        self._filters = [
            layout.columns.test(rows, setting, matching)
            for rows, setting, matching in ((feed.only, "only", False), (feed.skip, "skip", True))
            if rows
        ]
        self._full_width = max(layout.table.width, len(layout.header))
        # Cells beyond the last heading must be empty, or a stray delimiter has shifted the row.
        self._headed_width = len(layout.header) if isinstance(layout, MappedCsv) else 0

    def rows(self) -> Iterator[Row]:
        sums: Row | None = None  # held back, since at the end of the file they are its totals
        for row in self._layout.rows():
            outcome: Row
            try:
                fields = self._read(row)
            except Invalid as error:
                outcome = _rejected(row, error)
            else:
                if isinstance(fields, str):
                    outcome = Skipped(row.number, fields)
                else:
                    outcome = Usage(row.number, fields)
                    if not sums:
                        yield outcome
                        continue
            is_usage = type(outcome) is Usage
            if not is_usage and self._is_furniture(row):
                continue
            if sums:
                yield sums
                sums = None
            if type(outcome) is Rejected:
                self._layout.table.refuse_if_cut_short(row, self._widths)
            if not is_usage and _is_bare_sums(row.cells):
                sums = outcome
            else:
                yield outcome

    def warnings(self) -> list[str]:
        counted = (row for row, _ in self._first_usage(_SAMPLED_ROWS))
        return [*self._layout.warnings(counted), *islice(self._outside_lines(), 1)]

    def _outside_lines(self) -> Iterator[str]:
        for row, fields in self._first_usage(0 if self._has_dial_prefix else _ROWS_FOR_A_PREFIX):
            if _BEHIND_A_NINE.fullmatch(fields.get("to", "")):
                yield (
                    f"row {row.number} seems to have a 9 for an outside line, and is read as a "
                    "call to Turkey; set the feed's dial_prefix"
                )

    def _first_usage(self, rows: int) -> Iterator[tuple[TableRow, Fields]]:
        for row in islice(self._layout.rows(), rows):
            with suppress(Invalid):
                if not isinstance(fields := self._read(row), str):
                    yield row, fields

    def _read(self, row: TableRow) -> Fields | str:
        cells = row.cells
        if row.fault:
            raise Invalid(f"column {len(cells)}: {row.fault}")
        width = len(cells)
        is_shifted = 0 < self._headed_width < width and any(cells[self._headed_width :])
        if is_shifted or width not in self._widths:
            expected = self._headed_width or self._layout.table.width
            raise Invalid(f"has {width} columns, not {expected}")
        if width < self._full_width:
            cells = cells + [""] * (self._full_width - width)
        for excludes in self._filters:
            if reason := excludes(cells):
                return f"filtered out: {reason}"
        fields = self._layout.read(cells)
        if isinstance(fields, str):
            return fields
        if self._mapping:
            self._mapping.fill(fields, cells)
            if self._charge_includes_service:
                take_service_out_of_charge(fields)
        return complete(fields, self._line)

    def _is_furniture(self, row: TableRow) -> bool:
        """Totals, a footer, a section's title, or the header again where files were joined."""
        if is_totals(row.cells) or is_same_heading(row.cells, self._layout.header):
            return True
        label, *others = filter(None, row.cells)
        if others or row.fault:
            return False
        # Only reports have sections, and a word at the very end may be the start of a row.
        is_whole = row.text.endswith("\n") or len(row.cells) in self._widths
        may_be_a_section = self.format == MappedCsv.format and is_whole
        return bool(_FOOTER.fullmatch(label) or (may_be_a_section and _SECTION.fullmatch(label)))


def _rejected(row: TableRow, error: Invalid) -> Rejected:
    """Unless the fault is the whole file's."""
    if isinstance(error, Unreadable):
        raise error
    if isinstance(error, Ambiguous):
        raise Unreadable(f"row {row.number}, {error}") from None
    return Rejected(row.number, str(error), row.text.removesuffix("\n"))


def _is_bare_sums(cells: list[str]) -> bool:
    if cells[0] or 2 * sum(map(bool, cells)) > len(cells):
        return False
    return all(map(is_a_figure, filter(None, cells)))


def _recognised(tables: list[Table], feed: Feed) -> Layout:
    for recognise in [MappedCsv.recognise] if feed.is_mapped else _RECOGNISERS:
        for table in tables:
            if layout := recognise(table, feed):
                return layout
    if not tables[0].head:
        raise Unreadable("is empty")
    first = tables[0].head[0]
    if feed.is_mapped:
        problem = "it lacks the headings that are named by the feed's columns"
    else:
        problem = "it is in no format that Billcap knows, so set the feed's columns"
    raise Unreadable(f"row {first.number} is {shown(first.text.strip())}; {problem}")
