"""The API's accounts, laid out for a person."""

from collections.abc import Iterator

from rich.text import Text

from billcap.cli.operate.lines.tables import Json, say_figure, say_language, value_of
from billcap.cli.terminal import console, print_list, printable, say, table
from billcap.domain.values.money import read_money, rounded_money
from billcap.domain.values.plurals import counted

_FIGURES = {
    "lines_billable": "its lines' usage",
    "pool_charge": "beyond its pools",
    "waived": "waived",
}


def print_accounts(accounts: list[Json], as_json: bool) -> None:
    def row(account: Json) -> list[object]:
        balance = account["balance"]
        figures = [f"{balance['lines']:,}", _money(balance, "billable")] if balance else ["", ""]
        meters = [f"{name} {used} of {amount}" for name, used, amount in _meters(balance)]
        meters += ["still counting"] if balance and not balance["is_settled"] else []
        bars = Text(printable(", ".join(bar["name"] for bar in account["barred_by"])), "bold red")
        return [account["id"], *figures, Text("\n".join(map(printable, meters))), bars]

    headings = ["Account", "Lines>", "Billable>", "Limits and pools", "Barred by"]
    print_list(accounts, as_json, headings, row, "No accounts.")


def print_account(account: Json) -> None:
    balance = account["balance"]
    say(f"Account {account['id']}", "bold")
    for bar in account["barred_by"]:
        barred = f"Every line is barred ({', '.join(bar['bars'])}) by {bar['name']}"
        say(f"{barred}, until {bar['lifts_on']}", "bold red")
    if unread := ", ".join(account["unreadable_lines"]):
        say(f"It could not read {unread}; `billcap audit` says why", "bold red")
    say(f"Alerts go to {', '.join(account['sms'] + account['email']) or 'nobody'}")
    if account["language"]:
        say(f"They are in {say_language(account['language'])}")
    if balance:
        _print_balance(balance)
    elif not account["next_limits"]:
        say("It has no limit or pool, so its figures are in its statements")
    for name, amount in account["next_limits"].items():
        if not balance:
            say(f"Once it has a line: {name} at {amount}")
        elif amount != balance["limits"].get(name, {}).get("amount"):
            say(f"From the next period: {name} at {amount}")


def _print_balance(balance: Json) -> None:
    if not balance["is_settled"]:
        say("Still counting: some lines may not yet have its bars, or be in its figures", "yellow")
    say(f"{balance['first_day']} to {balance['last_day']}: {counted(balance['lines'], 'line')}")
    parts = [key for key in _FIGURES if read_money(balance[key])]
    words = [f"{_FIGURES[key]} {_money(balance, key)}" for key in parts if parts[1:]]
    say(", ".join([*words, f"billable {_money(balance, 'billable')} {balance['currency']}"]))
    if meters := list(_meters(balance)):
        say()
        console().print(table(["Limit or pool", "Used>", "Of>"], meters))


def _money(balance: Json, key: str) -> str:
    return str(rounded_money(read_money(balance[key]), balance["currency"]))


def _meters(balance: Json | None) -> Iterator[tuple[str, str, str]]:
    if balance is None:
        return
    for name, meter in [*balance["limits"].items(), *balance["allowances"].items()]:
        how = meter["measure"], balance["currency"]
        amount = None if meter["amount"] is None else value_of(meter["amount"])
        yield name, say_figure(meter["used"], *how, amount), say_figure(meter["amount"], *how)
