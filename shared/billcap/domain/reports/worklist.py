"""A line's rows on the work list."""

from datetime import datetime
from typing import Literal

from billcap.domain.line.network.ticking import RowId
from billcap.domain.line.state import Leak, LineState, RowKind
from billcap.domain.rating.account_terms import OF_ACCOUNT
from billcap.domain.rating.spells import Cost
from billcap.domain.reports.instructions import STOPPED, kept_usable, steps_to
from billcap.domain.reports.wording import say_money, say_time
from billcap.domain.rulebook.limits import Bar
from billcap.domain.values.output import Micros, Report

RowAction = Literal["bar", "lift", "change", "cease", "check"]


class UsageAfterBar(Report):
    name: str  # of the limit, or of the standing bar
    bars: list[Bar]
    sent_at: datetime
    records: int
    rated: Micros
    waived: Micros  # by the line's own limits
    currency: str


class WorkRow(Report):
    id: str  # to tick it off by
    kind: RowKind
    action: RowAction
    line: str
    reference: str
    account: str | None
    since: datetime
    steps: list[str]
    keep_usable: list[str]
    bars: list[Bar]  # all that the line should have
    suspend_forwardings: list[int]
    cost: str | None  # of `usage`, in words
    usage: list[UsageAfterBar]


def work_row(state: LineState, kind: RowKind, currency: str) -> WorkRow:
    """From the stored state, since only a command that has been issued can be acknowledged."""
    network, command = state.network, state.network.command
    leaks = [leak for leak in state.leaks if leak.listed_at and kind == "usage-after-bar"]
    if kind == "command":
        number, action = network.sequence, _action(state)
        steps = steps_to(command, [each.command for each in network.may_hold])
    else:
        number, action = max(leak.serial for leak in leaks), "check"
        steps = [_check(state, bar, leak.sent_at) for leak in leaks for bar in leak.bars]
    return WorkRow(
        id=str(RowId(kind, number, state.key)),
        kind=kind,
        action=action,
        line=state.id,
        reference=state.reference,
        account=state.line.account,
        since=state.waiting()[kind],
        steps=steps,
        keep_usable=[] if leaks else kept_usable(command),
        bars=list(command.let_through),
        suspend_forwardings=list(command.suspend_forwardings),
        cost=_say_cost(leaks, currency) if leaks else None,
        usage=[
            UsageAfterBar(
                name=leak.cause,
                bars=list(leak.bars),
                sent_at=leak.sent_at,
                records=leak.cost.records,
                rated=leak.cost.rated,
                waived=leak.cost.waived,
                currency=currency,
            )
            for leak in leaks
        ],
    )


def _action(state: LineState) -> RowAction:
    wanted = state.network.command
    if wanted.ended:
        return "cease"
    held = [
        set(each.command.let_through if each.command else ()) for each in state.network.may_hold
    ]
    adds = any(wanted.let_through.keys() - bars for bars in held)
    lifts = not wanted.let_through or any(bars - wanted.let_through.keys() for bars in held)
    return "change" if adds == lifts else "bar" if adds else "lift"


def _check(state: LineState, bar: Bar, sent_at: datetime) -> str:
    sent = say_time(sent_at.astimezone(state.calendar.zone))
    if bar in state.network.command.let_through and not state.is_former:
        return f"Check that the bar on {STOPPED[bar]} is in place: it was sent on {sent}"
    return f"Ask the carrier why the {bar} bar of {sent} did not hold; it has since been lifted"


def _say_cost(leaks: list[Leak], currency: str) -> str:
    cost = sum((leak.cost for leak in leaks), Cost())
    records = f"{cost.records:,} record{'s' * (cost.records != 1)}"
    if not cost.rated:
        return f"{records} after the bar, at no charge"
    waived = {0: "none", cost.rated: "all"}.get(cost.waived) or say_money(cost.waived, currency)
    rated = say_money(cost.rated, currency)
    said, own = f"{records} after the bar cost {rated}", f", of which {waived} was waived"
    if cost.waived < cost.rated and any(leak.cause.startswith(OF_ACCOUNT) for leak in leaks):
        # An account waives part of its total, and not any one line's records.
        return f"{said}{own if cost.waived else ''}, before anything that its account waives"
    return said + own
