"""Accounts, their lines and their statements."""

from aws_lambda_powertools.event_handler import Response

from billcap.domain.values.calendar import add_months
from billcap.domain.values.errors import Refused, shown
from billcap.domain.values.records import read_text
from billcap.services.lines.search import page_of_lines
from billcap.services.lines.views import statement_of_account, view_lines
from billcap.services.search.back_fill import catch_up
from billcap.services.search.words import page_of_accounts
from billcap.web.console.pages.bills import statement_file
from billcap.web.console.pages.lines import LINES_PER_PAGE
from billcap.web.console.parts.meters import summarise
from billcap.web.console.routes import Visit, route

_ACCOUNTS_PER_PAGE = 60
_MONTHS_LISTED = 24


@route("GET", "/accounts", "read")
def list_accounts(visit: Visit) -> Response[str]:
    search = visit.query.get("search", "").strip()
    catch_up(visit.backend)
    names, after = page_of_accounts(
        visit.backend, search and read_text(search), visit.after, _ACCOUNTS_PER_PAGE
    )
    return visit.show("accounts/accounts.html", names=names, search=search, after=after)


@route("GET", "/accounts/<account>", "read")
def show_account(visit: Visit, account: str) -> Response[str]:
    drafts, after = page_of_lines(
        visit.backend, account=account, after=visit.after, limit=LINES_PER_PAGE
    )
    # Once its lines have all moved on, an account still has its statements.
    billed = drafts or view_lines(
        visit.backend, visit.backend.directory.ever_members(account, limit=LINES_PER_PAGE)
    )
    if not billed:
        raise Refused("not-found", f"account {shown(account)} has no lines")
    first = min(draft.state.start for draft in billed).replace(day=1)
    last = max(draft.current.first_day for draft in billed)
    months = [add_months(last, -back, 1) for back in range(_MONTHS_LISTED)]
    return visit.show(
        "accounts/account.html",
        account=account,
        rows=list(map(summarise, drafts)),
        months=[month for month in months if month >= first],
        after=after,
    )


@route("GET", "/accounts/<account>/statements/<month>", "read")
def show_account_statement(visit: Visit, account: str, month: str) -> Response[str]:
    whole = statement_of_account(visit.backend, account, month)
    file = statement_file(visit, whole, f"{account} {month}")
    return file or visit.show("accounts/account_statement.html", statement=whole)
