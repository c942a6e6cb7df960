"""Keeping sessions in step with the readings that are taken, withdrawn and let go."""

from collections.abc import Iterable, Iterator, Sequence
from datetime import date

from billcap.domain.line.draft import Draft
from billcap.domain.rating.ledger import Entry
from billcap.domain.rating.readings import Session, SessionKey, Totals, added_by, highest, key_of
from billcap.domain.values.records import Record

_SESSIONS_PER_COMMIT = 50


class Readings:
    """Those of one delivery. The usual one is its session's newest, and needs no ledger."""

    def __init__(self, draft: Draft, records: Iterable[Record]) -> None:
        self._draft, self._sessions = draft, draft.sessions
        self._unsettled: dict[SessionKey, set[date]] = {}
        draft.state.has_readings = True
        self._sessions.fetch(key_of(record) for record in records if record.running)

    def add(self, entry: Entry, day: date) -> Record | None:
        """What there is to fold now of a reading that has no other version."""
        reading, key = entry.record, key_of(entry.record)
        session = self._sessions.edit(key)
        if key in self._unsettled or (session.newest and reading.start <= session.newest):
            self.unsettle([entry])
            return None
        added = added_by(reading, session.total)
        session.days[day] = highest([session.days.get(day, Totals()), Totals.of(reading)])
        _note(self._draft, session, entry)
        return None if added.is_empty else added

    def unsettle(self, versions: Sequence[Entry]) -> None:
        """Leave it to `settle` to say what these versions of one reading do."""
        for entry in versions:
            key, start = key_of(entry.record), entry.record.start
            _note(self._draft, self._sessions.edit(key), entry)
            self._unsettled.setdefault(key, set()).add(self._draft.state.calendar.day_of(start))

    def settle(self) -> Iterator[tuple[int, date]]:
        """Each day on which readings may now add something else, and the place of its first."""
        sessions, state = self._sessions, self._draft.state
        for key, days in self._unsettled.items():
            session = sessions.edit(key)
            before = session.openings()
            for day in sorted(days):
                entries = sessions.entries_on(day, key)
                session.days[day] = sessions.highest_of(entries)
                yield min(entry.place for entry in entries), day
            for day, opening in session.openings().items():
                if opening != before.get(day, opening):
                    session.restated_at = state.entries
                    yield 0, day  # its places are not worth a read, with the period to fold anyway


def periods_reached(draft: Draft, import_id: str, first_days: Iterable[date]) -> set[date]:
    """The later periods of each session of which the import gave, or voided, a reading in these."""
    calendar, sessions = draft.state.calendar, draft.sessions
    given: dict[SessionKey, date] = {}  # with the end of its first period
    read: set[SessionKey] = set()
    for span in map(calendar.span, sorted(first_days)):
        for entry in draft.archive.entries(span.first_day, span.last_day):
            if entry.delivery.id == import_id:
                given.setdefault(key_of(entry.record), span.end_day)
            if entry.record.running:
                read.add(key_of(entry.record))
    sessions.fetch(keys := sorted(read & given.keys()))
    later = (day for key in keys for day in sessions.get(key).days if day >= given[key])
    return {calendar.span(day).first_day for day in later}


def mend_sessions(draft: Draft) -> set[date]:
    """Make sessions say what the ledger does, and give the days on which they did not."""
    state, sessions = draft.state, draft.sessions
    day_of, first_day = state.calendar.day_of, state.ledger_from or state.start
    held: dict[tuple[SessionKey, date], list[Entry]] = {}
    for entry in draft.archive.entries(first_day, day_of(state.newest_entry or draft.now)):
        feed, id, start = entry.identity
        held.setdefault(((feed, id), day_of(start)), []).append(entry)
    read = {at: entries for at, entries in held.items() if any(e.record.running for e in entries)}
    sessions.fetch(key for key, _ in read)
    wrong = set()
    for (key, day), entries in read.items():
        session, high = sessions.get(key), sessions.highest_of(entries)
        if session.days.get(day) != high:
            session.days[day] = high
            wrong.add(day)
            for entry in entries:
                _note(draft, session, entry)
            if len(sessions.edited) < _SESSIONS_PER_COMMIT:  # the next audit stores the rest
                sessions.edit(key)
    return wrong


def _note(draft: Draft, session: Session, entry: Entry) -> None:
    session.newest = max(entry.record.start, session.newest or entry.record.start)
    if entry.delivery.is_import:
        session.withdrawals = len(draft.state.withdrawn)


def save_sessions(draft: Draft, entries: Iterable[Entry]) -> bool:
    """Before these entries go, store what withdrawals did to their sessions. True if more wait."""
    keys = {key_of(entry.record) for entry in entries if entry.record.running}
    if not (keys and draft.state.withdrawn):
        return False
    sessions = draft.sessions
    sessions.fetch(keys)
    for key in filter(sessions.has_changed, sorted(keys)):
        if len(sessions.edited) >= _SESSIONS_PER_COMMIT:
            return True
        sessions.edit(key)
    return False
