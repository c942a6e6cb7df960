"""A line in the middle of a change: its state, and all that the change has produced so far."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime, timedelta
from functools import partial
from itertools import chain
from operator import attrgetter
from typing import Protocol, TypeVar

from msgspec import Struct, json

from billcap.domain.line.sessions import Sessions
from billcap.domain.line.state import LineState, Opening
from billcap.domain.rating.barred_fold import BarredFold
from billcap.domain.rating.checkpoints import (
    RECORDS_APART,
    Checkpoint,
    copy_of,
    day_bit,
    stamp_of,
    standing_in_turn,
    trail_of,
    with_another,
)
from billcap.domain.rating.clauses import Catalogue, Terms
from billcap.domain.rating.expired_versions import standing_beside_expired
from billcap.domain.rating.fold import Charge, Fold, Quote
from billcap.domain.rating.ledger import Entry, standing_entries
from billcap.domain.rating.periods import Balance, LimitChange, LimitHistory, Period, Superseded
from billcap.domain.rating.readings import Session, SessionKey
from billcap.domain.rulebook.rulebook import Rulebook
from billcap.domain.values.calendar import Span
from billcap.domain.values.errors import Refused
from billcap.domain.values.events import Event, EventType, Fact

T = TypeVar("T", LineState, Period)

_IS_READING = attrgetter("record.running")


class Archive(Protocol):
    """A line's past, read only as far as a change needs it."""

    def period(self, first_day: date) -> Period | None: ...

    def checkpoints(self, first_day: date) -> list[Checkpoint]: ...

    def superseded(self, first_day: date, revision: int) -> Superseded | None: ...

    def sessions(self, keys: Collection[SessionKey]) -> dict[SessionKey, Session]: ...

    def entries(self, first: date, last: date, since: datetime | None = None) -> Iterable[Entry]:
        """At least those that start on these days, and not before `since`, in any order."""


class Context(Struct, frozen=True):
    now: datetime
    catalogue: Catalogue
    archive: Archive
    is_preview: bool = False  # the outcome is shown, and kept only if it is approved


