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
from billcap.web.console.parts.statement_sheets import Part, Wording, customers_book
from billcap.web.console.rendering import download
from billcap.web.console.routes import Visit, route


@route("GET", "/accounts/<account>/statements/<month>", "read")
def show_account_statement(visit: Visit, account: str, month: str) -> Response[str]:
    find_account(visit.backend, account)
    number = visit.number("part", 2) if visit.after else 1
    so_far, earlier, after = page_of_statement(
        visit.backend, account, month, visit.after, MOST_LINES_PER_PAGE
    )
    part = Part(number, earlier, after) if earlier or after else None
    if part is None and (file := statement_file(visit, so_far, f"{account} {month}")):
        return file
    name = f"statement {account} {month} part {number}"
    match visit.query.get("format"):
        case "csv":
            return download(name, "csv", statement_csv(so_far, is_last_page=after is None))
        case "json":
            return download(name, "json", [json.dumps(so_far.as_json() | {"is_last": not after})])
    first_day, book = read_month(month), customers_book(visit.backend, None, account)
    return visit.show(
        "accounts/account_statement.html",
        statement=so_far,
        sheet=Wording(so_far.currency).of_account(so_far, first_day, part),
        paper=Wording(so_far.currency, book).of_account(so_far, first_day, part),
        month=first_day,
        part=part,
        whole_total=total_from_books(visit.backend, account, month) if after else None,
    )
