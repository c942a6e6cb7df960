"""What the passing of time does to a line: new periods, deadlines, and its end."""

from billcap.domain.line.bars import (
    announce_retained_bars,
    chase_command,
    place_bars_that_come_with,
)
from billcap.domain.line.billing.dues import credit_out
from billcap.domain.line.day_limits import turn_day
from billcap.domain.line.draft import Draft, blank_period
from billcap.domain.line.fair_use import reprice_overdue
from billcap.domain.line.grants.closing import drop_lapsed_grants
from billcap.domain.line.network.spells import review_spells, spells_going_on
from billcap.domain.line.state import Opening
from billcap.domain.rating.account_terms import AccountTerms, Counted
from billcap.domain.rating.periods import Period


def catch_up(draft: Draft) -> bool:
    """Do all that has fallen due, and say whether there was anything."""
    state = draft.state
    was_due = state.due is not None and state.due <= draft.now
    if state.network.command.let_through and not state.period.spells:
        review_spells(draft, state.network.issued_at or draft.now)  # format 1 did not keep them
    if (last_seen := state.period.today) and last_seen < draft.today:
        turn_day(draft, last_seen)
        was_due = True
    while draft.now >= (span := draft.span(draft.current)).end and not span.is_last:
        _turn_period(draft)
        was_due = True
    for first_day, deadline in sorted(state.deadlines.items()):
        if deadline <= draft.now:
            reprice_overdue(draft, draft.edit(first_day))
    if draft.has_ended and not state.network.command.ended:
        draft.emit("line-ended", None, draft.edit())
    chase_command(draft)
    if state.grants:
        drop_lapsed_grants(draft)
    return was_due


def following_period(draft: Draft) -> Period:
    """The next period as it would begin, if nothing more happened in this one."""
    state, current = draft.state, draft.current
    span = state.calendar.span(draft.span(current).end_day)
    # A tariff or limit that the line has taken up may be newer than the catalogue in hand.
    known = [current.version, state.next_version, *(h.version for h in current.limits.values())]
    version = max(draft.catalogue.version_at(span.start), *known)
    rulebook = draft.catalogue.rulebook(version)
    limits = {
        name: fixed.value if (fixed := rulebook.limit(name).amount) else amount
        for name, amount in state.coming_limits.items()
    }
    opening = Opening(state.coming_plan, version, current.channels_held, limits, current.account)
    period = blank_period(opening, span)
    period.carried_in = current.balance.carried_out
    period.credit_in = credit_out(draft, current)
    if current.account_terms and (counted := current.account_terms.versions):
        # As its account is about to ask, which spares most lines a second fold.
        least = max(draft.catalogue.version_at(span.start), *(each for _, each in counted))
        period.account_terms = AccountTerms({name: Counted(least) for name, _ in counted})
    if current.spells:
        period.spells = spells_going_on(draft, period)
    return period


def _turn_period(draft: Draft) -> None:
    state = draft.state
    connected = state.period.amounts_in_force().keys() | state.resting_limits
    following = following_period(draft)
    draft.turn_to(following)
    draft.refold(following)  # usage may be dated up to a day ahead
    draft.edit()
    for name in sorted(following.limits.keys() - connected):
        declined = state.next_without_bars.get(name, ())
        place_bars_that_come_with(draft, draft.terms(following).limits[name], declined)
    state.next_plan, state.next_limits, state.resting_limits = None, {}, {}
    state.next_version, state.next_without_bars = 0, {}
    # A change answers a notice only while what the notice said still holds.
    state.notices = {
        name: n
        for name, n in state.notices.items()
        if following.has_used(name, 100) or name in state.latches
    }
    announce_retained_bars(draft)
