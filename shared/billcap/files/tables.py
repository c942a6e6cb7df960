"""Delimited text as rows of cells, and what in it is not data: titles, headers, totals."""

import csv
import re
import unicodedata
from collections import Counter, deque
from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from functools import lru_cache
from itertools import chain, compress, count, islice

from msgspec import Struct

from billcap.files.bounds import MAX_ROW_CHARS, cut_short
from billcap.files.dates import looks_like_a_date
from billcap.files.plain_rows import plain_cells
from billcap.files.text import CODE_FENCE, Batch, Text
from billcap.files.workbooks.worksheet import Worksheet, as_csv

_DELIMITERS = ",;\t|"
_HEAD_ROWS = 100
_HEAD_LINES = 10_000
_MAX_LINES_IN_A_ROW = 20
_NEVER_CLOSED = "a quotation mark is never closed"
_TOO_MANY_LINES = f"a quoted cell has more than the limit of {_MAX_LINES_IN_A_ROW} lines"
_TOO_LONG = f"a quotation mark is not closed within the limit of {MAX_ROW_CHARS:,} characters"

_TOTAL = re.compile(
    r"(?:(?:grand|sub)[ -]?)?(?:totals?|sum|yhteensä)"
    r"(?: (?:calls?|rows|records|lines|costs?|charges?|usage|for .*))?(?:[ :=(]+[£€$]?\d.*)?:?",
    re.IGNORECASE,
)
_PLAIN_UNITS = r"s|secs?|seconds|bytes|[£€$]|gbp|eur|usd|(?:[£€$]|gbp|eur) ?(?:/|per )min(?:ute)?"
_BRACKETED_UNIT = re.compile(rf"[(\[](?:{_PLAIN_UNITS})[)\]]$")
_UNIT = re.compile(rf"[(\[]?(?:{_PLAIN_UNITS}|-|text|utc|date|count|units?)[)\]]?", re.IGNORECASE)
_FORMULA = re.compile(r'="(.*)"')

_Lines = deque[tuple[int, str]]  # each with its number


class TableRow(Struct, frozen=True, gc=False):
    number: int  # of its first line in the file
    cells: list[str]
    text: str
    fault: str = ""  # of its quotation marks

    @property
    def last_line(self) -> int:
        return self.number + self.text.count("\n", 0, -1)


@lru_cache(maxsize=256)
def heading_key(heading: str) -> str:
    """What is left of a heading without its case and spacing: `Service Charge (£)`, say."""
    folded = unicodedata.normalize("NFKC", heading).casefold()
    return re.sub(r"[\W_]+", "", _BRACKETED_UNIT.sub("", folded)) or folded


def is_totals(cells: list[str]) -> bool:
    label = next(filter(None, cells), "")
    return _TOTAL.fullmatch(label) is not None and not any(
        looks_like_a_date(cell) and re.search("[/-]", cell) for cell in cells
    )


def is_same_heading(cells: list[str], header: list[str]) -> bool:
    if not header or not cells or heading_key(cells[0]) != heading_key(header[0]):
        return False
    return [heading_key(cell) for cell in cells if cell] == [
        heading_key(cell) for cell in header if cell
    ]


