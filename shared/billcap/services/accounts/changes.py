"""Read an account, let the domain decide, and commit: again from the start if a race was lost."""

from collections.abc import Callable
from typing import TypeVar

from billcap.aws.accounts.account_store import AccountHead
from billcap.aws.table import until_it_commits
from billcap.domain.account.decide import decide
from billcap.domain.account.draft import AccountDraft
from billcap.services.backend import Backend, now
from billcap.services.work_queue import enqueue

T = TypeVar("T")


def decided(
    backend: Backend, head: AccountHead, change: Callable[[AccountDraft], T]
) -> tuple[AccountDraft, T]:
    moment = now()
    books = backend.accounts.books(head.state.id)
    return decide(head.state, moment, backend.configs.catalogue(moment), books, change)


def as_of_now(backend: Backend, head: AccountHead) -> AccountDraft:
    """The account as it stands, however late the schedule is."""
    return decided(backend, head, lambda draft: None)[0]


def change_account(
    backend: Backend, head: AccountHead, change: Callable[[AccountDraft], T]
) -> tuple[AccountHead, T]:
    """`change` may be run several times, even after it has been committed."""
    bases = [head]

    def attempt(number: int) -> tuple[AccountHead, T]:
        if number:
            bases.append(backend.accounts.head(head.state.id))
        draft, result = decided(backend, bases[-1], change)
        return backend.accounts.commit(bases[-1], draft), result

    changed, result = until_it_commits(attempt)
    # A round may end between two attempts, and an attempt that seemed to fail may have begun one.
    start_round(backend, min(bases, key=lambda base: len(base.state.rounds)), changed)
    return changed, result


def start_round(backend: Backend, before: AccountHead, after: AccountHead) -> None:
    """If this fails, the account falls due and the schedule starts it."""
    if after.state.rounds and not before.state.rounds:
        enqueue(backend, "account-round", [{"account": after.state.id}])
