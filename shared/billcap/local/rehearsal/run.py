"""Meter usage files on an empty local stack, a period at a time."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from functools import cache, partial
from itertools import pairwise
from operator import attrgetter
from pathlib import Path
from typing import BinaryIO, NamedTuple

from billcap.config.configuration import Configuration
from billcap.domain.line.usage.arrivals import MAX_AHEAD
from billcap.domain.rulebook.listings import Account, Line, alias_ranges, line_id, line_key
from billcap.domain.rulebook.rulebook import Retention
from billcap.domain.values.calendar import Calendar
from billcap.domain.values.errors import BillcapError, Invalid, Refused
from billcap.domain.values.names import DOT_NAMES
from billcap.domain.values.numbering.plans import plan_of
from billcap.domain.values.records import read_line_name, read_record
from billcap.feeds.reader import UsageFile
from billcap.feeds.rows import Row, Usage
from billcap.feeds.settings import Feed
from billcap.files.sheets import errors_naming
from billcap.local.emulator.stack import LocalStack, local_stack
from billcap.local.rehearsal.step_reports import Reporter, StepReport
from billcap.services.accounts.listing import save_accounts
from billcap.services.admin.configure import apply_configuration
from billcap.services.backend import Progress, now
from billcap.services.lines.enrolment import save_lines
from billcap.services.lines.finding import Spelling, find_lines
from billcap.services.usage.imports import find_import, receipt, submit_rows

AUTHOR = "run"

_LONGEST_LEAP = timedelta(days=366)


@dataclass(frozen=True)
class Run:
    configuration: Configuration
    lines: Sequence[Line]
    pattern: Line | None  # for lines that the files name and `lines` does not list
    lines_from: str  # what to blame if they are refused
    accounts: Sequence[Account] = ()


class FeedFile(NamedTuple):
    path: Path
    feed_name: str
    feed: Feed

    def open(self) -> UsageFile:
        return UsageFile(partial(_open, self.path), str(self.path), self.feed, self.feed_name)


class _Dated(NamedTuple):
    """A row, with its line and start if it is a readable record."""

    file: int
    row: Row
    line: Spelling | None = None
    start: datetime | None = None
    id: str = ""


@dataclass
class _Slice:
    """The rows of all files that belong to periods that begin and end together."""

    newest: datetime | None = None
    by_file: dict[int, list[_Dated]] = field(default_factory=dict)


@contextmanager
def run_files(
    run: Run, files: Sequence[FeedFile], progress: Progress
) -> Iterator[tuple[LocalStack, StepReport]]:
    """The stack once it has metered them all, and what came of it."""
    rows = _without_stray_dates(list(_read(files, progress)))
    first = min((row.start for row in rows if row.start), default=None) or now()
    with local_stack(first) as stack:
        # Nothing is kept, and retention would only take the early months out of the report.
        whole = run.configuration.model_copy(update={"retention": Retention()})
        apply_configuration(stack.backend, whole, AUTHOR)
        spellings = {row.line for row in rows if row.line}
        progress("Adding lines", 0, None)
        try:
            save_accounts(stack.backend, run.accounts, AUTHOR)
            save_lines(stack.backend, [*run.lines, *_unlisted(run, spellings)], AUTHOR)
        except BillcapError as error:
            raise Refused(error.code, f"{run.lines_from}: {error}") from None
        stack.settle()
        reporter, imports, done = Reporter(stack), {}, 0
        for piece in _slices(rows, _calendars(stack, run, spellings)):
            stack.advance_to(max(piece.newest or first, now()))
            for file, of_file in piece.by_file.items():
                progress("Metering", done, len(rows))
                delivery = [dated.row for dated in of_file]
                path, feed_name, _ = files[file]
                sent = submit_rows(stack.backend, delivery, feed_name, AUTHOR, path.name)
                imports[sent] = str(path)
                done += len(of_file)
                for pending in _settling(stack, sent):
                    progress("Metering", done - pending, len(rows))
        progress("Adding up", 0, None)
        yield stack, reporter.report(imports)


def _settling(stack: LocalStack, import_id: str) -> Iterator[int]:
    """Let the stack settle, saying after each turn how many of an import's rows are still to do."""
    about = find_import(stack.backend, import_id)
    pending = about.rows
    while stack.step():
        if pending:
            yield (pending := receipt(stack.backend, about).pending)


