"""Hold accounts to the rules about all their lines, whatever else is changing them."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from datetime import date
from functools import partial

from billcap.aws.accounts.account_store import AccountHead
from billcap.aws.accounts.leases import Lease
from billcap.aws.accounts.rollouts import Rollouts
from billcap.aws.lines.heads import Head
from billcap.aws.table import Conflict, until_it_commits
from billcap.domain.account.decide import open_books
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.rules import (
    check_account,
    check_fit,
    check_pool_has_account,
    locale_of,
    pool_of,
)
from billcap.domain.account.state import Locale
from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.following import Word, follow
from billcap.domain.line.review import review
from billcap.domain.line.state import LineState
from billcap.domain.values.errors import Refused, shown
from billcap.services.accounts.changes import as_of_now, change_account
from billcap.services.backend import Backend, now
from billcap.services.lines.holders import has_ended
from billcap.services.lines.unreadable import OnUnreadable, refuse, tried

_ROLLOUT = "a change of plan for every line of"


class Busy(Refused):
    def __init__(self, account: str, what: str = "another change to") -> None:
        message = f"{what} account {shown(account)} is under way; try again in a minute"
        super().__init__("conflict", message)


class Turn:
    """The sole right to change some accounts' lines and plans."""

    def __init__(self, backend: Backend, accounts: Iterable[str | None]) -> None:
        self._backend = backend
        self._leases = {name: Lease(backend.table, name) for name in sorted(filter(None, accounts))}
        self._words: dict[str, Word] = {}
        self._joining: set[tuple[str, str]] = set()  # accounts and lines
        self._owed: dict[str, list[str]] = {}  # lines that a change of all its plans waits for

    def admit(
        self, states: Mapping[str, LineState], before: Mapping[str, Head], is_part: bool = False
    ) -> None:
        """Check the lines as they are about to be, and open the books that they will need."""
        backend = self._backend
        needed = check_accounts(backend, states, before, is_part)
        rulebook = backend.configs.newest(now())
        if any(rule.all_or_none for t in rulebook.tariffs.values() for rule in t.options.values()):
            self._joining.update(
                (account, key)
                for key, state in states.items()
                if (account := state.line.account)
                and (key not in before or before[key].state.line.account != account)
            )
        pooling: dict[str | None, list[date]] = defaultdict(list)
        for state in states.values():
            if pool_of(state, rulebook):
                pooling[state.line.account].append(state.period.first_day)

        def open_for(account: str) -> None:
            head, locale = needed[account]
            is_new = not (head.state.period or backend.directory.ever_members(account, limit=1))

            def change(draft: AccountDraft) -> Word:
                period = open_books(draft, locale, is_new)
                if account in pooling:
                    last = max(draft.state.pooled_in or date.min, *pooling[account])
                    draft.state.pooled_in = max(period.first_day, locale.span(last).first_day)
                return draft.word(period.first_day)

            self.keep(account)
            self._words[account] = change_account(backend, head, change)[1]

        backend.overlap_all(open_for, sorted(needed))

    def admit_one(self, head: Head, draft: Draft) -> None:
        self._refuse_if_moved(draft.state)
        self.admit({head.state.key: draft.state}, {head.state.key: head})
        self.confirm(draft)

    def confirm(self, draft: Draft) -> None:
        """Call before each commit. A line is barred from the very one that brings it in."""
        if (account := draft.state.line.account) is None:
            return
        self._refuse_if_moved(draft.state)
        if draft.state.key in self._owed.get(account, ()):
            raise Busy(account, _ROLLOUT)
        self.keep(account)
        if word := self._words.get(account):
            draft.author = {}
            follow(draft, word)
            review(draft)

    def keep(self, account: str) -> None:
        try:
            until_it_commits(lambda _: self._leases[account].keep(now()), 3)
        except Conflict:
            raise Busy(account) from None

    def covers(self, account: str) -> bool:
        return account in self._leases

    def take(self, is_rolling_out: bool) -> None:
        """A change of all its plans holds an account until it ends, however long its jobs wait."""

        def take_one(lease: Lease) -> None:
            try:
                until_it_commits(lambda _: lease.take(now()))
            except Conflict:
                raise Busy(lease.account) from None
            if not is_rolling_out and (rollout := Rollouts(self._backend.table).get(lease.account)):
                if not rollout.is_waiting:
                    raise Busy(lease.account, _ROLLOUT)
                self._owed[lease.account] = rollout.unread

        self._backend.overlap_all(take_one, list(self._leases.values()))

    def refuse_if_waiting(self) -> None:
        for account in self._owed:
            raise Busy(account, _ROLLOUT)

    def give_back(self) -> None:
        """But not before the next holder is sure to find each line that has joined."""
        settle = self._backend.directory.settle_member
        with suppress(Exception):  # they lapse anyway, and the change has been made
            self._backend.overlap_all(lambda each: settle(*each), sorted(self._joining))
            leases = list(self._leases.values())
            self._backend.overlap_all(lambda lease: lease.give_back(now()), leases)

    def _refuse_if_moved(self, state: LineState) -> None:
        if state.line.account and not self.covers(state.line.account):
            raise Refused("conflict", f"{state.id} has just changed account; try again")


