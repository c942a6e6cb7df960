"""A first draft of the `columns` for a table in no known format, for a person to check."""

import json
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from billcap.files.dates import looks_like_a_date
from billcap.files.tables import Table, heading_key, is_totals

# For each field, the headings that carriers give it, the surest first. They match in full.
_HEADINGS = {
    "id": r"(cdr|record|unique|call|transaction|event|session|usage)?(uu|gu)?id"
    r" (cdr|record|call)?ref(erence)?(no|number)? (cdr|record)(no|number)",
    "line": r"line(id|number)? msisdn (subscriber|service|mobile|customer|user)(number|no|id)"
    r" subscriber|mobile|sim|trunk(name|id)?"
    r" cli|ani|calling(party|line)?(number|no)?|a(number|party)"
    r" from(number)?|source(number)?|src|caller(id|number)?|originat\w+|extension|ext account\w*",
    "to": r"to(number)?|(number)?(dial+ed|called)(number|no|digits|party)?|b(number|party)|dnis|cld"
    r" dest(ination)?(number|no)?|dst|callee (tele)?(phone)?(number|no)",
    "kind": r"(call|usage|service|record|event|cdr|traffic)?(type|kind) service|product|category",
    "seconds": r"(bill(ed|able)?|charge(d|able))(sec\w*|duration\w*|min\w*)"
    r" (call)?(duration|dur|length|talktime)\w* sec(ond)?s|min(ute)?s",
    "bytes": r"(total|data)?(bytes|volume|[kmg]b)\w*|data(used|usage)?([kmg]b)?|usage[kmg]b",
    "charge": r"(call|total|net|sales?)?(cost|charge|price|amount)(?!code|band|type|per|able|d)\w*",
}
_UNITS = {
    "seconds": {r"(\b|_)ms\b": "ms", r"mm:ss": "mm:ss", r"min": "min"},
    "bytes": {r"kb": "KB", r"mb": "MB", r"gb": "GB"},
    "charge": {r"(\b|_)p\b|pence": "pence", r"cents": "cents"},
}
_KINDS = {
    "mms": r"mms|picture",
    "sms": r"sms|text",
    "data": r"data|gprs|internet|lte|[345]g",
    "call": r"voice|call|moc|mtc",
}
_DATA_IF_FILLED = {"*[1-9]*": "data", "*": "call"}
_NOT_THE_START = re.compile(r"end|stop|disconnect|release|invoice|bill|period|rated")
_CLOCK = re.compile(r"\d\d?[:.]\d\d(?:[:.]\d\d)?(?: ?[ap]m)?", re.IGNORECASE)
_HAS_CLOCK = re.compile(r"\d:\d\d|^\d{10}$|^\d{5}[.,]\d+$")
_PHONE = re.compile(r"\+?[\d ()-]{9,20}")
_WHOLE = re.compile(r"\d{1,5}")
_MONEY = re.compile(r"[£€$]?\d+[.,]\d+")
_MINUTES_AND_SECONDS = re.compile(r"\d+:\d\d")


class _Column(NamedTuple):
    name: str | int  # its heading, or else its position
    cells: list[str]  # those that are filled

    @property
    def key(self) -> str:
        return heading_key(self.name) if isinstance(self.name, str) else ""

    def holds(self, test: Callable[[str], object]) -> bool:
        return 2 * sum(1 for cell in self.cells if test(cell)) > len(self.cells)


class Draft(NamedTuple):
    settings: dict[str, object]  # of the feed, `columns` among them
    notes: dict[str, str]  # on those that are mere guesses
    unused: list[str | int]

    def as_toml(self, feed: str) -> str:
        settings = dict(self.settings)
        columns = settings.pop("columns")
        assert isinstance(columns, dict)
        lines = [f"[feeds.{_key(feed)}]", *self._lines(settings)]
        lines += ["", f"[feeds.{_key(feed)}.columns]", *self._lines(columns)]
        if self.unused:
            lines.append(f"# Not read: {', '.join(map(_toml, self.unused))}")
        return "\n".join(lines)

    def _lines(self, table: dict[str, object]) -> Iterator[str]:
        for key, value in table.items():
            note = f"  # {self.notes[key]}" if key in self.notes else ""
            yield f"{key} = {_toml(value)}{note}"


