"""A line's past as of one head: its earlier periods, their checkpoints, and its ledger."""

from collections.abc import Collection, Iterable
from datetime import date, datetime
from hashlib import sha256

from billcap.aws.codec import to_epoch_us
from billcap.aws.items import Item, Key
from billcap.aws.lines import pages
from billcap.aws.lines.heads import PREFIX, Head
from billcap.aws.lines.tally import OldMonth, days_by_month, slot_of
from billcap.aws.table import Conflict, Table, until_it_commits
from billcap.domain.rating.checkpoints import Checkpoint
from billcap.domain.rating.ledger import Entry
from billcap.domain.rating.periods import Period, Superseded
from billcap.domain.rating.readings import Session, SessionKey
from billcap.domain.values.calendar import midnight

SESSIONS = "readings#"

_FEW_SESSIONS = 25  # which are read one by one, as every function's role may
_READINGS = 6  # a commit shows within milliseconds, so what is missing after these may be lost


class EntriesMissing(Conflict):
    """A query has not shown all that the head stands on, though it was made several times."""

    def __init__(self, count: int, line: str, first: date, last: date) -> None:
        super().__init__(f"{count:,} of the entries of {line} from {first} to {last} are missing")
        self.count = count


class StoredArchive:
    """Entries that are newer than the head are left out, and none that it counts can be."""

    def __init__(self, table: Table, head: Head) -> None:
        self._table = table
        self._head = head
        self._pk = PREFIX + head.state.key
        self._read: dict[str, Item | None] = {}

    def period(self, first_day: date) -> Period | None:
        item = self.item(period_key(first_day))
        return item.read(Period) if item else None

    def fetch_periods(self, first_days: Iterable[date]) -> None:
        """Read many at once, for a view that may be a moment behind on late usage.

        A batch can miss a period that has only just ended, so each that it lacks is asked for
        again, back to one that is truly absent. From there back the line had not been added.
        """
        past = (day for day in first_days if day < self._head.state.period.first_day)
        sks = [sk for sk in map(period_key, sorted(past, reverse=True)) if sk not in self._read]
        found, was_added = self._table.get_many(Key(self._pk, sk) for sk in sks), True
        for sk in sks:
            self._read[sk] = found.get(Key(self._pk, sk)) or (self.item(sk) if was_added else None)
            was_added = was_added and self._read[sk] is not None

    def checkpoints(self, first_day: date) -> list[Checkpoint]:
        item = self.item(checkpoints_key(first_day))
        return item.read(list[Checkpoint]) if item else []

    def superseded(self, first_day: date, revision: int) -> Superseded | None:
        item = self.item(revision_key(first_day, revision))
        return item.read(Superseded) if item else None

    def sessions(self, keys: Collection[SessionKey]) -> dict[SessionKey, Session]:
        sks = {key: session_key(key) for key in keys}
        unread = [Key(self._pk, sk) for sk in sks.values() if sk not in self._read]
        if len(unread) > _FEW_SESSIONS:
            items = self._table.get_many(unread)
            self._read |= {key.sk: items.get(key) for key in unread}
        found = {key: item.read(Session) for key, sk in sks.items() if (item := self.item(sk))}
        # Newer readings change nothing that this head stands on, unless one came late.
        if any(each.restated_at > self._head.state.entries for each in found.values()):
            raise Conflict(self._pk)
        return found

    def old_month(self, month: str) -> OldMonth:
        item = self.item(month_key(month))
        return item.read(OldMonth) if item else OldMonth([], 0)

    def item(self, sk: str) -> Item | None:
        """Read once, so that a commit can be conditional on what its change saw."""
        if sk not in self._read:
            self._read[sk] = self._table.get(Key(self._pk, sk))
        return self._read[sk]

    def as_read(self, sk: str) -> Item | None:
        return self._read.get(sk)

    def entries(self, first: date, last: date, since: datetime | None = None) -> list[Entry]:
        tally, entries = self._head.tally, self._head.state.entries
        # Pages that are past retention count for nothing, whether or not they have gone yet.
        first = max(first, self._head.state.ledger_from or first)
        if first > last:
            return []
        after_us, expected, tallied = self._extent(first, last, since)
        where = pages.pages_between(first, last, after_us)

        def read(_: int) -> list[Entry]:
            found: list[Entry] = []
            for page in self._table.query(self._pk, where):
                found += pages.page_entries(page, after_us)
            seen = [entry for entry in found if entry.place < tallied]
            count = sum(map(tally.holds, seen)) if tally.first_place else len(seen)
            if count < expected:
                raise EntriesMissing(expected - count, self._head.state.id, first, last)
            return seen if tallied == entries else [e for e in seen if e.place < entries]

        return until_it_commits(read, _READINGS)

    def _extent(self, first: date, last: date, since: datetime | None) -> tuple[int, int, int]:
        """The time to read after, how many entries follow it, and the place that they are below."""
        state, tally = self._head.state, self._head.tally
        calendar = state.calendar
        if since and state.newest_entry and calendar.day_of(state.newest_entry) <= last:
            slot = slot_of(to_epoch_us(since))
            after_us = (slot - 1) * pages.SLOT_US
            is_in_day = after_us >= to_epoch_us(midnight(first, calendar.zone))
            if is_in_day and (expected := tally.from_slot(slot)) is not None:
                return after_us, expected, state.entries

        expected, tallied = 0, state.entries
        for month, days in days_by_month(first, last):
            if month >= tally.first_month:
                expected += sum(tally.months.get(month, [])[days])
            else:
                old = self.old_month(month)
                expected, tallied = expected + sum(old.counts[days]), max(tallied, old.entries)
        return 0, expected, tallied


class NoArchive:
    """The past of a line that is only now being added."""

    def period(self, first_day: date) -> None:
        return None

    def checkpoints(self, first_day: date) -> list[Checkpoint]:
        return []

    def superseded(self, first_day: date, revision: int) -> None:
        return None

    def sessions(self, keys: Collection[SessionKey]) -> dict[SessionKey, Session]:
        return {}

    def entries(self, first: date, last: date, since: datetime | None = None) -> list[Entry]:
        return []


def period_key(first_day: date) -> str:
    return f"period#{first_day}"


def checkpoints_key(first_day: date) -> str:
    return f"checkpoints#{first_day}"


def revision_key(first_day: date, revision: int) -> str:
    return f"revision#{first_day}#{revision}"


def session_key(key: SessionKey) -> str:
    """A digest, since the item outlives the session's records."""
    return SESSIONS + sha256("\n".join(key).encode()).hexdigest()[:32]


def month_key(month: str) -> str:
    return f"tally#{month}"
