"""The work queue: jobs that Billcap gives itself, small enough to finish and safe to repeat."""

import json
from collections.abc import Callable, Collection, Iterable
from typing import Any, Literal

from billcap.aws.codec import FORMAT
from billcap.aws.items import Key
from billcap.aws.lines.heads import Head
from billcap.aws.table import batched
from billcap.services.backend import Backend
from billcap.services.deadline import Deadline

Task = Literal[
    "wake",
    "withdraw-import",
    "withdraw-lines",
    "retry-rejects",
    "retry-line",
    "discard-rejects",
    "chore",
    "account-news",
    "account-reports",
    "account-count",
    "account-round",
    "bill-run",
    "rerate",
]

LINES_PER_JOB = 25
LINES_PER_COUNT = 80  # whose shares fit one transaction with their account


def enqueue(backend: Backend, task: Task, jobs: Iterable[dict[str, Any]]) -> None:
    bodies = (json.dumps({"format": FORMAT, "task": task, **job}, default=str) for job in jobs)
    backend.queues.send(backend.settings.work_queue, bodies)


def enqueue_reports(backend: Backend, keys: Iterable[Key]) -> None:
    """Lines' stored notes that their accounts have yet to hear of a commit."""
    jobs = ({"items": some} for some in batched(keys, LINES_PER_COUNT))
    enqueue(backend, "account-reports", jobs)


def work_on_lines(
    backend: Backend, keys: Collection[str], work: Callable[[Head], object], deadline: Deadline
) -> list[str]:
    """Returns the keys of those that there was no time for."""
    items = backend.lines.known_head_items(keys)
    found, left = list(items), list[str]()

    def in_turn(key: str) -> None:
        if deadline.stops(key, found):
            left.append(key)
        else:
            work(backend.lines.read(items[key]))

    backend.overlap_all(in_turn, found)
    return left
