"""Check a month, and then issue its run or abandon it.

A run's number is taken only once the run before it is closed, and a closed run never reopens.
So at most one is open, and it is always reckoned against the last that was issued.
"""

from datetime import timedelta

from billcap.aws.stores.bill_run_store import Act, BillRunStore, Run
from billcap.aws.stores.loading_store import LoadingStore
from billcap.aws.table import until_it_commits
from billcap.domain.reports.billing import months_for
from billcap.domain.values.errors import Refused, shown
from billcap.services.backend import Backend, now
from billcap.services.bill_runs.concerns import concerns_now, concerns_of_stack, say_concern
from billcap.services.bill_runs.writing import finish_files
from billcap.services.lines.views import read_month
from billcap.services.work_queue import enqueue

LAPSES_AFTER = timedelta(days=1)
PRESUMED_LOST_AFTER = timedelta(minutes=15)  # longer than a failed job takes to come again
AT_WORK = ("listing", "reckoning", "writing")

_TIDIED_AFTER = timedelta(hours=1)  # by when none of its jobs can still be writing
_FURTHEST_ZONE = timedelta(hours=14)  # ahead of UTC


def check_month(backend: Backend, name: str, by: str) -> Run:
    """Begin a run, in place of any that is open. One that is at work on this month is joined."""
    store, month = BillRunStore(backend.table), read_month(name)
    _check_stack(backend)

    def attempt(_: int) -> Run:
        newest = next(iter(store.newest(1)), None)
        last = last_issued(store, newest)
        months = months_for(month, last.months if last else None, (now() + _FURTHEST_ZONE).date())
        if newest and not newest.closed:
            if newest.stage in AT_WORK and newest.months == months and not has_lapsed(newest):
                return newest
            close(store, newest, Act(now(), by, "a newer check took its place"))
        run = Run(
            number=newest.number + 1 if newest else 1,
            months=months,
            follows=last.number if last else None,
            started=Act(now(), by),
            due=now() + PRESUMED_LOST_AFTER,
            concerns=concerns_of_stack(backend, months),
        )
        store.save(run)
        return run

    run = until_it_commits(attempt)
    enqueue(backend, "bill-run", [{"run": run.number}])
    return run


def issue_run(backend: Backend, name: str, by: str, regardless: str | None = None) -> Run:
    """The one write by which a run's figures count as billed. Safe to repeat."""
    store = BillRunStore(backend.table)

    def attempt(_: int) -> Run:
        run = find_run(backend, name)
        if run.stage == "issued":
            return run
        _check_ready(run)
        run.concerns = concerns_now(backend, run)
        if run.concerns and not regardless:
            problems = "; ".join(map(say_concern, run.concerns))
            mend = "mend that and check again, or give a reason to issue it regardless"
            raise Refused("conflict", f"bill run {run.number} may be wrong: {problems}; {mend}")
        run.closed = Act(now(), by, regardless if run.concerns else None)
        run.stage, run.due = "issued", now() + _TIDIED_AFTER
        finish_files(run, run.closed)
        store.save(run)
        return run

    return until_it_commits(attempt)


def abandon_run(backend: Backend, name: str, by: str) -> Run:
    """Safe to repeat."""

    def attempt(_: int) -> Run:
        run = find_run(backend, name)
        if run.stage == "issued":
            why = "put its statements right, and the next run will have the adjustments"
            raise Refused("conflict", f"bill run {run.number} has been issued, and stays; {why}")
        if not run.closed:
            close(BillRunStore(backend.table), run, Act(now(), by))
        return run

    return until_it_commits(attempt)


def find_run(backend: Backend, name: str) -> Run:
    is_number = name.isascii() and name.isdecimal() and len(name) < 10
    if not (is_number and (run := BillRunStore(backend.table).get(int(name)))):
        raise Refused("not-found", f"there is no bill run {shown(name)}; each has a number")
    return run


def last_issued(store: BillRunStore, newest: Run | None) -> Run | None:
    if newest is None or newest.stage == "issued":
        return newest
    return followed_by(store, newest)


def followed_by(store: BillRunStore, run: Run) -> Run | None:
    """The run that this one is reckoned against."""
    if run.follows is None:
        return None
    last = store.get(run.follows)
    if last is None or last.stage != "issued":  # to go on would bill its customers again
        raise LookupError(f"bill run {run.number} follows {run.follows}, which is lost")
    return last


def has_lapsed(run: Run) -> bool:
    return not run.closed and now() >= run.started.at + LAPSES_AFTER


def close(store: BillRunStore, run: Run, act: Act) -> None:
    run.abandon(act, now() + _TIDIED_AFTER)
    store.save(run)


def _check_stack(backend: Backend) -> None:
    """Part way through an import it may lack its runs, and in a restore its newest usage."""
    loading = LoadingStore(backend.table).get()
    if loading and not loading.is_loaded:
        raise Refused("conflict", "`billcap import` has not finished; wait, or run it again")
    if loading and loading.is_catching_up:
        mend = "send the missed usage, and run `billcap finish-restore`"
        raise Refused("conflict", f"the stack is being restored; {mend}")
    if not backend.directory.page("lines", limit=1)[0]:
        raise Refused("conflict", "there are no lines to bill")


def _check_ready(run: Run) -> None:
    again = f"check {run.months.this:%Y-%m} again"
    if run.closed:
        why = run.closed.reason or f"{run.closed.by} chose to"
        raise Refused("conflict", f"bill run {run.number} was abandoned, as {why}; {again}")
    if has_lapsed(run):
        raise Refused("conflict", f"bill run {run.number}'s figures are over a day old; {again}")
    if run.stage != "ready":
        raise Refused("conflict", f"bill run {run.number} is still being checked")
