"""Do jobs from the work queue."""

import json
from datetime import date
from functools import partial
from itertools import count

from billcap.aws.codec import FORMAT, NewerFormat
from billcap.aws.queues import Envelope
from billcap.services.backend import Backend
from billcap.services.batches import failures_of
from billcap.services.deadline import Deadline
from billcap.services.lines.changes import wake
from billcap.services.usage import rejects, withdrawal
from billcap.services.work_queue import Task, enqueue, work_on_lines


def do_jobs(backend: Backend, envelopes: list[Envelope], deadline: Deadline) -> list[str]:
    """The ids of those that failed. One that there is no time for is queued afresh."""
    begun = count()

    def in_turn(body: str) -> None:
        if next(begun) and deadline.is_near():
            backend.queues.send(backend.settings.work_queue, [body])
        else:
            do_job(backend, body, deadline)

    return failures_of(in_turn, envelopes)


def do_job(backend: Backend, body: str, deadline: Deadline) -> None:
    job = json.loads(body)
    if job["format"] > FORMAT:
        raise NewerFormat("a job", job["format"])
    task: Task = job["task"]
    match task:
        case "wake":
            if left := work_on_lines(backend, job["lines"], partial(wake, backend), deadline):
                enqueue(backend, task, [{"lines": left}])
        case "withdraw-import":
            withdrawal.fan_out(backend, job["import"], job.get("from", ""), deadline)
        case "withdraw-lines":
            periods = {
                key: list(map(date.fromisoformat, days)) for key, days in job["periods"].items()
            }
            withdrawal.withdraw_from_lines(backend, job["import"], periods, deadline)
        case "retry-rejects" | "discard-rejects":
            rejects.work_through(backend, task, job["delivery"], job["cursor"])
        case "retry-line":
            from billcap.services.search.line_rejects import go_on_retrying  # seldom needed

            go_on_retrying(backend, job["line"], job["cursor"])
        case "account-news" | "account-reports" | "account-count" | "account-round":
            from billcap.services.accounts.jobs import do_account_job  # many stacks have none

            do_account_job(backend, job)
        case "chore":
            _do_chore(backend, job["name"])
        case "bill-run":
            from billcap.services.bill_runs.jobs import do_run_job  # most meters never need it

            do_run_job(backend, job["run"], job.get("batch"))
        case "rerate":
            from billcap.services.prices.rerating_jobs import go_on_rerating  # seldom needed

            go_on_rerating(backend, job["rerating"], job["lane"], deadline)
        case _:
            raise LookupError(f"unknown task {task!r}")


def _do_chore(backend: Backend, name: str) -> None:
    # Imported here, since most meters never need them.
    from billcap.aws.accounts import rollouts
    from billcap.aws.lines import list_uploads
    from billcap.aws.stores.chore_store import BACK_FILL, RETENTION
    from billcap.services.accounts.plans import go_on_changing_plans
    from billcap.services.lines.list_uploads import go_on_with_list
    from billcap.services.search.back_fill import go_on_back_filling
    from billcap.services.upkeep.erasure import go_on_erasing
    from billcap.services.upkeep.retention import go_on_sweeping

    if name == RETENTION:
        go_on_sweeping(backend)
    elif name == BACK_FILL:
        go_on_back_filling(backend)
    elif name.startswith(list_uploads.PREFIX):
        go_on_with_list(backend, name)
    elif name.startswith(rollouts.PREFIX):
        go_on_changing_plans(backend, name)
    else:
        go_on_erasing(backend, name)
