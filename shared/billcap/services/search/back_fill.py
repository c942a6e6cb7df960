"""Index the lines, accounts and rejects of a stack that began before search had indexes.

The schedule starts this, or the first search does. It is a chore, so it is seen through.
"""

from contextlib import suppress
from datetime import datetime, timedelta

from billcap.aws.items import Item, Key
from billcap.aws.lines.word_index import word_keys_of, word_keys_of_account
from billcap.aws.stores.chore_store import BACK_FILL, Chore, ChoreStore
from billcap.aws.stores.loading_store import LoadingStore
from billcap.aws.table import Conflict, until_it_commits
from billcap.services.backend import Backend, now
from billcap.services.search.reject_owners import owners_under
from billcap.services.upkeep.chores import Step, carry_on
from billcap.services.work_queue import enqueue

_FIRST_INDEXED_FORMAT = 2
_PER_JOB = 200
_SECOND_LOOK_AFTER = timedelta(minutes=30)  # by when no function of the old release is running


def start_back_fill(backend: Backend) -> bool:
    """If it is needed and has not begun. Returns whether this began it."""
    store = ChoreStore(backend.table)
    if not _is_needed(backend) or store.get(BACK_FILL):
        return False
    if (loading := LoadingStore(backend.table).get()) and not loading.is_loaded:
        return False
    with suppress(Conflict):
        store.save(Chore(BACK_FILL, now(), "upgrade", now()), now())
        enqueue(backend, "chore", [{"name": BACK_FILL}])
        return True
    return False


def catch_up(backend: Backend) -> None:
    """For a reader of the indexes. A small stack's are whole by the time that this returns."""
    if start_back_fill(backend):
        for _ in _STEPS:
            go_on_back_filling(backend)


def is_back_filling(backend: Backend) -> bool:
    chore = ChoreStore(backend.table).get(BACK_FILL)
    return chore is not None and chore.rounds == 0


def go_on_back_filling(backend: Backend) -> None:
    carry_on(backend, BACK_FILL, _STEPS, _second_look)


def _is_needed(backend: Backend) -> bool:
    return (backend.configs.first_format() or _FIRST_INDEXED_FORMAT) < _FIRST_INDEXED_FORMAT


def _second_look(backend: Backend, chore: Chore) -> datetime | None:
    return now() + _SECOND_LOOK_AFTER if chore.rounds == 0 else None


def _index_lines(backend: Backend, chore: Chore) -> str | None:
    """A line may be edited or erased meanwhile, so this goes on until the heads agree."""
    lines, cursor = backend.directory.page("lines", after=chore.cursor, limit=_PER_JOB)
    written: set[Key] = set()
    while True:
        heads = backend.lines.heads(lines).values()
        wanted = {key for head in heads for key in word_keys_of(head.state)}
        if wanted == written:
            return cursor
        puts = (Item(*key) for key in sorted(wanted - written))
        backend.table.write_many(puts, sorted(written - wanted))
        written = wanted


def _index_accounts(backend: Backend, chore: Chore) -> str | None:
    names, cursor = backend.directory.page("accounts", after=chore.cursor, limit=_PER_JOB)
    backend.table.write_many(Item(*key) for name in names for key in word_keys_of_account(name))
    erased = sorted(set(names) - backend.directory.accounts_among(names))
    backend.table.write_many(deletes=[key for name in erased for key in word_keys_of_account(name)])
    return cursor


def _index_rejects(backend: Backend, chore: Chore) -> str | None:
    rejects, cursor = backend.rejects.page(None, chore.cursor, _PER_JOB)
    whose = owners_under(backend.configs.newest(now()))
    until_it_commits(lambda _: backend.rejects.file(rejects, whose))
    return cursor


_STEPS: list[Step] = [_index_accounts, _index_lines, _index_rejects]
