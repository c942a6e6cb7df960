"""A line's itemised usage and its statements."""

import json
from itertools import islice

from aws_lambda_powertools.event_handler import Response

from billcap.domain.line.draft import Draft
from billcap.domain.rating.periods import Period
from billcap.domain.reports.itemised import Item, itemise
from billcap.domain.reports.revisions import revisions, statement_at
from billcap.domain.reports.statements import AccountStatement, Statement, statement
from billcap.services.lines.spreadsheets import items_csv, statement_csv
from billcap.web.console.pages.lines import line_and_period, show_tab
from billcap.web.console.parts.statement_sheets import Wording, customers_book
from billcap.web.console.rendering import download
from billcap.web.console.routes import Visit, route

RECORDS_PER_PAGE = 50
RECORDS_PER_FILE = 10_000  # about 3 MB, and Lambda returns at most 6

_PERIODS_PER_PAGE = 12
_REVISIONS_PER_PAGE = 10


@route("GET", "/lines/<line>/usage", "read")
def show_usage(visit: Visit, line: str) -> Response[str]:
    """Records are numbered from the oldest, so a page stays put as new ones arrive."""
    draft, period = line_and_period(visit, line)
    is_itemised = draft.state.has_ledger(period.first_day)
    total = period.balance.records if is_itemised else 0
    end = min(total, visit.number("to", total))
    start = max(0, end - RECORDS_PER_PAGE)
    file_start = max(0, end - 1) // RECORDS_PER_FILE * RECORDS_PER_FILE
    file_end = min(total, file_start + RECORDS_PER_FILE)
    if visit.query.get("format") == "csv":
        name = f"usage {draft.state.id} {period.first_day} {file_start + 1} {file_end}"
        return download(name, "csv", items_csv(_items(draft, period, file_start, file_end)))
    return show_tab(
        visit,
        "lines/usage.html",
        draft,
        period,
        items=_items(draft, period, start, end, rounded=True)[::-1] if is_itemised else [],
        on_page=range(start, end),
        in_file=range(file_start, file_end),
        page_size=RECORDS_PER_PAGE,
    )


@route("GET", "/lines/<line>/statement", "read")
def show_statement(visit: Visit, line: str) -> Response[str]:
    draft, period = line_and_period(visit, line)
    whole = statement_at(draft, period, visit.number("revision", period.revision))
    if file := statement_file(visit, whole, f"{whole.line} {whole.first_day}"):
        return file
    spans = list(draft.state.calendar.spans(draft.state.start, draft.current.first_day))[::-1]
    skipped = visit.number("after", 0)
    following = skipped + _PERIODS_PER_PAGE
    history = revisions(draft, period, whole.revision)
    zone, is_replaced = draft.state.calendar.zone, whole.revision < period.revision
    book = customers_book(visit.backend, draft.state.line.language, whole.account)
    return show_tab(
        visit,
        "lines/statement.html",
        draft,
        period,
        statement=whole,
        sheet=Wording(whole.currency).of_line(whole, zone, is_replaced),
        paper=Wording(whole.currency, book).of_line(whole, zone, is_replaced),
        is_replaced=is_replaced,
        revisions=list(islice(history, _REVISIONS_PER_PAGE)) if whole.revision > 1 else [],
        statements=[statement(draft, draft.period(s.first_day)) for s in spans[skipped:following]],
        after=following if following < len(spans) else None,
    )


def statement_file(
    visit: Visit, whole: Statement | AccountStatement, name: str
) -> Response[str] | None:
    """None unless a file was asked for."""
    match visit.query.get("format"):
        case "csv":
            return download(f"statement {name}", "csv", statement_csv(whole))
        case "json":
            return download(f"statement {name}", "json", [json.dumps(whole.as_json())])
    return None


def _items(draft: Draft, period: Period, start: int, end: int, rounded: bool = False) -> list[Item]:
    return list(islice(itemise(draft, period, skip=start, rounded=rounded), max(0, end - start)))
