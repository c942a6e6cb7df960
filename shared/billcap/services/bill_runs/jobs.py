"""Take a run through the work queue. Any job may be done twice, late or not at all.

One chain of jobs lists the accounts and lines into batches. Each batch is a job of its own, and
the last to finish starts a chain that writes the files. A run stays in the `due` index meanwhile,
so the schedule sends again whatever has been lost.
"""

from collections.abc import Iterable
from contextlib import suppress

from billcap.aws.stores.bill_run_store import (
    BATCHES_AT_A_TIME,
    Act,
    Batch,
    BillRunStore,
    Run,
    Trouble,
)
from billcap.aws.table import Conflict, batched
from billcap.services.backend import Backend, now
from billcap.services.bill_runs.reckoning import Unreckoned, reckon, shares_of
from billcap.services.bill_runs.runs import (
    AT_WORK,
    LAPSES_AFTER,
    PRESUMED_LOST_AFTER,
    close,
    has_lapsed,
)
from billcap.services.bill_runs.writing import write_piece
from billcap.services.work_queue import enqueue

KEYS_PER_BATCH = 100

_DELETES_PER_JOB = 1000


def do_run_job(backend: Backend, number: int, batch: int | None) -> None:
    store = BillRunStore(backend.table)
    if (run := store.get(number)) is None:
        return
    version = run.version
    try:
        _go_on(backend, store, run) if batch is None else _do_batch(backend, store, run, batch)
    except Exception as error:
        if isinstance(error, Conflict) and batch is None and _version(store, run) != version:
            return  # another job took this step too and goes on from it, or the run was closed
        if run.stage in AT_WORK:
            subject = error.subject if isinstance(error, Unreckoned) else None
            with suppress(Exception):  # the first failure is the one to raise
                store.note_trouble(run, Trouble(now(), subject))
        raise


def _go_on(backend: Backend, store: BillRunStore, run: Run) -> None:
    is_due = run.due is not None and run.due <= now()
    if has_lapsed(run):
        close(store, run, Act(now(), None, "it was not issued within a day"))
    elif run.stage == "listing":
        _list(backend, store, run)
    elif run.stage == "reckoning" and store.waiting(run, limit=1):
        if is_due:
            _save_at_work(store, run)
            _send_batches(backend, run, store.waiting(run))
    elif run.stage in ("reckoning", "writing"):
        _write(backend, store, run)
    elif run.closed and is_due:
        _tidy(backend, store, run)


def _list(backend: Backend, store: BillRunStore, run: Run) -> None:
    subjects, first = run.listing, len(run.bounds)
    after = next((key for of, key in run.bounds[-1:] if of == subjects), None)
    keys, more = backend.directory.page(subjects, "", after, BATCHES_AT_A_TIME * KEYS_PER_BATCH)
    batches = [
        Batch(number, subjects, some)
        for number, some in enumerate(batched(keys, KEYS_PER_BATCH), first)
    ]
    run.bounds += [(subjects, batch.keys[-1]) for batch in batches]
    run.listed += len(keys)
    if more is None:
        run.listing, run.stage = "lines", "listing" if subjects == "accounts" else "reckoning"
    _save_at_work(store, run, batches)
    _send_batches(backend, run, range(first, len(run.bounds)))
    _send_next(backend, run)


def _do_batch(backend: Backend, store: BillRunStore, run: Run, number: int) -> None:
    if run.stage not in ("listing", "reckoning"):
        return
    if batch := store.batch(run, number):
        kept = store.reckoning(run, number) or store.keep_first(
            run, number, reckon(backend, run, batch)
        )
        store.finish(run, number, shares_of(kept, number))
    # Read again, since the listing may have ended while this batch was still waiting.
    run = run if run.stage == "reckoning" else store.get(run.number) or run
    if run.stage == "reckoning" and not store.waiting(run, limit=1):
        _send_next(backend, run)


def _write(backend: Backend, store: BillRunStore, run: Run) -> None:
    if write_piece(store, run):
        run.stage, run.due = "ready", run.started.at + LAPSES_AFTER
        store.save(run)
    else:
        run.stage = "writing"
        _save_at_work(store, run)
        _send_next(backend, run)


def _tidy(backend: Backend, store: BillRunStore, run: Run) -> None:
    if store.delete_spent(run, _DELETES_PER_JOB) == _DELETES_PER_JOB:
        _send_next(backend, run)
    else:
        run.due = None
        store.save(run)


def _save_at_work(store: BillRunStore, run: Run, batches: list[Batch] | None = None) -> None:
    run.due = now() + PRESUMED_LOST_AFTER
    store.save(run, batches or [])


def _send_next(backend: Backend, run: Run) -> None:
    enqueue(backend, "bill-run", [{"run": run.number}])


def _send_batches(backend: Backend, run: Run, numbers: Iterable[int]) -> None:
    enqueue(backend, "bill-run", ({"run": run.number, "batch": each} for each in numbers))


def _version(store: BillRunStore, run: Run) -> int | None:
    stored = store.get(run.number)
    return stored.version if stored else None
