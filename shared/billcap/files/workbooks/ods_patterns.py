"""Reading the rows of an ODS sheet that are spelled as an earlier one was, but for their values.

That is nearly all the rows of a long sheet, and matching one takes a fifth of the time of parsing.
"""

import re
from collections.abc import Callable
from typing import NamedTuple

ROW_END = "</table:table-row>"

_ROW_START = re.compile(r'\s*<table:table-row(?: table:style-name="\w*")?>')
_CELL = re.compile(
    r'(?P<tag><table:table-cell(?: [\w:-]+="[^"<>&]*")* ?)'
    r"(?:/>|>(?:<text:p>(?P<words>[^<]*)</text:p>)?</table:table-cell>)"
)
_VALUE = re.compile(r'(?<= office:)((?:date-|time-|boolean-)?value=")[^"]*')
_REPEATED = re.compile(r' table:number-columns-repeated="(\d+)"')
_UNUSUAL = re.compile(r":formula=|-spanned=|:string-value=")
_MAX_COLUMNS = 100

Reader = Callable[[str], str]


class RowPattern(NamedTuple):
    spelling: str  # a regular expression, with a group for each column
    readers: list[Reader]


def pattern_of(xml: str, reader_of: Callable[[int, int], Reader]) -> RowPattern | None:
    """`reader_of` takes a cell's place among the row's elements, and its column."""
    if not (start := _ROW_START.match(xml)) or _UNUSUAL.search(xml):
        return None
    spelling, at = re.escape(start[0]), start.end()
    readers: list[Reader] = []
    place = gap = 0
    while cell := _CELL.match(xml, at):
        at, tag = cell.end(), cell["tag"]
        times = int(repeated[1]) if (repeated := _REPEATED.search(tag)) else 1
        if cell["words"] is None and "value" not in tag:
            spelling += re.escape(cell[0])
            gap += times
        elif times > 1 or cell["words"] is None or len(readers) + gap >= _MAX_COLUMNS:
            return None
        elif filled := _filled(tag):
            spelling += "()" * gap + filled
            readers += [*[str] * gap, reader_of(place, len(readers) + gap)]
            gap = 0
        else:
            return None
        place += 1
    return RowPattern(spelling + ROW_END, readers) if readers and xml[at:] == ROW_END else None


def _filled(tag: str) -> str | None:
    """A cell with an entity or any markup in it is left to the parser."""
    end = "</text:p></table:table-cell>"
    values = list(_VALUE.finditer(tag))
    if ' office:value-type="string"' in tag and not values:
        return f"{re.escape(tag)}><text:p>([^<&\r]++){end}"
    if ' office:value-type="string"' in tag or ":value-type=" not in tag or len(values) != 1:
        return None
    before, after = re.escape(tag[: values[0].end(1)]), re.escape(tag[values[0].end() :])
    return f'{before}([^"<&]++){after}><text:p>[^<]*+{end}'
