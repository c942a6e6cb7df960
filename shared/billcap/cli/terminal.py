"""Tables and progress for people. Text from a file is never markup or a control code."""

import json
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Annotated, Any

import typer
from rich import box
from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn
from rich.table import Table
from rich.text import Text

AsJson = Annotated[bool, typer.Option("--json", help="Print JSON, for scripts.")]

# Other languages write these in amounts, as in "20,00 €".
_NO_BREAK = "\N{NO-BREAK SPACE}\N{NARROW NO-BREAK SPACE}"


def console() -> Console:
    # A file or a pipe has no width to fit, and folding a table there would only garble it.
    width = None if sys.stdout.isatty() else 200
    return Console(markup=False, emoji=False, highlight=False, width=width)


def printable(text: str) -> str:
    escaped = "".join(c if c.isprintable() or c in _NO_BREAK else repr(c)[1:-1] for c in text)
    encoding = sys.stdout.encoding or "utf-8"
    return escaped.encode(encoding, "backslashreplace").decode(encoding)


def say(text: str = "", style: str = "") -> None:
    console().print(Text(printable(text), style), soft_wrap=True)


def warn(text: str) -> None:
    print(f"billcap: {printable(text)}", file=sys.stderr)


def print_json(value: object) -> None:
    print(json.dumps(value), flush=True)


def table(headings: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """A heading that ends in ">" is of a column that is aligned to the right."""
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for heading in headings:
        is_figure = heading.endswith(">")
        grid.add_column(
            heading.removesuffix(">"),
            justify="right" if is_figure else "left",
            overflow="fold",
            no_wrap=is_figure,
        )
    for row in rows:
        grid.add_row(
            *(cell if isinstance(cell, Text) else Text(printable(str(cell))) for cell in row)
        )
    return grid


def print_list(
    found: list[Any],
    as_json: bool,
    headings: Sequence[str],
    row: Callable[[Any], Sequence[object]],
    if_empty: str = "",
) -> None:
    """What the API has listed, as it came or with a row for each."""
    if as_json:
        print_json(found)
    elif if_empty and not found:
        say(if_empty)
    else:
        console().print(table(headings, map(row, found)))


@contextmanager
def progress_bar() -> Iterator[Callable[[str, int, int | None], None]]:
    """Yields `show(what, done, total)`. It is drawn on standard error, if that is a terminal."""
    screen = Console(stderr=True)
    columns = (
        TextColumn("{task.description}", markup=False),
        BarColumn(),
        TextColumn("{task.fields[count]}"),
    )
    with Progress(
        *columns,
        console=screen,
        transient=True,
        redirect_stdout=False,
        disable=not screen.is_terminal,
    ) as bar:
        task = bar.add_task("Starting", total=None, count="")

        def show(what: str, done: int, total: int | None) -> None:
            count = f"{done:,} of {total:,}" if total else f"{done:,}" if done else ""
            bar.tasks[0].total = total  # `update` cannot make it unknown again
            bar.update(task, description=printable(what), completed=done, count=count)

        yield show


def notify(text: str, as_json: bool, style: str = "") -> None:
    """What a person must see even under --json, where it goes to standard error."""
    if as_json:
        print(printable(text), file=sys.stderr)
    else:
        say(text, style)
