"""The sheets of an ODS workbook.

Calamine tells nothing of its currencies, errors or merged cells, and finding where those lie
takes a walk through every cell, which may as well gather the values.
"""

import io
import re
from collections.abc import Iterator
from datetime import date, datetime, timedelta
from functools import lru_cache
from typing import cast
from xml.etree.ElementTree import Element, XMLPullParser, fromstring
from zipfile import ZipFile

from billcap.files.bounds import MAX_ROW_CHARS, MB, TooLarge, Unreadable
from billcap.files.workbooks.cells import TEXT_OF, UNCALCULATED, Place, Rows, fill_merged, formatted
from billcap.files.workbooks.formats import PLAIN, Format, decimal_text
from billcap.files.workbooks.limits import check_extent
from billcap.files.workbooks.ods_patterns import ROW_END, Reader, pattern_of
from billcap.files.workbooks.xls import UNDER_A_PASSWORD

_OFFICE, _TABLE, _TEXT, _STYLE, _NUMBER = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "table", "text", "style", "datastyle")
)
_SHEET, _ROW, _COLUMN = _TABLE + "table", _TABLE + "table-row", _TABLE + "table-column"
_COVERED, _PARAGRAPH = _TABLE + "covered-table-cell", _TEXT + "p"
_TYPE, _VALUE, _FORMULA = _OFFICE + "value-type", _OFFICE + "value", _TABLE + "formula"
_STYLE_NAME, _DEFAULT_STYLE = _TABLE + "style-name", _TABLE + "default-cell-style-name"
_ROWS_REPEATED, _REPEATED = _TABLE + "number-rows-repeated", _TABLE + "number-columns-repeated"
_ROWS_SPANNED, _SPANNED = _TABLE + "number-rows-spanned", _TABLE + "number-columns-spanned"
_STYLES = _OFFICE + "automatic-styles"
_ENDS = frozenset((_SHEET, _ROW, _COLUMN, _STYLES))
_MAX_COLUMNS = 16_384
_MAX_PATTERNS = 16
_MAX_LESSONS = 1000  # rows of a sheet in which a pattern is looked for
_DURATION = re.compile(r"(-?)P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_SIGNS = {"GBP": "£", "EUR": "€", "USD": "$"}


class Ods:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._number_formats: dict[str | None, Format] = {}
        self._formats: dict[str | None, Format] = {}
        self._hidden: set[str | None] = set()
        self._column_styles: list[str | None] = []
        self._rows: Rows = []
        self._merged: list[tuple[Place, Place]] = []
        self._patterns: dict[re.Pattern[str], list[Reader]] = {}
        self._name = ""
        self._unparsed = 0  # rows that the parser has been given, and has not yet given back
        self._height = self._width = self._lessons = 0
        names, manifest = archive.namelist(), "META-INF/manifest.xml"
        if manifest in names and b"encryption-data" in archive.read(manifest):
            raise Unreadable(UNDER_A_PASSWORD)
        if "styles.xml" in names:
            self._take_styles(fromstring(archive.read("styles.xml")))

    def sheets(self) -> Iterator[tuple[str, bool, Rows]]:
        """Each one's name, whether it is hidden, and its rows."""
        parser: XMLPullParser[Element] = XMLPullParser(("start", "end"))
        for xml in self._unmatched():
            parser.feed(xml)
            self._unparsed += xml.endswith(ROW_END)
            events = cast("Iterator[tuple[str, Element]]", parser.read_events())
            for event, element in events:
                if (tag := element.tag) not in _ENDS:
                    continue
                if event == "start":
                    self._name = element.get(_TABLE + "name", "") if tag == _SHEET else self._name
                    continue
                if tag == _ROW:
                    self._take_row(element)
                    self._unparsed = max(0, self._unparsed - 1)
                    if not self._unparsed:
                        self._learn(xml, element)
                elif tag == _COLUMN:
                    times = min(int(element.get(_REPEATED, 1)), _MAX_COLUMNS)
                    self._column_styles += [element.get(_DEFAULT_STYLE)] * times
                elif tag == _STYLES:
                    self._take_styles(element)
                else:
                    fill_merged(self._rows, self._merged)
                    is_hidden = element.get(_STYLE_NAME) in self._hidden
                    yield self._name, is_hidden, self._rows
                    self._rows, self._merged, self._column_styles = [], [], []
                    self._height = self._width = self._lessons = 0
                    self._patterns = {}
                element.clear()
        parser.close()

    def _unmatched(self) -> Iterator[str]:
        """The content, a row at a time, but for the rows that a pattern has taken."""
        xml, follows_a_row = "", False
        with self._archive.open("content.xml") as stream:
            text = io.TextIOWrapper(stream, "utf-8-sig", newline="")
            while block := text.read(MB):
                xml, at = xml + block, 0
                while (end := xml.find(ROW_END, at)) >= 0:
                    can_match = follows_a_row and not self._unparsed
                    if can_match and (past := self._take_matching(xml, at)) > at:
                        at = past
                    else:
                        yield xml[at : (at := end + len(ROW_END))]
                        follows_a_row = True
                xml = xml[at:]
                if len(xml) > MB:  # all of it, but for what may begin a row's end
                    cut = len(xml) - len(ROW_END)
                    yield xml[:cut]
                    xml, follows_a_row = xml[cut:], False
        yield xml

    def _learn(self, xml: str, row: Element) -> None:
        def reader_of(place: int, column: int) -> Reader:
            given = dict(row[place].attrib)
            kind = given[_TYPE]
            if kind == "string":
                return TEXT_OF[str]
            if kind == "float" and self._format_of(given, column) is PLAIN:
                return _plain_number
            key = _VALUE if _VALUE in given else f"{_OFFICE}{kind}-value"
            return lru_cache(1024)(lambda value: self._text(row, given | {key: value}, column))

        self._lessons += 1
        is_worth_it = len(self._patterns) < _MAX_PATTERNS and self._lessons < _MAX_LESSONS
        if is_worth_it and (pattern := pattern_of(xml, reader_of)):
            self._patterns[re.compile(pattern.spelling)] = pattern.readers

    def _take_matching(self, xml: str, at: int) -> int:
        """Takes a run of rows of one pattern, and says where it ends."""
        for pattern, readers in self._patterns.items():
            if match := pattern.match(xml, at):
                found = []
                while match:
                    found.append(match.groups())
                    match = pattern.match(xml, at := match.end())
                self._rows += [[] for _ in range(self._height - len(self._rows))]
                self._height += len(found)
                self._width = max(self._width, len(readers))
                self._check_extent(self._height, self._width)
                columns = map(map, readers, zip(*found, strict=True))
                self._rows += map(list, zip(*columns, strict=True))
                break
        return at

    def _check_extent(self, rows: int, columns: int) -> None:
        try:
            check_extent(rows, columns)
        except TooLarge as error:
            raise TooLarge(f"sheet {self._name!r}: {error}") from None

    def _take_row(self, row: Element) -> None:
        """Empty rows and cells are repeated to the sheet's edge, so they are only counted."""
        cells: list[str] = []
        column = 0
        for cell in row:
            given = cell.attrib
            times = int(given[_REPEATED]) if _REPEATED in given else 1
            if cell.tag != _COVERED and (text := self._text(cell, given, column)):
                if times == 1 and column == len(cells):
                    cells.append(text)
                else:
                    self._check_extent(self._height + 1, column + times)
                    cells += [""] * (column - len(cells)) + [text] * times
                if _SPANNED in given or _ROWS_SPANNED in given:
                    bottom = self._height + int(given.get(_ROWS_SPANNED, 1)) - 1
                    right = column + int(given.get(_SPANNED, 1)) - 1
                    self._merged.append(((self._height, column), (bottom, right)))
            column += times
        top = self._height
        self._height += int(row.get(_ROWS_REPEATED, 1))
        if cells:
            self._width = max(self._width, len(cells))
            self._check_extent(self._height, self._width)
            if top > len(self._rows):
                self._rows += [[] for _ in range(top - len(self._rows))]
            self._rows.append(cells)
            while len(self._rows) < self._height:
                self._rows.append(cells.copy())

    def _text(self, cell: Element, given: dict[str, str], column: int) -> str:
        kind = given.get(_TYPE)
        if _FORMULA in given:
            words = _words(cell)
            if words.startswith(("#", "Err:")):
                return words if words[0] == "#" else "#VALUE!"
            if kind is None and not len(cell):
                return UNCALCULATED
        if kind is None or kind == "string":
            return TEXT_OF[str](given.get(_OFFICE + "string-value") or _words(cell))
        form = self._format_of(given, column)
        if kind == "float" and form is PLAIN and _VALUE in given:
            return _plain_number(given[_VALUE])
        if kind == "percentage":
            form = Format(is_percent=True)
        elif code := given.get(_OFFICE + "currency"):
            form = Format(before=_SIGNS[code]) if code in _SIGNS else Format(after=f" {code}")
        value = _value(kind, given)
        return (
            UNCALCULATED if value is None else formatted(value, TEXT_OF[type(value)](value), form)
        )

    def _format_of(self, given: dict[str, str], column: int) -> Format:
        style = given.get(_STYLE_NAME)
        if style is None and column < len(self._column_styles):
            style = self._column_styles[column]
        return self._formats.get(style, PLAIN)

    def _take_styles(self, styles: Element) -> None:
        for each in styles.iter():
            if each.tag.startswith(_NUMBER) and each.tag.endswith("-style"):
                self._number_formats[each.get(_STYLE + "name")] = _format(each)
        for style in styles.iter(_STYLE + "style"):
            name = style.get(_STYLE + "name")
            inherited = self._formats.get(style.get(_STYLE + "parent-style-name"), PLAIN)
            form = self._number_formats.get(style.get(_STYLE + "data-style-name"), inherited)
            if form != PLAIN:
                self._formats[name] = form
            if any(each.get(_TABLE + "display") == "false" for each in style):
                self._hidden.add(name)


def _format(style: Element) -> Format:
    parts = [part.tag.removeprefix(_NUMBER) for part in style]
    if "hours" in parts or "seconds" in parts:
        return Format(clock="seconds" if "seconds" in parts else "minutes")
    if "number" not in parts:
        return PLAIN
    at = parts.index("number")
    before, after = ("".join(part.text or "" for part in side) for side in (style[:at], style[at:]))
    zeros = int(style[at].get(_NUMBER + "min-integer-digits", 0))
    if style.tag == _NUMBER + "percentage-style":
        return Format(is_percent=True)
    return Format(
        before.strip().strip(" (-"), after.rstrip().rstrip(" )-"), zeros if zeros > 1 else 0
    )


def _plain_number(value: str) -> str:
    is_as_it_should_be = value.isdecimal() and len(value) <= 15 and "1" <= value[0] <= "9"
    return value if is_as_it_should_be else decimal_text(float(value))


def _value(kind: str, given: dict[str, str]) -> object:
    text = given.get(f"{_OFFICE}{kind}-value") or given.get(_VALUE)
    if not text:
        return None
    if kind == "boolean":
        return text.lower() in ("true", "1")
    if kind == "date":
        return datetime.fromisoformat(text) if "T" in text else date.fromisoformat(text)
    if kind == "time" and (match := _DURATION.fullmatch(text)):
        days, hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
        length = timedelta(days, seconds, minutes=minutes, hours=hours)
        return -length if match[1] else length
    return float(text)


def _words(cell: Element) -> str:
    """Without any comment on the cell."""
    if len(cell) == 1 and (only := cell[0]).tag == _PARAGRAPH and not len(only):
        return only.text or ""
    return "\n".join(map(_within, cell.iterfind(_PARAGRAPH)))


def _within(element: Element) -> str:
    if element.tag == _TEXT + "s":
        return " " * min(int(element.get(_TEXT + "c", 1)), MAX_ROW_CHARS)
    if element.tag in (_TEXT + "tab", _TEXT + "line-break"):
        return "\t" if element.tag.endswith("tab") else "\n"
    return (element.text or "") + "".join(_within(each) + (each.tail or "") for each in element)
