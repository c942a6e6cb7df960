"""What has happened, and what became of its alerts."""

from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, date, datetime, time
from functools import partial
from typing import Annotated, get_args

from pydantic import AfterValidator, PlainValidator, WithJsonSchema

from billcap.aws.stores.outbox_store import Outbox
from billcap.domain.values.errors import Invalid, nearest, shown
from billcap.domain.values.events import EventType
from billcap.services.accounts.views import find_account
from billcap.services.lines.finding import find_line
from billcap.services.notices.event_reports import EventReport, event_reports
from billcap.web.api.endpoint import Call, endpoint
from billcap.web.api.paging import Page, Paged, cursor_for

_Pager = Callable[[str | None, int], tuple[list[Outbox], str | None]]

_TYPES = [name for audience in get_args(EventType) for name in get_args(audience)]
_MOST_PAGES_SKIPPED = 10  # so that a rare type cannot run a request out of time


def _types(names: str) -> str:
    for name in names.split(","):
        if name not in _TYPES:
            raise Invalid(f"{shown(name)} is not a type of event{nearest(name, _TYPES)}")
    return names


def _moment(text: str) -> datetime:
    with suppress(ValueError):
        return datetime.combine(date.fromisoformat(text), time(), UTC)
    with suppress(ValueError):
        if (moment := datetime.fromisoformat(text)).tzinfo:
            return moment
    hint = "; in a URL, write + as %2B" if " " in text else ""
    raise Invalid(
        f"{shown(text)} is not a date, or a time with a zone such as 2026-03-05T10:00Z{hint}"
    )


class EventFilter(Paged):
    type: Annotated[str, AfterValidator(_types)] | None = None  # or several, with commas
    since: (
        Annotated[datetime, PlainValidator(_moment), WithJsonSchema({"type": "string"})] | None
    ) = None


@endpoint("GET", "/lines/<line>/events", "read")
def list_line_events(call: Call, line: str, query: EventFilter) -> Page[EventReport]:
    """A line's events, newest first, each with the delivery of its alerts."""
    key = find_line(call.backend, line).state.key
    return _events(partial(call.backend.outboxes.page, key), query)


@endpoint("GET", "/accounts/<account>/events", "read")
def list_account_events(call: Call, account: str, query: EventFilter) -> Page[EventReport]:
    """An account's own events, newest first, each with the delivery of its alerts."""
    find_account(call.backend, account)
    return _events(partial(call.backend.outboxes.page_of_account, account), query)


@endpoint("GET", "/events", "read")
def list_events(call: Call, query: EventFilter) -> Page[EventReport]:
    """All events, newest first. `limit` counts commits, each of which may hold several."""
    return _events(partial(call.backend.outboxes.page, None), query, is_by_time=True)


def _events(page: _Pager, query: EventFilter, is_by_time: bool = False) -> Page[EventReport]:
    before, types = query.cursor, query.type.split(",") if query.type else None
    for _ in range(_MOST_PAGES_SKIPPED):
        outboxes, before = page(before, query.limit)
        recent = [each for each in outboxes if not query.since or each.at >= query.since]
        # The rest are in order of commit, which clocks that differ can put a little out of time.
        if len(recent) < len(outboxes) and (is_by_time or not recent):
            before = None
        found = [each for each in event_reports(recent) if not types or each.event["type"] in types]
        if found or not before:
            break
    return Page(items=found, next_cursor=cursor_for(before))
