"""Preview the re-rating of a tariff's lines, apply it, and watch it go."""

from aws_lambda_powertools.event_handler import Response

from billcap.domain.values.errors import BillcapError
from billcap.services.prices.rerating import (
    WhatToRerate,
    apply_rerating,
    recent_reratings,
    rerating_report,
    start_preview,
)
from billcap.web.console.links import url
from billcap.web.console.pages.imports import REFRESH_AFTER_S
from billcap.web.console.pages.setup.terms import newest, newest_version
from billcap.web.console.parts.words import with_spoken_dates
from billcap.web.console.rendering import redirect
from billcap.web.console.routes import Visit, route
from billcap.web.http import STATUS

_PAUSES_S = (*REFRESH_AFTER_S, *[30] * 30)  # a large one takes minutes


@route("GET", "/setup/reratings", "read")
def list_reratings(visit: Visit, refusal: BillcapError | None = None) -> Response[str]:
    return visit.show(
        "setup/reratings.html",
        STATUS[refusal.code] if refusal else 200,
        tariffs=list(newest(visit).tariffs),
        answers=visit.form.fields or visit.query,
        reratings=recent_reratings(visit.backend),
        refusal=refusal and with_spoken_dates(str(refusal)),
    )


@route("POST", "/setup/reratings", "operate")
def preview(visit: Visit) -> Response[str]:
    answers = {key: text for key in ("tariff", "day") if (text := visit.form.fields.get(key))}
    try:
        begun = start_preview(visit.backend, WhatToRerate.read(answers), visit.by)
    except BillcapError as refusal:
        return list_reratings(visit, refusal)
    return redirect(url("setup", "reratings", begun.id))


@route("GET", "/setup/reratings/<rerating_id>", "read")
def show_rerating(visit: Visit, rerating_id: str) -> Response[str]:
    report, looks = rerating_report(visit.backend, rerating_id), visit.number("looks", 0)
    is_working = report.status in ("previewing", "applying")
    return visit.show(
        "setup/rerating.html",
        report=report,
        is_working=is_working,
        newest=newest_version(visit),
        refresh_after_s=_PAUSES_S[looks] if is_working and looks < len(_PAUSES_S) else None,
        next_look=url("setup", "reratings", report.id, looks=looks + 1),
        last_look=url("setup", "reratings", report.id, looks=len(_PAUSES_S)),
    )


@route("POST", "/setup/reratings/<rerating_id>", "admin")
def apply(visit: Visit, rerating_id: str) -> Response[str]:
    applied = apply_rerating(visit.backend, rerating_id, visit.by)
    return redirect(url("setup", "reratings", applied.id))
