"""Account for every row of a usage message: in a ledger or among the rejects, and on a receipt.

A message can come again at any point, and be judged differently if a line or a rate has been
added in between. So each step here can be repeated, and clears up after an earlier attempt.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import date, timedelta
from functools import cached_property
from hashlib import sha256

from billcap.aws.import_store import Part
from billcap.aws.reject_store import Reject
from billcap.domain.ledger import Outcome
from billcap.domain.metering import Verdict
from billcap.feeds.settings import Feed
from billcap.services.backend import Backend, now
from billcap.services.silence import heard_from
from billcap.services.usage_messages import Manifest, UsageMessage, record_text

# Most messages are metered sooner, and are spared the search for an earlier attempt's rejects.
_MAY_BE_A_REPEAT_AFTER = timedelta(seconds=30)


@dataclass(eq=False)
class Job:
    """One message, and what has become of its rows so far."""

    message: UsageMessage
    feed: Feed = field(default_factory=Feed)
    is_withdrawn: bool = False
    verdicts: dict[int, Verdict] = field(default_factory=dict)
    periods: dict[str, set[date | None]] = field(default_factory=dict)
    failed: bool = False

    @property
    def rows(self) -> set[int]:
        return self.message.records.keys() | {each.row for each in self.message.unreadable}

    @cached_property
    def taken(self) -> dict[int, Outcome]:
        """Ask only once every row has its verdict."""
        return {row: v.outcome for row, v in self.verdicts.items() if v.outcome != "rejected"}


def open_job(backend: Backend, message: UsageMessage) -> Job | None:
    """None if the message has been dealt with already."""
    job, manifest = Job(message), message.manifest
    if manifest and manifest.is_import:
        job.is_withdrawn = _is_withdrawn(backend, manifest.delivery)
        comes_once = not (job.is_withdrawn or manifest.is_retry)
        if comes_once and (part := backend.imports.part(manifest.delivery, manifest.part)):
            _clear_rejects(backend, job, job.rows - set(part.rejected_rows))
            return None
    return job


def close_job(backend: Backend, job: Job) -> None:
    """Every row is now in a ledger or is to be rejected."""
    message, manifest, delivery = job.message, job.message.manifest, job.message.delivery
    is_retry = manifest is not None and manifest.is_retry
    if job.is_withdrawn:
        _clear_rejects(backend, job, job.rows)
    elif is_retry:
        backend.rejects.restate(delivery.id, _rejects(job))
    else:
        backend.rejects.add(_rejects(job))

    if manifest and manifest.is_import:
        _add_to_receipt(backend, job, manifest)
        # A withdrawal marks the import and then reads its parts, and this does the reverse, so
        # one sees the other. If it was missed, the message comes again and undoes itself.
        job.failed = not job.is_withdrawn and _is_withdrawn(backend, delivery.id)
    elif job.feed.silent_after and message.records and not is_retry:
        heard_from(backend, message.feed, delivery.received)

    if is_retry or now() - delivery.received > _MAY_BE_A_REPEAT_AFTER:
        _clear_rejects(backend, job, job.taken)


def _add_to_receipt(backend: Backend, job: Job, manifest: Manifest) -> None:
    late = taken = job.taken
    periods = {key: sorted(filter(None, days)) for key, days in job.periods.items()}
    if not manifest.is_retry:
        counts = Counter(taken.values())
        counts["skipped"] += manifest.skipped
        part = Part(counts, sorted(job.rows - taken.keys()), periods=periods)
        if backend.imports.add_part(manifest.delivery, manifest.part, part):
            return
        # Another meter had the same message, and its account stands. Make the rest agree.
        standing = backend.imports.part(manifest.delivery, manifest.part) or part
        late = {row: taken[row] for row in standing.rejected_rows if row in taken}
        _clear_rejects(backend, job, job.rows - set(standing.rejected_rows) | late.keys())
    if late:
        # Named by its rows, since one retry can take more of them each time that it comes.
        name = f"retry-{sha256(str(sorted(late)).encode()).hexdigest()[:16]}"
        backend.imports.add_part(manifest.delivery, name, Part(retried=late, periods=periods))


def _rejects(job: Job) -> list[Reject]:
    message = job.message
    rejects = [
        Reject(message.delivery, row, message.feed, why, text, is_record=False)
        for row, why, text in message.unreadable
    ]
    return rejects + [
        Reject(message.delivery, row, message.feed, verdict.reason, record_text(fields), True)
        for row, fields in message.records.items()
        if (verdict := job.verdicts[row]).outcome == "rejected"
    ]


def _clear_rejects(backend: Backend, job: Job, rows: Collection[int]) -> None:
    backend.rejects.remove(backend.rejects.held(job.message.delivery.id, rows))


def _is_withdrawn(backend: Backend, import_id: str) -> bool:
    about = backend.imports.get(import_id)
    return about is not None and about.withdrawn_at is not None
