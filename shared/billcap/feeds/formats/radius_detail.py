"""FreeRADIUS's detail files: for each request a date, its attributes, and an empty line."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import UTC, datetime
from itertools import islice
from typing import Self

from billcap.feeds.formats.radius import Packet
from billcap.feeds.rows import Rejected, Row
from billcap.feeds.settings import Feed
from billcap.files.text import Text

_HEAD_LINES = 200
_MOST_ATTRIBUTES = 1000
_DATE = re.compile(r"[A-Z][a-z]{2} ([A-Z][a-z]{2} +\d\d? \d\d:\d\d:\d\d \d{4})$", re.ASCII)
_ATTRIBUTE = re.compile(r"([\w.:-]+)\s+[:+]?=\s*(.*)", re.ASCII)
_ESCAPE = re.compile(rb"\\([0-3][0-7]{2}|.)")
_CONTROLS = {b"n": b"\n", b"r": b"\r", b"t": b"\t"}
_UNIX_TIME = re.compile(r"[0-9]{10}")
_UNFINISHED = "this entry is cut short; if the file was still being written, send it again"


@dataclass
class _Entry:
    row: int
    date: str | None  # None if the file begins in the middle of it
    attributes: dict[str, str] = field(default_factory=dict)
    is_closed: bool = False  # by an empty line
    fault: str = ""

    def add(self, number: int, line: str) -> None:
        self.is_closed = False
        if not (match := _ATTRIBUTE.fullmatch(line)):
            self.fault = f"line {number} is not an attribute such as Acct-Input-Octets = 1"
        elif match[1] == "Acct-Status-Type" and match[1] in self.attributes:
            self.fault = f"line {number} is of another entry, which has lost its date"
        elif len(self.attributes) >= _MOST_ATTRIBUTES:
            self.fault = f"it has more than the limit of {_MOST_ATTRIBUTES:,} attributes"
        else:
            self.attributes.setdefault(match[1], _unquoted(match[2]))

    @property
    def timestamp(self) -> str | None:
        """The server writes it after all that the request held."""
        text = self.attributes.get("Timestamp", "")
        return text if _UNIX_TIME.fullmatch(text) else None


class RadiusDetail:
    """Each entry is a running total, so a file that has grown can be read again."""

    format = "radius-detail"

    def __init__(self, text: Text, feed: Feed) -> None:
        self._text, self._feed = text, feed

    @classmethod
    def recognise(cls, text: Text, feed: Feed) -> Self | None:
        batches = text.batches(until=_HEAD_LINES)
        lines = [line.strip() for _, batch in batches for line in batch if not line.isspace()]
        pairs = zip(lines, islice(lines, 1, None), strict=False)
        is_detail = any(_DATE.match(date) and _ATTRIBUTE.match(below) for date, below in pairs)
        return cls(text, feed) if is_detail else None

    def rows(self) -> Iterator[Row]:
        entry: _Entry | None = None
        for number, whole in self._text.lines():
            if not (line := whole.strip()):
                if entry and whole == "\n":  # a lone tab is the start of an attribute
                    entry.is_closed = True
            # After a crash, the next date follows on from half a line.
            elif line[-1].isdigit() and ":" in line and (date := _DATE.search(line)):
                if entry:
                    yield self._row(entry)
                entry = _Entry(number, date[1])
            elif entry and entry.is_closed and entry.timestamp and not whole[0].isspace():
                yield self._row(entry)  # what follows is no part of it, and must not spoil it
                entry = _Entry(number, None)
                entry.add(number, line)
            else:
                entry = entry or _Entry(number, None)
                entry.add(number, line)
        if entry:
            yield self._row(entry)

    def _row(self, entry: _Entry) -> Row:
        """Half an entry may lack a counter, or some of its digits, so none of it is counted."""
        packet = Packet(entry.attributes, self._feed)
        if entry.date is None or not (entry.is_closed or entry.timestamp):
            fault = _UNFINISHED if entry.date else "these lines are under no date"
        elif entry.fault:
            fault = entry.fault
        elif arrived := self._arrival(entry.timestamp, entry.date):
            return packet.as_row(entry.row, arrived)
        else:
            fault = f"{entry.date!r} is not a date"
        return Rejected(entry.row, fault, packet.text)

    def _arrival(self, timestamp: str | None, date: str) -> datetime | None:
        if timestamp:
            return datetime.fromtimestamp(int(timestamp), UTC)
        with suppress(ValueError, OverflowError):
            local = datetime.strptime(date, "%b %d %H:%M:%S %Y").replace(tzinfo=self._feed.zone)
            return local.astimezone(UTC)
        return None


def _unquoted(value: str) -> str:
    if not (value.startswith('"') and value.endswith('"')):
        return value
    if "\\" not in value:
        return value[1:-1]
    return _ESCAPE.sub(_escaped, value[1:-1].encode()).decode(errors="replace")


def _escaped(match: re.Match[bytes]) -> bytes:
    code = match[1]
    return bytes([int(code, 8)]) if len(code) > 1 else _CONTROLS.get(code, code)
