"""Taking usage onto a line: each record once, whatever is repeated, reordered or corrected."""

from collections.abc import Collection, Iterable, Sequence
from datetime import date, datetime, timedelta

from msgspec import Struct
from msgspec.structs import replace

from billcap.domain.line.draft import Draft
from billcap.domain.line.grants.closing import settle_grants
from billcap.domain.line.life.holders import NEVER
from billcap.domain.line.timekeeping import following_period
from billcap.domain.line.usage.arrivals import (
    ERASED,
    MAX_AHEAD,
    Arrival,
    Verdict,
    as_held,
    makes_redundant,
)
from billcap.domain.line.usage.readings import Readings
from billcap.domain.line.usage.retention import countable_from
from billcap.domain.line.usage.roaming import review_persistent_roaming
from billcap.domain.line.usage.versions import Versions
from billcap.domain.rating.checkpoints import RECORDS_APART
from billcap.domain.rating.fold import Fold, Quote
from billcap.domain.rating.ledger import Entry, Outcome, standing_version
from billcap.domain.values.calendar import midnight
from billcap.domain.values.errors import shown
from billcap.domain.values.events import iso
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.domain.values.records import Record
from billcap.domain.values.rereading import in_plan

MAX_STARTS = 20  # of one record, each of which holds a copy of every version
_INSTANT, _DAY = timedelta(microseconds=1), timedelta(days=1)


def take(
    draft: Draft,
    arrivals: Sequence[Arrival],
    unique_feeds: Collection[str] = (),
    read_in: NumberingPlan | None = None,
) -> list[Verdict]:
    """One verdict for each arrival. They must come in `ledger_order`.

    On `unique_feeds` an id names one call, even if its start changes. Records that were `read_in`
    another country's plan than their period's are read again.
    """
    intake = _Intake(draft, arrivals, unique_feeds, read_in)
    verdicts = list(map(intake.take, arrivals))
    intake.finish()
    if draft.state.grants:
        pairs = zip(arrivals, verdicts, strict=True)
        settle_grants(draft, ((each.record, verdict.outcome) for each, verdict in pairs))
    return verdicts


class _Book:
    """One period, open for a delivery."""

    def __init__(self, draft: Draft, first_day: date, read_in: NumberingPlan | None) -> None:
        # Usage dated just past this period's end is only written down, and folded at the turn.
        self.is_ahead = first_day > draft.current.first_day
        self.period = following_period(draft) if self.is_ahead else draft.period(first_day)
        self.fold: Fold = draft.fold(self.period)
        self.numbering = self.fold.tariff.numbering
        self.reads_otherwise = read_in not in (None, self.numbering)
        self.fallback = self.period.plan.tariff, max(draft.newest_version, self.period.version)
        own_version = self.period.plan.tariff, self.period.version
        self.goes_by_the_hour = self.fold.terms.goes_by_the_hour or self.fallback != own_version
        self.counted = Verdict("counted", first_day)
        self.roaming_days_before = self.period.balance.roaming_days
        self.is_edited = False
        # The places and days of records that another version may have replaced.
        self.corrected: set[tuple[int, date]] = set()


class _Day(Struct, frozen=True, gc=False):
    """A day of the line's, which a run of arrivals shares."""

    date: date
    start: datetime
    end: datetime
    local_time: datetime  # some moment of it, which will do for terms that have no hours
    book: _Book


