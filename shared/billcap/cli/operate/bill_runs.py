"""`billcap bill-runs`."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from billcap.cli.operate.client import Api, route
from billcap.cli.operate.lines.tables import minute
from billcap.cli.operate.options import Most, Yes, confirm, group
from billcap.cli.terminal import AsJson, console, print_json, print_list, progress_bar, say, table
from billcap.domain.values.errors import Invalid
from billcap.domain.values.plurals import counted

bill_runs = group("bill-runs", "Bill a month for every account and line.")

Number = Annotated[int, typer.Argument(metavar="RUN", help="The run's number.")]

_TOTALS = {
    "currency": "Currency",
    "accounts": "Accounts>",
    "lines": "Other lines>",
    "charges": "Charges>",
    "adjustments": "Adjustments>",
    "total": "Total>",
    "vat": "VAT>",
    "total_with_vat": "With VAT>",
}
_SEE = {
    "waiting-rejects": "billcap rejects list",
    "open-breaches": "billcap act --help",
    "pending-imports": "billcap imports list",
}


@bill_runs.command()
def check(
    month: Annotated[str, typer.Argument(help="The month in which its periods begin: 2026-03.")],
    wait: Annotated[
        int, typer.Option(min=0, metavar="SECONDS", help="How long to wait for its figures.")
    ] = 1800,
    as_json: AsJson = False,
) -> None:
    """Work out a month's run, and bill nothing yet. Exits 1 unless it is fit to issue."""
    api = Api()
    run = api.send("POST", "/bill-runs", {"month": month})
    give_up, pause_s = time.monotonic() + wait, 0.1
    with progress_bar() as show_progress:
        while (progress := run["progress"]) and time.monotonic() < give_up:
            show_progress(progress["step"], progress["done"], progress["total"])
            time.sleep(pause_s := min(3, pause_s * 1.5))
            run = api.get(route("bill-runs", run["number"]))
    _show(run, as_json)
    raise typer.Exit(1 if wait and (run["status"] != "ready" or run["concerns"]) else 0)


