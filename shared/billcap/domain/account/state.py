"""All that is remembered of an account, apart from its past periods and most of its lines' shares.

These classes are stored as JSON under their field names: see `aws/codec.py` before changing one.
"""

from datetime import date, datetime
from typing import Literal
from zoneinfo import ZoneInfo

from msgspec import Struct, field

from billcap.domain.line.membership.shares import Totals
from billcap.domain.rating.periods import LimitHistory
from billcap.domain.values.calendar import Calendar, Span, cycle_start

AccountWatch = Literal["barred", "near-limit"]


class Locale(Struct, frozen=True, array_like=True):
    """What the lines of an account with a limit or a pool must share."""

    currency: str
    timezone: str
    cycle_day: int

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    def span(self, day: date) -> Span:
        """The period that holds a day."""
        first_day = cycle_start(day, self.cycle_day)
        return Calendar(first_day, self.cycle_day, None, None, self.zone).span(first_day)


class Share(Struct, frozen=True, array_like=True):
    """A line's totals for a period, as last reported."""

    version: int  # of the line, so that a late report cannot undo a newer one
    generation: int  # of the period's totals that it is part of
    totals: Totals


class SwitchOn(Struct, frozen=True, array_like=True):
    """When a limit was switched on, and what the account's own figures were by then."""

    at: datetime
    pool_charge: int
    waived: dict[str, int] = field(default_factory=dict)  # by each of its other limits


class AccountPeriod(Struct, omit_defaults=True):
    first_day: date
    locale: Locale
    limits: dict[str, LimitHistory] = field(default_factory=dict)
    switched_on: dict[str, SwitchOn] = field(default_factory=dict)  # last, and during the period
    limits_locked: bool = False
    announced: dict[str, int] = field(default_factory=dict)  # what was said, and at what percent
    totals: Totals = field(default_factory=Totals)
    erased: Totals | None = None  # the part of them that came from lines which are no more
    generation: int = 0  # how often they have been begun again from nothing
    is_counted: bool = False  # every line that can be read is in them
    new_limits: tuple[str, ...] = ()  # that some lines have yet to count

    @property
    def span(self) -> Span:
        return self.locale.span(self.first_day)

    def amount_of(self, limit: str) -> int | None:
        """None if the limit is off."""
        return self.limits[limit].amount if limit in self.limits else None

    def amounts_in_force(self) -> dict[str, int]:
        amounts = {name: history.amount for name, history in self.limits.items()}
        return {name: amount for name, amount in amounts.items() if amount is not None}


class Opening(Struct, frozen=True):
    """The limits of an account that had them before it had lines, for those lines' past."""

    until: date
    version: int
    limits: dict[str, int]


class AccountState(Struct, omit_defaults=True):
    id: str
    is_listed: bool = False  # and so is stored, even if it has nothing else of its own
    sms: tuple[str, ...] = ()
    email: tuple[str, ...] = ()
    language: str | None = None
    listed_limits: dict[str, int] = field(default_factory=dict)  # as the last list had them

    locale: Locale | None = None
    period: AccountPeriod | None = None  # the current one, while it has a limit or a pool
    opening: Opening | None = None
    next_limits: dict[str, int] = field(default_factory=dict)  # from the next period, or the first
    next_version: int = 0  # of the configuration that those were chosen from
    resting_limits: dict[str, int] = field(default_factory=dict)  # until the next period
    pooled_in: date | None = None  # the last period in which a line was given a pool, or starts

    barring: tuple[str, ...] = ()
    is_near_limit: bool = False  # one that does not bar it
    spent: tuple[str, ...] = ()  # pools
    notices: dict[str, int] = field(default_factory=dict)  # the last warning about each limit
    events: int = 0

    sequence: int = 0  # of what it has to tell its lines
    rounds: list[date] = field(default_factory=list)  # periods for which each line is to be visited
    cursor: str | None = None  # the last line that the first of those has reached
    step: str = ""  # names the last step that was taken, so that only one worker takes the next
    unread: dict[date, list[str]] = field(default_factory=dict)  # lines that counts passed over
    retry_at: datetime | None = None  # when those are next tried
    due: datetime | None = None

    # The shares that have changed lately, by period and line. The rest have items of their own.
    shares: dict[date, dict[str, Share]] = field(default_factory=dict)

    @property
    def coming_limits(self) -> dict[str, int]:
        in_force = self.period.amounts_in_force() if self.period else {}
        return in_force | self.resting_limits | self.next_limits

    @property
    def unread_lines(self) -> list[str]:
        return sorted({line for lines in self.unread.values() for line in lines})

    def watches(self) -> set[AccountWatch]:
        """The lists that it belongs on."""
        found: dict[AccountWatch, object] = {
            "barred": self.barring,
            "near-limit": self.is_near_limit,
        }
        return {watch for watch, holds in found.items() if holds}

    def is_settled(self, period: AccountPeriod) -> bool:
        """Whether every line has been heard from, since the period's terms last changed."""
        return period.is_counted and period.first_day not in (*self.rounds, *self.unread)
