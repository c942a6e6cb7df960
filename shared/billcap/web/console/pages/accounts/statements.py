"""An account's statement. A large one comes in parts, each carrying its total to the next."""

import json

from aws_lambda_powertools.event_handler import Response

from billcap.services.accounts.statements import (
    MOST_LINES_PER_PAGE,
    page_of_statement,
    total_from_books,
)
from billcap.services.accounts.views import find_account
from billcap.services.lines.spreadsheets import statement_csv
from billcap.services.lines.views import read_month
from billcap.web.console.pages.bills import statement_file
from billcap.web.console.rendering import download
from billcap.web.console.routes import Visit, route


@route("GET", "/accounts/<account>/statements/<month>", "read")
def show_account_statement(visit: Visit, account: str, month: str) -> Response[str]:
    find_account(visit.backend, account)
    number = visit.number("part", 2) if visit.after else 1
    so_far, earlier, after = page_of_statement(
        visit.backend, account, month, visit.after, MOST_LINES_PER_PAGE
    )
    if not (earlier or after):
        return statement_file(visit, so_far, f"{account} {month}") or visit.show(
            "accounts/account_statement.html", statement=so_far, month=read_month(month), part=None
        )
    name = f"statement {account} {month} part {number}"
    match visit.query.get("format"):
        case "csv":
            return download(name, "csv", statement_csv(so_far, is_last_page=after is None))
        case "json":
            return download(name, "json", [json.dumps(so_far.as_json() | {"is_last": not after})])
    return visit.show(
        "accounts/account_statement.html",
        statement=so_far,
        month=read_month(month),
        part={"number": number, "earlier": earlier, "after": after},
        whole_total=total_from_books(visit.backend, account, month) if after else None,
    )