@bill_runs.command()
def issue(
    number: Number,
    regardless: Annotated[
        str | None,
        typer.Option(metavar="REASON", help="Issue it despite its concerns, and record why."),
    ] = None,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Keep a checked run for good, and count its figures as billed."""
    api = Api()
    run = api.get(route("bill-runs", number))
    if run["status"] == "ready":
        if run["concerns"] and not regardless:
            problems = "; ".join(each["problem"] for each in run["concerns"])
            mend = "mend that and check again, or add --regardless REASON"
            raise Invalid(f"bill run {number} may be wrong: {problems}; {mend}")
        if not (yes or as_json):
            _print_run(run)
        confirm("Issue it? This cannot be undone.", yes)
    body = {"regardless": regardless} if regardless else {}
    _show(api.send("POST", route("bill-runs", number, "issue"), body), as_json)


@bill_runs.command()
def download(
    number: Number,
    folder: Annotated[Path, typer.Argument(help="Where to put its files.")] = Path(),
) -> None:
    """Save a run's files, which never change. Until it is issued, its bills are a draft."""
    api = Api()
    run = api.get(route("bill-runs", number))
    if not run["files"]:
        raise Invalid(f"bill run {number} is {run['status']}, so has no files")
    for file in run["files"]:
        path = folder / f"run-{number}-{run['month']}-{Path(file['name']).name}"
        try:
            _save(api, route("bill-runs", number, "files", file["name"]), file["bytes"], path)
        except OSError as error:
            raise Invalid(f"{path}: cannot be written: {error.strerror or error}") from None
        say(str(path))


@bill_runs.command("list")
def list_runs(most: Most = 20, as_json: AsJson = False) -> None:
    """List runs, newest first."""
    headings = ["Run>", "Month", "Status", "When", "By", "Excluding VAT>"]
    print_list(Api().first(most, "/bill-runs"), as_json, headings, _row, "There are no runs yet.")


@bill_runs.command()
def show(number: Number, as_json: AsJson = False) -> None:
    """Show a run's progress, concerns and totals."""
    _show(Api().get(route("bill-runs", number)), as_json)


@bill_runs.command()
def abandon(number: Number) -> None:
    """Give up a run that has not been issued."""
    Api().send("POST", route("bill-runs", number, "abandonment"))
    say(f"Bill run {number} is abandoned. It has billed nothing.")


def _save(api: Api, source: str, size: int, path: Path) -> None:
    """It takes its name only once it is whole, so that nobody bills from half a file."""
    path.parent.mkdir(parents=True, exist_ok=True)
    unfinished = path.with_name(f"{path.name}.partial")
    try:
        with unfinished.open("wb") as file, progress_bar() as show_progress:
            for stretch in api.stretches(source):
                file.write(stretch)
                show_progress(path.name, file.tell(), size)
        if (got := unfinished.stat().st_size) != size:
            raise Invalid(f"{path.name}: {got:,} bytes came, of {size:,}; download it again")
        unfinished.replace(path)
    finally:
        unfinished.unlink(missing_ok=True)


def _row(run: dict[str, Any]) -> list[object]:
    when, by = run["closed_at"] or run["checked_at"], run["closed_by"] or run["checked_by"]
    totals = ", ".join(f"{each['total']} {each['currency']}" for each in run["totals"])
    return [run["number"], run["month"], run["status"], minute(when), by, totals]


def _show(run: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print_json(run)
        return
    _print_run(run)
    if following := _next_step(run):
        say(following)


def _print_run(run: dict[str, Any]) -> None:
    say(f"Bill run {run['number']}, for {run['month']}: {run['status']}", "bold")
    if run["closed_at"]:
        how = " regardless" if run["status"] == "issued" and run["reason"] else ""
        by = f" by {run['closed_by']}" if run["closed_by"] else ""
        why = f": {run['reason']}" if run["reason"] else ""
        say(f"{run['status'].capitalize()}{how} at {minute(run['closed_at'])}{by}{why}")
    if progress := run["progress"]:
        of = f" of {progress['total']:,}" if progress["total"] else ""
        say(f"{progress['step']}: {progress['done']:,}{of}")
        if progress["failed_at"]:
            on = f" on {progress['failed_on']}" if progress["failed_on"] else ""
            say(f"A job failed{on} at {minute(progress['failed_at'])}, and is retried.", "yellow")
    if run["is_repeat"]:
        say("This month has been billed before, so the run holds only adjustments.")
    if run["billed_elsewhere"]:
        statements = counted(run["billed_elsewhere"], "statement")
        say(f"Taken as billed elsewhere: {statements} from before the first run's month.")
    if run["totals"]:
        rows = ([each[key] for key in _TOTALS] for each in run["totals"])
        console().print(table(list(_TOTALS.values()), rows))
    elif run["status"] in ("ready", "issued"):
        say("It has nothing to bill.")
    for concern in run["concerns"]:
        _print_concern(concern, is_open=not run["closed_at"])


def _print_concern(concern: dict[str, Any], is_open: bool) -> None:
    say(f"{concern['problem'].capitalize()}.", "yellow")
    examples = concern["examples"]
    if names := list(map(_say_example, examples)):
        say(f"  {', '.join(names[:3])}{', and others' if concern['count'] > 3 else ''}")
    if is_open:
        see = f" See `{_SEE[concern['kind']]}`." if concern["kind"] in _SEE else ""
        by = f" That will be by {minute(concern['until'])}." if concern["until"] else ""
        say(f"  {concern['mend'].capitalize()}.{by}{see}")


def _say_example(example: dict[str, Any]) -> str:
    """A line's name ends in `@START`, which its period makes needless."""
    if example["period"]:
        return f"{example['name'].rpartition('@')[0]} for {example['period']}"
    return str(example["name"])


def _next_step(run: dict[str, Any]) -> str | None:
    issuing = f"billcap bill-runs issue {run['number']}"
    if run["status"] == "ready" and run["concerns"]:
        return f"Nothing is billed yet. Mend these and check again, or: {issuing} --regardless WHY"
    return {
        "checking": f"It goes on. To look again: billcap bill-runs show {run['number']}",
        "ready": f"Nothing is billed yet. To bill this: {issuing}",
        "issued": f"To save its files: billcap bill-runs download {run['number']}",
    }.get(run["status"])
