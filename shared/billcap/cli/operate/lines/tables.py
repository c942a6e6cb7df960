"""The API's lines and events, laid out for a person."""

from collections.abc import Iterator
from typing import Any

from rich.text import Text

from billcap.cli.terminal import console, print_list, printable, say, table
from billcap.domain.reports.wording import say_outside, say_used
from billcap.domain.values.money import read_money, rounded_money
from billcap.domain.values.plurals import counted

Json = dict[str, Any]


def print_lines(lines: list[Json], as_json: bool = False) -> None:
    def row(line: Json) -> list[object]:
        named = line["reference"], line["account"] or "", line["plan"]["tariff"]
        limits = Text("\n".join(map(printable, _limits_in_brief(line))))
        return [*named, _money(line, "billable"), limits, Text(", ".join(line["bars"]), "bold red")]

    headings = ["Line", "Account", "Tariff", "Billable>", "Limits", "Bars"]
    print_list(lines, as_json, headings, row, "No lines.")


def print_line(line: Json) -> None:
    balance = line["balance"]
    account = f", account {line['account']}" if line["account"] else ""
    say(f"{line['reference']} on {line['plan']['tariff']}{account}", "bold")
    for bar in line["barred_by"]:
        until = bar["lifts_on"] or "it is lifted"
        cause = f"its account's {bar['name']}" if bar.get("account") else bar["name"]
        say(f"Barred ({', '.join(bar['bars'])}) by {cause}, until {until}", "bold red")
    if not line["bars"]:
        say("No bars", "green")
    if line.get("language"):  # a stack may be older than this command
        say(f"Its alerts are in {say_language(line['language'])}")
    if line["term_ends_on"]:
        say(f"Its term is to {line['term_ends_on']}")
    if line["ends_on"]:
        say(f"Its end is on {line['ends_on']}", "yellow")
    if line["next_plan"]:
        say(f"From the next period: {_plan(line['next_plan'], line)}")
    newest = (
        f", the newest from {minute(balance['newest_usage'])}" if balance["newest_usage"] else ""
    )
    days = f"{balance['first_day']} to {balance['last_day']}"
    say(f"{days}: {counted(balance['records'], 'record')}{newest}")
    keys = ("rated", "waived", "carried_in", "carried_out", "billable", "fees", "credits")
    shown = [key for key in keys if key in ("rated", "billable") or read_money(balance[key])]
    say(
        ", ".join(f"{key.replace('_', ' ')} {_money(line, key)}" for key in shown)
        + f" {line['currency']}"
    )
    if meters := [*_meters(line, "limits"), *_meters(line, "allowances")]:
        say()
        console().print(table(["Limit or allowance", "Used>", "Of>"], meters))
    for name in balance["limits"]:
        if outside := _outside(line, name):
            say(f"{name}: {outside}", "yellow")
    for name, allowance in balance["allowances"].items():
        if allowance["breach"]:
            say(
                f"{name}: breach {allowance['breach']}, deadline {minute(allowance['deadline'])}",
                "yellow",
            )


def print_grants(grants: list[Json], most: int | None) -> None:
    say()
    say(f"Open sessions: {len(grants):,}" + ("" if most is None else f" of at most {most:,}"))
    rows = [
        (
            each["id"],
            " ".join(filter(None, [each["kind"], each["direction"], each["to"], each["visited"]])),
            minute(each["start"]),
            say_figure(each["granted"], each["unit"], ""),
        )
        for each in grants
    ]
    console().print(table(["Session", "Traffic", "Began", "Granted>"], rows))


def print_events(reports: list[Json], as_json: bool) -> None:
    def row(report: Json) -> list[str]:
        event, sendings = report["event"], report["deliveries"]
        percent = f"{event['percent']}%" if "percent" in event else None
        words = " ".join(filter(None, [event["type"], event["name"], percent]))
        alerts = ", ".join(f"{each['channel']} {each['status']}" for each in sendings if each["to"])
        return [minute(event["at"]), owner_of(event), words, event.get("by", ""), alerts]

    print_list(reports, as_json, ["When", "Line", "Event", "By", "Alerts"], row, "No events.")


def owner_of(event: Json) -> str:
    """A line's event may name its account too, and a feed's has neither."""
    return str(event["line"] or (f"account {event['account']}" if "account" in event else ""))


def minute(moment: str) -> str:
    return f"{moment[:16].replace('T', ' ')} UTC"


def _plan(plan: Json, line: Json) -> str:
    options = ", ".join(plan["options"]) or "no options"
    rental = rounded_money(read_money(plan["rental"]), line["currency"])
    said = f"{plan['tariff']}, with {options}, at {rental} {line['currency']} a month"
    is_longer = plan["term_months"] != line["plan"]["term_months"]
    return said + (f", on a term of {counted(plan['term_months'], 'month')}" if is_longer else "")


def _money(line: Json, key: str) -> str:
    return str(rounded_money(read_money(line["balance"][key]), line["currency"]))


def _meters(line: Json, kind: str) -> Iterator[tuple[str, str, str]]:
    for name, meter in line["balance"][kind].items():
        used = meter["used"] + meter["beyond"] if meter.get("beyond") else meter["used"]
        how = meter["measure"], line["currency"]
        amount = None if meter["amount"] in (None, "unlimited") else value_of(meter["amount"])
        when = " today" if meter.get("window") == "day" else ""
        of = say_figure(meter["amount"], *how)
        if meter.get("pooled"):
            amount, of = None, f"the pool, to which it adds {of}"
        yield name, say_figure(used, *how, amount) + when, of


def _limits_in_brief(line: Json) -> Iterator[str]:
    for name, used, amount in _meters(line, "limits"):
        yield f"{name} {used} of {amount}"
        if outside := _outside(line, name):
            yield f"and {outside}"


def _outside(line: Json, name: str) -> str:
    limit = line["balance"]["limits"][name]
    by_reason = {why: value_of(part) for why, part in limit.get("outside_by_reason", {}).items()}
    return say_outside(by_reason, limit["measure"], line["currency"])


def value_of(figure: str | int) -> int:
    return figure if isinstance(figure, int) else read_money(figure)


def say_figure(figure: str | int | None, measure: Any, currency: str, of: int | None = None) -> str:
    if figure is None:
        return "off"
    if figure == "unlimited" or measure is None:
        return str(figure)
    return say_used(value_of(figure), of, measure, currency)


def say_language(code: str) -> str:
    from billcap.config.languages.naming import language_name

    return language_name(code)
