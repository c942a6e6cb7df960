"""`billcap worklist`."""

import sys
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import typer
from rich.text import Text

from billcap.cli.operate.client import Api
from billcap.cli.operate.options import Most, Yes, confirm, group
from billcap.cli.terminal import AsJson, print_json, print_list, printable, say
from billcap.domain.values.errors import Invalid
from billcap.domain.values.plurals import counted
from billcap.files.sheets import read_bytes

worklist = group("worklist", "List the bars and lifts to apply by hand, and tick them off.")

_PER_REQUEST = 200
_OUTCOMES = {
    "done": "ticked off",
    "already-done": "already ticked off",
    "changed-since": "changed since, and back on the list",
    "not-found": "not found",
}


@worklist.command("list")
def list_rows(
    kind: Annotated[str | None, typer.Option(help="command or usage-after-bar.")] = None,
    most: Most = 100,
    as_json: AsJson = False,
) -> None:
    """List what has yet to be applied, and lines that were used after a bar, oldest first."""
    found = Api().first(most + 1, "/worklist", kind=kind)
    headings = ["Since (UTC)", "Line", "To do", "Id"]
    print_list(found[:most], as_json, headings, _row, "The work list is empty.")
    if len(found) > most and not as_json:
        say("There are more: raise --most to see them.")


@worklist.command("csv")
def print_csv() -> None:
    """Print every bar and lift as CSV, for the carrier's bulk upload. Keep it, to tick them off."""
    api, query = Api(), dict[str, object](format="csv", limit=1000)
    while True:
        response = api.request("GET", "/worklist", query=query)
        sys.stdout.buffer.write(response.data)
        if not (cursor := response.headers.get("Next-Cursor")):
            return
        query["cursor"] = cursor


@worklist.command()
def tick(
    ids: Annotated[list[str] | None, typer.Argument(help="Rows' ids, as they were listed.")] = None,
    file: Annotated[Path | None, typer.Option(help="A CSV from `billcap worklist csv`.")] = None,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Say that rows have been dealt with. Exits with 1 if any is not found."""
    from billcap.services.worklist.bulk_file import rows_in

    if bool(ids) == bool(file):
        raise Invalid("give either rows' ids or --file")
    api, wanted = Api(), ids or []
    if file:
        wanted = list(map(str, rows_in(str(file), read_bytes(file))))
        confirm(f"Has the carrier applied the {counted(len(wanted), 'row')} of {file}?", yes)
    ticks = []
    for first in range(0, len(wanted), _PER_REQUEST):
        body = {"ids": wanted[first : first + _PER_REQUEST]}
        ticks += api.send("POST", "/worklist/ticks", body)["items"]
    counts = Counter(each["outcome"] for each in ticks)
    if as_json:
        print_json(ticks)
    else:
        said = (f"{counts[key]:,} {words}" for key, words in _OUTCOMES.items() if counts[key])
        say(f"{'; '.join(said) or 'The file has no rows'}.")
        for each in ticks:
            if each["outcome"] in ("changed-since", "not-found"):
                say(f"  {each['id']}: {_OUTCOMES[each['outcome']]}", "yellow")
    if counts["not-found"]:
        raise typer.Exit(1)


def _row(row: dict[str, Any]) -> list[object]:
    usable = row["keep_usable"] and f"Keep usable: {'; '.join(row['keep_usable'])}"
    sentences = (f"{printable(each)}." for each in [row["cost"], *row["steps"], usable] if each)
    return [row["since"][:16].replace("T", " "), row["line"], Text("\n".join(sentences)), row["id"]]
