"""`billcap inspect`: what a usage file would become, before anything is sent."""

import json
import re
import shlex
import sys
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, BinaryIO

import typer

from billcap.cli.terminal import printable, table, warn
from billcap.domain.values.errors import Invalid
from billcap.domain.values.money import format_money

if TYPE_CHECKING:
    from billcap.domain.values.numbering.numbers import NumberingPlan
    from billcap.domain.values.records import Record
    from billcap.feeds.inspection import Inspection
    from billcap.feeds.reader import UsageFile
    from billcap.feeds.rows import Row
    from billcap.feeds.settings import Feed

_PREVIEW_RECORDS = 10
_SHOWN_REJECTS = 20
_ROWS_PER_TICK = 10_000


def inspect(
    file: Annotated[Path, typer.Argument(help="A usage file: plain, gzip or zip.")],
    config: Annotated[
        Path | None, typer.Option(help="The configuration that declares the feed.", metavar="FILE")
    ] = None,
    feed: Annotated[
        str, typer.Option(help="The feed whose settings apply.", metavar="NAME")
    ] = "default",
    line: Annotated[
        str | None, typer.Option(help="Give all rows to this line.", metavar="ID")
    ] = None,
    as_json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    records: Annotated[
        bool, typer.Option("--records", help="Print the records instead, as JSON Lines.")
    ] = False,
) -> None:
    """Show what a usage file would become. Nothing is sent."""
    # Imported here, so that `billcap --help` does not wait for them.
    from billcap.feeds.formats.own_format import record_fields
    from billcap.feeds.inspection import Inspection
    from billcap.feeds.reader import NotRecognised, UsageFile

    settings, plan, feeds = _settings(config, feed, line)
    source = _Source(file)
    try:
        usage = UsageFile(source.open, str(file), settings, feed)
    except NotRecognised as error:
        raise Invalid(f"{error}{_advice(source, settings, feeds, as_json or records)}") from None
    with closing(Inspection(usage, settings, plan, source.with_progress)) as found:
        warnings = usage.warnings()
        if records:
            for _, line_id, record in found.records():
                print(json.dumps(record_fields(line_id, record)))
            if rejected := found.counts["rejected"]:
                warn(f"{rejected:,} rejected; leave out --records to see why")
        elif as_json:
            _print_json(usage, found, warnings)
        else:
            _print_tables(usage, found)
    for warning in warnings:
        warn(f"warning: {file}: {warning}")


def _advice(
    source: "_Source", feed: "Feed", feeds: dict[str, "Feed"], is_for_a_program: bool
) -> str:
    """The end of the message for a file that is refused. It prints any mapping."""
    from billcap.feeds.suggestions import drafted_feed, feeds_that_fit

    if fitting := feeds_that_fit(source.open, feeds):
        options = " or ".join(f"--feed {shlex.quote(name)}" for name in fitting)
        return f". It can be read with {options}"
    if not (draft := drafted_feed(source.open, feed)):
        return ""
    name = re.sub(r"[^a-z]+", "-", source.path.name.partition(".")[0].lower()).strip("-")
    name = name[:30] if name not in ("", "default") else "carrier"
    while name in feeds:
        name += "-2"
    print(f"\n{draft.as_toml(name)}\n", file=sys.stderr if is_for_a_program else sys.stdout)
    return (
        ". The mapping above reads it: check it, paste it into your configuration, "
        f"and give --config FILE --feed {name}"
    )


def _settings(
    config: Path | None, name: str, line: str | None
) -> tuple["Feed", "NumberingPlan", dict[str, "Feed"]]:
    """With every feed that is configured."""
    from billcap.config.documents import load_configuration
    from billcap.domain.values.numbering.plans import plan_of
    from billcap.feeds.settings import Feed

    feed, countries, feeds = Feed(), set(), {}
    if config:
        configuration = load_configuration(config)
        for warning in configuration.warnings:
            warn(f"warning: {warning}")
        countries = {tariff.country for tariff in configuration.tariffs.values()}
        if feeds := dict(configuration.feeds):
            feed = configuration.feed(name)
    if line is not None:
        feed = Feed.read(feed.written() | {"line": line}, "--line")
    return feed, plan_of(feed.country or (countries.pop() if len(countries) == 1 else "GB")), feeds


