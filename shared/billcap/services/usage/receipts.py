"""Account for every row of a usage message: in a ledger or among the rejects, and on a receipt.

A message can come again at any point, and be judged differently if a line or a rate has been
added in between. So each step here can be repeated, and clears up after an earlier attempt.
"""

from collections import Counter
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import date
from functools import cached_property, partial
from hashlib import sha256
from operator import attrgetter

from billcap.aws.queues import MAX_BATCH_MESSAGES
from billcap.aws.stores.import_store import MAX_NOTES, Part
from billcap.aws.stores.reject_store import Reject
from billcap.aws.table import batched
from billcap.domain.line.usage.arrivals import ERASED, Verdict
from billcap.domain.rating.ledger import Outcome
from billcap.feeds.settings import Feed
from billcap.services.backend import Backend, now
from billcap.services.deadline import Deadline
from billcap.services.exact_json import record_text
from billcap.services.search.reject_owners import owners_under
from billcap.services.telemetry import log_failure, logger
from billcap.services.usage.handover import (
    cut_up,
    messages_for,
    messages_still_owed,
    too_long_to_send,
)
from billcap.services.usage.messages import Manifest, UsageMessage
from billcap.services.usage.silence import heard_from


@dataclass(eq=False)
class Docket:
    """Goes with one usage message, and says what has become of its rows so far."""

    message: UsageMessage
    feed: Feed = field(default_factory=Feed)
    is_withdrawn: bool = False
    verdicts: dict[int, Verdict] = field(default_factory=dict)
    periods: dict[str, set[date | None]] = field(default_factory=dict)
    # The periods of lines that accounts must hear of, by account and line.
    news: dict[tuple[str, str], set[date]] = field(default_factory=dict)
    left: set[int] = field(default_factory=set)  # to be handed on, and so given no verdict
    onward: list[str] = field(default_factory=list)  # the messages that are to carry those
    failed: bool = False
    is_retry: bool = field(init=False)

    def __post_init__(self) -> None:
        self.is_retry = self.message.manifest is not None and self.message.manifest.is_retry

    @property
    def import_manifest(self) -> Manifest | None:
        manifest = self.message.manifest
        return manifest if manifest and manifest.is_import else None

    @property
    def rows(self) -> set[int]:
        return self.message.records.keys() | {each.row for each in self.message.unreadable}

    def leave(self, rows: list[int]) -> list[int]:
        """Leave these to another invocation, but for any that are returned."""
        kept = too_long_to_send(self.message, rows)
        self.left.update(set(rows).difference(kept))
        return kept

    # Ask for these only once every row has its verdict, or is left.
    @cached_property
    def counts(self) -> Counter[Outcome]:
        counts = Counter(map(attrgetter("outcome"), self.verdicts.values()))
        counts["rejected"] += len(self.message.unreadable)
        return counts

    @cached_property
    def taken(self) -> dict[int, Outcome]:
        return {row: v.outcome for row, v in self.verdicts.items() if v.outcome != "rejected"}


@contextmanager
def sent_back_on_error(dockets: Collection[Docket], what: str, **context: object) -> Iterator[None]:
    """An error fails these dockets, so that their messages come again, and spares the others."""
    try:
        yield
    except Exception as error:
        send_back(dockets, what, error, **context)


def send_back(dockets: Collection[Docket], what: str, error: Exception, **context: object) -> None:
    log_failure(what, error, message_ids=[each.message.envelope.id for each in dockets], **context)
    for docket in dockets:
        docket.failed = True


def open_dockets(backend: Backend, dockets: list[Docket]) -> list[Docket]:
    """Those that are to be metered: not one whose message has been dealt with already."""
    manifests = {docket: docket.import_manifest for docket in dockets if docket.import_manifest}
    done = set()
    with sent_back_on_error(manifests, "imports could not be read"):
        snapshot = backend.imports.snapshot(
            [each.delivery for each in manifests.values()],
            [(each.delivery, each.part) for each in manifests.values() if not each.is_retry],
        )
        for docket, manifest in manifests.items():
            with sent_back_on_error([docket], "a message could not be opened"):
                if about := snapshot.about(manifest.delivery):
                    docket.is_withdrawn = about.withdrawn_at is not None
                    # Other messages now account for its rows, but it may have counted some already.
                    docket.is_retry |= about.cut > manifest.cut
                may_repeat = docket.is_withdrawn or docket.is_retry or (about and about.is_copy)
                if not may_repeat and (part := snapshot.part(manifest.delivery, manifest.part)):
                    _follow(backend, docket, part)
                    done.add(docket)
    return [docket for docket in dockets if not (docket.failed or docket in done)]


def close_dockets(backend: Backend, dockets: list[Docket], deadline: Deadline) -> None:
    by_delivery: dict[str, list[Docket]] = {}
    for docket in dockets:
        if not docket.failed:
            with sent_back_on_error([docket], "a message could not be closed"):
                if deadline.stops(docket, dockets):
                    _leave_rejected(docket)
                _close(backend, docket)
                by_delivery.setdefault(docket.message.delivery.id, []).append(docket)
    backend.overlap(partial(_clear_taken, backend), list(by_delivery.values()))

    # A withdrawal marks the import and then reads its parts, and this does the reverse, so one
    # sees the other. If it was missed, the message comes again and undoes itself.
    standing = [d for d in dockets if d.import_manifest and not (d.failed or d.is_withdrawn)]
    with sent_back_on_error(standing, "imports could not be read"):
        snapshot = backend.imports.snapshot(docket.message.delivery.id for docket in standing)
        for docket in standing:
            with sent_back_on_error([docket], "an import could not be read"):
                about = snapshot.about(docket.message.delivery.id)
                docket.failed = about is not None and about.withdrawn_at is not None


