"""The consequences of a change, drawn from the figures alone, whatever made them move."""

from datetime import datetime, timedelta

from billcap.domain.line.bars import review_command, review_limit_bars
from billcap.domain.line.billing.passing_on import pass_on, resume_passing_on
from billcap.domain.line.billing.rentals import review_termination_charge
from billcap.domain.line.billing.revising import revise_statement
from billcap.domain.line.day_limits import day_turns_at, review_days
from billcap.domain.line.draft import Draft
from billcap.domain.line.fair_use import exceeded_shares, review_breaches, review_shares
from billcap.domain.line.membership.notices import review_account_bars
from billcap.domain.line.network.leaks import review_leaks
from billcap.domain.line.network.spells import review_spells
from billcap.domain.line.sparing import fees_fall_due_at
from billcap.domain.line.thresholds import review_thresholds
from billcap.domain.values.calendar import midnight
from billcap.domain.values.commitments import lapses


def review(draft: Draft) -> None:
    review_termination_charge(draft)
    if draft.state.passing_on:
        resume_passing_on(draft)
    # Oldest first, since what a period carries over changes the one after it.
    while draft.unreviewed:
        period = draft.period(min(draft.unreviewed))
        review_breaches(draft, period)
        review_shares(draft, period)
        if day_limits := draft.terms(period).day_limits:
            review_days(draft, period, day_limits)
        if period.spells:
            review_leaks(draft, period)
        pass_on(draft, period)
        revise_statement(draft, period, draft.unreviewed.pop(period.first_day))
    if draft.state.tie:
        review_account_bars(draft, draft.state.tie)
    if draft.has_ended:
        draft.state.barring, draft.state.latches = [], {}
    else:
        review_limit_bars(draft)
        review_thresholds(draft)
    review_command(draft)
    if draft.state.network.command.let_through or draft.state.period.spells:
        review_spells(draft, draft.now)
    draft.state.due = _next_due(draft)


def _next_due(draft: Draft) -> datetime | None:
    """Most lines are never due: their next period begins with whatever touches them next."""
    state, period, span = draft.state, draft.current, draft.span(draft.current)
    moments = [*state.deadlines.values(), state.network.chase_at, day_turns_at(draft)]
    is_barred = state.barring or (state.tie and state.tie.barring)
    turn_matters = (
        is_barred
        or state.next_limits
        or state.ends
        or period.balance.carried_out
        or "near-limit" in state.watches()
        or (state.newest_entry and state.newest_entry >= span.end)
        or exceeded_shares(draft, period)
    )
    if turn_matters and not draft.has_ended:
        moments.append(span.end)
    if is_barred:
        moments.append(_term_turns_at(draft))  # a bar may spare an allowance that goes with it
        moments.append(fees_fall_due_at(draft))
    if state.passing_on:
        moments.append(draft.now + timedelta(seconds=1))
    return min(filter(None, moments), default=None)


def _term_turns_at(draft: Draft) -> datetime | None:
    """When the line next goes out of term, or back into one."""
    edges = (day for lapse in lapses(draft.state.commitments(draft.current.plan)) for day in lapse)
    day = next((day for day in edges if day and day > draft.today), None)
    return midnight(day, draft.state.calendar.zone) if day else None