class _Intake:
    _readings_met: Readings | None = None

    def __init__(
        self,
        draft: Draft,
        arrivals: Sequence[Arrival],
        unique_feeds: Collection[str],
        read_in: NumberingPlan | None,
    ) -> None:
        self._draft = draft
        self._read_in = read_in
        self._state = state = draft.state
        self._calendar = calendar = state.calendar
        self._zone = calendar.zone
        self._begins = midnight(state.start, calendar.zone)
        self._latest = self._horizon = draft.now + MAX_AHEAD
        if state.ends:
            self._latest = min(self._horizon, midnight(state.ends, calendar.zone) - _INSTANT)
        self._books: dict[date, _Book] = {}
        self._day: _Day | None = None
        self._earliest = NEVER if state.is_erased else self._begins
        if too_old := countable_from(draft):
            self._earliest = max(self._earliest, too_old)
        records = [each.record for each in arrivals]
        if state.ledger_from:
            records = [record for record in records if record.start >= self._earliest]
        self._records = records
        self._versions = Versions(draft, records, unique_feeds)
        self._contested = self._versions.contested

    def take(self, arrival: Arrival) -> Verdict:
        record, state = arrival.record, self._state
        if not self._earliest <= record.start <= self._latest:
            return self._out_of_time(record.start)
        if state.withdrawn and arrival.delivery.id in state.withdrawn:
            return Verdict("skipped")
        last = self._day
        its = (
            last if last and last.start <= record.start < last.end else self._turn_to(record.start)
        )
        day, book = its.date, its.book
        local_time = (
            record.start.astimezone(self._zone) if book.goes_by_the_hour else its.local_time
        )
        if book.reads_otherwise and (sent := arrival.as_sent()):
            record = in_plan(record, sent, book.numbering)
            arrival = replace(arrival, record=record)
        quote = book.fold.quote(record, local_time, book.fallback)
        held = self._versions.of(record) if record.id in self._contested else ()
        if held and self._versions.live(held):
            return self._take_another_version(arrival, day, book, quote, held)

        is_empty = not record.quantity and record.is_empty
        if is_empty and not (record.void or record.revision):
            return Verdict("skipped")
        if quote.price is None and not book.fold.can_count(record, quote):
            return _unpriced(record, quote, book)
        outcome: Outcome = "corrected" if is_empty else "counted"
        entry = Entry(
            record, state.entries, arrival.delivery, arrival.row, outcome, quote.priced_by
        )
        self._write(day, entry)
        if held:
            self._versions.file_together([*held, entry])
        usage = self._readings().add(entry, day) if record.running else record
        if usage is not None and not (is_empty or book.is_ahead):
            if not book.is_edited:
                self._edit(book)
            book.fold.add(usage, local_time, entry.place, quote)
            if book.period.balance.records >= RECORDS_APART:
                self._draft.mark_trail(book.period, day, entry.place)
        if record.void or record.revision:
            return Verdict(entry.outcome, book.period.first_day, self._near_miss(record))
        return book.counted

    def finish(self) -> None:
        if self._readings_met:
            for place, day in self._readings_met.settle():
                self._mark_corrected(place, [day])
        for book in self._books.values():
            if book.corrected:
                places, days = zip(*book.corrected, strict=True)
                self._draft.refold(book.period, min(places), days)
        books = self._books.values()
        if any(book.period.balance.roaming_days & ~book.roaming_days_before for book in books):
            review_persistent_roaming(self._draft)

    def _take_another_version(
        self, arrival: Arrival, day: date, book: _Book, quote: Quote, held: Sequence[Entry]
    ) -> Verdict:
        versions = self._versions.live(held)
        arrival = as_held(arrival, versions, book.numbering)
        record, delivery = arrival.record, arrival.delivery
        same = [entry for entry in versions if entry.record == record]
        for entry in same:
            if (entry.delivery.id, entry.row) == (delivery.id, arrival.row):  # a redelivery
                note = self._near_miss(record) if len(versions) == 1 else ""
                return Verdict(entry.outcome, book.period.first_day, note)
        if any(makes_redundant(entry, arrival) for entry in same):
            return Verdict("duplicate")
        starts = {record.start, *(entry.record.start for entry in held)}
        if not self._state.has_ledger(self._calendar.day_of(min(starts))):
            return Verdict("rejected", reason="it corrects a record that is past retention")
        if len(starts) > MAX_STARTS:
            reason = f"its id has over {MAX_STARTS} starts, so the feed's ids are not unique"
            return Verdict("rejected", reason=f"{reason}; take unique_ids off it")

        place = self._state.entries
        entry = Entry(record, place, delivery, arrival.row, "duplicate", quote.priced_by)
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
        if len(starts) > 1:
            self._versions.file_together([*held, entry])
        if len(starts) > 1 or after.record != before.record:
            days = map(self._calendar.day_of, starts)
            self._mark_corrected(min(each.place for each in versions), days)
        if record.running or any(each.record.running for each in versions):
            self._readings().unsettle([*versions, entry])
        return Verdict(entry.outcome, book.period.first_day)

    def _readings(self) -> Readings:
        if self._readings_met is None:
            self._readings_met = Readings(self._draft, self._records)
        return self._readings_met

    def _mark_corrected(self, place: int, days: Iterable[date]) -> None:
        for day in days:
            if not (book := self._open_book(day)).is_ahead:
                self._edit(book)
                book.corrected.add((place, day))

    def _near_miss(self, record: Record) -> str:
        if record.running or not (record.void or record.revision):
            return ""
        if (start := self._versions.standing_near(record)) is None:
            return ""
        what = "the void" if record.void else f"revision {record.revision}"
        return (
            f"{what} of {shown(record.id)} at {iso(record.start)} matched nothing on "
            f"{self._state.id}, and that id still counts at {iso(start)}; void it at that start, "
            "or set unique_ids on the feed"
        )

    def _out_of_time(self, start: datetime) -> Verdict:
        if start < self._begins:
            reason = f"it is from before the line's start on {self._state.start}"
        elif start > self._horizon:
            reason = "it is more than a day in the future"
        elif start > self._latest:
            reason = f"it is from after the line's end on {self._state.ends}"
        elif self._state.is_erased:
            return ERASED
        else:
            reason = f"it is past retention, being from before {iso(self._earliest)}"
        return Verdict("rejected", reason=reason)

    def _turn_to(self, moment: datetime) -> _Day:
        local_time = moment.astimezone(self._zone)
        day = local_time.date()
        start, end = midnight(day, self._zone), midnight(day + _DAY, self._zone)
        self._day = _Day(day, start, end, local_time, self._open_book(day))
        return self._day

    def _open_book(self, day: date) -> _Book:
        first_day = self._calendar.span(day).first_day
        if first_day not in self._books:
            self._books[first_day] = _Book(self._draft, first_day, self._read_in)
        return self._books[first_day]

    def _edit(self, book: _Book) -> None:
        self._draft.edit(book.period.first_day)
        book.is_edited = True

    def _write(self, day: date, entry: Entry) -> None:
        state, start = self._state, entry.record.start
        state.entries += 1
        if state.newest_entry is None or start > state.newest_entry:
            state.newest_entry = start
        self._draft.pages[day].append(entry)
        if entry.record.id in self._contested:
            self._versions.add(entry)


def _unpriced(record: Record, quote: Quote, book: _Book) -> Verdict:
    tariff = f"tariff {book.period.plan.tariff!r}"
    if blocked := book.fold.blocking(record, quote):
        reason = f"the {blocked} is blocked in the deck of {quote.rate_name} of {tariff}"
    elif quote.rate_name:
        reason = f"it has no charge, and {quote.rate_name} of {tariff} is the carrier's price"
    else:
        direction = "incoming" if record.direction == "in" else "outgoing"
        to = f" to {record.to}" if record.to else ""
        where = f" in {record.visited}" if record.visited else ""
        reason = f"{tariff} has no rate for {direction} {record.kind}{to}{where}"
        if any(
            rate.deck and rate.deck.keyed_by == "charge_code" for _, rate in quote.clauses.rates
        ):
            code = record.charge_code
            reason += f", with the charge code {code}" if code else ", with no charge code"
    return Verdict("rejected", reason=reason)