class Draft:
    sessions_met: Sessions | None = None  # few changes meet any
    # The periods that the line's account has yet to hear of, and those that the caller will tell.
    unreported: frozenset[date] = frozenset()
    promised: frozenset[date] = frozenset()
    accounts_left: tuple[str, ...] = ()

    def __init__(self, state: LineState, context: Context) -> None:
        self.state = state
        self.now = context.now
        self.catalogue = context.catalogue
        self.archive = context.archive
        self.is_preview = context.is_preview

        # New entries, by the day that they start on.
        self.pages: dict[date, list[Entry]] = defaultdict(list)
        self.checkpoints: dict[date, list[Checkpoint]] = {}  # of periods whose own have changed
        self.superseded: dict[tuple[date, int], Superseded] = {}  # by period and revision
        self.events: list[Event] = []
        self.sends_command = False
        self.author: dict[str, Fact] = {}  # who is acting, and why: added to every event

        self.edited: set[date] = set()
        # Periods that await a review, each as it was if its statement had already settled.
        self.unreviewed: dict[date, Period | None] = {}
        self._past: dict[date, Period] = {}
        self._spans: dict[tuple[date, date | None], Span] = {}

    @property
    def current(self) -> Period:
        return self.state.period

    @property
    def today(self) -> date:
        return self.state.calendar.day_of(self.now)

    @property
    def has_ended(self) -> bool:
        return self.state.ends is not None and self.today >= self.state.ends

    @property
    def newest_version(self) -> int:
        # Another function may have seen a newer configuration than this one has.
        return max(self.catalogue.newest, self.current.version)

    @property
    def rulebook(self) -> Rulebook:
        return self.catalogue.rulebook(self.newest_version)

    @property
    def sessions(self) -> Sessions:
        """Of running readings."""
        if self.sessions_met is None:
            # It is not handed the draft itself, since drafts must hold no cycles.
            load, read_days = self.archive.sessions, self.archive.entries
            self.sessions_met = Sessions(self.state, load, read_days, self.pages)
        return self.sessions_met

    @property
    def edits_past(self) -> bool:
        return not self.edited <= {self.state.period.first_day}

    @property
    def past_periods_edited(self) -> list[Period]:
        return [self._past[day] for day in sorted(self.edited - {self.current.first_day})]

    def span(self, period: Period) -> Span:
        key = period.first_day, self.state.ends
        if (span := self._spans.get(key)) is None:
            span = self._spans[key] = self.state.calendar.span(period.first_day)
        return span

    def terms(self, period: Period) -> Terms:
        return self.catalogue.terms_of(period)

    def settles_at(self, period: Period) -> datetime:
        return self.span(period).end + self.terms(period).tariff.settles_after

    def period(self, first_day: date) -> Period:
        """A period to read. One that is to be changed must come from `edit`."""
        if first_day == self.current.first_day:
            return self.current
        if first_day not in self._past:
            state = self.state
            is_past = state.start <= first_day < self.current.first_day
            if not is_past or state.calendar.span(first_day).first_day != first_day:
                raise Refused("not-found", f"no period of {state.id} begins on {first_day}")
            self._past[first_day] = self.archive.period(first_day) or self._unused(first_day)
        return self._past[first_day]

    def periods(self) -> Iterator[Period]:
        for span in self.state.calendar.spans(self.state.start, self.current.first_day):
            yield self.period(span.first_day)

    def edit(self, first_day: date | None = None) -> Period:
        """A period to change, by default the current one. It will be reviewed and stored."""
        period = self.period(first_day or self.current.first_day)
        if period.first_day not in self.unreviewed:
            settled = self.now >= self.settles_at(period)
            self.unreviewed[period.first_day] = deep_copy(period) if settled else None
        self.edited.add(period.first_day)
        if self.state.tie:
            self.unreported |= {period.first_day}
        return period

    def turn_to(self, following: Period) -> None:
        unreported = self.unreported  # since its end changes none of its figures
        self._past[self.current.first_day] = self.edit()
        self.unreported = unreported
        self.state.period = following

    def fold(self, period: Period) -> Fold:
        kind = BarredFold if period.spells else Fold
        return kind(period, self.span(period), self.state.commitments(period.plan), self.catalogue)

    def replay(
        self, period: Period, place: int = 0, records: int = 0
    ) -> Iterator[tuple[Entry, Quote, Charge]]:
        """Work out the balance of a copy of a period, a record at a time.

        It begins at the last checkpoint that is before this place or within so many records.
        """
        if not self.state.has_ledger(period.first_day):
            raise Refused("not-found", f"{_past_retention(period)}, so only its statement is kept")
        checkpoints = self._checkpoints_of(period)
        passed = sum(each.place <= place or each.balance.records <= records for each in checkpoints)
        for entry, _, quote, charge in self._fold_on(period, checkpoints, passed):
            yield entry, quote, charge

    def refold(self, period: Period, place: int = 0, days: Iterable[date] = ()) -> None:
        """Work out its balance again.

        Give `place` if nothing has changed but which records stand from there on, and the `days`
        on which those began.
        """
        if not self.state.has_ledger(period.first_day):
            why = "so its figures cannot change; give a credit instead"
            raise Refused("conflict", f"{_past_retention(period)}, {why}")
        checkpoints = self._checkpoints_of(period) if place else []
        passed = sum(each.place <= place for each in checkpoints)
        steps = self._fold_on(period, checkpoints, passed, sum({day_bit(period, d) for d in days}))
        # A copy is folded only to be looked at, and the checkpoints are not its to change.
        is_kept = period is self.current or period is self._past.get(period.first_day)
        if is_kept and period.trail:
            self._keep_checkpoints(period, checkpoints[:passed])
        for entry, day, _, _ in steps:
            if is_kept and period.balance.records >= RECORDS_APART:
                self.mark_trail(period, day, entry.place)

    def mark_trail(self, period: Period, day: date, place: int) -> None:
        """Call for each record that is folded into a period of `RECORDS_APART` or more."""
        balance, trail = period.balance, period.trail
        if trail:
            trail.days |= day_bit(period, day)
            if balance.records < trail.records + RECORDS_APART:
                return
        if trail and (earlier := self._checkpoints_of(period)):
            days = trail.days
        else:
            newest = self.state.calendar.day_of(balance.newest or self.now)
            earlier, days = [], 2 * day_bit(period, newest) - 1
        checkpoint = Checkpoint(place + 1, days, copy_of(balance))
        self._keep_checkpoints(period, with_another(earlier, checkpoint))

    def emit(self, type: EventType, name: str | None, period: Period, **facts: Fact) -> Event:
        self.state.events += 1
        facts |= self.author
        if self.state.is_former or self.state.holder > 1:  # its id alone does not say whose it is
            facts["line_start"] = self.state.start.isoformat()
        event = Event(
            type, self.now, self.state.id, self.state.events, name, period.first_day, facts
        )
        self.events.append(event)
        return event

    def _checkpoints_of(self, period: Period) -> list[Checkpoint]:
        if period.trail is None:
            return []
        found = self.checkpoints.get(period.first_day) or self.archive.checkpoints(period.first_day)
        return found if stamp_of(found) == period.trail.stamp else []

    def _keep_checkpoints(self, period: Period, checkpoints: list[Checkpoint]) -> None:
        self.checkpoints[period.first_day], period.trail = checkpoints, trail_of(checkpoints)

    def _fold_on(
        self, period: Period, checkpoints: list[Checkpoint], passed: int, more_days: int = 0
    ) -> Iterator[tuple[Entry, date, Quote, Charge]]:
        """From the last of the `passed` checkpoints."""
        span, zone = self.span(period), self.state.calendar.zone
        period.balance = copy_of(checkpoints[passed - 1].balance) if passed else Balance()
        first_place = checkpoints[passed - 1].place if passed else 0
        last_days = period.trail.days if checkpoints and period.trail else (1 << span.days) - 1
        stretches = [(each.days | more_days, each.place) for each in checkpoints[passed:]]
        stretches.append((last_days | more_days, self.state.entries))
        fold = self.fold(period)

        def step(entry: Entry) -> tuple[Entry, date, Quote, Charge]:
            record = entry.record
            local_time = record.start.astimezone(zone)
            quote = fold.quote(record, local_time, entry.priced_by)
            return entry, local_time.date(), quote, fold.add(record, local_time, entry.place, quote)

        return map(step, standing_in_turn(partial(self._standing, span), stretches, first_place))

    def _standing(self, span: Span, first: int, last: int) -> list[Entry]:
        """What counts of a run of the period's days, numbered from 0."""
        first_day, last_day = (span.first_day + timedelta(days=n) for n in (first, last))
        newest = self.state.newest_entry
        if newest is None or self.state.calendar.day_of(newest) < first_day:
            return []
        new = (page for day, page in self.pages.items() if first_day <= day <= last_day)
        entries = chain(self.archive.entries(first_day, last_day), *new)
        withdrawn, by_expiry = self.state.withdrawn, self.state.withdrawn_by_expiry
        if span.first_day == self.state.ledger_from and len(withdrawn) > by_expiry:
            standing = standing_beside_expired(entries, withdrawn, by_expiry, span.start)
        else:
            standing = standing_entries(entries, withdrawn)
        return self.sessions.as_folded(standing) if any(map(_IS_READING, standing)) else standing

    def _unused(self, first_day: date) -> Period:
        if self.state.opening is None:
            raise LookupError(f"the period of {self.state.id} from {first_day} is not in the store")
        period = blank_period(self.state.opening, self.state.calendar.span(first_day))
        self.fold(period)  # gives each limit its total
        return period


def _past_retention(period: Period) -> str:
    return f"the usage of the period from {period.first_day} is past retention"


def deep_copy(value: T) -> T:
    """By way of JSON, which is many times faster than `copy.deepcopy`."""
    return json.decode(json.encode(value), type=type(value))


def blank_period(opening: Opening, span: Span) -> Period:
    limits = {
        name: LimitHistory(opening.version, [LimitChange(span.start, 0, amount)])
        for name, amount in opening.limits.items()
    }
    channels = [(span.first_day, opening.channels)]
    return Period(
        span.first_day, opening.plan, opening.version, channels, opening.account, limits=limits
    )
