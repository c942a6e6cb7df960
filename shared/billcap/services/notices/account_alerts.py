"""What is particular to an account's alerts, and to telling its lines of its bars."""

from typing import NamedTuple
from zoneinfo import ZoneInfo

from billcap.aws.stores.outbox_store import Outbox
from billcap.domain.values.events import Event
from billcap.services.accounts.changes import as_of_now
from billcap.services.backend import Backend


class Reader(NamedTuple):
    """How the customer reads times, and in which languages, the best first."""

    zone: ZoneInfo
    languages: list[str | None]


def reader_if_true(backend: Backend, account: str, event: Event) -> Reader | None:
    """None if the alert would now tell the account's customer something untrue."""
    state = as_of_now(backend, backend.accounts.head(account)).state
    stands = event.facts.get("of") == "limit" and event.name in state.barring
    is_current = state.period is not None and event.period == state.period.first_day
    is_true = {
        "bar-placed": stands,
        "bar-lifted": not stands,
        "threshold": is_current and not stands,
    }
    if state.locale and is_true.get(event.type, True):
        return Reader(state.locale.zone, [state.language])
    return None


def told_by_account(backend: Backend, outbox: Outbox, event: Event) -> set[str]:
    """A line's addresses that are its account's too, and so have heard of this already."""
    account = event.facts.get("account")
    if outbox.account or not isinstance(account, str) or not (outbox.sms or outbox.email):
        return set()
    state = backend.accounts.head(account).state
    return {*state.sms, *state.email}
