"""`billcap send`, `imports` and `rejects`."""

import gzip
import time
from operator import itemgetter
from pathlib import Path
from typing import Annotated, Any

import typer

from billcap.cli.operate.client import Api, route
from billcap.cli.operate.lines.tables import minute
from billcap.cli.operate.options import Most, Yes, confirm, group
from billcap.cli.terminal import AsJson, print_json, print_list, progress_bar, say
from billcap.domain.rating.ledger import OUTCOMES
from billcap.domain.values.errors import Invalid
from billcap.domain.values.plurals import counted
from billcap.web.request_limits import MAX_BODY_BYTES

imports = group("imports", "See receipts, and withdraw an import.")
rejects = group("rejects", "See, retry and discard records that could not be counted.")

ImportId = Annotated[str, typer.Argument(metavar="IMPORT", help="The id on its receipt.")]
Which = Annotated[
    str, typer.Argument(metavar="WHICH", help="A rejected record's id, an import's id, or \"all\".")
]

_WORTH_PACKING_BYTES = 50 * MAX_BODY_BYTES
_FATES = (*OUTCOMES, "pending")


def send(
    file: Annotated[Path, typer.Argument(help="A usage file, in any format that Billcap reads.")],
    feed: Annotated[
        str, typer.Option(metavar="NAME", help="The feed that it is from.")
    ] = "default",
    wait: Annotated[
        int, typer.Option(min=0, metavar="SECONDS", help="How long to wait for its receipt.")
    ] = 300,
    as_json: AsJson = False,
) -> None:
    """Send a usage file, and show its receipt. Exits 1 if rows are rejected or still pending."""
    api = Api()
    queued = api.send("POST", route("feeds", feed, "files"), _content(file), name=file.name)
    path, give_up, pause_s = route("imports", queued["import_id"]), time.monotonic() + wait, 0.1
    with progress_bar() as progress:
        while (receipt := api.get(path))["status"] == "pending" and time.monotonic() < give_up:
            progress("Metering", receipt["rows"] - receipt["pending"], receipt["rows"] or None)
            time.sleep(pause_s := min(2, pause_s * 1.5))
    if receipt["refusal"]:
        raise Invalid(receipt["refusal"])
    print_json(receipt) if as_json else _print_receipt(receipt)
    raise typer.Exit(1 if receipt["rejected"] or (wait and receipt["status"] == "pending") else 0)


@imports.command("list")
def list_imports(
    most: Most = 20,
    call_reports: Annotated[
        bool, typer.Option("--call-reports", help="List switches' one-record posts instead.")
    ] = False,
    as_json: AsJson = False,
) -> None:
    """List receipts, newest first."""
    headings = ["Import", "Received", "File", "Status", "Rows>", "Rejected>"]
    receipts = Api().first(most, "/imports", call_reports=call_reports or None)
    print_list(receipts, as_json, headings, _receipt_row)


@imports.command("show")
def show_import(import_id: ImportId, as_json: AsJson = False) -> None:
    """Show one receipt."""
    receipt = Api().get(route("imports", import_id))
    print_json(receipt) if as_json else _print_receipt(receipt)


@imports.command()
def withdraw(import_id: ImportId, yes: Yes = False) -> None:
    """Take a whole import back out of every balance."""
    api = Api()
    _print_receipt(api.get(route("imports", import_id)))
    confirm("Withdraw it?", yes)
    api.send("POST", route("imports", import_id, "withdrawal"))
    say("Withdrawn. Its lines are being worked out again.", "green")


@rejects.command("list")
def list_rejects(
    import_id: Annotated[
        str | None, typer.Argument(metavar="[IMPORT]", help="Default: all.")
    ] = None,
    most: Most = 50,
    as_json: AsJson = False,
) -> None:
    """List rejected records with their reasons. --json gives each as it came."""
    found = Api().first(most, "/rejects", delivery=import_id)
    headings, row = ["Id (import.row)", "Feed", "Reason"], itemgetter("id", "feed", "reason")
    print_list(found, as_json, headings, row, "No rejected records.")


@rejects.command()
def retry(which: Which) -> None:
    """Meter rejected records again, now that their line or rate exists."""
    Api().send("POST", "/rejects/retry", _choice(which))
    say("Retrying. Each stays in the list until it has been counted.")


@rejects.command()
def discard(which: Which, yes: Yes = False) -> None:
    """Delete rejected records for good."""
    api = Api()
    confirm("They will never be billed. Discard them?", yes)
    api.send("POST", "/rejects/discard", _choice(which))
    say("Discarding.")


def _choice(which: str) -> dict[str, object]:
    return {"all": True} if which == "all" else {"id" if "." in which else "delivery": which}


def _content(file: Path) -> bytes:
    from billcap.files.sheets import errors_naming

    with errors_naming(file), file.open("rb") as stream:
        content = stream.read(_WORTH_PACKING_BYTES + 1)
    is_packed = content.startswith((b"\x1f\x8b", b"PK"))
    if MAX_BODY_BYTES < len(content) <= _WORTH_PACKING_BYTES and not is_packed:
        content = gzip.compress(content, compresslevel=6, mtime=0)
    if len(content) > MAX_BODY_BYTES:
        raise Invalid(
            f"{file} is over 4 MB even when packed; copy it to the inbox with `aws s3 cp`"
        )
    return content


def _receipt_row(receipt: dict[str, Any]) -> list[str]:
    counts = (f"{receipt[key]:,}" for key in ("rows", "rejected"))
    return [receipt["id"], minute(receipt["received"]), receipt["name"], receipt["status"], *counts]


def _print_receipt(receipt: dict[str, Any]) -> None:
    say(f"{receipt['id']}: {receipt['name']}, {receipt['status']}", "bold")
    if receipt["refusal"]:
        say(receipt["refusal"], "red")
        return
    counts = " + ".join(f"{receipt[each]:,} {each}" for each in _FATES if receipt[each])
    say(counted(receipt["rows"], "row") + (f" = {counts}" if counts else ""))
    for warning in receipt.get("warnings", ()):
        say(f"Warning: {warning}", "yellow")
    for each in receipt.get("notes", ()):
        say(f"Row {each['row']:,}: {each['note']}", "yellow")
    if receipt["rejected"]:
        say(f"To see why: billcap rejects list {receipt['id']}", "yellow")
