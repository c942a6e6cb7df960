"""A restored line has forgotten numbers that others remember, so it goes on from above them."""

from datetime import UTC, datetime, timedelta

from billcap.domain.line.bars import send_command
from billcap.domain.line.draft import Draft
from billcap.domain.line.life.reassignment import EVENTS_PER_HOLDER
from billcap.domain.line.network.unapplied import note_unknown

# No line has had a command or an event for every second since then, however often it has been
# restored. So late a start keeps the numbers within 31 bits.
_COUNTED_FROM = datetime(2020, 1, 1, tzinfo=UTC)


def renumber(draft: Draft) -> None:
    """Send a command that outranks any that the network holds, and use no event's id again."""
    state, floor = draft.state, (draft.now - _COUNTED_FROM) // timedelta(seconds=1)
    state.events = max(state.events, (state.holder - 1) * EVENTS_PER_HOLDER + floor)
    if not state.is_former:
        network = state.network
        sequence = max(network.sequence + 1, floor)
        if network.waiting_since or not network.command.ended:  # or it has been ceased for good
            note_unknown(network, sequence, draft.now)
        network.sequence, network.issued_at, network.chased = sequence, draft.now, 0
        send_command(draft)
