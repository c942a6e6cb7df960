"""Accounts that a name may have been meant for.

A line that names an account opens it. So a slip such as `harper plumbing` would put the line in a
second account, outside its company's limit and pools, and on a bill of its own.
"""

from collections.abc import Iterable

from billcap.domain.values.errors import shown
from billcap.services.backend import Backend
from billcap.services.search.back_fill import catch_up
from billcap.services.search.words import page_of_accounts

_MOST_OFFERED = 3


def doubts_about_accounts(backend: Backend, names: Iterable[str | None]) -> dict[str, str]:
    """A sentence for each name that is no account's, but that a search would find one by."""
    named = {name for name in names if name}
    if not (new := sorted(named - backend.directory.accounts_among(named))):
        return {}
    catch_up(backend)
    found = backend.overlap(lambda name: page_of_accounts(backend, name, None, _MOST_OFFERED), new)
    return {
        name: f"there is no account {shown(name)}, but there is {' and '.join(map(shown, near))}"
        for name, (near, _) in zip(new, found, strict=True)
        if near and name not in near
    }


def notes_on_new_accounts(backend: Backend, names: Iterable[str | None]) -> dict[str, list[str]]:
    """For a change that opens them, and so to be asked for before it is made."""
    doubts = doubts_about_accounts(backend, names)
    return {name: [f"{doubt}; this name opens another"] for name, doubt in doubts.items()}
