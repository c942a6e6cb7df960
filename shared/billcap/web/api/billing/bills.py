"""Balances, statements and itemised usage."""

from datetime import date
from itertools import islice
from typing import Annotated, Literal

from pydantic import Field

from billcap.domain.line.draft import Draft
from billcap.domain.rating.periods import Period
from billcap.domain.reports.balances import PeriodReport, period_report
from billcap.domain.reports.itemised import Item, itemise
from billcap.domain.reports.revisions import Revision, revisions, statement_at
from billcap.domain.reports.statements import AccountStatement, Statement
from billcap.domain.rulebook.schema import Schema
from billcap.domain.values.errors import Invalid, shown
from billcap.services.accounts.statements import MOST_LINES_PER_PAGE, page_of_statement
from billcap.services.lines.spreadsheets import items_csv, statement_csv
from billcap.services.lines.views import statement_of_account, view_line
from billcap.web.api.endpoint import Call, Csv, endpoint
from billcap.web.api.paging import Page, Paged, Resumed, cursor_for


class Formatted(Schema):
    format: Literal["json", "csv"] = "json"


class StatementChoice(Formatted):
    revision: Annotated[int, Field(ge=1)] | None = None


class StatementPaging(Resumed, Formatted):
    limit: Annotated[int, Field(ge=1, le=MOST_LINES_PER_PAGE)] | None = None


class AccountStatementPage(AccountStatement):
    """Its totals include any earlier pages, and only the last has `own`."""

    next_cursor: str | None = None


class UsagePage(Paged, Formatted):
    limit: Annotated[int, Field(ge=1, le=20_000)] = 500
    rounded: bool = False  # words `why` for people


@endpoint("GET", "/lines/<line>/periods", "read")
def list_periods(call: Call, line: str, query: Paged) -> Page[PeriodReport]:
    """A line's balances, newest first."""
    draft = view_line(call.backend, line)
    spans = list(draft.state.calendar.spans(draft.state.start, draft.current.first_day))
    end = min(len(spans), query.number(len(spans)))
    start = max(0, end - query.limit)
    reports = [period_report(draft, draft.period(span.first_day)) for span in spans[start:end]]
    return Page(items=reports[::-1], next_cursor=cursor_for(start or None))


@endpoint("GET", "/lines/<line>/periods/<period>", "read")
def get_period(call: Call, line: str, period: str) -> PeriodReport:
    """One balance. A period is named by its first date, or is `current`."""
    return period_report(*_period(call, line, period))


@endpoint("GET", "/lines/<line>/periods/<period>/statement", "read")
def get_statement(call: Call, line: str, period: str, query: StatementChoice) -> Statement | Csv:
    """A line's statement for a period: the newest, or an earlier `revision`."""
    whole = statement_at(*_period(call, line, period), query.revision)
    return Csv(statement_csv(whole)) if query.format == "csv" else whole


@endpoint("GET", "/lines/<line>/periods/<period>/statement/revisions", "read")
def list_revisions(call: Call, line: str, period: str, query: Paged) -> Page[Revision]:
    """A statement's revisions, newest first, each with what it changed."""
    draft, chosen = _period(call, line, period)
    found = list(islice(revisions(draft, chosen, query.number(chosen.revision)), query.limit + 1))
    following = found[-1].revision if len(found) > query.limit else None
    return Page(items=found[: query.limit], next_cursor=cursor_for(following))


@endpoint("GET", "/lines/<line>/periods/<period>/usage", "read")
def list_usage(call: Call, line: str, period: str, query: UsagePage) -> Page[Item] | Csv:
    """Each record with what produced its charge. As CSV, the cursor is in `Next-Cursor`."""
    following = itemise(*_period(call, line, period), after=query.number(-1), rounded=query.rounded)
    items = list(islice(following, query.limit + 1))
    page = items[: query.limit]
    cursor = cursor_for(page[-1].place) if len(items) > query.limit else None
    if query.format == "csv":
        return Csv(items_csv(page, header=query.cursor is None), cursor)
    return Page(items=page, next_cursor=cursor)


@endpoint("GET", "/accounts/<account>/statements/<month>", "read")
def get_account_statement(
    call: Call, account: str, month: str, query: StatementPaging
) -> AccountStatementPage | Csv:
    """An account's statement, for its lines' periods that begin in a month such as 2026-03.

    With `limit`, its lines come in pages, and the last page has the account's totals.
    """
    if query.limit or query.cursor:
        limit = query.limit or MOST_LINES_PER_PAGE
        so_far, _, after = page_of_statement(call.backend, account, month, query.cursor, limit)
    else:
        so_far, after = statement_of_account(call.backend, account, month), None
    if query.format == "csv":
        return Csv(statement_csv(so_far, query.cursor is None, after is None), cursor_for(after))
    return AccountStatementPage(**dict(so_far), next_cursor=cursor_for(after))


def read_first_day(name: str) -> date:
    try:
        return date.fromisoformat(name)
    except ValueError:
        raise Invalid(
            f'{shown(name)} is not a first date such as 2026-03-01, or "current"'
        ) from None


def _period(call: Call, line: str, name: str) -> tuple[Draft, Period]:
    draft = view_line(call.backend, line)
    return draft, draft.current if name == "current" else draft.period(read_first_day(name))
