"""Erase the addresses that an account has given up. Its events stay, with no word of who was told.

An account has few events, so unlike a line's erasure this is done within the request.
"""

from collections.abc import Iterable
from functools import partial

from billcap.aws.items import Key
from billcap.aws.stores.bounce_store import BounceStore
from billcap.aws.stores.outbox_store import SWEEP_AFTER
from billcap.aws.table import until_it_commits
from billcap.domain.values.output import Report
from billcap.services.accounts.views import find_account
from billcap.services.backend import Backend, now


class ContactErasure(Report):
    dry_run: bool
    addresses: list[str]  # that it no longer has, and that its history held


def erase_former_contacts(backend: Backend, account: str, dry_run: bool = False) -> ContactErasure:
    """Safe to repeat."""
    # The head is read second, or an address that was added meanwhile would seem to be a former one.
    held = {key: {*each.sms, *each.email} for key, each in backend.outboxes.of_account(account)}
    state = find_account(backend, account).state
    kept = {address.lower() for address in (*state.sms, *state.email)}
    former = {each for addresses in held.values() for each in addresses if each.lower() not in kept}
    if not dry_run:
        erase_bounces(backend, [account], former)  # first, while the events still name them
        keys = [key for key, addresses in held.items() if addresses & former]
        backend.overlap_all(partial(_strike_out, backend, former), keys)
    return ContactErasure(dry_run=dry_run, addresses=sorted(former))


def erase_bounces(backend: Backend, accounts: list[str], addresses: Iterable[str]) -> None:
    """An address that these accounts or their lines still use must stay stopped."""
    store = BounceStore(backend.table)
    if known := {address.lower() for address in addresses if store.get(address)}:
        members = [key for account in accounts for key in backend.directory.members(account)]
        in_use = [head.state.line.email for head in backend.lines.heads(members).values()]
        in_use += (backend.accounts.head(account).state.email for account in accounts)
        store.remove(known - {address.lower() for each in in_use for address in each})


def _strike_out(backend: Backend, addresses: set[str], key: Key) -> None:
    def attempt(_: int) -> None:
        if stored := backend.outboxes.get(key):
            stored.outbox.forget(addresses)
            backend.outboxes.save(stored, None if stored.outbox.is_done else now() + SWEEP_AFTER)

    until_it_commits(attempt)
