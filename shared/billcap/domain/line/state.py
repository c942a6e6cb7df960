"""All that is remembered of a line, apart from its past periods and its ledger.

These classes are stored as JSON under their field names: see `aws/codec.py` before changing one.
"""

from datetime import date, datetime
from typing import Literal
from zoneinfo import ZoneInfo

from msgspec import Struct, field

from billcap.domain.line.grants.grant import Grant
from billcap.domain.rating.periods import Period, Plan
from billcap.domain.rating.spells import Cost
from billcap.domain.rulebook.limits import Bar
from billcap.domain.rulebook.listings import Listing, holder_key
from billcap.domain.values.calendar import Calendar
from billcap.domain.values.commitments import Commitment

Watch = Literal["barred", "near-limit", "in-breach", "unacknowledged", "latched"]
RowKind = Literal["command", "usage-after-bar"]  # of the work list

NEAR_LIMIT_PERCENT = 80


class Command(Struct, frozen=True, omit_defaults=True):
    """The whole state that the network should hold for a line."""

    let_through: dict[Bar, list[str]] = field(default_factory=dict)  # each bar, and what it spares
    customer_service: tuple[str, ...] = ()
    suspend_forwardings: tuple[int, ...] = ()
    ended: bool = False
    # For each bar, the daily fees whose traffic its allowances and free rates do not let through.
    unpaid_daily_fees: dict[Bar, list[str]] = field(default_factory=dict)


class Replaced(Struct, frozen=True, array_like=True):
    """An earlier command, the last time that it stood."""

    command: Command | None  # None if it is not known
    sequence: int
    at: datetime


class NetworkState(Struct, omit_defaults=True):
    command: Command = field(default_factory=Command)
    sequence: int = 0
    issued_at: datetime | None = None
    acknowledged: int = 0
    chase_at: datetime | None = None
    chased: int = 0  # times that this command has been sent again
    # Both are set until this command is acknowledged.
    may_hold: tuple[Replaced, ...] = ()
    waiting_since: datetime | None = None
    passed_over: tuple[int, int] | None = None  # the first and last that a later tick covered


class Leak(Struct, omit_defaults=True):
    """A bar that did not hold, and what it should have stopped in each period."""

    spell: str
    cause: str
    bars: tuple[Bar, ...]
    sent_at: datetime
    costs: dict[date, Cost] = field(default_factory=dict)
    serial: int = 0  # goes up as it grows, so that staff tick off only what they saw
    listed_at: datetime | None = None  # while it is on the work list
    checked: Cost | None = None  # when it was last ticked off

    @property
    def cost(self) -> Cost:
        return sum(self.costs.values(), Cost())


class Latch(Struct, frozen=True):
    """The day that set a limit's bar until it is lifted by hand, and that day's figures then."""

    day: date
    used: int
    amount: int


class Tie(Struct, frozen=True, omit_defaults=True):
    """A line has one from when an account first counts it, since its past may still change."""

    is_kept: bool = False  # its present account has a limit or a pool
    sequence: int = 0  # of the last that it heard from that account
    barring: tuple[str, ...] = ()  # the account's limits whose bars it has announced
    connected: tuple[str, ...] = ()  # and those whose standing bars it has placed


class Opening(Struct, frozen=True, omit_defaults=True):
    """What a line began with. Periods from before it was added are stored only once used."""

    plan: Plan
    version: int
    channels: int
    limits: dict[str, int]
    account: str | None = None


