"""Running readings: each counts what it adds to the highest total of its session's earlier ones.

The ledger holds each reading as it came, with its total. Beside it, a `Session` holds the highest
total of each day, so a day's readings are counted with no look at any other day of the ledger.
"""

from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime
from typing import NamedTuple

from msgspec import Struct, field
from msgspec.structs import astuple, replace

from billcap.domain.rating.ledger import Entry
from billcap.domain.values.records import Record

SessionKey = tuple[str, str]  # its feed and id


class Totals(NamedTuple):
    """A reading's charges are running totals too. So is its time, whose highest is the latest."""

    bytes: int = 0
    charge: int = 0
    service_charge: int = 0
    read_at: int = 0  # Unix time

    @classmethod
    def of(cls, record: Record) -> "Totals":
        read_at = 0 if record.is_empty else int(record.start.timestamp())  # a void tells nothing
        return cls(record.quantity, record.charge or 0, record.service_charge, read_at)


def highest(totals: Iterable[Totals]) -> Totals:
    return Totals(*map(max, zip(*totals, strict=True)))


class Session(Struct, omit_defaults=True):
    days: dict[date, Totals] = field(
        default_factory=dict
    )  # each that has an entry, standing or not
    expired: Totals = Totals()  # the highest of the days that are past retention
    newest: datetime | None = None  # no reading is later
    # How many imports its line had withdrawn when `days` were worked out. None if none feeds it.
    withdrawals: int | None = None
    restated_at: int = 0  # its line's count of entries when a day's opening total last changed

    @property
    def total(self) -> Totals:
        """All that it has counted."""
        return self.opening(date.max)

    def opening(self, day: date) -> Totals:
        return highest([self.expired, *(high for each, high in self.days.items() if each < day)])

    def openings(self) -> dict[date, Totals]:
        found, high = {}, self.expired
        for day in sorted(self.days):
            found[day], high = high, highest([high, self.days[day]])
        return found

    def without_days_before(self, first_day: date) -> "Session":
        days = {day: high for day, high in self.days.items() if day >= first_day}
        expired = self.opening(first_day)
        if days:
            return replace(self, days=days, expired=expired)
        return replace(self, days={}, expired=expired._replace(read_at=0), newest=None)


class Increase(Record, frozen=True, gc=False):
    """A reading as it is folded: its figures are only what it adds."""

    total: int = 0  # in bytes, as it was read
    since: datetime | None = None  # the reading before, if there was one


def key_of(record: Record) -> SessionKey:
    return record.feed, record.id


def added_by(reading: Record, before: Totals) -> Increase:
    more = Totals(*(max(0, now - was) for now, was in zip(Totals.of(reading), before, strict=True)))
    charge = None if reading.charge is None else more.charge
    added = replace(reading, quantity=more.bytes, charge=charge, service_charge=more.service_charge)
    since = datetime.fromtimestamp(before.read_at, UTC) if before.read_at else None
    return replace(Increase(*astuple(added)), total=reading.quantity, since=since)


def increases(readings: Iterable[Entry], opening: Callable[[Record], Totals]) -> list[Entry]:
    """Of the readings that stand on a run of days. One that adds nothing is left out."""
    highs: dict[SessionKey, Totals] = {}
    found: list[Entry] = []
    for entry in sorted(readings, key=lambda entry: entry.record.start):
        record, key = entry.record, key_of(entry.record)
        before = highs.get(key) or opening(record)
        highs[key] = highest([before, Totals.of(record)])
        if not (added := added_by(record, before)).is_empty:
            found.append(replace(entry, record=added))
    return found
