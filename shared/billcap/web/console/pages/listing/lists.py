"""Upload a list of lines, see what it would do, apply it, and watch that to its end."""

from aws_lambda_powertools.event_handler import Response

from billcap.aws.lines.list_uploads import Finding, ListUploads
from billcap.domain.values.errors import BillcapError, Invalid
from billcap.services.lines.list_uploads import (
    MAX_LINES,
    apply_list,
    find_upload,
    is_out_of_date,
    upload_list,
)
from billcap.web.console.links import url
from billcap.web.console.rendering import redirect
from billcap.web.console.routes import Visit, route
from billcap.web.http import STATUS

LISTS_SHOWN = 20

_FINDINGS_PER_PAGE = 100
_MOST_LOOKS = 300  # and then it waits to be asked


@route("GET", "/lines/-/import", "operate")
def ask_for_list(visit: Visit, refusal: BillcapError | None = None) -> Response[str]:
    return visit.show(
        "listing/lists.html",
        STATUS[refusal.code] if refusal else 200,
        uploads=ListUploads(visit.backend.table).newest(LISTS_SHOWN),
        most_lines=MAX_LINES,
        refusal=refusal and str(refusal),
    )


@route("POST", "/lines/-/import", "operate")
def upload(visit: Visit) -> Response[str]:
    file, sheet = visit.form.file, visit.form.fields.get("sheet", "").strip() or None
    if file is None:
        return ask_for_list(visit, Invalid("choose a file to upload"))
    try:
        upload_id = upload_list(visit.backend, file.name, file.content, sheet, visit.by)
    except BillcapError as refusal:
        return ask_for_list(visit, refusal)
    return redirect(url("lines", "-", "import", upload_id))


@route("GET", "/lines/-/import/<upload_id>", "read")
def show_list(visit: Visit, upload_id: str) -> Response[str]:
    upload, store = find_upload(visit.backend, upload_id), ListUploads(visit.backend.table)
    is_busy, first = upload.stage in ("checking", "applying"), visit.number("after", 0)
    findings: list[Finding] = []
    for part in () if is_busy else range(len(upload.sizes)):
        findings += store.findings(upload, part)
    # Warnings come first, and a change to a line needs more thought than a new line does.
    findings.sort(key=lambda each: (not each.notes, each.outcome == "added"))
    beyond, looks = first + _FINDINGS_PER_PAGE, visit.number("looks", 0)
    return visit.show(
        "listing/list.html",
        upload=upload,
        is_busy=is_busy,
        is_out_of_date=is_out_of_date(upload),
        findings=findings[first:beyond],
        warned=sum(bool(each.notes) for each in findings),
        after=beyond if beyond < len(findings) else None,
        next_look=looks + 1 if is_busy and looks < _MOST_LOOKS else None,
        last_look=_MOST_LOOKS,
    )


@route("POST", "/lines/-/import/<upload_id>", "operate")
def apply(visit: Visit, upload_id: str) -> Response[str]:
    apply_list(visit.backend, upload_id, visit.by, bool(visit.form.fields.get("confirm_limits")))
    return redirect(url("lines", "-", "import", upload_id))
