"""Retry rejected records once their line or rate exists, or discard them."""

from collections.abc import Iterable
from datetime import datetime, timedelta
from typing import Literal

from billcap.aws.stores.outbox_store import new_feed_outbox
from billcap.aws.stores.reject_store import Reject
from billcap.aws.table import until_it_commits
from billcap.domain.rating.ledger import Delivery
from billcap.domain.values.errors import Refused, shown
from billcap.domain.values.events import Event, EventType
from billcap.domain.values.output import Report
from billcap.feeds.rows import Usage
from billcap.services.backend import Backend, now
from billcap.services.exact_json import read_json
from billcap.services.usage.messages import write_message
from billcap.services.usage.packing import parcels_of
from billcap.services.work_queue import enqueue

BulkTask = Literal["retry-rejects", "discard-rejects"]

_PER_JOB = 1000
_EVENTS: dict[BulkTask, EventType] = {
    "retry-rejects": "rejects-retried",
    "discard-rejects": "rejects-discarded",
}


class RejectReport(Report):
    id: str
    delivery: str  # the import, or the message
    feed: str
    row: int
    received: datetime
    reason: str
    text: str
    can_retry: bool  # a row that could not be read must be mended and sent again


def reject_report(reject: Reject) -> RejectReport:
    return RejectReport(
        id=reject.id,
        delivery=reject.delivery.id,
        feed=reject.feed,
        row=reject.row,
        received=reject.delivery.received,
        reason=reject.reason,
        text=reject.text,
        can_retry=reject.is_record,
    )


def find_reject(backend: Backend, reject_id: str) -> Reject:
    reject = backend.rejects.get(reject_id[:100])
    if reject is None:
        raise Refused("not-found", f"there is no rejected record {shown(reject_id)}")
    return reject


def handle_rejects(
    backend: Backend,
    task: BulkTask,
    by: str,
    reject_id: str | None = None,
    delivery_id: str | None = None,
) -> None:
    """An operator's retry or discarding of one record, or else a delivery's, or else all."""
    if reject_id is None:
        for_all(backend, task, delivery_id)
    else:
        reject = find_reject(backend, reject_id)
        if task == "retry-rejects" and not reject.is_record:
            raise Refused("conflict", f"{reject.id} could not be read; mend it and send it again")
        _do(backend, task, [reject])
    note_handling(backend, task, by, reject_id or delivery_id or "all")


def note_handling(backend: Backend, task: BulkTask, by: str, which: str) -> None:
    """A reject has no history of its own, so an event keeps who did this."""

    def record(attempt: int) -> None:
        at = now() + timedelta(microseconds=attempt)  # the time is part of its key
        event = Event(_EVENTS[task], at, name=which, facts={"by": by})
        backend.table.put(new_feed_outbox(event))

    until_it_commits(record)


def retry(backend: Backend, rejects: Iterable[Reject]) -> None:
    """Meter them again as of their first receipt. Each stays until it has been taken."""
    groups: dict[tuple[Delivery, str], list[Usage]] = {}
    for reject in rejects:
        if reject.is_record:
            usage = Usage(reject.row, read_json(reject.text))
            groups.setdefault((reject.delivery, reject.feed), []).append(usage)
    bodies = (
        write_message(*group, str(number), parcel, is_retry=True)
        for group, rows in groups.items()
        for number, parcel in enumerate(parcels_of(rows))
    )
    backend.queues.send(backend.settings.usage_queue, bodies)


def for_all(backend: Backend, task: BulkTask, delivery_id: str | None) -> None:
    """Start on one delivery's rejects, or on all that there are."""
    if delivery_id is not None and not _is_known(backend, delivery_id[:64]):
        raise Refused("not-found", f"there is no import or rejected message {shown(delivery_id)}")
    enqueue(backend, task, [{"delivery": delivery_id, "cursor": None}])


def work_through(
    backend: Backend, task: BulkTask, delivery_id: str | None, cursor: str | None
) -> None:
    rejects, cursor = backend.rejects.page(delivery_id, cursor, _PER_JOB)
    _do(backend, task, rejects)
    if cursor:
        enqueue(backend, task, [{"delivery": delivery_id, "cursor": cursor}])


def _do(backend: Backend, task: BulkTask, rejects: list[Reject]) -> None:
    if task == "retry-rejects":
        retry(backend, rejects)
    else:
        backend.rejects.remove(rejects)


def _is_known(backend: Backend, delivery_id: str) -> bool:
    return bool(backend.imports.get(delivery_id) or backend.rejects.page(delivery_id, None, 1)[0])
