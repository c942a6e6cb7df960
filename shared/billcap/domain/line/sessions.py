"""The data sessions that a change has met, each true to the ledger as the change leaves it."""

from collections import defaultdict
from collections.abc import Callable, Collection, Iterable
from datetime import date

from billcap.domain.line.state import LineState
from billcap.domain.rating.ledger import Entry, standing_entries
from billcap.domain.rating.readings import Session, SessionKey, Totals, highest, increases, key_of
from billcap.domain.values.records import Record


class Sessions:
    def __init__(
        self,
        state: LineState,
        load: Callable[[Collection[SessionKey]], dict[SessionKey, Session]],
        read_days: Callable[[date, date], Iterable[Entry]],
        pages: dict[date, list[Entry]],
    ) -> None:
        self.edited: dict[SessionKey, Session] = {}
        self._state, self._load, self._read_days, self._pages = state, load, read_days, pages
        self._held: dict[SessionKey, Session] = {}
        self._as_stored: dict[SessionKey, dict[date, Totals]] = {}
        self._days: dict[date, dict[SessionKey, list[Entry]]] = {}

    def fetch(self, keys: Iterable[SessionKey]) -> None:
        """Together, to save a round trip for each."""
        if wanted := sorted(set(keys) - self._held.keys()):
            found = self._load(wanted)
            for key in wanted:
                self._held[key] = session = found.get(key) or Session()
                self._as_stored[key] = session.days.copy()

    def get(self, key: SessionKey) -> Session:
        """A withdrawal can touch more sessions than a commit holds, so each catches up here."""
        self.fetch([key])
        session, withdrawals = self._held[key], len(self._state.withdrawn)
        if session.withdrawals not in (None, withdrawals):
            session.withdrawals = withdrawals
            for day in filter(self._state.has_ledger, list(session.days)):
                session.days[day] = self.highest_of(self._stored_on(day, key))
        return session

    def edit(self, key: SessionKey) -> Session:
        self.edited[key] = self.get(key)
        return self.edited[key]

    def has_changed(self, key: SessionKey) -> bool:
        return self.get(key).days != self._as_stored[key]

    def to_store(self) -> dict[SessionKey, Session]:
        first_day = self._state.ledger_from or date.min
        return {key: each.without_days_before(first_day) for key, each in self.edited.items()}

    def entries_on(self, day: date, key: SessionKey) -> list[Entry]:
        """Every version under its id, withdrawn or not."""
        new = [entry for entry in self._pages.get(day, ()) if key_of(entry.record) == key]
        return self._stored_on(day, key) + new

    def highest_of(self, entries: list[Entry]) -> Totals:
        standing = standing_entries(entries, self._state.withdrawn)
        return highest(Totals.of(each.record) for each in standing if each.record.running)

    def as_folded(self, standing: list[Entry]) -> list[Entry]:
        """What stands on a run of days, with each reading replaced by what it adds."""
        readings = [entry for entry in standing if entry.record.running]
        self.fetch(key_of(entry.record) for entry in readings)
        others = [entry for entry in standing if not entry.record.running]
        return others + increases(readings, self._opening)

    def _opening(self, reading: Record) -> Totals:
        session, day = self.get(key_of(reading)), self._state.calendar.day_of(reading.start)
        if day not in session.days:
            raise LookupError(f"a session of {self._state.id} on {day} is not in the store")
        return session.opening(day)

    def _stored_on(self, day: date, key: SessionKey) -> list[Entry]:
        if day not in self._days:
            by_key = defaultdict(list)
            for entry in self._read_days(day, day):
                by_key[key_of(entry.record)].append(entry)
            self._days[day] = by_key
        return self._days[day].get(key, [])
