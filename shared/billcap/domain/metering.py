"""Taking usage onto a line: each record once, whatever is repeated, reordered or corrected."""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date, datetime, timedelta
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from billcap.domain.calendar import midnight
from billcap.domain.draft import Draft
from billcap.domain.fold import Fold, Quote
from billcap.domain.ledger import Delivery, Entry, Outcome, standing_version
from billcap.domain.records import Record
from billcap.domain.roaming import review_persistent_roaming
from billcap.domain.timekeeping import following_period

MAX_AHEAD = timedelta(days=1)
_DAY = timedelta(days=1)
_INSTANT = timedelta(microseconds=1)


class Arrival(Struct, frozen=True, gc=False):
    record: Record
    delivery: Delivery
    row: int


class Verdict(Struct, frozen=True, gc=False):
    outcome: Outcome
    period: date | None = None  # set if the ledger holds this row
    reason: str = ""  # for a rejection


ledger_order = attrgetter("delivery.received", "record.start", "record.id", "row")


def take(draft: Draft, arrivals: Sequence[Arrival]) -> list[Verdict]:
    """One verdict for each arrival. They must come in `ledger_order`."""
    intake = _Intake(draft, arrivals)
    verdicts = list(map(intake.take, arrivals))
    intake.finish()
    return verdicts


def withdraw(draft: Draft, import_id: str, days: Iterable[date]) -> None:
    """Make the periods that hold these days what they would be had the import never come."""
    state, end_day = draft.state, draft.span(draft.current).end_day
    if import_id not in state.withdrawn:
        state.withdrawn.append(import_id)
    lived = {day for day in days if state.start <= day < end_day}
    for first_day in sorted({state.calendar.span(day).first_day for day in lived}):
        draft.refold(draft.edit(first_day))


class _Book:
    """One period, open for a delivery."""

    def __init__(self, draft: Draft, first_day: date) -> None:
        # Usage dated just past this period's end is only written down, and folded at the turn.
        self.is_ahead = first_day > draft.current.first_day
        self.period = following_period(draft) if self.is_ahead else draft.period(first_day)
        self.fold: Fold = draft.fold(self.period)
        self.fallback = self.period.plan.tariff, max(draft.newest_version, self.period.version)
        self.counted = Verdict("counted", first_day)
        self.roaming_days_before = self.period.balance.roaming_days
        self.is_edited = False
        self.needs_refold = False


