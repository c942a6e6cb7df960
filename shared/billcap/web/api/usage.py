"""Usage on its way in: posted records, files, receipts and rejects."""

from typing import Any, Literal, Self

from pydantic import model_validator

from billcap.domain.rulebook.schema import Name, Schema
from billcap.domain.values.errors import Invalid, Refused, shown
from billcap.domain.values.output import Report
from billcap.services.admin.keys import has_scope
from billcap.services.fetching.reports import FeedReport, FetchTest, ask_for_test, feed_reports
from billcap.services.usage.imports import Receipt, submit_records
from billcap.services.usage.rejects import RejectReport, handle_rejects, reject_report
from billcap.services.usage.uploads import find_receipt, receipt_of, upload_file
from billcap.services.usage.withdrawal import withdraw_import
from billcap.web.api.endpoint import Call, endpoint
from billcap.web.api.paging import Page, Paged, cursor_for
from billcap.web.api.posted_records import record_texts


class Records(Schema):
    """Each is judged by the meter, so that one bad record does not turn back the rest."""

    records: list[Any]


class FileName(Schema):
    name: Name = "upload"


class Queued(Report):
    import_id: str


class ImportFilter(Paged):
    call_reports: bool = False


class RejectFilter(Paged):
    delivery: Name | None = None


class WhichRejects(Schema):
    """One record's `id`, one import's or message's as `delivery`, or `all`."""

    id: Name | None = None
    delivery: Name | None = None
    all: Literal[True] | None = None

    @model_validator(mode="after")
    def _names_one(self) -> Self:
        if len(self.written()) != 1:
            raise Invalid("give one of id, delivery and all")
        return self


class Started(Report):
    started: bool = True


@endpoint("GET", "/feeds", "read")
def list_feeds(call: Call) -> Page[FeedReport]:
    """When each feed was last heard from, and how the fetching of its files is going."""
    return Page(items=feed_reports(call.backend))


@endpoint("POST", "/feeds/<feed>/test", "operate")
def try_feed(call: Call, feed: str) -> FetchTest:
    """Connect to a feed's server, and list what would be taken. A failure is in `problem`."""
    return ask_for_test(call.backend, feed)


@endpoint(
    "POST",
    "/feeds/<feed>/usage",
    *("feed", "operate"),
    status=202,
    parse=record_texts,
    read_body=lambda texts: Records(records=texts),
    is_idempotent=True,
)
def post_usage(call: Call, feed: str, body: Records) -> Queued:
    """Queue records in Billcap's own format. The answer comes once they are safely queued."""
    call.require_feed(feed)
    from_switch = has_scope(call.key, "feed") and has_scope(call.key, "network")
    import_id = submit_records(
        call.backend,
        body.records,
        feed,
        call.by,
        unique=call.idempotency_key,
        from_switch=from_switch,
    )
    return Queued(import_id=import_id)


@endpoint("POST", "/feeds/<feed>/files", "feed", "operate", status=202)
def post_file(call: Call, feed: str, query: FileName, body: bytes) -> Queued:
    """Put a usage file of up to 4 MB, in any format, in the inbox. It may be packed."""
    call.require_feed(feed)
    return Queued(import_id=upload_file(call.backend, feed, query.name, body, call.by))


@endpoint("GET", "/imports", "read")
def list_imports(call: Call, query: ImportFilter) -> Page[Receipt]:
    """Receipts, newest first. A switch's one-record posts are apart, under `call_reports`."""
    imports, before = call.backend.imports.listed(query.cursor, query.limit, query.call_reports)
    receipts = call.backend.overlap(lambda about: receipt_of(call.backend, about), imports)
    return Page(items=receipts, next_cursor=cursor_for(before))


@endpoint("GET", "/imports/<import_id>", "read", "feed")
def get_import(call: Call, import_id: str) -> Receipt:
    """One receipt. A feed's key sees only that feed's."""
    found = find_receipt(call.backend, import_id)
    if not call.may_use_feed(found.feed):
        raise Refused("not-found", f"there is no import {shown(import_id)}")
    return found


@endpoint("POST", "/imports/<import_id>/withdrawal", "operate", status=202)
def withdraw(call: Call, import_id: str) -> Receipt:
    """Take back a whole import. Its lines are worked out again shortly after."""
    return receipt_of(call.backend, withdraw_import(call.backend, import_id, call.by))


@endpoint("GET", "/rejects", "read")
def list_rejects(call: Call, query: RejectFilter) -> Page[RejectReport]:
    """Records that could not be counted: one delivery's by row, or all, newest first."""
    rejects, after = call.backend.rejects.page(query.delivery, query.cursor, query.limit)
    return Page(items=list(map(reject_report, rejects)), next_cursor=cursor_for(after))


@endpoint("POST", "/rejects/retry", "operate", status=202)
def retry_rejects(call: Call, body: WhichRejects) -> Started:
    """Meter rejected records again. Each stays in the list until it has been counted."""
    handle_rejects(call.backend, "retry-rejects", call.by, body.id, body.delivery)
    return Started()


@endpoint("POST", "/rejects/discard", "operate", status=202)
def discard_rejects(call: Call, body: WhichRejects) -> Started:
    """Delete rejected records for good. Their receipts still count them as rejected."""
    handle_rejects(call.backend, "discard-rejects", call.by, body.id, body.delivery)
    return Started()
