"""Keeping an account's totals equal to the sum of its lines' shares."""

from collections.abc import Collection, Mapping
from datetime import UTC, date, datetime, timedelta
from typing import NamedTuple

from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.state import AccountPeriod, Locale, Share
from billcap.domain.line.membership.shares import Totals

_SEQUENCES_FROM = datetime(2020, 1, 1, tzinfo=UTC)


class Reported(NamedTuple):
    version: int  # of the line
    locale: Locale
    totals: Totals


def take_shares(
    draft: AccountDraft, first_day: date, reports: Mapping[str, Reported], is_round: bool = False
) -> None:
    """Each takes the place of its line's last, unless that is as new."""
    period = draft.period(first_day) or _first_used(draft, first_day, reports)
    if period is None:
        return
    held = draft.shares(first_day, reports)
    for line, report in reports.items():
        old = _standing(period, held.get(line))
        totals = report.totals if report.locale == period.locale else Totals()
        # An empty share is kept to outrank a late one, but a round leaves that to the line.
        if old.version >= report.version if old else is_round and not totals.lines:
            continue
        period.totals += totals - old.totals if old else totals
        share = Share(report.version, period.generation, totals)
        draft.state.shares.setdefault(first_day, {})[line] = share
        draft.keep(period)


def note_unread(
    draft: AccountDraft, first_day: date, read: Collection[str], unread: Collection[str]
) -> None:
    """A line that cannot be read counts as it last reported, and keeps its period unsettled."""
    state = draft.state
    lines = set(state.unread.pop(first_day, ())).difference(read)
    if unread and (period := draft.period(first_day)):
        lines.update(unread)
        # After a count from nothing, or a bar would lift for want of them. Any report outranks 0.
        held = draft.shares(first_day, unread).items()
        last = {line: Reported(0, period.locale, share.totals) for line, share in held}
        take_shares(draft, first_day, last)
    if lines:
        state.unread[first_day] = sorted(lines)


def step_on(draft: AccountDraft, step: str, cursor: str | None) -> None:
    """Move the round under way past some lines, or with no `cursor` end it."""
    state = draft.state
    state.step, state.cursor = step, cursor
    if cursor is None:
        first_day = state.rounds.pop(0)
        if first_day not in state.rounds and (period := draft.period(first_day)):
            period.is_counted, period.new_limits = True, ()
            draft.keep(period)


def count_again(draft: AccountDraft, first_day: date) -> None:
    """From nothing, after a restore or an audit. Its bars stand until the count is done."""
    state, period = draft.state, draft.period(first_day)
    # A restored line may have heard more than a restored account remembers saying.
    state.sequence = max(state.sequence, (draft.now - _SEQUENCES_FROM) // timedelta(seconds=1))
    if period:
        period.generation = max(period.generation + 1, state.sequence)
        period.totals, period.is_counted = period.erased or Totals(), False
        draft.keep(period)
        draft.visit_lines(first_day)


def forget_line(draft: AccountDraft, first_day: date, line: str) -> None:
    """An erased line's totals stay, unnamed, or the account's old bills would change."""
    period, held = draft.period(first_day), draft.shares(first_day, [line])
    if period and (share := _standing(period, held.get(line))):
        period.erased = (period.erased or Totals()) + share.totals
        draft.keep(period)
    if held:
        draft.state.shares.get(first_day, {}).pop(line, None)
        draft.shares_dropped.append((first_day, line))


def totals_without(draft: AccountDraft, period: AccountPeriod, *lines: str) -> Totals:
    totals = period.totals
    for share in draft.shares(period.first_day, lines).values():
        if _standing(period, share):
            totals -= share.totals
    return totals


def _standing(period: AccountPeriod, share: Share | None) -> Share | None:
    return share if share and share.generation == period.generation else None


def _first_used(
    draft: AccountDraft, first_day: date, reports: Mapping[str, Reported]
) -> AccountPeriod | None:
    period = draft.period_or_blank(first_day)
    shares = [each.totals for each in reports.values() if each.totals.lines]
    if not (period and shares and (period.limits or any(each.holders for each in shares))):
        return None
    draft.keep(period)
    draft.visit_lines(first_day)
    return period