@contextmanager
def turn_at(
    backend: Backend, accounts: Iterable[str | None], is_rolling_out: bool = False
) -> Iterator[Turn]:
    turn = Turn(backend, set(accounts))
    try:
        turn.take(is_rolling_out)
        yield turn
    finally:
        turn.give_back()


def bears_on_account(state: LineState, before: LineState | None) -> bool:
    """Whether a line's change is one that its account's rules are about."""

    def ruled(state: LineState) -> object:
        return state.line.account, state.coming_plan.tariff, state.coming_plan.options

    return before is None or ruled(state) != ruled(before)


def check_accounts(
    backend: Backend,
    states: Mapping[str, LineState],
    before: Mapping[str, Head],
    is_part: bool = False,
) -> dict[str, tuple[AccountHead, Locale]]:
    """Judge the accounts of these lines as they are about to be.

    Returns those that have a limit or a pool, each with what its lines share. Lines that are
    part of a change which was judged whole are not judged against the rest again.
    """
    rulebook = backend.configs.newest(now())
    has_rules = any(t.minimum_lines > 1 or t.options for t in rulebook.tariffs.values())
    changing: dict[tuple[str | None, str], list[LineState]] = defaultdict(list)
    for key, state in states.items():
        changing[state.line.account, "" if state.line.account else key].append(state)
    names = [account for account, _ in changing if account]
    heads = dict(zip(names, backend.overlap(backend.accounts.head, names), strict=True))
    needed = {}
    for (account, _), lines in changing.items():
        live = [state for state in lines if not has_ended(state)]
        others = partial(live_lines, backend, account, states)
        if has_rules and not is_part:
            joining = [
                state.coming_plan.tariff
                for state in lines
                if (old := before.get(state.key)) is None
                or (old.state.line.account, old.state.coming_plan.tariff)
                != (account, state.coming_plan.tariff)
            ]
            check_account([*lines, *others()], joining, rulebook)
        for state in live:
            check_pool_has_account(state, rulebook)
        has_pool = any(pool_of(state, rulebook) for state in live)
        if account and live and ((head := heads[account]).version or has_pool):
            own = as_of_now(backend, head).state
            if own.period or own.next_limits or has_pool:
                judged = live if own.period or is_part else [*others(), *live]
                locale = own.period.locale if own.period else None
                limits = () if is_part else own.coming_limits
                needed[account] = head, shared_locale(backend, judged, locale, limits)
    return needed


def shared_locale(
    backend: Backend, lines: Sequence[LineState], locale: Locale | None, limits: Collection[str]
) -> Locale:
    rulebook = backend.configs.newest(now())
    locale = locale or locale_of(lines[0], rulebook)
    for state in lines:
        check_fit(state, locale, limits, rulebook, now())
    return locale


def live_lines(
    backend: Backend, account: str | None, but_for: Collection[str] = ()
) -> list[LineState]:
    if account is None:
        return []
    keys = [key for key in backend.directory.members(account) if key not in but_for]
    return [head.state for head in live_heads(backend, account, keys)]


def live_heads(
    backend: Backend, account: str, keys: Sequence[str], on_unreadable: OnUnreadable = refuse
) -> list[Head]:
    """One by one, since a batch may not yet show the commit of the change before this one."""

    def read(key: str) -> Head | None:
        return tried(key, partial(backend.lines.head, key), on_unreadable)

    heads = filter(None, backend.overlap(read, keys))
    # A stored head does not say that its line has ended until the schedule has woken it.
    return [h for h in heads if h.state.line.account == account and not has_ended(h.state)]
