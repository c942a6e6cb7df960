"""`billcap export`, `import` and `finish-restore`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from billcap.cli.operate.options import Stack
from billcap.cli.terminal import AsJson, console, print_json, progress_bar, say, table
from billcap.domain.values.plurals import counted

if TYPE_CHECKING:
    from billcap.services.backend import Progress
    from billcap.services.upkeep.export import Rows


def export(
    folder: Annotated[Path, typer.Argument(help="A new or empty folder.")],
    stack: Stack = None,
    table_name: Annotated[
        str | None,
        typer.Option(
            "--table", metavar="NAME", help="A restored table to read, in the stack's region."
        ),
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Write out all configuration, lines, ledgers, events, receipts and rejects as JSON Lines."""
    # Imported here and below, so that `billcap --help` does not wait for boto3.
    from billcap.aws.table import Table
    from billcap.cli.operate.direct import connect
    from billcap.services.upkeep.export import FILES, stored_items
    from billcap.services.upkeep.export import export as rows_of
    from billcap.services.upkeep.export_folder import write_export

    with connect(stack) as (backend, _), progress_bar() as progress:
        if table_name:  # whose lines may be torn, and so have no statements to show
            source = Table(table_name, backend.settings.region)
            next(source.scan(), None)  # so that a wrong name leaves no folder behind
            rows = stored_items(source)
        else:
            rows = rows_of(backend)
        names = ["items"] if table_name else FILES
        manifest = write_export(folder, names, _shown(rows, progress), table_name)
    if as_json:
        print_json(manifest)
    else:
        files = [(folder / f"{name}.jsonl", f"{n:,}") for name, n in manifest["rows"].items()]
        console().print(table(["File", "Rows>"], files))


def _shown(rows: "Rows", progress: "Progress") -> "Rows":
    done = {"lines": 0, "items": 0}
    for name, row in rows:
        if name in done:
            done[name] += 1
            progress(f"Exporting {name}", done[name], None)
        yield name, row


def import_(
    folder: Annotated[Path, typer.Argument(help="What `billcap export` wrote.")],
    stack: Stack = None,
    earlier: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="An earlier export, for lines that cannot be mended."),
    ] = None,
    restore: Annotated[
        bool,
        typer.Option(
            "--restore", help="The old stack went on after the export: hold alerts back for now."
        ),
    ] = False,
    as_json: AsJson = False,
) -> None:
    """Fill an empty stack from an export. Safe to run again. Exits 1 if it leaves work to do."""
    from billcap.cli.operate.direct import connect
    from billcap.services.upkeep.export_folder import ExportFolder
    from billcap.services.upkeep.loading import load

    folders = ExportFolder(folder), ExportFolder(earlier) if earlier else None
    with connect(stack) as (backend, _), progress_bar() as progress:
        loaded = load(backend, *folders, restore, progress)
    left = sum(finding.outcome != "mended" for finding in loaded.findings)
    if as_json:
        print_json(loaded.as_json())
    else:
        if rows := [(each.subject, each.outcome, each.detail) for each in loaded.findings]:
            console().print(table(["What", "Outcome", "Detail"], rows))
        summary = f"{len(rows) - left:,} mended, {left:,} left to do"
        say(
            f"{counted(loaded.lines, 'line')} imported: {summary}",
            "bold red" if left else "bold green",
        )
        if loaded.is_catching_up:
            say(
                "Alerts are held back. Repeat the changes and send the usage since the copy was "
                "made, then run `billcap finish-restore`."
            )
    raise typer.Exit(1 if left else 0)


def finish_restore(stack: Stack = None, as_json: AsJson = False) -> None:
    """Send the network every line's state, above any sequence that it holds, and resume alerts."""
    from billcap.cli.operate.direct import connect
    from billcap.services.upkeep.restore import finish_restore as finish

    lines = 0
    with connect(stack) as (backend, _), progress_bar() as progress:
        for lines in finish(backend):
            progress("Telling the network", lines, None)
    if as_json:
        print_json({"lines": lines})
    else:
        say(f"Commands are on their way for {counted(lines, 'line')}, and alerts are on.")
