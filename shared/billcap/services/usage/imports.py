"""Send a file or a list of records to be metered, and account for every row of it."""

from collections import Counter
from collections.abc import Iterable, Sequence
from contextlib import closing
from datetime import datetime
from hashlib import sha256
from typing import Any, Literal
from uuid import uuid4

from msgspec.structs import asdict

from billcap.aws.stores.import_store import MAX_NOTES, Import
from billcap.aws.table import Conflict, until_it_commits
from billcap.domain.rating.ledger import OUTCOMES, Delivery, Outcome
from billcap.domain.values.errors import Refused, shown
from billcap.domain.values.output import Report
from billcap.feeds.rows import Row, Usage
from billcap.services.backend import Backend, now
from billcap.services.exact_json import record_text, record_texts
from billcap.services.usage.messages import write_message
from billcap.services.usage.packing import CUT, Packing
from billcap.services.usage.posted_rows import PostedRows
from billcap.services.usage.silence import heard_from

Status = Literal["pending", "complete", "refused", "withdrawn"]


class RowNote(Report):
    row: int
    note: str


class Receipt(Report):
    """rows = counted + duplicate + corrected + skipped + rejected + pending."""

    id: str
    feed: str
    name: str
    format: str | None
    received: datetime
    by: str
    status: Status
    refusal: str | None
    withdrawn_at: datetime | None
    withdrawn_by: str | None
    rows: int
    counted: int
    duplicate: int
    corrected: int
    skipped: int
    rejected: int
    pending: int
    notes: list[RowNote]  # on the first rows that were taken and may not have done what was meant
    warnings: list[str]  # of the file as a whole


def import_id(unique: str | None = None) -> str:
    """The same `unique` gives the same id, so that a second attempt goes on with the first."""
    return f"i-{sha256((unique or uuid4().hex).encode()).hexdigest()[:16]}"


def submit_records(
    backend: Backend,
    records: Sequence[Any],
    feed: str,
    by: str,
    name: str = "posted records",
    unique: str | None = None,
    from_switch: bool = False,
) -> str:
    """Queue records in Billcap's own format as one import, and return its id."""
    line = backend.configs.newest(now(), fresh=True).feed(feed).line
    rows, is_call_report = PostedRows(records, feed, line), from_switch and len(records) == 1
    return submit_rows(backend, rows, feed, by, name, unique, is_call_report)


def submit_rows(
    backend: Backend,
    rows: Sequence[Row] | PostedRows,
    feed: str,
    by: str,
    name: str,
    unique: str | None = None,
    is_call_report: bool = False,
) -> str:
    """`unique` is the sender's idempotency key. Two senders may choose the same one."""
    identifier = import_id(record_text([by, unique]) if unique else None)
    digest = _digest(rows) if unique else None
    version = backend.configs.catalogue(now()).newest
    wanted = Import(
        identifier, feed, name, now(), by, version, rows=len(rows), digest=digest, cut=CUT
    )
    wanted.is_call_report = is_call_report
    about = begin(backend, wanted)
    if (about.digest, about.feed) != (digest, feed):
        raise Refused("conflict", "that idempotency key was used for other records")
    if about.withdrawn_at:
        raise Refused("conflict", f"{about.id} was withdrawn; send its records under a new key")
    with closing(Packing()) as packing:
        packing.add(rows)
        send(backend, about, packing)
    return about.id


def _digest(rows: Iterable[Row]) -> str:
    """Of their text as one JSON list, which is never held whole."""
    digest = sha256(b"[")
    for place, row in enumerate(rows):
        if isinstance(row, Usage):  # the quick writer differs only in leaving DEL unescaped
            text = f"[{row.row},{record_texts([row.fields])[0]}]".replace("\x7f", "\\u007f")
        else:
            text = record_text(row)
        digest.update(f"{',' if place else ''}{text}".encode())
    digest.update(b"]")
    return digest.hexdigest()


def begin(backend: Backend, about: Import) -> Import:
    """Store a new import, or return the one that an earlier attempt stored."""
    try:
        backend.imports.save(about)
    except Conflict:
        return find_import(backend, about.id)
    return about


def send(backend: Backend, about: Import, packing: Packing) -> None:
    """Safe to repeat, since a part that has been metered is known by its name."""
    if about.cut != CUT:
        about = _cut_again(backend, about.id, packing.rows)
    if about.refusal or about.withdrawn_at or about.cut != CUT:
        return
    delivery = Delivery(about.id, about.received, is_import=True)
    messages = (
        write_message(delivery, about.feed, f"{CUT}-{number}", parcel, CUT)
        for number, parcel in enumerate(packing.parcels())
    )
    backend.queues.send(backend.settings.usage_queue, messages)
    if about.is_call_report and not backend.configs.newest(now()).feed(about.feed).silent_after:
        return  # as with a carrier's own messages, a feed that nobody watches is not worth a write
    if packing.has_usage:  # an export that has broken often goes on sending empty files
        heard_from(backend, about.feed, about.received)


def _cut_again(backend: Backend, identifier: str, rows: int) -> Import:
    """Start an earlier release's import afresh, unless all of it has been accounted for.

    Nothing says which of its parts were sent, so its receipt drops them all. A row that they
    brought is in a ledger under the same delivery and number, and so gets the same outcome again.
    """

    def attempt(_: int) -> Import:
        about = find_import(backend, identifier)
        if about.cut < CUT and receipt(backend, about).status == "pending":
            about.cut, about.rows = CUT, rows
            backend.imports.save(about)
        return about

    return until_it_commits(attempt)


def find_import(backend: Backend, identifier: str) -> Import:
    about = backend.imports.get(identifier[:64])
    if about is None:
        raise Refused("not-found", f"there is no import {shown(identifier)}")
    return about


def receipt(backend: Backend, about: Import) -> Receipt:
    counts: Counter[Outcome] = Counter()
    rejected_rows: list[int] = []
    retried: dict[int, Outcome] = {}
    notes: dict[int, str] = {}
    for part in backend.imports.parts(about.id):
        notes = dict(sorted((notes | part.notes).items())[:MAX_NOTES])
        if part.cut == about.cut:
            counts.update(part.counts)
            rejected_rows += part.rejected_rows
        retried |= part.retried
    counts.update(retried.get(row, "rejected") for row in rejected_rows)
    pending = about.rows - counts.total()
    figures = {outcome: counts[outcome] for outcome in OUTCOMES}
    said = [RowNote(row=row, note=note) for row, note in notes.items()]
    state = {"pending": pending, "status": _status(about, pending)}
    return Receipt.model_validate(
        {**asdict(about), **figures, **state, "notes": said, "warnings": list(about.warnings)}
    )


def _status(about: Import, pending: int) -> Status:
    if about.refusal:
        return "refused"
    if about.withdrawn_at:
        return "withdrawn"
    return "pending" if pending else "complete"
