"""RADIUS attributes, however they came: whose they are, and the reading that they give."""

import json
import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import partial
from hashlib import sha256
from typing import TypeVar
from urllib.parse import quote

from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.events import iso
from billcap.domain.values.records import MAX_TEXT_CHARS, read_text, read_time
from billcap.feeds.mobile_networks import country_of_network
from billcap.feeds.rows import Rejected, Row, Skipped, Usage
from billcap.feeds.settings import Feed
from billcap.files.zone_names import in_named_zone

T = TypeVar("T")

_STATUSES = {"2": "Stop", "3": "Interim-Update", "Alive": "Interim-Update"}  # by other spellings
_COUNTERS = {
    "Acct-Input-Octets": 1,
    "Acct-Output-Octets": 1,
    "Acct-Input-Gigawords": 2**32,
    "Acct-Output-Gigawords": 2**32,
}
_WIDE_COUNTERS = (
    "Acct-Input-Octets64",
    "Acct-Output-Octets64",
)  # read only if the others are absent
_GATEWAY = ("NAS-IP-Address", "NAS-IPv6-Address", "NAS-Identifier")
_NETWORK = "3GPP-SGSN-MCC-MNC"
# Only these and the line's are held, so no password is, whatever a vendor calls it.
_HELD = (
    *("Acct-Status-Type", "Acct-Session-Id", "3GPP-Charging-ID", "Class", *_GATEWAY),
    *("Event-Timestamp", "Acct-Delay-Time", *_COUNTERS, *_WIDE_COUNTERS, _NETWORK),
)
_UNIQUE_CLASS = "0x" + b"ai:".hex()  # from FreeRADIUS's insert_acct_class
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")
_TIMESTAMP = re.compile(r"(\w{3}) +(\d\d?) (\d{4}) (\d\d):(\d\d):(\d\d)(?: (\S+))?", re.ASCII)


class Packet:
    """One request. Its attributes are text, spelled as FreeRADIUS prints them."""

    def __init__(self, attributes: Mapping[str, str], feed: Feed) -> None:
        self._feed = feed
        source = feed.columns.get("line")
        self._fixed_line = feed.line or (source.value if source else None)
        self._line_names = list(map(str, source.column)) if source else ["Calling-Station-Id"]
        given = {name.lower(): text for name, text in attributes.items() if text}
        wanted = [name for name in self._line_names if "password" not in name.lower()]
        self._held = {n: given[n.lower()] for n in (*wanted, *_HELD) if n.lower() in given}

    @property
    def line(self) -> str:
        if self._fixed_line:
            return self._fixed_line
        name = next((name for name in self._line_names if name in self._held), None)
        return self._read(name or self._line_names[0], read_text)

    @property
    def visited(self) -> str | None:
        return self._read(_NETWORK, country_of_network) if _NETWORK in self._held else None

    @property
    def text(self) -> str:
        """What may be kept of it among the rejects."""
        return json.dumps(self._held)

    def as_row(self, row: int, arrived: datetime) -> Row:
        """An interim or a Stop is a running reading. A Start or Accounting-On holds no usage."""
        try:
            status = self._read("Acct-Status-Type", _status)
            if status not in _STATUSES.values():
                return Skipped(row, f"{status} holds no usage")
            total = sum(self._count(name) * worth for name, worth in _COUNTERS.items())
            wide = (name for name in _WIDE_COUNTERS if name in self._held)
            if not (
                total := total
                or sum(self._read(name, partial(_unsigned, bits=64)) for name in wide)
            ):
                return Skipped(row, "it has no octets")
            fields = {
                "id": self._session(),
                "line": self.line,
                "kind": "data",
                "start": iso(self._time(arrived)),
                "bytes": total,
                "running": True,
                "visited": self.visited,
                # In one second they are versions of one reading, and the Stop must stand.
                "revision": int(status == "Stop"),
            }
        except Invalid as error:
            return Rejected(row, str(error), self.text)
        return Usage(row, {name: value for name, value in fields.items() if value})

    def _session(self) -> str:
        """Two gateways can give one id, and one gives its own again after a restart."""
        held = self._held
        parts = [
            self._read("Acct-Session-Id", str),
            next((held[name] for name in _GATEWAY if name in held), ""),
            held.get("3GPP-Charging-ID", ""),
            held["Class"] if held.get("Class", "").startswith(_UNIQUE_CLASS) else "",
        ]
        whole = "/".join(quote(part, safe=":@", errors="replace") for part in parts).rstrip("/")
        return whole if len(whole) <= MAX_TEXT_CHARS else sha256(whole.encode()).hexdigest()

    def _time(self, arrived: datetime) -> datetime:
        if "Event-Timestamp" in self._held:
            return self._read("Event-Timestamp", self._timestamp).astimezone(UTC)
        return arrived.replace(microsecond=0) - timedelta(seconds=self._count("Acct-Delay-Time"))

    def _timestamp(self, text: str) -> datetime:
        if text.isdigit():
            return datetime.fromtimestamp(_unsigned(text), UTC)
        local, zone = None, self._feed.zone
        if text[4:5] == "-":
            return read_time(text, zone)
        if match := _TIMESTAMP.fullmatch(text.strip()):
            day, year, hour, minute, second = map(int, match.groups()[1:6])
            with suppress(ValueError):
                local = datetime(
                    year, _MONTHS.index(match[1]) + 1, day, hour, minute, second, 0, zone
                )
        if not (match and local and 1970 <= local.year < 2200):
            raise Invalid(f"{shown(text)} is not a time such as 'Nov  3 2026 10:00:00 UTC'")
        remedy = "set the feed's timezone to the RADIUS server's"
        return (
            in_named_zone(local.replace(tzinfo=None), match[7], zone, remedy) if match[7] else local
        )

    def _count(self, name: str) -> int:
        return self._read(name, _unsigned) if name in self._held else 0

    def _read(self, name: str, read: Callable[[str], T]) -> T:
        if name not in self._held:
            raise Invalid(f"{name}: is missing")
        try:
            return read(self._held[name])
        except Invalid as error:
            raise Invalid(f"{name}: {error}") from None


def read_posted(body: object) -> dict[str, str]:
    """The JSON of FreeRADIUS's `rest` module, in which each attribute has a list of values."""
    if not isinstance(body, dict):
        raise Invalid("the body must be a JSON object of RADIUS attributes")
    attributes = {}
    for name, attribute in body.items():
        if not (isinstance(attribute, dict) and isinstance(attribute.get("value"), list)):
            raise Invalid(f'{shown(name)} is not an attribute such as {{"value": [1]}}')
        if attribute["value"]:
            attributes[name] = _unescaped(str(attribute["value"][0]))
    return attributes


def _unescaped(text: str) -> str:
    """The module writes each byte of UTF-8 as a character of its own."""
    try:
        return text.encode("latin-1").decode()
    except UnicodeError:
        return text


def _status(text: str) -> str:
    name = text.strip(" :").title()
    return _STATUSES.get(name, name)


def _unsigned(text: str, bits: int = 32) -> int:
    if not (re.fullmatch("[0-9]{1,20}", text) and int(text) < 2**bits):
        raise Invalid(f"{shown(text)} is not a whole number of {bits} bits")
    return int(text)