class _Intake:
    def __init__(self, draft: Draft, arrivals: Sequence[Arrival]) -> None:
        self._draft = draft
        self._state = state = draft.state
        self._calendar = calendar = state.calendar
        self._zone = calendar.zone
        self._begins = midnight(state.start, calendar.zone)
        self._latest = self._horizon = draft.now + MAX_AHEAD
        if state.ends:
            self._latest = min(self._horizon, midnight(state.ends, calendar.zone) - _INSTANT)
        self._books: dict[date, _Book] = {}
        self._book_of_day: dict[date, _Book] = {}

        near = self._entries_near(arrivals)
        self._repeated_ids = _repeated_ids(arrivals, near)
        self._versions: dict[object, list[Entry]] = {}
        for entry in near:
            if entry.record.id in self._repeated_ids and entry.delivery.id not in state.withdrawn:
                self._versions.setdefault(entry.record.identity, []).append(entry)

    def take(self, arrival: Arrival) -> Verdict:
        record = arrival.record
        if not self._begins <= record.start <= self._latest:
            return Verdict("rejected", reason=self._why_out_of_time(record.start))
        if arrival.delivery.id in self._state.withdrawn:
            return Verdict("skipped")
        local_time = record.start.astimezone(self._zone)
        day = local_time.date()
        book = self._book_of_day.get(day) or self._open_book(day)
        quote = book.fold.quote(record, local_time, book.fallback)
        if record.id in self._repeated_ids and (versions := self._versions.get(record.identity)):
            return self._take_another_version(arrival, day, book, quote, versions)

        if record.void:
            self._write(day, self._entry(arrival, "corrected", quote))
            return Verdict("corrected", book.period.first_day)
        if record.is_empty:
            return Verdict("skipped")
        if quote.price is None and not book.fold.can_count(record, quote):
            return _unpriced(record, quote, book)
        entry = self._entry(arrival, "counted", quote)
        self._write(day, entry)
        if not book.is_ahead:
            if not book.is_edited:
                self._edit(book)
            book.fold.add(record, local_time, entry.place, quote)
        return book.counted

    def finish(self) -> None:
        for book in self._books.values():
            if book.needs_refold:
                self._draft.refold(book.period)
        books = self._books.values()
        if any(book.period.balance.roaming_days & ~book.roaming_days_before for book in books):
            review_persistent_roaming(self._draft)

    def _take_another_version(
        self, arrival: Arrival, day: date, book: _Book, quote: Quote, versions: list[Entry]
    ) -> Verdict:
        record, delivery = arrival.record, arrival.delivery
        same = [entry for entry in versions if entry.record == record]
        for entry in same:
            if (entry.delivery.id, entry.row) == (delivery.id, arrival.row):  # a redelivery
                return Verdict(entry.outcome, book.period.first_day)
        if any(_makes_redundant(entry, arrival) for entry in same):
            return Verdict("duplicate")

        entry = self._entry(arrival, "duplicate", quote)
        before, after = standing_version(versions), standing_version([*versions, entry])
        corrects = after is entry and not same
        if same:
            entry = replace(entry, priced_by=same[0].priced_by)
        elif not book.fold.can_count(record, quote):
            # Even if another version outranks it: that one's import may yet be withdrawn.
            return _unpriced(record, quote, book)
        if corrects:
            entry = replace(entry, outcome="corrected")
        self._write(day, entry)
        if after.record != before.record and not book.is_ahead:
            self._edit(book)
            book.needs_refold = True
        return Verdict(entry.outcome, book.period.first_day)

    def _why_out_of_time(self, start: datetime) -> str:
        if start < self._begins:
            return f"it is from before the line's start on {self._state.start}"
        if start > self._horizon:
            return "it is more than a day in the future"
        return f"it is from after the line's end on {self._state.ends}"

    def _open_book(self, day: date) -> _Book:
        first_day = self._calendar.span(day).first_day
        if first_day not in self._books:
            self._books[first_day] = _Book(self._draft, first_day)
        self._book_of_day[day] = self._books[first_day]
        return self._books[first_day]

    def _edit(self, book: _Book) -> None:
        self._draft.edit(book.period.first_day)
        book.is_edited = True

    def _entry(self, arrival: Arrival, outcome: Outcome, quote: Quote) -> Entry:
        place = self._state.entries
        return Entry(arrival.record, place, arrival.delivery, arrival.row, outcome, quote.priced_by)

    def _write(self, day: date, entry: Entry) -> None:
        state, start = self._state, entry.record.start
        state.entries += 1
        if state.newest_entry is None or start > state.newest_entry:
            state.newest_entry = start
        self._draft.pages[day].append(entry)
        if entry.record.id in self._repeated_ids:
            self._versions.setdefault(entry.record.identity, []).append(entry)

    def _entries_near(self, arrivals: Sequence[Arrival]) -> list[Entry]:
        """Read only the pages that could hold these starts: one query for each run of days."""
        newest = self._state.newest_entry
        starts = sorted([a.record.start for a in arrivals if newest and a.record.start <= newest])
        runs: list[tuple[date, date, datetime]] = []
        for start in starts:
            day = self._calendar.day_of(start)
            if not runs or day - runs[-1][1] > _DAY:
                runs.append((day, day, start))
            elif day > runs[-1][1]:
                runs[-1] = runs[-1][0], day, runs[-1][2]
        return [entry for run in runs for entry in self._draft.archive.entries(*run)]


def _repeated_ids(arrivals: Sequence[Arrival], near: list[Entry]) -> set[str]:
    """Few records have another version, and their ids alone rule out the rest."""
    ids = [arrival.record.id for arrival in arrivals]
    distinct = set(ids)
    repeated = distinct.intersection([entry.record.id for entry in near])
    if len(distinct) < len(ids):
        repeated.update(id for id, count in Counter(ids).items() if count > 1)
    return repeated


def _makes_redundant(held: Entry, arrival: Arrival) -> bool:
    """Whether a repeat of a held version can be forgotten.

    It is written down if it shows that the version was received earlier, or if what is held
    could be withdrawn with its import and leave this delivery's copy out of the bill.
    """
    if held.delivery.id == arrival.delivery.id:
        return held.row < arrival.row
    return not held.delivery.is_import and held.delivery.received <= arrival.delivery.received


def _unpriced(record: Record, quote: Quote, book: _Book) -> Verdict:
    tariff = f"tariff {book.period.plan.tariff!r}"
    if quote.rate_name:
        reason = f"it has no charge, and {quote.rate_name} of {tariff} is the carrier's price"
    else:
        direction = "incoming" if record.direction == "in" else "outgoing"
        to = f" to {record.to}" if record.to else ""
        where = f" in {record.visited}" if record.visited else ""
        reason = f"{tariff} has no rate for {direction} {record.kind}{to}{where}"
    return Verdict("rejected", reason=reason)
