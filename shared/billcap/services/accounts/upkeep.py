"""What erasure, a restore and an audit's repair do to an account."""

from functools import partial

from billcap.domain.account.counting import count_again, forget_line
from billcap.services.accounts.changes import as_of_now, change_account
from billcap.services.accounts.views import kept_periods
from billcap.services.backend import Backend


def forget_line_in(backend: Backend, account: str, line: str) -> bool:
    """Says whether the account has anything stored of its own, and so outlasts its lines."""
    head = backend.accounts.head(account)
    for period in kept_periods(backend, as_of_now(backend, head)) if head.version else ():
        forget = partial(forget_line, first_day=period.first_day, line=line)
        head = change_account(backend, head, forget)[0]
    return head.version > 0


def count_all_again(backend: Backend, account: str) -> None:
    """Every period that it keeps, from its lines as they are. The work queue does the counting."""
    head = backend.accounts.head(account)
    for period in reversed(kept_periods(backend, as_of_now(backend, head))):
        head = change_account(backend, head, partial(count_again, first_day=period.first_day))[0]