class Table:
    """A text split at one delimiter. A damaged row never swallows the rows after it."""

    def __init__(self, text: Text, delimiter: str) -> None:
        self._text = text
        self.delimiter = delimiter
        self._dialect = csv.reader((), delimiter=delimiter, skipinitialspace=True).dialect
        self._strict = csv.reader((), self._dialect, strict=True).dialect
        self._waiting: list[str] = []  # one reader takes every line, since it is dear to build
        self._reader = csv.reader(iter(self._waiting.pop, None), self._dialect)
        self.width = 0
        self.head = list(islice(self.rows(until=_HEAD_LINES), _HEAD_ROWS))
        widths = Counter(len(row.cells) for row in self.head if len(row.cells) > 1)
        self.width = max(widths, key=lambda width: (widths[width] * width, width), default=1)

    @classmethod
    def readings(cls, text: Text) -> list["Table"]:
        """The text under each usual delimiter, the likeliest first."""
        if isinstance(text, Worksheet):
            return [cls(text, ",")]
        tables = [cls(text, delimiter) for delimiter in _DELIMITERS]
        return sorted(tables, key=lambda table: -table.width)

    def header(self, headings: Iterable[str]) -> TableRow | None:
        """The first row with the most of these headings, if it has enough to be no accident."""
        wanted = set(map(heading_key, headings))

        def score(row: TableRow) -> int:
            return len(wanted.intersection(map(heading_key, row.cells)))

        best = max(self.head, key=score, default=None)
        return best if best and score(best) >= min(2, len(wanted)) else None

    def end_of(self, header: TableRow) -> int:
        """Its last line, with any row of units. One that says "pence" is left to be refused."""
        below = next((row for row in self.head if row.number > header.number), None)
        if below and all(map(_UNIT.fullmatch, filter(None, below.cells))):
            return below.last_line
        return header.last_line

    def rows(self, after: int = 0, until: int | None = None) -> Iterator[TableRow]:
        """The rows that have something in them, below line `after`."""
        if isinstance(self._text, Worksheet):
            grid = self._text.rows[after:until]
            rows = map(TableRow, count(after + 1), map(list.copy, grid), map(as_csv, grid))
            return compress(rows, map(any, grid))
        return chain.from_iterable(self._rows_by_batch(self._text.batches(after, until)))

    def refuse_if_cut_short(self, row: TableRow, widths: Collection[int]) -> None:
        is_short = row.fault == _NEVER_CLOSED or len(row.cells) < min(widths)
        if is_short and row.fault != _TOO_MANY_LINES and not row.text.endswith("\n"):
            raise cut_short(row.number)

    def _rows_by_batch(self, batches: Iterator[Batch]) -> Iterator[Iterator[TableRow]]:
        for first, lines in batches:
            if cells := plain_cells(lines, self.delimiter):
                yield compress(map(TableRow, count(first), cells, lines), map(any, cells))
            else:
                yield self._one_by_one(deque(enumerate(lines, first)), batches)

    def _one_by_one(self, ahead: _Lines, batches: Iterator[Batch]) -> Iterator[TableRow]:
        """The rows of the lines ahead, and of any batch that an open quotation draws in."""
        while ahead:
            number, text = ahead.popleft()
            fault = ""
            if '"' not in text:
                cells = text.split(self.delimiter)
            elif (cells := self._split(text))[-1].endswith("\n"):
                _look_ahead(ahead, batches, _MAX_LINES_IN_A_ROW)
                if joined := self._joined(text, ahead):
                    text, cells = joined
                else:
                    text, fault = self._past_the_limits(text, ahead, batches)
            if "\0" in text or ("=" in text and '="' in text):
                cells = list(map(_tidied, cells))
            elif text.isascii():
                cells = list(map(str.strip, cells))
            else:
                cells = [cell.strip() if cell.isascii() else _tidied(cell) for cell in cells]
            if any(cells) and not (text[0] == "`" and CODE_FENCE.match(text)):
                yield TableRow(number, cells, text, fault)

    def _split(self, line: str) -> list[str]:
        """If a quotation mark is left open, the last cell ends with the line's end."""
        line = line if line[-1] == "\n" else line + "\n"
        self._waiting.append(line)
        try:
            return next(self._reader)
        except IndexError:  # it wants the rest of the quotation
            return next(csv.reader((line,), self._dialect))

    def _joined(self, text: str, ahead: _Lines) -> tuple[str, list[str]] | None:
        """Take in the next lines, if they close the quotation and are not rows themselves."""
        for taken, (_, line) in enumerate(islice(ahead, _MAX_LINES_IN_A_ROW), 1):
            text += line
            if len(text) > MAX_ROW_CHARS:
                break
            with suppress(csv.Error):
                cells = next(csv.reader((text,), self._strict))
                inside = max(cell.count(self.delimiter) for cell in cells if "\n" in cell)
                if inside >= max(3, self.width - 1):
                    break
                for _ in range(taken):
                    ahead.popleft()
                return text, cells
        return None

    def _past_the_limits(
        self, first: str, ahead: _Lines, batches: Iterator[Batch]
    ) -> tuple[str, str]:
        """The text and the fault of a row that could not be joined: it may close further down."""
        taken: list[tuple[int, str]] = []
        chars, fault = len(first), _NEVER_CLOSED
        while _look_ahead(ahead, batches, 1):
            taken.append(numbered := ahead.popleft())
            inside, closes, _ = numbered[1].replace('""', "").partition('"')
            chars += len(numbered[1])
            if inside.count(self.delimiter) >= max(3, self.width - 1):
                break  # a row of its own
            if chars > MAX_ROW_CHARS:
                fault = _TOO_LONG
                break
            if closes:
                text = first + "".join(line for _, line in taken)
                with suppress(csv.Error):
                    if len(taken) > _MAX_LINES_IN_A_ROW and next(csv.reader((text,), self._strict)):
                        return text, _TOO_MANY_LINES
                break
        ahead.extendleft(reversed(taken))
        return first, fault


def _look_ahead(ahead: _Lines, batches: Iterator[Batch], wanted: int) -> bool:
    """False if the text ends before that many lines are in view."""
    while len(ahead) < wanted and (batch := next(batches, None)):
        first, lines = batch
        ahead.extend(enumerate(lines, first))
    return len(ahead) >= wanted


def _tidied(cell: str) -> str:
    cell = unicodedata.normalize("NFC", cell).replace("\xa0", " ").strip().strip("\0\u200b ")
    formula = _FORMULA.fullmatch(cell)  # how exports keep a spreadsheet off a leading zero
    return formula[1] if formula else cell
