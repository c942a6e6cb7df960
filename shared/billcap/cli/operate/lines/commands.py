"""`billcap lines`, `show`, `act` and `events`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from billcap.cli.operate.accounts.commands import check_accounts, outcomes, send_accounts
from billcap.cli.operate.bounces import warn_of_stopped_mail
from billcap.cli.operate.client import Api, route
from billcap.cli.operate.lines.ended import erase, holders
from billcap.cli.operate.lines.tables import print_events, print_grants, print_line, print_lines
from billcap.cli.operate.options import (
    DryRun,
    LineName,
    Most,
    Settings,
    Yes,
    confirm,
    group,
    read_setting,
)
from billcap.cli.terminal import AsJson, notify, print_json, progress_bar, say
from billcap.domain.values.errors import Invalid

if TYPE_CHECKING:
    from billcap.config.configuration import Configuration

lines = group("lines", "Import, list and erase lines.")

_LINES_PER_REQUEST = 500
_ACTIONS = (
    "set-limit, remove-limit, lift-bar, place-bar, set-channels, waive-breach, credit, "
    "change-plan, renew-term, rerate, end-line or keep-line."
)


@lines.command("import")
def import_lines(
    file: Annotated[Path, typer.Argument(help="CSV, a workbook, TOML, JSON or JSON Lines.")],
    sheet: Annotated[
        str | None, typer.Option(help="The sheet to read, if several hold data.", metavar="NAME")
    ] = None,
    confirm_limits: Annotated[
        bool, typer.Option("--confirm-limits", help="Tell new lines' customers of their limits.")
    ] = False,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Add lines, or list them again. It asks before it changes a line that is already there."""
    from billcap.config.line_batches import in_batches
    from billcap.config.line_files import load_lines

    api = Api()
    listed, notes, accounts = load_lines(file, _configuration_for_lists(api), sheet)
    for note in notes:
        notify(note, as_json, "yellow")

    def send_all(checking: bool) -> list[dict[str, Any]]:
        results: list[dict[str, Any]] = []
        with progress_bar() as progress:
            for some in in_batches(listed, _LINES_PER_REQUEST):
                progress("Checking" if checking else "Importing", len(results), len(listed))
                # Only what the file states, since a key that it leaves out is left as it is.
                body = [line.model_dump(mode="json", exclude_unset=True) for line in some]
                options = {"dry_run": checking, "confirm_limits": confirm_limits}
                results += api.send("POST", "/line-imports", body, **options)["lines"]
        return results

    of_accounts = check_accounts(api, accounts, as_json)
    results = send_all(checking=True)
    for result in results:
        changes = [f"changes {', '.join(result['changes'])}"] if result["changes"] else []
        for note in changes + result["notes"]:
            notify(f"{result['line']}: {note}", as_json, "yellow")
    if not dry_run:
        is_changed = any(result["outcome"] == "changed" for result in of_accounts)
        if is_changed or any(result["changes"] for result in results):
            confirm("Go ahead?", yes)
        # Accounts go first, so that a new one's limits cover its lines from their starts.
        of_accounts = send_accounts(api, accounts)
        results = send_all(checking=False)
    if as_json:
        print_json(
            {"dry_run": dry_run, "lines": results} | ({"accounts": of_accounts} if accounts else {})
        )
        return
    say(f"{'Would be' if dry_run else 'Lines'}: {outcomes(results)}")
    if accounts:
        say(f"{'Accounts would be' if dry_run else 'Accounts'}: {outcomes(of_accounts)}")


def _configuration_for_lists(api: Api) -> "Configuration":
    """As much of the stored one as reading a list needs."""
    from billcap.config.configuration import Configuration

    stored = api.get("/configuration", without_rates=True)["configuration"]
    tariffs = {
        name: {key: value for key, value in tariff.items() if key == "currency"}
        for name, tariff in stored.get("tariffs", {}).items()
    }
    wanted = {key: stored[key] for key in ("limits", "line_list") if key in stored}
    return Configuration.read(wanted | {"tariffs": tariffs})


@lines.command("list")
def list_lines(
    search: Annotated[
        str | None,
        typer.Argument(help="A number or its last six digits, an email, or words of a name."),
    ] = None,
    account: Annotated[str | None, typer.Option(metavar="NAME")] = None,
    watch: Annotated[
        str | None, typer.Option(help="barred, latched, near-limit, in-breach or unacknowledged.")
    ] = None,
    most: Most = 100,
    as_json: AsJson = False,
) -> None:
    """List lines with their current balances."""
    print_lines(Api().first(most, "/lines", search=search, account=account, watch=watch), as_json)


lines.command()(holders)
lines.command()(erase)


def show(line: LineName, as_json: AsJson = False) -> None:
    """Show a line: its balance, limits, allowances, bars and open sessions."""
    report = Api().get(route("lines", line))
    print_json(report) if as_json else print_line(report)
    if report.get("open_grants") and not as_json:
        print_grants(Api().get(route("lines", line, "grants"))["items"], report["max_sessions"])
    if report["email"] and not as_json:
        warn_of_stopped_mail(line)


def act(
    line: LineName,
    action: Annotated[str, typer.Argument(help=_ACTIONS)],
    settings: Settings = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Act on a line, having shown the consequence."""
    api, path = Api(), route("lines", line, "actions")
    body = {"action": action, **dict(map(read_setting, settings or ()))}
    acted = api.send("POST", path, body, dry_run=True)
    notify(acted["consequence"], as_json, "bold")
    if not dry_run:
        confirm("Go ahead?", yes)
        for event in acted["events"]:
            if event["type"] == "period-rerated":
                body.setdefault("rated", event["rated"])
        acted = api.send("POST", path, body)
        if not as_json:
            say()
            print_line(acted["line"])
    if as_json:
        print_json(acted)


def events(
    line: Annotated[
        str | None, typer.Argument(help="Default: every line, account and feed.")
    ] = None,
    account: Annotated[
        str | None, typer.Option(metavar="NAME", help="An account's own, in place of a line's.")
    ] = None,
    types: Annotated[
        list[str] | None,
        typer.Option("--type", metavar="TYPE", help="Such as bar-placed. Repeatable."),
    ] = None,
    since: Annotated[
        str | None, typer.Option(metavar="WHEN", help="A time with a zone, or a date in UTC.")
    ] = None,
    most: Most = 30,
    as_json: AsJson = False,
) -> None:
    """List events, newest first, and what became of their alerts."""
    if line and account:
        raise Invalid("give a line or --account, and not both")
    owner = ("lines", line) if line else ("accounts", account) if account else ()
    path = route(*owner, "events")
    print_events(Api().first(most, path, type=",".join(types or ()) or None, since=since), as_json)
