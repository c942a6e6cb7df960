"""Bill runs: check a month, issue it, and download its files."""

from billcap.aws.stores.bill_run_store import BillRunStore
from billcap.domain.rulebook.schema import Name, Schema
from billcap.services.bill_runs.downloads import read_stretch
from billcap.services.bill_runs.reports import BillRun, BillRunSummary, run_report, run_summary
from billcap.services.bill_runs.runs import abandon_run, check_month, find_run, issue_run
from billcap.web.api.endpoint import Call, Download, endpoint
from billcap.web.api.paging import Page, Paged, Resumed, cursor_for


class MonthToBill(Schema):
    month: Name


class Issuing(Schema):
    regardless: Name | None = None  # the reason to issue a run that has concerns


@endpoint("GET", "/bill-runs", "read")
def list_bill_runs(call: Call, query: Paged) -> Page[BillRunSummary]:
    """Bill runs, newest first."""
    runs = BillRunStore(call.backend.table).newest(query.limit + 1, query.number(0) or None)
    page = runs[: query.limit]
    cursor = cursor_for(page[-1].number) if len(runs) > query.limit else None
    return Page(items=list(map(run_summary, page)), next_cursor=cursor)


@endpoint("POST", "/bill-runs", "operate", status=202)
def check_bill_run(call: Call, body: MonthToBill) -> BillRun:
    """Begin to work out a month such as 2026-03. Nothing is billed until the run is issued."""
    return run_report(call.backend, check_month(call.backend, body.month, call.by))


@endpoint("GET", "/bill-runs/<run>", "read")
def get_bill_run(call: Call, run: str) -> BillRun:
    """How far a run has got, what would make it wrong, and what it comes to."""
    return run_report(call.backend, find_run(call.backend, run))


@endpoint("POST", "/bill-runs/<run>/issue", "operate")
def issue_bill_run(call: Call, run: str, body: Issuing) -> BillRun:
    """Keep a ready run for good, and count its figures as billed. Safe to repeat."""
    return run_report(call.backend, issue_run(call.backend, run, call.by, body.regardless))


@endpoint("POST", "/bill-runs/<run>/abandonment", "operate")
def abandon_bill_run(call: Call, run: str) -> BillRun:
    """Give up a run that has not been issued. Safe to repeat."""
    return run_report(call.backend, abandon_run(call.backend, run, call.by))


@endpoint("GET", "/bill-runs/<run>/files/<name>", "read")
def get_bill_run_file(call: Call, run: str, name: str, query: Resumed) -> Download:
    """A file of an issued run. While there is a `Next-Cursor`, ask again and join the answers."""
    first = query.number(0)
    text, following = read_stretch(call.backend, find_run(call.backend, run), name, first)
    if name.endswith(".csv"):
        return Download("text/csv", text, cursor_for(following))
    is_whole = not first and following is None
    media_type = "application/json" if is_whole else "application/octet-stream"
    return Download(media_type, text, cursor_for(following))
