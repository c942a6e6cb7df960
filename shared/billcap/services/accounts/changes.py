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

    def attempt(number: int) -> tuple[AccountHead, T]:
        base = backend.accounts.head(head.state.id) if number else head
        draft, result = decided(backend, base, change)
        return backend.accounts.commit(base, draft), result

    changed, result = until_it_commits(attempt)
    start_round(backend, head, changed)
    return changed, result


def start_round(backend: Backend, before: AccountHead, after: AccountHead) -> None:
    """If this fails, the account falls due and the schedule starts it."""
    if after.state.rounds and not before.state.rounds:
        enqueue(backend, "account-round", [{"account": after.state.id}])
