"""See rejected records, and retry or discard one, a line's, an import's, or all."""

from collections.abc import Mapping

from aws_lambda_powertools.event_handler import Response

from billcap.domain.values.errors import Invalid
from billcap.services.lines.finding import find_line
from billcap.services.search.back_fill import catch_up, is_back_filling
from billcap.services.search.line_rejects import rejects_of_line, retry_rejects_of_line
from billcap.services.usage.rejects import find_reject, handle_rejects, reject_report
from billcap.web.console.links import url
from billcap.web.console.pages.lines import line_and_period, show_tab
from billcap.web.console.parts.mends import with_mends
from billcap.web.console.rendering import redirect
from billcap.web.console.routes import Visit, route

REJECTS_PER_PAGE = 25


@route("GET", "/rejects", "read")
def list_rejects(visit: Visit) -> Response[str]:
    rejects, after = visit.backend.rejects.page(None, visit.after, REJECTS_PER_PAGE)
    return visit.show(
        "imports/rejects.html", rejects=with_mends(visit.backend, rejects), after=after
    )


@route("GET", "/lines/<line>/rejects", "read")
def list_rejects_of_line(visit: Visit, line: str) -> Response[str]:
    draft, period = line_and_period(visit, line)
    catch_up(visit.backend)
    rejects, after = rejects_of_line(visit.backend, draft.state, visit.after, REJECTS_PER_PAGE)
    return show_tab(
        visit,
        "lines/line_rejects.html",
        draft,
        period,
        rejects=with_mends(visit.backend, rejects),
        is_back_filling=is_back_filling(visit.backend),
        after=after,
    )


@route("POST", "/lines/<line>/rejects/retry", "operate")
def retry_all_of_line(visit: Visit, line: str) -> Response[str]:
    state = find_line(visit.backend, line).state
    retry_rejects_of_line(visit.backend, state, visit.by)
    return redirect(url("lines", state.reference, "rejects", started="retry"))


@route("POST", "/rejects/retry", "operate")
def retry_rejects(visit: Visit) -> Response[str]:
    handle_rejects(visit.backend, "retry-rejects", visit.by, *_which(visit.form.fields))
    return _started(visit, "retry")


@route("GET", "/rejects/discard", "operate")
def ask_to_discard(visit: Visit) -> Response[str]:
    reject_id, import_id = _which(visit.query)
    reject = reject_report(find_reject(visit.backend, reject_id)) if reject_id else None
    return visit.show("imports/discard.html", reject=reject, import_id=import_id)


@route("POST", "/rejects/discard", "operate")
def discard_rejects(visit: Visit) -> Response[str]:
    reject_id, import_id = _which(visit.form.fields)
    if reject_id is None or visit.backend.rejects.get(reject_id[:100]):  # gone on a second click
        handle_rejects(visit.backend, "discard-rejects", visit.by, reject_id, import_id)
    return _started(visit, "discard")


def _which(fields: Mapping[str, str]) -> tuple[str | None, str | None]:
    """The record, if it is only one, and the import whose page it was chosen on."""
    if not fields.get("which"):
        raise Invalid("say which rejected records are meant")
    return None if fields["which"] == "all" else fields["which"], fields.get("delivery")


def _started(visit: Visit, task: str) -> Response[str]:
    _, import_id = _which(visit.form.fields)
    if line := visit.form.fields.get("line"):
        return redirect(url("lines", line, "rejects", started=task))
    return redirect(url(*(["imports", import_id] if import_id else ["rejects"]), started=task))
