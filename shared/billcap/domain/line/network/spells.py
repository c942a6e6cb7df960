"""Keeping a period's record of when each bar stood, by which its usage is judged."""

from datetime import datetime, timedelta

from msgspec.structs import replace

from billcap.domain.line.bars import Restriction, restrictions
from billcap.domain.line.draft import Draft
from billcap.domain.rating.periods import Period
from billcap.domain.rating.spells import Spell, Standing
from billcap.domain.values.calendar import midnight

_MOST_IN_A_PERIOD = 64  # a day limit's bar on every day, and as many again


def review_spells(draft: Draft, sent_at: datetime) -> None:
    """Open one for each bar that is new, and close that of each which has gone."""
    if draft.has_ended:  # later usage is rejected
        return
    period, causes = draft.current, dict[str, list[Restriction]]()
    for restriction in restrictions(draft):
        causes.setdefault(restriction.cause, []).append(restriction)
    for spell in period.spells:
        if spell.is_open(draft.now) and causes.pop(spell.cause, None) is None:
            spell.until, spell.until_place = draft.now, draft.state.entries
    if causes:
        new = (_opened(draft, each, sent_at) for each in causes.values())
        period.spells = (*_worth_keeping(period, draft.now), *new)
    for spell in period.spells:
        if "allowances" in spell.allows and spell.is_open(draft.now):
            _note_allowances(draft, spell)


def spells_going_on(draft: Draft, following: Period) -> tuple[Spell, ...]:
    """Those of the bars that outlast the current period."""

    def outlasts(spell: Spell) -> bool:
        carried, amount = following.carried_in.get(spell.cause), following.amount_of(spell.cause)
        is_retained = carried is not None and amount is not None and carried >= amount
        return spell.is_standing or is_retained or spell.cause in draft.state.latches

    return tuple(
        replace(
            spell, allowances={n: [Standing(0)] for n in _allowance_names(draft, following, spell)}
        )
        for spell in draft.current.spells
        if spell.until is None and outlasts(spell)
    )


def _opened(draft: Draft, of_one_cause: list[Restriction], sent_at: datetime) -> Spell:
    cause, limit = of_one_cause[0].cause, of_one_cause[0].limit
    bars = tuple(dict.fromkeys(each.bar for each in of_one_cause))
    grace_s = draft.rulebook.network.apply_within // timedelta(seconds=1)
    spell = Spell(cause, bars, sent_at, grace_s, draft.state.entries, is_standing=limit is None)
    if limit:
        spell.allows = tuple(limit.allows)
        spell.minds_fees = bool(limit.allows) and limit.counts_part("daily_fee")
        if limit.window == "day" and not limit.latches:  # however late the schedule is
            spell.until = midnight(draft.today + timedelta(days=1), draft.state.calendar.zone)
    return spell


def _worth_keeping(period: Period, now: datetime) -> list[Spell]:
    """A bar that keeps coming and going must not swell the head without end."""
    costs = period.balance.after_bar or {}
    spells = dict(enumerate(period.spells))
    spare = [n for n, each in spells.items() if not (each.is_open(now) or each.id in costs)]
    dropped = spare[: max(0, len(spells) + 1 - _MOST_IN_A_PERIOD)]
    return [each for n, each in spells.items() if n not in dropped]


def _allowance_names(draft: Draft, period: Period, spell: Spell) -> list[str]:
    held = (None, *period.plan.options)
    allowances = draft.terms(period).tariff.allowances if "allowances" in spell.allows else ()
    return [allowance.name for allowance in allowances if allowance.option in held]


def _note_allowances(draft: Draft, spell: Spell) -> None:
    fold = draft.fold(draft.current)
    for allowance in fold.tariff.allowances:
        standings = spell.allowances.get(allowance.name, [])
        had_some = bool(standings) and standings[-1].ran_out is None
        if fold.has_left(allowance, draft.now) != had_some:
            now = Standing(draft.state.entries, draft.now if had_some else None)
            spell.allowances[allowance.name] = [*standings, now]
