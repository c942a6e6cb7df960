"""`billcap quote` and `billcap rerate`."""

import time
from functools import partial
from typing import Annotated, Any

import typer

from billcap.cli.operate.client import Api, route
from billcap.cli.operate.options import DryRun, Yes, confirm
from billcap.cli.terminal import AsJson, notify, print_json, progress_bar, say
from billcap.domain.values.errors import Invalid
from billcap.domain.values.plurals import counted

Json = dict[str, Any]

_LONGEST_PAUSE_S = 3


def _text(metavar: str, help: str) -> Any:
    return typer.Option(metavar=metavar, help=help)


def quote(
    to: Annotated[str | None, typer.Argument(metavar="[NUMBER]", help="As it is dialled.")] = None,
    tariff: Annotated[str | None, _text("NAME", "On this tariff, with nothing used.")] = None,
    line: Annotated[str | None, _text("ID", "For this line, as it stands.")] = None,
    kind: Annotated[str, typer.Option(help="call, sms, mms or data.")] = "call",
    quantity: Annotated[str | None, _text("AMOUNT", "Such as 5min, 2msg or 500MB.")] = None,
    direction: Annotated[str, typer.Option(help="out or in.")] = "out",
    visited: Annotated[str | None, _text("COUNTRY", "Where the line is, if abroad.")] = None,
    start: Annotated[str | None, _text("WHEN", "Such as 2026-03-05T19:00. Default: now.")] = None,
    charge: Annotated[str | None, _text("MONEY", "The carrier's own price.")] = None,
    service_charge: Annotated[str | None, _text("MONEY", "The third party's part.")] = None,
    charge_code: Annotated[str | None, _text("CODE", "For a deck that goes by these.")] = None,
    options: Annotated[str | None, _text("NAMES", "With --tariff: the line's options.")] = None,
    as_json: AsJson = False,
) -> None:
    """Say what a call, message or data session would cost, and why."""
    if bool(tariff) == bool(line):
        raise Invalid("give --tariff or --line, and not both")
    path = route("lines", line, "quote") if line else route("tariffs", tariff, "quote")
    use = {"kind": kind, "to": to, "quantity": quantity, "direction": direction, "start": start}
    carriers = {"charge": charge, "service_charge": service_charge, "charge_code": charge_code}
    quotation = Api().get(path, visited=visited, options=options, **use, **carriers)
    if as_json:
        print_json(quotation)
        return
    say(quotation["says"], "bold")
    for reason in quotation["why"]:
        say(f"  {reason['about']}: {reason['says']}")


def rerate(
    tariff: Annotated[str | None, typer.Argument(metavar="TARIFF")] = None,
    day: Annotated[
        str | None, _text("DATE", "Each line's period that holds this day. Default: today.")
    ] = None,
    resume: Annotated[str | None, _text("ID", "Go on with one that has been begun.")] = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Re-rate all of a tariff's lines at its newest prices, having shown a preview."""
    if bool(tariff) == bool(resume) or (resume and day):
        raise Invalid("give a tariff, or --resume by itself")
    api = Api()
    if resume:
        report = api.get(route("reratings", resume))
    else:
        report = api.send("POST", "/reratings", {"tariff": tariff, "day": day})
    about = (
        f"{report['tariff']} at version {report['version']}, for periods that hold {report['day']}"
    )
    notify(f"Re-rating {report['id']}: {about}", as_json, "bold")
    report = _finished(api, report)
    if not report["applied"]:
        _tell(report["preview"], report["currency"], as_json)
        if report["accounts"]:
            _tell_of_accounts(report["accounts"], report["currency"], as_json)
        if report["preview"]["lines"] and not dry_run:
            confirm("Re-rate them?", yes)
            report = _finished(api, api.send("POST", route("reratings", report["id"], "apply")))
    if as_json:
        print_json(report)
    elif report["applied"]:
        say(f"Re-rated {counted(report['applied']['lines'], 'line')}.", "green")
        if resume or _totals(report["applied"]) != _totals(report["preview"]):
            _tell(report["applied"], report["currency"], as_json)


def _finished(api: Api, report: Json) -> Json:
    pause_s = 0.1
    with progress_bar() as progress:
        while report["status"] in ("previewing", "applying"):
            progress(report["status"].capitalize(), report["looked_at"], report["to_look_at"])
            time.sleep(pause_s := min(2 * pause_s, _LONGEST_PAUSE_S))
            report = api.get(route("reratings", report["id"]))
    return report


def _totals(figures: Json) -> list[object]:
    return [value for value in figures.values() if not isinstance(value, list)]


def _tell(figures: Json, currency: str, as_json: bool) -> None:
    show = partial(notify, as_json=as_json)
    in_all = f"In all, {figures['before']} becomes {figures['after']} {currency}."
    show(f"Lines' bills: {_ways(figures)}. {in_all}")
    others = {
        "rise_by_waiver": "Bills that rise because less is waived",
        "bars_placed": "Bars placed",
        "bars_lifted": "Bars lifted",
        "statements_revised": "Final statements revised",
        "up_to_date": "Lines that have these prices already",
        "refused": "Lines that cannot be re-rated",
    }
    for key, label in others.items():
        if figures[key]:
            show(f"{label}: {figures[key]:,}")
    for refusal in figures["refusals"]:
        show(f"  {refusal['line']}: {refusal['reason']}", style="yellow")
    _tell_largest(figures, "line", as_json)


def _tell_of_accounts(accounts: Json, currency: str, as_json: bool) -> None:
    show = partial(notify, as_json=as_json)
    show(f"Bills of accounts with a pool or a limit: {_ways(accounts)}.", style="bold")
    for key, label in ("pool_charges", "Their pool charges"), ("waived", "What they waive"):
        show(f"{label}: {accounts[f'{key}_before']} becomes {accounts[f'{key}_after']} {currency}.")
    for key, label in ("bars_placed", "placed"), ("bars_lifted", "lifted"):
        if accounts[key]:
            show(f"Bars {label} on whole accounts: {accounts[key]:,}", style="yellow")
    _tell_largest(accounts, "account", as_json)


def _ways(figures: Json) -> str:
    return "{fall:,} fall, {rise:,} rise and {same:,} stay the same".format_map(figures)


def _tell_largest(figures: Json, whose: str, as_json: bool) -> None:
    show = partial(notify, as_json=as_json)
    for key in ("largest_rises", "largest_falls"):
        if figures[key]:
            show(f"The {key.replace('_', ' ')}:", style="bold")
        for bill in figures[key]:
            show(f"  {bill[whose]}: {bill['before']} -> {bill['after']}")
            if bill.get("why"):
                show(f"    {bill['why']}", style="yellow")