def draft_feed(table: Table) -> Draft | None:
    """None unless the table has a time, and a quantity or a kind."""
    columns = _columns(table)
    start = _start(columns)
    free = [column for column in columns if column not in start]
    found = _by_heading(free) if any(each.key for each in free) else _by_content(free)
    if not start or not found.keys() & {"seconds", "bytes", "kind"}:
        return None

    draft = Draft({}, {}, [each.name for each in free if each.cells and each not in found.values()])
    sources = {field: _source(field, each) for field, each in found.items()}
    if "line" not in found:
        draft.settings["line"] = "my-line"
        draft.notes["line"] = "no column seems to name the line, so put its id here"
    if "id" not in found:
        parts = [*start, *(found[field] for field in ("to", "kind") if field in found)]
        sources["id"] = [column.name for column in parts]
        draft.notes["id"] = "rows of one line that agree in these are taken for one record"
    if "kind" not in found and found.keys() >= {"seconds", "bytes"}:
        sources["kind"] = {"column": found["bytes"].name, "values": _DATA_IF_FILLED}
        draft.notes["kind"] = "a row with no data in it is taken for a call"
    sources["start"] = [column.name for column in start] if start[1:] else start[0].name
    order = ("id", "line", "start", "kind", "to", "seconds", "bytes", "charge")
    draft.settings["columns"] = {field: sources[field] for field in order if field in sources}
    return draft


def _columns(table: Table) -> list[_Column]:
    rows = [row.cells for row in table.head if len(row.cells) == table.width]
    dated = [cells for cells in rows if any(map(_is_a_date, cells)) and not is_totals(cells)]
    above = rows[: rows.index(dated[0])] if dated else []
    header = max(above, key=lambda cells: sum(map(bool, cells)), default=[""] * table.width)
    keys = list(map(heading_key, header))
    return [
        _Column(
            heading if heading and keys.count(keys[place]) == 1 else place + 1,
            [cells[place] for cells in dated if cells[place]],
        )
        for place, heading in enumerate(header)
    ]


def _is_a_date(cell: str) -> bool:
    return looks_like_a_date(cell) and not _CLOCK.fullmatch(cell)


def _start(columns: list[_Column]) -> list[_Column]:
    """One column, or a date and a time."""
    dates = [each for each in columns if each.holds(_is_a_date)]
    # An id or a count of bytes can pass for a date that is written as a bare number.
    named = [each for each in dates if re.search("date|time|start|day|when", each.key)]
    written = [each for each in dates if not each.holds(str.isdecimal)]
    likely = sorted(named or written, key=lambda each: bool(_NOT_THE_START.search(each.key)))
    if not likely or likely[0].holds(_HAS_CLOCK.search):
        return likely[:1]
    at = columns.index(likely[0])
    times = [
        each
        for each in columns[at + 1 :] + columns[:at]
        if each.key in ("time", "starttime", "calltime")
        or (each.holds(_CLOCK.fullmatch) and not each.holds(_MONEY.fullmatch))
    ]
    return [likely[0], *times[:1]]


def _by_heading(columns: list[_Column]) -> dict[str, _Column]:
    found: dict[str, _Column] = {}
    for field, patterns in _HEADINGS.items():
        matches = (
            column
            for pattern in patterns.split()
            for column in columns
            if re.fullmatch(pattern, column.key) and _can_be(field, column)
        )
        if column := next((each for each in matches if each not in found.values()), None):
            found[field] = column
    return found


def _can_be(field: str, column: _Column) -> bool:
    if field == "kind":
        return any(map(_kind_of, column.cells))
    if field in ("id", "line"):
        return bool(column.cells)
    return not column.cells or column.holds(re.compile(r"\d").search)


def _by_content(columns: list[_Column]) -> dict[str, _Column]:
    phones = [each for each in columns if each.holds(_PHONE.fullmatch)]
    wholes = [each for each in columns if each.holds(_WHOLE.fullmatch)]
    candidates = {
        "line": phones[:1] if phones[1:] else [],
        "to": phones[1:] or phones,
        "seconds": [each for each in columns if each.holds(re.compile(r"\d:\d\d").search)]
        or wholes[-1:],
        "charge": [each for each in columns if each.holds(_MONEY.fullmatch)],
        "kind": [each for each in columns if each.holds(_kind_of)],
    }
    return {field: columns[0] for field, columns in candidates.items() if columns}


def _source(field: str, column: _Column) -> object:
    if field == "kind":
        values = {cell: kind for cell in column.cells if (kind := _kind_of(cell))}
        return {"column": column.name, "values": values}
    heading = str(column.name).lower()
    unit = next((u for sign, u in _UNITS.get(field, {}).items() if re.search(sign, heading)), None)
    if field == "seconds" and column.holds(_MINUTES_AND_SECONDS.fullmatch):
        unit = "mm:ss"
    return {"column": column.name, "unit": unit} if unit else column.name


def _kind_of(cell: str) -> str | None:
    return next((kind for kind, words in _KINDS.items() if re.search(words, cell.lower())), None)


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _toml(name)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return f"{{ {', '.join(f'{_key(key)} = {_toml(each)}' for key, each in value.items())} }}"
    written = json.dumps(value, ensure_ascii=False)
    return "".join(c if c.isprintable() else f"\\U{ord(c):08x}" for c in written)
