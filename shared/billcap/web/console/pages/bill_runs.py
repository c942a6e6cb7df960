"""Check a month, see what would make its run wrong, issue it and download it."""

from pathlib import PurePath

from aws_lambda_powertools.event_handler import Response

from billcap.aws.stores.bill_run_store import BillRunStore
from billcap.domain.values.calendar import add_months
from billcap.domain.values.errors import BillcapError, Invalid
from billcap.domain.values.records import read_text
from billcap.services.backend import now
from billcap.services.bill_runs.downloads import files_of, read_volume, volumes
from billcap.services.bill_runs.reports import run_report, run_summary
from billcap.services.bill_runs.runs import (
    abandon_run,
    check_month,
    find_run,
    issue_run,
    last_issued,
)
from billcap.web.console.links import url
from billcap.web.console.rendering import download, redirect
from billcap.web.console.routes import Visit, route
from billcap.web.http import STATUS

_RUNS_PER_PAGE = 25
_FIRST_MONTHS_OFFERED = 24
_REFRESH_AFTER_S = (1, 2, 2, 3, 3, *[5] * 24, *[15] * 60)  # and then it waits to be asked


@route("GET", "/bill-runs", "read")
def list_runs(visit: Visit, refusal: BillcapError | None = None) -> Response[str]:
    store = BillRunStore(visit.backend.table)
    before = visit.number("after", 0) or None
    runs = store.newest(_RUNS_PER_PAGE + 1, before)
    newest = next(iter(store.newest(1) if before else runs), None)
    last, this_month = last_issued(store, newest), now().date().replace(day=1)
    if last:
        months = [month for month in (last.months.end, last.months.this) if month <= this_month]
    else:
        months = [add_months(this_month, -back) for back in range(_FIRST_MONTHS_OFFERED)]
    return visit.show(
        "bill_runs/runs.html",
        STATUS[refusal.code] if refusal else 200,
        runs=[(run_summary(run), run.months.this) for run in runs[:_RUNS_PER_PAGE]],
        after=runs[_RUNS_PER_PAGE - 1].number if len(runs) > _RUNS_PER_PAGE else None,
        months=months,
        usual=last.months.end if last else months[1],
        last_billed=last and last.months.this,
        open_run=newest.number if newest and not newest.closed else None,
        refusal=refusal and str(refusal),
    )


@route("POST", "/bill-runs", "operate")
def check(visit: Visit) -> Response[str]:
    try:
        run = check_month(visit.backend, visit.form.fields.get("month", ""), visit.by)
    except BillcapError as refusal:
        return list_runs(visit, refusal)
    return redirect(url("bill-runs", run.number))


@route("GET", "/bill-runs/<number>", "read")
def show_run(visit: Visit, number: str) -> Response[str]:
    run, looks = find_run(visit.backend, number), visit.number("looks", 0)
    report = run_report(visit.backend, run)
    refreshes = report.status == "checking" and looks < len(_REFRESH_AFTER_S)
    return visit.show(
        "bill_runs/run.html",
        run=report,
        month=run.months.this,
        first_month=run.months.first,
        volumes={name: len(volumes(file)) for name, file in files_of(run).items()},
        refresh_after_s=_REFRESH_AFTER_S[looks] if refreshes else None,
        next_look=url("bill-runs", run.number, looks=looks + 1),
        last_look=url("bill-runs", run.number, looks=len(_REFRESH_AFTER_S)),
    )


@route("GET", "/bill-runs/<number>/issue", "operate")
def ask_to_issue(visit: Visit, number: str, refusal: BillcapError | None = None) -> Response[str]:
    run = find_run(visit.backend, number)
    if run.stage != "ready":
        return redirect(url("bill-runs", run.number))
    return visit.show(
        "bill_runs/issue.html",
        STATUS[refusal.code] if refusal else 200,
        run=run_report(visit.backend, run),
        month=run.months.this,
        refusal=refusal and str(refusal),
    )


@route("POST", "/bill-runs/<number>/issue", "operate")
def issue(visit: Visit, number: str) -> Response[str]:
    try:
        run = issue_run(visit.backend, number, visit.by, _reason(visit))
    except BillcapError as refusal:
        if find_run(visit.backend, number).stage != "ready":
            raise
        return ask_to_issue(visit, number, refusal)
    return redirect(url("bill-runs", run.number))


@route("POST", "/bill-runs/<number>/abandonment", "operate")
def abandon(visit: Visit, number: str) -> Response[str]:
    return redirect(url("bill-runs", abandon_run(visit.backend, number, visit.by).number))


@route("GET", "/bill-runs/<number>/files/<name>", "read")
def download_file(visit: Visit, number: str, name: str) -> Response[str]:
    run, part = find_run(visit.backend, number), visit.number("part", 0)
    text = read_volume(visit.backend, run, name, part or None)
    title = f"run {run.number} {run.months.this:%Y-%m} {PurePath(name).stem}"
    return download(f"{title} part {part}" if part else title, name.rpartition(".")[2], [text])


def _reason(visit: Visit) -> str | None:
    given = visit.form.fields.get("regardless", "").strip()
    try:
        return read_text(given) if given else None
    except Invalid as error:
        raise Invalid(f"reason: {error}") from None
