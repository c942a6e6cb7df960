"""The bars and lifts to apply in a carrier's portal, and ticking them off."""

from collections import Counter

from aws_lambda_powertools.event_handler import Response

from billcap.config.words.phrases import lasting
from billcap.domain.line.network.ticking import RowId
from billcap.domain.values.errors import Invalid, shown
from billcap.services.backend import now
from billcap.services.worklist.bulk_file import MOST_ROWS, bulk_csv, rows_in
from billcap.services.worklist.rows import ROW_KINDS, page_of_rows, tick_off
from billcap.web.console.links import url
from billcap.web.console.rendering import download, redirect
from billcap.web.console.routes import Visit, route

ROWS_PER_PAGE = 50


@route("GET", "/worklist", "read")
def show_worklist(visit: Visit) -> Response[str]:
    return _worklist(visit)


@route("GET", "/worklist/csv", "read")
def download_commands(visit: Visit) -> Response[str]:
    rows, _ = page_of_rows(visit.backend, "command", None, MOST_ROWS)
    return download(f"bars {now():%Y-%m-%d %H%M}", "csv", bulk_csv(rows))


@route("POST", "/worklist/ticks", "operate")
def tick_off_rows(visit: Visit) -> Response[str]:
    fields = visit.form.fields
    chosen = [value for name, value in fields.items() if name.startswith("row-")]
    if not (ids := fields.get("shown", "").split() if "all" in fields else chosen):
        return _worklist(visit, "choose the rows that you have dealt with")
    return _tick_off(visit, list(map(RowId.read, ids)))


@route("POST", "/worklist/file", "operate")
def tick_off_file(visit: Visit) -> Response[str]:
    if visit.form.file is None:
        return _worklist(visit, "choose the CSV that you gave to the carrier")
    try:
        rows = rows_in(*visit.form.file)
    except Invalid as error:
        return _worklist(visit, str(error))
    return _tick_off(visit, rows) if rows else _worklist(visit, "that file has no rows")


def _tick_off(visit: Visit, rows: list[RowId]) -> Response[str]:
    if len(rows) > MOST_ROWS:
        problem = f"that is more than {MOST_ROWS:,} rows; split it, or use billcap worklist tick"
        return _worklist(visit, problem)
    counts = Counter[str](each.outcome for each in tick_off(visit.backend, rows, visit.by))
    return redirect(url("worklist", kind=visit.query.get("kind"), **counts))


def _worklist(visit: Visit, problem: str | None = None) -> Response[str]:
    asked = visit.query.get("kind")
    kind = next((each for each in ROW_KINDS if each == asked), None)
    if asked and not kind:
        raise Invalid(f"kind: {shown(asked)} is not {' or '.join(ROW_KINDS)}")
    unread = set[str]()
    rows, after = page_of_rows(visit.backend, kind, visit.after, ROWS_PER_PAGE, unread.add)
    every = visit.backend.configs.newest(now()).network.remind_every
    return visit.show(
        "worklist.html",
        400 if problem else 200,
        rows=rows,
        unreadable=sorted(unread),
        after=after,
        kind=kind,
        problem=problem,
        most_in_file=MOST_ROWS,
        has_mailbox=bool(visit.backend.settings.digest_topic),
        remind_every=lasting(every) if every else None,
        ticked=visit.number("done", 0) + visit.number("already-done", 0),
        changed=visit.number("changed-since", 0),
        unknown=visit.number("not-found", 0),
    )
