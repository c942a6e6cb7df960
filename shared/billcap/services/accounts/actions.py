"""An operator's action on an account, done once however often it is asked for."""

from collections.abc import Callable, Collection
from functools import partial
from typing import NamedTuple, TypeVar
from uuid import uuid4

from billcap.aws.lines.line_store import Request
from billcap.aws.table import until_it_commits
from billcap.domain.account.actions import AccountAction, account_amount, perform
from billcap.domain.account.decide import open_books
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.state import Locale
from billcap.domain.line.actions.limits import SetLimit
from billcap.domain.values.events import Event
from billcap.services.accounts.changes import as_of_now, decided, start_round
from billcap.services.accounts.rules import live_lines, shared_locale, turn_at
from billcap.services.accounts.views import find_account
from billcap.services.backend import Backend, now
from billcap.services.lines.actions import as_asked, refuse_reused_key

T = TypeVar("T")


class AccountPreview(NamedTuple):
    """An account as it is, and as an action would leave it before its lines are counted again."""

    before: AccountDraft
    after: AccountDraft

    @property
    def events(self) -> list[Event]:
        """Not those that were due anyway. A warning that is held back comes after the action."""
        due = sum(event.type != "threshold" for event in self.before.events)
        return self.after.events[due:]


def preview_on_account(
    backend: Backend, account: str, action: AccountAction, by: str
) -> AccountPreview:
    head = find_account(backend, account)
    change = _change(backend, account, action, by)
    return AccountPreview(as_of_now(backend, head), decided(backend, head, change)[0])


def act_on_account(
    backend: Backend,
    account: str,
    action: AccountAction,
    by: str,
    request_key: str | None = None,
    approve: Callable[[AccountPreview], None] | None = None,
) -> list[Event]:
    """The events that it caused at once. `approve` is shown the change, and raises to stop it."""
    find_account(backend, account)
    key = request_key or uuid4().hex
    asked = as_asked(action)

    def done() -> list[Event] | None:
        request = backend.accounts.request(account, key)
        if request:
            refuse_reused_key(request.action, asked)
        return request.events if request else None

    if request_key and (events := done()) is not None:
        return events
    with turn_at(backend, [account] if isinstance(action, SetLimit) else []) as turn:
        change = _change(backend, account, action, by)

        def attempt(number: int) -> list[Event]:
            head = backend.accounts.head(account)
            if (number or request_key) and (events := done()) is not None:
                return events
            shown = AccountPreview(as_of_now(backend, head), decided(backend, head, change)[0])
            if approve:
                approve(shown)
            if turn.covers(account):
                turn.keep(account)
            after = backend.accounts.commit(head, shown.after, Request(key, asked, shown.events))
            start_round(backend, head, after)
            return shown.events

        return until_it_commits(attempt)


def with_limits(
    backend: Backend, account: str, limits: Collection[str], change: Callable[[AccountDraft], T]
) -> Callable[[AccountDraft], T]:
    """A change that sets these limits, once the account's lines have been found fit for them."""
    rulebook = backend.configs.newest(now(), fresh=True)
    period = as_of_now(backend, backend.accounts.head(account)).state.period
    locale: Locale | None = period.locale if period else None
    excludes = any(rulebook.limit(name).excludes_options for name in limits)
    if limits and (period is None or excludes) and (lines := live_lines(backend, account)):
        locale = shared_locale(backend, lines, locale, limits)

    def opened(draft: AccountDraft) -> T:
        if limits and locale:
            open_books(draft, locale, is_new=False)
        return change(draft)

    return opened


def _change(
    backend: Backend, account: str, action: AccountAction, by: str
) -> Callable[[AccountDraft], None]:
    limits = []
    if isinstance(action, SetLimit):
        limit = backend.configs.newest(now(), fresh=True).limit(action.name)
        if limit.why_not_for_accounts:  # which is said before anything of its lines
            account_amount(action.name, limit, action.amount)
        limits = [action.name]
    return with_limits(backend, account, limits, partial(perform, action=action, by=by))
