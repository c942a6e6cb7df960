"""The work list is exactly what is left to do, and a bar that did not hold is told of once."""

from collections import Counter

from billcap.aws.stores.outbox_store import Outbox
from billcap.domain.values.events import iso
from billcap.services.lines.views import view_line
from billcap.services.worklist.rows import ROW_KINDS
from tests.simulation.table import stored_items, stored_state


def check_worklist(stack):
    """Nobody in these runs ticks off usage after a bar."""
    wanted = []
    for head in stored_items(stack, "line#", "head"):
        state = stored_state(stack, head.pk.removeprefix("line#"))
        if state.network.acknowledged < state.network.sequence:
            wanted.append(("command", state.key))
        periods = view_line(stack.backend, state.id).periods()
        leaking = {spell for period in periods for spell in period.balance.after_bar or ()}
        if leaking:
            wanted.append(("usage-after-bar", state.key))
        yield from _check_told_once(stack, state, leaking)
    rows, _ = stack.backend.worklist.page(ROW_KINDS, None, 1000)
    listed = [(each.kind, each.line_key) for each in rows]
    if sorted(listed) != sorted(wanted):
        yield f"the work list has {sorted(listed)}, and not {sorted(wanted)}"


def _check_told_once(stack, state, leaking):
    outboxes = (item.read(Outbox) for item in stored_items(stack, f"outbox#line#{state.key}"))
    events = [event for outbox in outboxes for event in outbox.events]
    placed = Counter(filter(None, map(_placing, events)))
    told = Counter()
    for event in (each for each in events if each.type == "usage-after-bar"):
        earlier = (at for name, at in placed if name == event.name and at <= event.facts["sent_at"])
        told[event.name, max(earlier, default="its set-up")] += 1
    for (name, at), times in told.items():
        if times > max(1, placed[name, at]):
            yield f"usage after the {name} bar of {at} on {state.id} was raised {times} times"
    if told.total() < len(leaking):
        yield f"{state.id} was used after {sorted(leaking)}, and only {sorted(told)} was raised"


def _placing(event):
    prefix = {"bar-placed": "", "barred-by-account": "account:"}.get(event.type)
    return None if prefix is None else (prefix + event.name, iso(event.at))