class _Source:
    """Opens the file, and shows how far the reading has got."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self._streams: list[BinaryIO] = []

    def open(self) -> BinaryIO:
        try:
            if self.path.exists() and not self.path.is_file():
                raise Invalid(f"{self.path}: is not a file")
            self._streams.append(self.path.open("rb"))
        except OSError as error:
            raise Invalid(f"{self.path}: cannot be read: {error.strerror}") from None
        return self._streams[-1]

    def with_progress(self, rows: Iterable["Row"]) -> Iterator["Row"]:
        from rich.console import Console
        from rich.progress import Progress

        rows = iter(rows)
        yield from islice(rows, _ROWS_PER_TICK)  # a small file is done before a bar could be seen
        console = Console(stderr=True)
        with Progress(console=console, transient=True, disable=not console.is_terminal) as bar:
            task = bar.add_task("Reading", total=self.path.stat().st_size)
            for count, row in enumerate(rows):
                if count % _ROWS_PER_TICK == 0:
                    places = [stream.tell() for stream in self._streams if not stream.closed]
                    bar.update(task, completed=max(places, default=0))
                yield row


def _print_json(usage: "UsageFile", found: "Inspection", warnings: list[str]) -> None:
    counts = ("rows", "records", "skipped", "duplicate", "replaced", "voids")
    figures = {
        "format": usage.format,
        **{key: found.counts[key] for key in counts},
        **{unit: found.totals[unit] for unit in ("seconds", "bytes", "messages")},
        "charge": format_money(found.totals["charge"]),
        **({"warnings": warnings} if warnings else {}),
    }
    # Written piece by piece, since every row of a large file may have been rejected.
    sys.stdout.write(json.dumps(figures).removesuffix("}") + ', "rejected": [')
    for count, (row, reason) in enumerate(found.rejected()):
        sys.stdout.write((", " if count else "") + json.dumps({"row": row, "reason": reason}))
    print("]}")


def _print_tables(usage: "UsageFile", found: "Inspection") -> None:
    from rich.console import Console

    console = Console(markup=False, emoji=False, highlight=False)
    counts, totals, encoding = found.counts, found.totals, usage.encoding
    doubt = " (a guess: if names look wrong, set the feed's encoding)" if encoding.is_guess else ""
    console.print(printable(f"{usage.name}: {usage.format}, {encoding.name}{doubt}"))
    outcomes = ("rows", "records", "skipped", "duplicate", "rejected")
    headings = [f"{key.title()}>" for key in outcomes]
    console.print(table(headings, [[f"{counts[key]:,}" for key in outcomes]]))
    usage_total = ", ".join(f"{totals[unit]:,} {unit}" for unit in ("seconds", "bytes", "messages"))
    console.print(f"\nIn all: {usage_total}, charged {format_money(totals['charge'])}.")
    if counts["replaced"] or counts["voids"]:
        console.print(
            f"Duplicates that a later row replaces: {counts['replaced']:,}. "
            f"Records that are voids: {counts['voids']:,}."
        )
    if preview := [_previewed(*each) for each in islice(found.records(), _PREVIEW_RECORDS)]:
        console.print("\nThe first records, with times in UTC")
        console.print(table(["Row", "Line", "Start", "Usage", "To", "Charge"], preview))
    if rejects := list(islice(found.rejected(), _SHOWN_REJECTS)):
        console.print("\nRejected")
        console.print(table(["Row", "Reason"], rejects))
        if more := counts["rejected"] - len(rejects):
            console.print(f"and {more:,} more, which --json lists")


def _previewed(row: int, line: str, record: "Record") -> list[object]:
    amounts = {"call": f"{record.quantity:,} s", "data": f"{record.quantity:,} B"}
    usage = [
        "void" if record.void else amounts.get(record.kind, f"{record.quantity} {record.kind}"),
        "so far" if record.running and not record.void else "",
        "in" if record.direction == "in" else "",
        f"({record.visited})" if record.visited else "",
    ]
    has_price = record.charge is not None or record.service_charge
    price = format_money((record.charge or 0) + record.service_charge) if has_price else ""
    start = f"{record.start:%Y-%m-%d %H:%M:%S}"
    return [row, line, start, " ".join(filter(None, usage)), record.to, price]
