"""Upload a file, watch its receipt, and withdraw it."""

from functools import partial
from io import BytesIO

from aws_lambda_powertools.event_handler import Response

from billcap.domain.values.errors import BillcapError, Invalid
from billcap.feeds.settings import DEFAULT_FEED
from billcap.services.backend import now
from billcap.services.usage.uploads import find_receipt, receipt_of, upload_file
from billcap.services.usage.withdrawal import withdraw_import
from billcap.web.console.links import url
from billcap.web.console.pages.rejects import REJECTS_PER_PAGE
from billcap.web.console.parts.mends import with_mends
from billcap.web.console.rendering import redirect
from billcap.web.console.routes import Visit, route
from billcap.web.http import STATUS

REFRESH_AFTER_S = (2, 2, 3, 3, 5, 5, 10, 10, 20, 30, 30)  # and then it waits to be asked

_IMPORTS_PER_PAGE = 25


@route("GET", "/imports", "read")
def list_imports(visit: Visit, refusal: BillcapError | None = None) -> Response[str]:
    backend = visit.backend
    call_reports = "call_reports" in visit.query
    imports, after = backend.imports.listed(visit.after, _IMPORTS_PER_PAGE, call_reports)
    return visit.show(
        "imports/imports.html",
        STATUS[refusal.code] if refusal else 200,
        receipts=backend.overlap(lambda about: receipt_of(backend, about), imports),
        feeds=list(dict.fromkeys([*backend.configs.newest(now(), fresh=True).feeds, DEFAULT_FEED])),
        call_reports=call_reports,
        refusal=refusal and str(refusal),
        after=after,
    )


@route("POST", "/imports", "operate")
def upload(visit: Visit) -> Response[str]:
    file, feed = visit.form.file, visit.form.fields.get("feed", DEFAULT_FEED)
    if file is None:
        return list_imports(visit, Invalid("choose a file to upload"))
    try:
        import_id = upload_file(visit.backend, feed, file.name, file.content, visit.by)
    except BillcapError as refusal:
        return list_imports(visit, refusal)
    return redirect(url("imports", import_id))


@route("POST", "/imports/<import_id>/advice", "operate")
def advise(visit: Visit, import_id: str) -> Response[str]:
    """How a refused file might be read. It is sent again, since the API cannot read the inbox."""
    # Imported here, so that a cold start for the API does not pay for it.
    from billcap.feeds.suggestions import drafted_feed, feeds_that_fit

    receipt = find_receipt(visit.backend, import_id)
    if (file := visit.form.file) is None:
        raise Invalid("choose a file to upload")
    configuration = visit.backend.configs.newest(now(), fresh=True)
    feeds = {DEFAULT_FEED: configuration.feed(DEFAULT_FEED), **configuration.feeds}
    open_stream = partial(BytesIO, file.content)
    fitting = feeds_that_fit(open_stream, feeds)
    feed = feeds.get(receipt.feed, feeds[DEFAULT_FEED])
    # The default feed is left free for the formats that need no mapping.
    name = receipt.feed
    while name == DEFAULT_FEED or (name != receipt.feed and name in feeds):
        name = "carrier" if name == DEFAULT_FEED else f"{name}-2"
    return visit.show(
        "imports/advice.html",
        file=file.name,
        fitting=fitting,
        draft=None if fitting else drafted_feed(open_stream, feed),
        feed=name,
        is_new=name not in feeds,
    )


@route("GET", "/imports/<import_id>", "read")
def show_import(visit: Visit, import_id: str) -> Response[str]:
    receipt = find_receipt(visit.backend, import_id)
    rejects, after = visit.backend.rejects.page(receipt.id, visit.after, REJECTS_PER_PAGE)
    looks = visit.number("looks", 0)
    refreshes = receipt.status == "pending" and looks < len(REFRESH_AFTER_S)
    return visit.show(
        "imports/import.html",
        receipt=receipt,
        rejects=with_mends(visit.backend, rejects),
        after=after,
        refresh_after_s=REFRESH_AFTER_S[looks] if refreshes else None,
        next_look=url("imports", receipt.id, looks=looks + 1),
        last_look=url("imports", receipt.id, looks=len(REFRESH_AFTER_S)),
    )


@route("GET", "/imports/<import_id>/withdrawal", "operate")
def ask_to_withdraw(visit: Visit, import_id: str) -> Response[str]:
    return visit.show("imports/withdraw.html", receipt=find_receipt(visit.backend, import_id))


@route("POST", "/imports/<import_id>/withdrawal", "operate")
def withdraw(visit: Visit, import_id: str) -> Response[str]:
    return redirect(url("imports", withdraw_import(visit.backend, import_id, visit.by).id))
