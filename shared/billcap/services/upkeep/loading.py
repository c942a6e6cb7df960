"""Fill an empty stack from an export, and mend what was caught in the middle of a transaction.

The stack is running meanwhile. So nothing that it holds is overwritten, and whatever its schedule
could act on is written after all that the work would need.
"""

from collections.abc import Iterable, Iterator

from billcap.aws.accounts.account_store import account_of
from billcap.aws.items import Item
from billcap.aws.lines.directory import is_list_item
from billcap.aws.stores import (
    bill_run_store,
    bounce_store,
    config_store,
    import_store,
    key_store,
    outbox_store,
)
from billcap.aws.stores.import_store import Import
from billcap.aws.stores.key_store import ApiKey, KeyStore
from billcap.aws.stores.loading_store import Loading, LoadingStore
from billcap.aws.table import batched
from billcap.domain.values.errors import Refused
from billcap.domain.values.output import Report
from billcap.services.accounts.upkeep import count_all_again
from billcap.services.backend import Backend, Progress, now
from billcap.services.upkeep.export_folder import ExportFolder
from billcap.services.upkeep.loading_lines import Finding, LineLoader
from billcap.services.usage.imports import receipt
from billcap.services.usage.withdrawal import resume_withdrawal

_ITEMS_AT_A_TIME = 25


class Loaded(Report):
    lines: int  # that are now in the stack, from this run or an earlier one
    is_catching_up: bool
    findings: list[Finding]


def load(
    backend: Backend,
    folder: ExportFolder,
    earlier: ExportFolder | None = None,
    is_restore: bool = False,
    progress: Progress = lambda what, done, total: None,
) -> Loaded:
    """Safe to run again. A line that cannot be mended is taken from `earlier`, or left out."""
    store = LoadingStore(backend.table)
    loading = store.get() or _begin(backend, folder)
    if loading.digest != folder.digest:
        raise Refused("conflict", "the stack was filled from another export; deploy an empty one")
    loading.is_catching_up |= is_restore or (folder.is_of_bare_table and not loading.is_loaded)
    store.save(loading)

    findings: list[Finding] = []
    if not loading.is_loaded:
        findings += _load_configuration(backend, folder)
        # A line that is due is woken as soon as it is there, and must not mail a stopped address.
        _load_others(backend, (i for i in folder.others() if i.pk == bounce_store.PK), progress)
    lines = LineLoader(backend, progress)
    lines.load(folder, earlier)
    backend.commands.forget_readers()
    if not loading.is_loaded:
        _load_others(backend, (each for each in folder.others() if not each.due_at), progress)
        _load_others(backend, (each for each in folder.others() if each.due_at), progress)
        for account in filter(None, map(account_of, folder.others())):
            backend.directory.add_accounts([account])
            count_all_again(backend, account)
        loading.is_loaded = True
        store.save(loading)
    findings += [*lines.findings, *_loose_ends(backend, folder)]
    return Loaded(lines=lines.count, is_catching_up=loading.is_catching_up, findings=findings)


def _begin(backend: Backend, folder: ExportFolder) -> Loading:
    if backend.configs.catalogue(now(), fresh=True).newest or backend.directory.page("lines")[0]:
        raise Refused("conflict", "the stack has a configuration or lines; deploy an empty one")
    return Loading(folder.digest)


def _load_configuration(backend: Backend, folder: ExportFolder) -> Iterator[Finding]:
    for some in batched(filter(_is_configuration, folder.others()), _ITEMS_AT_A_TIME):
        backend.table.add_missing(some)
    named, whole = backend.configs.mend()
    if whole > named:
        detail = f"version {whole} was being applied, and now has been"
        yield Finding(subject="configuration", outcome="mended", detail=detail)
    elif whole < named:
        detail = f"version {whole + 1} is not all there; apply it again, and any after it"
        yield Finding(subject="configuration", outcome="to-do", detail=detail)


def _load_others(backend: Backend, items: Iterable[Item], progress: Progress) -> None:
    wanted = (
        _as_copy(each) for each in items if not (_is_configuration(each) or is_list_item(each))
    )
    done = 0
    for batches in batched(batched(wanted, _ITEMS_AT_A_TIME), backend.threads):
        backend.overlap_all(backend.table.add_missing, batches)
        done += sum(map(len, batches))
        progress("Importing receipts and rejects", done, None)


def _as_copy(item: Item) -> Item:
    if item.pk.startswith(outbox_store.PREFIX):
        return outbox_store.as_history(item)
    if item.pk == bill_run_store.PK:
        return bill_run_store.as_copy(item, now())
    return import_store.as_copy(item) if import_store.is_import(item) else item


def _loose_ends(backend: Backend, folder: ExportFolder) -> Iterator[Finding]:
    for item in folder.others():
        if import_store.is_import(item):
            yield from _unfinished(backend, item.read(Import).id)
        elif item.pk == key_store.PK and not (key := item.read(ApiKey)).revoked:
            held = KeyStore(backend.table).get(key.name)
            if held and held.digest != key.digest:
                detail = "the stack had its own of that name, which stays; issue another"
                yield Finding(subject=f"key {key.name}", outcome="to-do", detail=detail)


def _unfinished(backend: Backend, import_id: str) -> Iterator[Finding]:
    """What was in the other stack's queues is in no export."""
    subject, about = f"import {import_id}", backend.imports.get(import_id)
    if about and about.withdrawn_at:
        if resume_withdrawal(backend, about):
            detail = "its withdrawal was unfinished, and is going on"
            yield Finding(subject=subject, outcome="mended", detail=detail)
    elif about and (pending := receipt(backend, about).pending):
        detail = f"{pending:,} of its rows had not been metered; send {about.name} again"
        yield Finding(subject=subject, outcome="to-do", detail=detail)


def _is_configuration(item: Item) -> bool:
    return item.pk.startswith(config_store.PREFIX)