class LineState(Struct, omit_defaults=True):
    line: Listing  # for its tariff, options, limits and channels as they are now, ask `period`
    start: date
    timezone: str
    period: Period  # the current one
    opening: Opening | None = None
    last_listed: Listing | None = None  # where `line` has been amended since
    former_accounts: list[str] = field(default_factory=list)
    tie: Tie | None = None
    ends: date | None = None
    termination_charge: int = 0
    renewals: list[Commitment] = field(default_factory=list)  # in order of start

    next_plan: Plan | None = None
    next_version: int = 0  # of the configuration that the next plan or limits were chosen from
    next_limits: dict[str, int] = field(default_factory=dict)  # set from the next period
    next_without_bars: dict[str, tuple[Bar, ...]] = field(default_factory=dict)  # with those
    resting_limits: dict[str, int] = field(default_factory=dict)  # until their next window

    standing_bars: dict[Bar, int] = field(default_factory=dict)  # with the fee for removal
    barring: list[str] = field(default_factory=list)  # limits
    latches: dict[str, Latch] = field(default_factory=dict)
    network: NetworkState = field(default_factory=NetworkState)
    leaks: tuple[Leak, ...] = ()
    notices: dict[str, int] = field(default_factory=dict)  # the last warning about each limit

    deadlines: dict[date, datetime] = field(default_factory=dict)  # of each period's open breaches
    passing_on: list[date] = field(default_factory=list)  # periods whose next has yet to hear
    due: datetime | None = None  # when time alone will next change something that others see

    entries: int = 0
    events: int = 0
    newest_entry: datetime | None = None  # no ledger entry starts later
    has_readings: bool = False  # so that other lines need not look for any
    withdrawn: list[str] = field(default_factory=list)  # imports
    # Sets of periods that hold versions of one record, by their first days.
    retimed_across: list[list[date]] = field(default_factory=list)
    ledger_from: date | None = None  # earlier periods are past retention, and keep only figures
    entries_expired: int = 0  # that those periods had
    withdrawn_by_expiry: int = 0  # how many of `withdrawn` the last of those periods had heard of

    grants: list[Grant] = field(default_factory=list)  # open, in the order first asked for

    holder: int = 1  # of its id: the first customer to have it, the second, and so on
    is_former: bool = False  # its id has gone to the next
    is_erased: bool = False

    @property
    def id(self) -> str:
        return self.line.id

    @property
    def key(self) -> str:
        return holder_key(self.line.id, self.holder)

    @property
    def reference(self) -> str:
        """The name that finds it. An id alone finds its latest holder."""
        return self.dated_id if self.is_former else self.id

    @property
    def dated_id(self) -> str:
        """A name that will find it whoever has its id later."""
        return f"{self.id}@{self.start}"

    def has_ledger(self, first_day: date) -> bool:
        return self.ledger_from is None or first_day >= self.ledger_from

    @property
    def calendar(self) -> Calendar:
        line, zone = self.line, ZoneInfo(self.timezone)
        return Calendar(self.start, line.cycle_day, line.first_period_ends, self.ends, zone)

    @property
    def coming_plan(self) -> Plan:
        return self.next_plan or self.period.plan

    @property
    def coming_limits(self) -> dict[str, int]:
        return self.period.amounts_in_force() | self.resting_limits | self.next_limits

    def commitments(self, plan: Plan) -> list[Commitment]:
        first = [Commitment(self.start, plan.term_months)] if plan.term_months else []
        return first + self.renewals

    def term_ends(self, plan: Plan) -> date | None:
        """None for a rolling line."""
        return max((each.ends for each in self.commitments(plan)), default=None)

    def waiting(self) -> dict[RowKind, datetime]:
        """Its rows on the work list, and since when each has been there."""
        rows: dict[RowKind, datetime] = {}
        if self.network.waiting_since and not self.is_former:
            rows["command"] = self.network.waiting_since
        if self.leaks and (listed := [leak.listed_at for leak in self.leaks if leak.listed_at]):
            rows["usage-after-bar"] = min(listed)
        return rows

    def watches(self) -> list[Watch]:
        """The lists that an operator should find this line in."""
        if self.network.command.ended:
            return []
        found: list[Watch] = []
        if self.barring or "outgoing" in self.standing_bars or (self.tie and self.tie.barring):
            found.append("barred")
            if self.latches:
                found.append("latched")
        for name in self.period.limits:
            if self.period.has_used(name, NEAR_LIMIT_PERCENT) and name not in self.barring:
                found.append("near-limit")
                break
        if self.deadlines:
            found.append("in-breach")
        if self.network.chased:
            found.append("unacknowledged")
        return found
