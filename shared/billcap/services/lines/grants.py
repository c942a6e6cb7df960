"""Grants for a switch that is waiting: one read of the line, and one write.

An account with a limit or a pool takes a read or two more, and is never written to.
"""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from billcap.aws.table import until_it_commits
from billcap.domain.account.room import use_with
from billcap.domain.line.decide import decide
from billcap.domain.line.draft import Draft
from billcap.domain.line.grants.asking import GrantAnswer, GrantRequest, ask_for_grant
from billcap.domain.line.grants.closing import close_grants
from billcap.domain.line.membership.following import account_day, follow
from billcap.services.accounts.changes import as_of_now
from billcap.services.backend import Backend
from billcap.services.lines.changes import caught_up, context_for, current_head
from billcap.services.lines.finding import find_holder

T = TypeVar("T")

_ATTEMPTS = 8  # with at most 1.3 s of pauses in all, since a caller is waiting to hear ringing


def grant(backend: Backend, name: str, request: GrantRequest) -> GrantAnswer:
    """Raises `Conflict` if it cannot get its turn."""

    def ask(draft: Draft) -> GrantAnswer:
        state = draft.state
        if not (state.tie and state.tie.is_kept and state.line.account):
            return ask_for_grant(draft, request)
        head = backend.accounts.head(state.line.account)
        account = as_of_now(backend, head)
        # It may have a limit or a bar that its round has yet to bring here.
        if account.state.sequence == head.state.sequence:  # or it is not yet committed
            follow(draft, account.word(account_day(draft, draft.current.first_day)))
        return ask_for_grant(draft, request, partial(use_with, account))

    return _change(backend, name, ask)


def release(backend: Backend, name: str, grant_id: str) -> bool:
    """Whether it was open."""
    return _change(backend, name, lambda draft: close_grants(draft, {grant_id}))


def _change(backend: Backend, name: str, change: Callable[[Draft], T]) -> T:
    head = find_holder(backend, name)

    def attempt(number: int) -> T:
        base = caught_up(backend, current_head(backend, head.state.key) if number else head)
        draft, result = decide(base.state, context_for(backend, base), change)
        backend.lines.commit_repeatable(base, draft)
        return result

    return until_it_commits(attempt, _ATTEMPTS)
