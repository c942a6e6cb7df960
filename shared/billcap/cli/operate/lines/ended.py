"""`billcap lines holders` and `billcap lines erase`."""

from typing import Any

from billcap.cli.operate.client import Api, route
from billcap.cli.operate.options import DryRun, LineName, Yes, confirm
from billcap.cli.terminal import AsJson, console, notify, print_json, print_list, say, table


def holders(line: LineName, as_json: AsJson = False) -> None:
    """List every line that has held a number, and the name by which to reach each."""
    found = list(Api().every(route("lines", line, "holders")))
    print_list(found, as_json, ["Line", "Account", "From", "Until"], _holder_row)


def erase(
    line: LineName, dry_run: DryRun = False, yes: Yes = False, as_json: AsJson = False
) -> None:
    """Erase an ended line for good, and say what remains. Run it again to see its progress."""
    api = Api()
    erasure = api.get(route("lines", line, "erasure"))
    if erasure["status"] == "not-erased":
        what = "with its usage, events, contacts, aliases and rejected records"
        notify(f"This erases {_named(erasure)}, {what}. It cannot be undone.", as_json, "bold")
        for warning in erasure["warnings"]:
            notify(warning, as_json, "yellow")
        if not dry_run:
            confirm("Go ahead?", yes)
            erasure = api.send("POST", route("lines", erasure["reference"], "erasure"))
    if as_json:
        print_json(erasure)
        return
    if erasure["status"] == "erasing":
        say(f"Erasing {_named(erasure)}. Its last traces usually go within half an hour.", "green")
    elif erasure["status"] == "erased":
        say(f"Erased {_named(erasure)}.", "green")
    rows = [
        (each["where"], each["what"], each["days"] or "no limit") for each in erasure["remains"]
    ]
    console().print(table(["Where", "What remains", "Days>"], rows))


def _holder_row(holder: dict[str, Any]) -> list[str]:
    account = "(erased)" if holder["is_erased"] else holder["account"] or ""
    return [holder["reference"], account, holder["start"], holder["ends_on"] or ""]


def _named(erasure: dict[str, Any]) -> str:
    return f"the line {erasure['line']} that started on {erasure['start']}"
