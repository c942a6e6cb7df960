"""Re-rate all of a tariff's lines."""

from billcap.services.prices.rerating import (
    ReratingReport,
    ReratingSummary,
    WhatToRerate,
    apply_rerating,
    recent_reratings,
    rerating_report,
    start_preview,
)
from billcap.web.api.endpoint import Call, endpoint
from billcap.web.api.paging import Page


@endpoint("POST", "/reratings", "operate", status=202)
def preview_rerating(call: Call, body: WhatToRerate) -> ReratingReport:
    """Begin a preview of a tariff's lines at its newest prices. It changes no bill."""
    return start_preview(call.backend, body, call.by)


@endpoint("GET", "/reratings", "read")
def list_reratings(call: Call) -> Page[ReratingSummary]:
    """The newest twenty, of the last 30 days."""
    return Page(items=recent_reratings(call.backend))


@endpoint("GET", "/reratings/<rerating_id>", "read")
def get_rerating(call: Call, rerating_id: str) -> ReratingReport:
    """How far it has got, and its figures so far."""
    return rerating_report(call.backend, rerating_id)


@endpoint("POST", "/reratings/<rerating_id>/apply", "admin", status=202)
def apply_previewed_rerating(call: Call, rerating_id: str) -> ReratingReport:
    """Re-rate the lines at the version that was previewed. Safe to repeat."""
    return apply_rerating(call.backend, rerating_id, call.by)
