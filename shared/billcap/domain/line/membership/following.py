"""A line does as its account last said: it counts the account's limits, and takes its bars."""

from datetime import date

from msgspec import Struct
from msgspec.structs import replace

from billcap.domain.line.bars import place_bars_that_come_with
from billcap.domain.line.draft import Draft
from billcap.domain.line.state import Tie
from billcap.domain.rating.account_terms import AccountTerms, Counted
from billcap.domain.rating.periods import Period
from billcap.domain.values.calendar import cycle_start


class Word(Struct, frozen=True):
    """All that an account has to say of one period, so that repeats and reordering are harmless."""

    account: str
    sequence: int
    first_day: date
    terms: AccountTerms
    is_kept: bool  # the account has a limit or a pool, and so keeps figures of its own
    connected: tuple[str, ...]  # the limits that are in force, or resting


def account_day(draft: Draft, first_day: date) -> date:
    """The first day of the account's period that a line's period belongs to."""
    return cycle_start(first_day, draft.state.line.cycle_day)


def period_in(draft: Draft, account: str, day: date) -> Period | None:
    """The line's period that is billed to that period of the account, if there is one."""
    state = draft.state
    if state.is_erased or (state.ends and state.ends <= day):
        return None
    first_day = state.calendar.span(max(day, state.start)).first_day
    if account_day(draft, first_day) != day or first_day > draft.current.first_day:
        return None
    period = draft.period(first_day)
    return period if period.account == account else None


def has_heard_since(draft: Draft, word: Word) -> bool:
    tie = draft.state.tie
    return bool(tie and draft.state.line.account == word.account and tie.sequence > word.sequence)


def is_in_step(draft: Draft, word: Word) -> bool:
    """Whether the line counts the limits that the account says, and holds its bars."""
    period = period_in(draft, word.account, word.first_day)
    if period is None or not draft.state.has_ledger(period.first_day):
        return True
    held = period.account_terms or AccountTerms()
    limits = {name: replace(each, before=0) for name, each in held.limits.items()}
    if draft.now >= draft.span(period).end:  # its bars went with it
        return limits == word.terms.limits
    return replace(held, limits=limits) == word.terms


def follow(draft: Draft, word: Word) -> None:
    state = draft.state
    if state.is_erased or has_heard_since(draft, word):
        return
    period = period_in(draft, word.account, word.first_day)
    if state.line.account == word.account and (state.tie or word.is_kept):
        is_joining = word.is_kept and not (state.tie and state.tie.is_kept)
        state.tie = replace(state.tie or Tie(), sequence=word.sequence, is_kept=word.is_kept)
        if is_joining:
            draft.edit()  # so that it is reported
    if period is None or not state.has_ledger(period.first_day):
        return
    _take_terms(draft, period, word.terms)
    if period.account_terms:
        state.tie = state.tie or Tie()
    if state.tie and period is draft.current and not draft.has_ended:
        limits = draft.terms(period).account_limits
        for name in sorted(set(word.connected).difference(state.tie.connected) & limits.keys()):
            place_bars_that_come_with(draft, limits[name])
        state.tie = replace(state.tie, connected=word.connected)


def leave(draft: Draft, account: str) -> None:
    """Call once the line is listed in another account, or in none."""
    state = draft.state
    if state.tie is None:
        return
    state.tie = Tie(barring=state.tie.barring)
    draft.accounts_left += (account,)
    if not draft.has_ended:
        _take_terms(draft, draft.edit(), AccountTerms())


def _take_terms(draft: Draft, period: Period, terms: AccountTerms) -> None:
    held = period.account_terms or AccountTerms()
    period.account_terms = terms if terms != AccountTerms() else None
    if terms.versions != held.versions:
        draft.refold(draft.edit(period.first_day))
    if terms.limits:
        limits = {n: _counted(draft, period, n, held.limits.get(n)) for n in terms.limits}
        period.account_terms = replace(terms, limits=limits)
    if (period.account_terms or AccountTerms()) != held:
        draft.edit(period.first_day)


def _counted(draft: Draft, period: Period, name: str, held: Counted | None) -> Counted:
    """What was used before a limit was switched on goes by when it was received.

    So it is the same however long the line takes to hear.
    """
    wanted = (period.account_terms or AccountTerms()).limits[name]
    if held and replace(held, before=0) == wanted:
        return held
    if wanted.since is None or not period.balance.counted_for_account(name):
        return wanted
    copy, before, so_far = replace(period), 0, 0
    for entry, _, _ in draft.replay(copy):
        total = copy.balance.counted_for_account(name)
        if entry.delivery.received <= wanted.since:
            before += total - so_far
        so_far = total
    return replace(wanted, before=before)
