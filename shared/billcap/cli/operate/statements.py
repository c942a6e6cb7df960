"""`billcap statement`."""

import re
import sys
from collections.abc import Iterator
from decimal import Decimal
from typing import Annotated, Any

import typer

from billcap.cli.operate.client import Api, route
from billcap.cli.operate.lines.tables import minute
from billcap.cli.terminal import AsJson, console, print_json, say, table
from billcap.domain.reports.wording import say_amount
from billcap.domain.values.errors import Invalid, shown

_ITEMS_PER_PAGE = 20_000
_LINES_PER_PAGE = 1000


def statement(
    name: Annotated[str, typer.Argument(help="A line, or with --account an account.")],
    period: Annotated[
        str, typer.Argument(help="Its first date, or the month in which it begins, as 2026-03.")
    ] = "current",
    account: Annotated[bool, typer.Option("--account", help="Of an account, for a month.")] = False,
    itemised: Annotated[
        bool, typer.Option("--itemised", help="Each record, and why it cost that.")
    ] = False,
    revision: Annotated[
        int | None, typer.Option(min=1, metavar="N", help="An earlier revision.")
    ] = None,
    revisions: Annotated[
        bool, typer.Option("--revisions", help="List its revisions, with what each changed.")
    ] = False,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print CSV.")] = False,
    as_json: AsJson = False,
) -> None:
    """Print a statement, or a line's itemised usage."""
    if as_csv and as_json:
        raise Invalid("give --csv or --json, and not both")
    if account and (itemised or not _is_month(period)):
        raise Invalid("--account takes a month such as 2026-03, and cannot be itemised")
    if (revision or revisions) and (account or itemised):
        raise Invalid("only a line's statement has revisions; leave out --account and --itemised")
    if revisions and (revision or as_csv):
        raise Invalid("--revisions lists them all, and takes neither --revision nor --csv")
    api = Api()
    if account:
        path = route("accounts", name, "statements", period)
    else:
        first_day = _first_day(api, name, period) if _is_month(period) else period
        path = route("lines", name, "periods", first_day, "usage" if itemised else "statement")

    query: dict[str, object] = {"limit": _ITEMS_PER_PAGE} if itemised else {"revision": revision}
    if account:
        query["limit"] = _LINES_PER_PAGE
    if revisions:
        listed = list(api.every(f"{path}/revisions"))
        print_json(listed) if as_json else _print_revisions(listed)
    elif as_csv:
        sys.stdout.buffer.writelines(api.stretches(path, **query, format="csv"))
    elif itemised:
        _print_items(api.every(path, **query, rounded=not as_json), as_json)
    elif account:
        whole = _gathered(api, path, query)
        print_json(whole) if as_json else _print_account(whole)
    elif as_json:
        print_json(api.get(path, **query))
    else:
        _print_statement(api.get(path, **query))


def _is_month(text: str) -> bool:
    return re.fullmatch(r"\d{4}-\d\d", text) is not None


def _first_day(api: Api, line: str, month: str) -> str:
    days = [period["first_day"] for period in api.every(route("lines", line, "periods"))]
    match [day for day in days if day.startswith(month)]:
        case [first_day]:
            return str(first_day)
        case []:
            raise Invalid(f"no period of {shown(line)} begins in {month}")
        case several:
            raise Invalid(f"two periods begin in {month}; give {' or '.join(several)}")


def _gathered(api: Api, path: str, query: dict[str, object]) -> dict[str, Any]:
    """An account's statement, whose last page has its totals."""
    page: dict[str, Any] = api.get(path, **query)
    lines = page["lines"]
    while cursor := page.pop("next_cursor"):
        page = api.get(path, **query, cursor=cursor)
        lines += page["lines"]
    return page | {"lines": lines}


def _print_items(items: Iterator[dict[str, Any]], as_json: bool) -> None:
    if as_json:
        for item in items:
            print_json(item)
        return
    rows = [
        (i["start"][:16].replace("T", " "), i["kind"], i["to"], i["rounded"], i["why"])
        for i in items
    ]
    console().print(table(["Local time", "Kind", "To", "Rated>", "Why"], rows))


def _print_account(whole: dict[str, Any]) -> None:
    for each in whole["lines"]:
        _print_statement(each)
    if (own := whole.get("own")) and own["rounded"]["rows"]:
        say(f"The account's own charges: {own['first_day']} to {own['last_day']}", "bold")
        _print_rows(own)
        say()
    say(f"Account {whole['account']}, {whole['month']}: {_total(whole)}", "bold")


def _print_statement(whole: dict[str, Any]) -> None:
    days = f"{whole['first_day']} to {whole['last_day']}"
    say(f"{whole['line']}: {days}, {whole['status']}, revision {whole['revision']}", "bold")
    _print_rows(whole)
    say(f"Total: {_total(whole)}", "bold")
    say()


def _print_rows(whole: dict[str, Any]) -> None:
    rows = [
        (row["section"], row["name"], _quantity(row), row["amount"])
        for row in whole["rounded"]["rows"]
    ]
    console().print(table(["Section", "Item", "Quantity>", "Amount>"], rows))


def _print_revisions(listed: list[dict[str, Any]]) -> None:
    for each in listed:
        whole = each["statement"]
        say(f"Revision {each['revision']}, {whole['status']}: {_total(whole)}", "bold")
        if each["revised_at"]:
            author = ": ".join(filter(None, [each["by"], each["reason"]]))
            say(f"Revised at {minute(each['revised_at'])}" + (f" by {author}" if author else ""))
        if each["changes"]:
            rows = [
                (change["section"], change["name"], _side(change, "_before"), _side(change, ""))
                for change in each["changes"]
            ]
            console().print(table(["Section", "Item", "Before>", "After>"], rows))
        if each["note"]:
            say(f"{each['note'].capitalize()}.", "yellow")
        say()


def _side(change: dict[str, Any], suffix: str) -> str:
    amount, quantity = change[f"amount{suffix}"] or "none", change[f"quantity{suffix}"]
    if quantity is None:
        return amount
    return f"{amount} for {_quantity({'quantity': quantity, 'unit': change['unit']})}"


def _quantity(row: dict[str, Any]) -> str:
    if row["unit"] in ("seconds", "bytes", "messages"):
        return say_amount(row["quantity"], row["unit"], "")
    return "" if row["quantity"] is None else f"{row['quantity']:,} {row['unit'] or ''}"


def _total(whole: dict[str, Any]) -> str:
    rounded = whole["rounded"]
    words = [f"{rounded['total']} {whole['currency']} excluding VAT"]
    if rounded["vat"]:
        words += [f"VAT {rounded['vat']}", f"with VAT {rounded['total_with_vat']}"]
    if carried := Decimal(rounded["credit_carried"]):
        words.append(f"credit carried forward {carried}")
    if left := Decimal(rounded["credit_unused"]) - carried:
        words.append(f"credit left unused {left}")
    return "; ".join(words)
