"""An account in the middle of a change: its state, and all that the change has produced so far."""

from collections.abc import Collection
from datetime import date, datetime
from typing import Protocol

from msgspec import json

from billcap.domain.account.figures import Figures
from billcap.domain.account.state import AccountPeriod, AccountState, Locale, Share
from billcap.domain.line.membership.following import Word
from billcap.domain.rating.account_terms import AccountTerms, Counted
from billcap.domain.rating.clauses import Catalogue
from billcap.domain.rating.periods import LimitChange, LimitHistory
from billcap.domain.rulebook.rulebook import Rulebook
from billcap.domain.values.events import Event, EventType, Fact


class Books(Protocol):
    """What an account has stored beside its head, read only as far as a change needs it."""

    def period(self, first_day: date) -> AccountPeriod | None: ...

    def shares(self, first_day: date, lines: Collection[str]) -> dict[str, Share]: ...


class AccountDraft:
    def __init__(
        self, state: AccountState, now: datetime, catalogue: Catalogue, books: Books
    ) -> None:
        self.state = json.decode(json.encode(state), type=AccountState)
        self.now = now
        self.catalogue = catalogue
        self.books = books
        self.events: list[Event] = []
        self.author: dict[str, Fact] = {}  # who is acting, and why: added to every event
        self.expects_more = False  # of the same delivery, which could make a warning needless
        self.past_edited: dict[date, AccountPeriod] = {}
        self.shares_dropped: list[tuple[date, str]] = []

    @property
    def rulebook(self) -> Rulebook:
        return self.catalogue.rulebook(self.catalogue.newest)

    def figures(self, period: AccountPeriod) -> Figures:
        return Figures(period, self.catalogue)

    def period(self, first_day: date) -> AccountPeriod | None:
        """None if it keeps no figures for that period. Call `keep` for one that is changed."""
        current = self.state.period
        if current and first_day >= current.first_day:
            return current if first_day == current.first_day else None
        return self.past_edited.get(first_day) or self.books.period(first_day)

    def period_or_blank(self, first_day: date) -> AccountPeriod | None:
        """Periods from before its first are stored only once they are used."""
        if period := self.period(first_day):
            return period
        locale, opening = self.state.locale, self.state.opening
        if locale is None or (span := locale.span(first_day)).first_day != first_day:
            return None
        if span.end > self.now:
            return None
        if opening and first_day < opening.until:
            return blank_period(locale, first_day, opening.limits, opening.version)
        return AccountPeriod(first_day, locale)

    def keep(self, period: AccountPeriod) -> None:
        if period is not self.state.period:
            self.past_edited[period.first_day] = period

    def shares(self, first_day: date, lines: Collection[str]) -> dict[str, Share]:
        lately = self.state.shares.get(first_day, {})
        stored = self.books.shares(first_day, [line for line in lines if line not in lately])
        return stored | {line: lately[line] for line in lines if line in lately}

    def word(self, first_day: date) -> Word:
        """What it has to tell its lines about a period."""
        state, period = self.state, self.period_or_blank(first_day)
        terms = AccountTerms()
        if period:
            limits = {name: self._counted(period, name) for name in period.limits}
            is_current = period is state.period
            terms = AccountTerms(limits, *((state.barring, state.spent) if is_current else ()))
        in_force = state.period.amounts_in_force() if state.period else {}
        connected = tuple(sorted(in_force | state.resting_limits))
        return Word(state.id, state.sequence, first_day, terms, state.period is not None, connected)

    def visit_lines(self, first_day: date) -> None:
        """Have each line told of a period, and heard from. A round under way is finished first."""
        state = self.state
        state.sequence += 1
        if first_day not in state.rounds[1:]:
            is_current = state.period is not None and first_day == state.period.first_day
            state.rounds.insert(1 if is_current else len(state.rounds), first_day)

    def emit(self, type: EventType, name: str, period: AccountPeriod, **facts: Fact) -> Event:
        state = self.state
        state.events += 1
        facts |= self.author
        event = Event(type, self.now, None, state.events, name, period.first_day, facts, state.id)
        self.events.append(event)
        return event

    def _counted(self, period: AccountPeriod, name: str) -> Counted:
        absorbs = self.figures(period).limits[name].overshoot == "absorb"
        switch = period.switched_on.get(name)
        return Counted(period.limits[name].version, switch.at if switch and absorbs else None)


def blank_period(
    locale: Locale, first_day: date, limits: dict[str, int], version: int
) -> AccountPeriod:
    start = locale.span(first_day).start
    histories = {n: LimitHistory(version, [LimitChange(start, 0, a)]) for n, a in limits.items()}
    return AccountPeriod(first_day, locale, histories)
