"""Telling the operator of a bar that did not hold, and keeping count of what it has cost."""

from datetime import timedelta

from billcap.domain.line.draft import Draft
from billcap.domain.line.state import Leak
from billcap.domain.rating.periods import Period
from billcap.domain.rating.spells import Cost
from billcap.domain.values.events import EventType, iso
from billcap.domain.values.money import format_money

# A bar that has gone is forgotten this long after it was sent, and can then raise nothing.
_REMEMBERED_FOR = timedelta(days=400)


def review_leaks(draft: Draft, period: Period) -> None:
    """From the period's balance, so that corrections and withdrawals count as usage does."""
    state, costs = draft.state, period.balance.after_bar or {}
    for spell in period.spells:
        cost = costs.get(spell.id, Cost())
        if leak := next((each for each in state.leaks if each.spell == spell.id), None):
            _recount(draft, leak, period, cost)
            continue
        leak = Leak(spell.id, spell.cause, spell.bars, spell.sent_at)
        if cost.records and not _is_old(draft, leak):
            kept = (each for each in state.leaks if each.listed_at or not _is_old(draft, each))
            state.leaks = (*kept, leak)
            _recount(draft, leak, period, cost)
            _announce(draft, "usage-after-bar", leak, period)


def check_off_leaks(draft: Draft, serial: int) -> bool:
    """Those that have not grown since they were shown. Says whether there were any."""
    shown = [leak for leak in draft.state.leaks if leak.listed_at and leak.serial <= serial]
    for leak in shown:
        leak.listed_at, leak.checked = None, leak.cost
        _announce(draft, "usage-after-bar-checked", leak, draft.current)
    return bool(shown)


def _recount(draft: Draft, leak: Leak, period: Period, cost: Cost) -> None:
    before = leak.costs.pop(period.first_day, Cost())
    if cost.records:
        leak.costs[period.first_day] = cost
    if cost.records > before.records or cost.rated > before.rated:
        leak.listed_at = leak.listed_at or draft.now
        leak.serial = 1 + max(each.serial for each in draft.state.leaks)
    elif leak.cost in (Cost(), leak.checked):  # what put it on the list has been taken back
        leak.listed_at = None


def _is_old(draft: Draft, leak: Leak) -> bool:
    is_current = any(spell.id == leak.spell for spell in draft.current.spells)
    return not is_current and leak.sent_at < draft.now - _REMEMBERED_FOR


def _announce(draft: Draft, type: EventType, leak: Leak, period: Period) -> None:
    draft.emit(
        type,
        leak.cause,
        period,
        bars=",".join(leak.bars),
        sent_at=iso(leak.sent_at),
        records=leak.cost.records,
        rated=format_money(leak.cost.rated),
        waived=format_money(leak.cost.waived),
        currency=draft.terms(period).tariff.currency,
    )
