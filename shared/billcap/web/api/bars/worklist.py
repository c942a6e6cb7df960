"""The work list, for a network that has no API."""

from typing import Annotated, Literal

from pydantic import Field

from billcap.domain.line.network.ticking import RowId
from billcap.domain.line.state import RowKind
from billcap.domain.reports.worklist import WorkRow
from billcap.domain.rulebook.schema import Schema
from billcap.domain.values.errors import Invalid
from billcap.domain.values.output import Report
from billcap.services.worklist.bulk_file import MOST_ROWS, bulk_csv
from billcap.services.worklist.rows import Tick, page_of_rows, tick_off
from billcap.web.api.endpoint import Call, Csv, endpoint
from billcap.web.api.paging import Page, Paged, cursor_for


class WorklistPage(Paged):
    kind: RowKind | None = None
    format: Literal["json", "csv"] = "json"
    limit: Annotated[int, Field(ge=1, le=MOST_ROWS)] = 50


class RowsToTick(Schema):
    ids: Annotated[list[str], Field(min_length=1, max_length=MOST_ROWS)]


class Ticks(Report):
    items: list[Tick]


@endpoint("GET", "/worklist", "read")
def list_work(call: Call, query: WorklistPage) -> Page[WorkRow] | Csv:
    """What staff have to do, oldest first. CSV has only commands, and a `Next-Cursor` header."""
    is_csv = query.format == "csv"
    if is_csv and query.kind == "usage-after-bar":
        raise Invalid("query: format: the CSV is for the carrier, and has only commands")
    kind = "command" if is_csv else query.kind
    rows, after = page_of_rows(call.backend, kind, query.cursor, query.limit)
    if is_csv:
        return Csv(bulk_csv(rows, header=query.cursor is None), cursor_for(after))
    return Page(items=rows, next_cursor=cursor_for(after))


@endpoint("POST", "/worklist/ticks", "operate")
def tick_off_work(call: Call, body: RowsToTick) -> Ticks:
    """Tick off rows as they were shown. One that has changed since stays on the list."""
    return Ticks(items=tick_off(call.backend, list(map(RowId.read, body.ids)), call.by))