def _read(files: Sequence[FeedFile], progress: Progress) -> Iterator[_Dated]:
    for file, source in enumerate(files):
        path, feed_name, feed = source
        plan, zone = plan_of(feed.country or "GB"), feed.zone
        for done, row in enumerate(source.open().rows()):
            if done % 5000 == 0:
                progress(f"Reading {path.name}", done, None)
            dated = _Dated(file, row)
            if isinstance(row, Usage):
                with suppress(Invalid):  # the meter will reject it, and say why
                    record = read_record(row.fields, feed_name, zone, plan)
                    line = read_line_name(row.fields), feed.country
                    dated = _Dated(file, row, line, record.start, record.id)
            yield dated


def _without_stray_dates(rows: list[_Dated]) -> list[_Dated]:
    """The clock does not follow a mistyped year, which would lift every bar on the way there.

    A start is stray if it is yet to come, and over a year after the one before it. The meter
    rejects such records as being in the future.
    """
    horizon = now() + MAX_AHEAD
    starts = pairwise(sorted(row.start for row in rows if row.start))
    stray = next((b for a, b in starts if b > horizon and b - a > _LONGEST_LEAP), None)
    if stray is None:
        return rows
    return [row._replace(start=None) if row.start and row.start >= stray else row for row in rows]


def _open(path: Path) -> BinaryIO:
    with errors_naming(path):
        if path.exists() and not path.is_file():  # a pipe cannot be read twice
            raise Invalid("is a folder; name the files in it" if path.is_dir() else "is not a file")
        return path.open("rb")


def _unlisted(run: Run, spellings: set[Spelling]) -> list[Line]:
    if run.pattern is None:
        return []
    rulebook = run.configuration
    listed = [
        line.normalised(rulebook.tariffs[line.tariff].numbering)
        for line in run.lines
        if line.tariff in rulebook.tariffs
    ]
    keys = {line_key(line.id) for line in listed}
    aliases = [alias for line in listed for alias in alias_ranges(line)]
    home = rulebook.tariff(run.pattern.tariff).country
    countries = sorted({rulebook.tariffs[line.tariff].country for line in listed})
    added: dict[str, Line] = {}
    for name, country in sorted(spellings, key=lambda each: (each[0], each[1] or "")):
        with suppress(Invalid):
            ids = [
                line_id(name, plan_of(each))
                for each in ([country] if country else [home, *countries])
            ]
            known = map(line_key, ids)
            if not any(key in keys or any(alias.holds(key) for alias in aliases) for key in known):
                added.setdefault(line_key(ids[0]), run.pattern.model_copy(update={"id": ids[0]}))
    return [line for line in added.values() if line.id not in DOT_NAMES]  # their rows are rejected


def _calendars(stack: LocalStack, run: Run, spellings: set[Spelling]) -> dict[Spelling, Calendar]:
    return {
        spelling: stack.backend.lines.read(found).state.calendar
        for spelling, found in find_lines(stack.backend, spellings, run.configuration).items()
        if not isinstance(found, BillcapError)
    }


def _slices(rows: list[_Dated], calendars: dict[Spelling, Calendar]) -> list[_Slice]:
    """In the order of their newest records. Rows that have no period go first."""
    span_of = cache(Calendar.span)
    undated = _Slice()
    slices: dict[tuple[datetime, datetime], _Slice] = {}
    for dated in rows:
        piece, start = undated, dated.start
        if start and dated.line and (calendar := calendars.get(dated.line)):
            span = span_of(calendar, calendar.day_of(start))
            piece = slices.setdefault((span.start, span.end), _Slice())
            piece.newest = max(start, piece.newest or start)
        piece.by_file.setdefault(dated.file, []).append(dated)
    for piece in slices.values():
        for of_file in piece.by_file.values():
            # A long delivery is split into messages, and must be in order across them too.
            of_file.sort(key=attrgetter("start", "id"))
    return [undated, *sorted(slices.values(), key=lambda piece: piece.newest or now())]