def hand_on(backend: Backend, dockets: list[Docket]) -> None:
    """Do this last. If the meter died afterwards, the rows would come both here and in their old
    messages, and a table that is slow enough to cause that would have a backlog that doubled.
    """
    for some in batched([d for d in dockets if d.onward and not d.failed], MAX_BATCH_MESSAGES):
        with sent_back_on_error(some, "rows could not be handed on"):
            bodies = [body for docket in some for body in docket.onward]
            backend.queues.send(backend.settings.usage_queue, bodies)
            logger.info("handed on", extra={"message_ids": [d.message.envelope.id for d in some]})


def _leave_rejected(docket: Docket) -> None:
    """Each takes a write, so a batch that is all rejects is the slowest that there is."""
    docket.leave([row for row, verdict in docket.verdicts.items() if verdict.outcome == "rejected"])
    docket.verdicts = {row: v for row, v in docket.verdicts.items() if row not in docket.left}


def _close(backend: Backend, docket: Docket) -> None:
    """Every row is now in a ledger, or is to be rejected or handed on."""
    message, delivery = docket.message, docket.message.delivery
    if docket.is_withdrawn:
        _clear_rejects(backend, docket, docket.rows)
    elif docket.is_retry:
        backend.rejects.restate(delivery.id, _rejects(docket))
    elif rejects := _rejects(docket):
        backend.rejects.add(rejects, owners_under(backend.configs.newest(now())))

    manifest = docket.import_manifest
    if manifest and not docket.is_retry:
        _add_to_receipt(backend, docket, manifest)
        return
    docket.onward += messages_for(message, cut_up(message, docket.left), docket.is_retry)
    if manifest:
        _add_late(backend, docket, docket.taken)
    elif docket.feed.silent_after and message.records and not docket.is_retry:
        heard_from(backend, message.feed, delivery.received)


def _clear_taken(backend: Backend, of_delivery: list[Docket]) -> None:
    """An earlier attempt may have rejected rows that this one has taken."""
    with sent_back_on_error(of_delivery, "rejects could not be cleared"):
        rows = set[int]().union(
            *(each.taken if each.counts["rejected"] else each.verdicts for each in of_delivery)
        )
        _clear_rejects(backend, of_delivery[0], rows)


def _add_to_receipt(backend: Backend, docket: Docket, manifest: Manifest) -> None:
    """The part says what is handed on before it goes, so that every copy hands on the same."""
    counts, message, left = docket.counts.copy(), docket.message, docket.left
    counts["skipped"] += manifest.skipped
    rejected = sorted(docket.rows - docket.taken.keys() - left) if counts.pop("rejected") else []
    rest = cut_up(message, left)
    part = Part(counts, rejected, periods=_periods(docket), cut=manifest.cut, handed_on=rest)
    part.notes = _notes(docket)
    if backend.imports.add_part(manifest.delivery, manifest.part, part):
        docket.onward += messages_for(message, rest)
        return

    # Another meter had the same message, and its account stands. Make the rest agree.
    standing = backend.imports.part(manifest.delivery, manifest.part) or part
    _follow(backend, docket, standing)
    late = {row: docket.taken[row] for row in _unsettled(standing) if row in docket.taken}
    _add_late(backend, docket, late)
    if docket.is_withdrawn:  # what that meter counted must still be undone
        docket.onward += messages_for(message, rest, is_retry=True)


def _follow(backend: Backend, docket: Docket, part: Part) -> None:
    """Do what the meter that wrote this part may not have lived to do."""
    _clear_rejects(backend, docket, docket.rows - _unsettled(part))
    docket.onward += messages_still_owed(backend, docket.message, part.handed_on)


def _unsettled(part: Part) -> set[int]:
    return set(part.rejected_rows).union(*part.handed_on)


def _add_late(backend: Backend, docket: Docket, taken: dict[int, Outcome]) -> None:
    """Rows that have been taken, though another part may give them as rejected."""
    if taken:
        # Named by its rows, since one retry can take more of them each time that it comes.
        name = f"retry-{sha256(str(sorted(taken)).encode()).hexdigest()[:16]}"
        part = Part(retried=taken, periods=_periods(docket), notes=_notes(docket))
        backend.imports.add_part(docket.message.delivery.id, name, part)


def _periods(docket: Docket) -> dict[str, list[date]]:
    return {key: sorted(filter(None, days)) for key, days in docket.periods.items() if any(days)}


def _notes(docket: Docket) -> dict[int, str]:
    noted = [row for row, v in docket.verdicts.items() if v.reason and row in docket.taken]
    return {row: docket.verdicts[row].reason for row in sorted(noted)[:MAX_NOTES]}


def _rejects(docket: Docket) -> list[Reject]:
    if not docket.counts["rejected"]:
        return []
    message = docket.message
    rejects = [
        Reject(message.delivery, row, message.feed, why, text, is_record=False)
        for row, why, text in message.unreadable
    ]
    return rejects + [
        Reject(message.delivery, row, message.feed, verdict.reason, record_text(fields), True)
        if verdict is not ERASED
        else Reject(message.delivery, row, message.feed, verdict.reason, "", is_record=False)
        for row, fields in message.records.items()
        if row not in docket.left and (verdict := docket.verdicts[row]).outcome == "rejected"
    ]


def _clear_rejects(backend: Backend, docket: Docket, rows: Collection[int]) -> None:
    backend.rejects.remove(backend.rejects.held(docket.message.delivery.id, rows))
