"""Giving an ended line's id to a new customer. A listing's `start` says which customer it means."""

from collections.abc import Sequence
from datetime import datetime

from billcap.domain.line.draft import Context, Draft
from billcap.domain.line.life.holders import end_of
from billcap.domain.line.state import LineState, NetworkState
from billcap.domain.rulebook.listings import Line
from billcap.domain.values.calendar import cycle_start
from billcap.domain.values.errors import Refused

# A former holder's statements can still be revised, so each numbers its events in its own block.
EVENTS_PER_HOLDER = 1_000_000_000


def holder_meant(line: Line, holders: Sequence[LineState], now: datetime) -> int | None:
    """Which of its id's holders a listing is of, or None if it is of a new one."""
    if not holders:
        return None
    starts, last = [state.start for state in holders], holders[-1]
    if line.start is None or line.start in starts:
        return starts.index(line.start) if line.start else 0
    if last.ends is None:
        return len(holders) - 1
    if line.start < last.ends:
        raise Refused(
            "invalid",
            f"start cannot change once a line is added; it is {last.start}, "
            f"and a new customer's must be {last.ends} or later",
        )
    if now < end_of(last):
        raise Refused("conflict", f"it ends on {last.ends}; add its new customer from that day")
    return None


def why_left_alone(line: Line, holders: Sequence[LineState], meant: int) -> str | None:
    """An old list must neither change a new customer's line nor bring back an erased one."""
    if line.start is None and len(holders) > 1:
        return (
            "has had more than one customer, and is left as it is; "
            f"list it with start = {holders[-1].start} to mean the latest"
        )
    if holders[meant].is_erased:
        return "has been erased, and is left out"
    return None


def start_after_aliases(
    line: Line, aliased: Sequence[LineState], context: Context
) -> tuple[Line, list[str]]:
    """An id outranks an alias, so a new line must not reach back into an ended one's time."""
    ended = [(s.ends, s.id) for s in aliased if s.ends and end_of(s) <= context.now]
    if not ended:
        return line, []
    free_from, owner = max(ended)
    zone = context.catalogue.rulebook(context.catalogue.newest).tariff(line.tariff).zone
    if (
        line.start or cycle_start(context.now.astimezone(zone).date(), line.cycle_day)
    ) >= free_from:
        return line, []
    why = f"it was an alias of {owner} until {free_from}"
    if line.start:
        raise Refused("conflict", f"start: {why}, so it cannot start earlier")
    return line.model_copy(update={"start": free_from}), [f"starts late, since {why}"]


def give_up_id(draft: Draft) -> None:
    """The network is the next holder's business from here on."""
    network = draft.state.network
    draft.state.is_former = True
    network.chase_at, network.chased = None, 0


def take_over_id(state: LineState, former: LineState) -> None:
    """Begin from what the network was last told, so that the first review lifts those bars."""
    state.holder = former.holder + 1
    state.events = former.holder * EVENTS_PER_HOLDER
    told = former.network
    state.network = NetworkState(
        told.command, told.sequence, may_hold=told.may_hold, waiting_since=told.waiting_since
    )
