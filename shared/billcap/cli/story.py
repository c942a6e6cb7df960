"""A scenario's steps told as a story, and the statement that ends it."""

from collections.abc import Iterator
from datetime import date
from typing import get_args

from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from billcap.cli.report_words import event_words, local_time, meters, record_counts
from billcap.cli.terminal import console, counted, printable, say, table
from billcap.domain.line.permission import Question
from billcap.domain.reports.balances import PeriodReport
from billcap.domain.reports.statement_rows import RoundedRow
from billcap.domain.reports.statements import Statement
from billcap.domain.reports.wording import say_amount, say_date
from billcap.domain.values.money import rounded_money
from billcap.domain.values.quantities import Unit
from billcap.local.rehearsal.replay import Taken
from billcap.local.rehearsal.step_reports import StepReport

_PROSE_WIDTH = 80
_MOST_OF_A_KIND = 8
_FIGURES = ("rated", "waived", "carried_in", "carried_out", "billable", "fees", "credits")
_TRAFFIC = {"call": "a call", "sms": "a text", "mms": "a picture message", "data": "data"}

_Beat = tuple[str, Text]  # a label, and what is said under it


class Story:
    """It shows a period's figures when they have changed, so it remembers the step before."""

    def __init__(self, title: str | None, numbered: bool) -> None:
        self._title = title
        self._numbered = numbered
        self._heading = ""
        self._seen: dict[tuple[str, date], PeriodReport] = {}

    def print_step(self, number: int, taken: Taken) -> None:
        report = taken.report
        self._print_heading(number, taken)
        beats = [
            *_deeds(taken),
            *_few(
                [(f"row {r.row}", _text(f"rejected: {r.reason}", "yellow")) for r in report.rejects]
            ),
            *_few(list(self._changes(report))),
            *_few([("event", _on_line(e["line"], event_words(e))) for e in report.events]),
            *_few(
                [
                    (m.channel, _text(f"to {m.to}: {m.subject or m.text}", "italic"))
                    for m in report.messages
                ]
            ),
            *(("differs", _text(difference, "bold red")) for difference in taken.differences),
        ]
        grid = Table.grid(padding=(0, 1))
        grid.add_column(style="dim", min_width=7, no_wrap=True)
        grid.add_column(overflow="fold")
        for label, words in beats:
            grid.add_row(label, words)
        console().print(Padding(grid, (0, 0, 0, 2), expand=False), width=_width())

    def _print_heading(self, number: int, taken: Taken) -> None:
        if number == 1 and self._title:
            print_paragraph(self._title, "bold underline")
        when = local_time(taken.report.at, taken.line, taken.report)
        heading = f"Step {number}, {when}" if self._numbered else when
        if heading != self._heading or taken.step.note:
            if self._heading or self._title:
                say()
            say(heading, "bold cyan")
        self._heading = heading
        if taken.step.note:
            print_paragraph(taken.step.note)

    def _changes(self, report: StepReport) -> Iterator[_Beat]:
        for line, history in report.lines.items():
            for day, period in history.periods.items():
                before = self._seen.get((line, day))
                self._seen[line, day] = period
                old = set(meters(before, history.currency)) if before else set()
                moved = [meter for meter in meters(period, history.currency) if meter not in old]
                figures = _figures(period, history.currency)
                if moved or figures != (_figures(before, history.currency) if before else ""):
                    rows = [_text(f"{line} from {day.day} {day:%b}: {figures or 'nothing to pay'}")]
                    for meter in moved:
                        reading = _text(f"{meter.name}: {meter.figures}")
                        rows.append(Text.assemble(meter.drawn(), " ", reading))
                        rows += [_text(f"and {meter.outside}", "yellow")] if meter.outside else []
                    yield "balance", Text("\n").join(rows)


def print_paragraph(text: str, style: str = "") -> None:
    console().print(_text(" ".join(text.split()), style), width=_width())


def print_statement(whole: Statement) -> None:
    days = f"{say_date(whole.first_day)} to {say_date(whole.last_day)}"
    say()
    say(f"Statement for {whole.line}, {days} ({whole.status})", "bold cyan")
    rows: list[list[object]] = [
        [row.section.replace("-", " "), row.name, _quantity(row, whole.currency), row.amount]
        for row in whole.rounded.rows
        if row.amount or row.quantity
    ]
    for name, amount in whole.rounded.named().items():
        rows.append([Text(name, "bold"), "", "", Text(str(amount), "bold")])
    console().print(table(["", "Item", "Quantity>", f"{whole.currency}>"], rows), width=_width())
    say()


def _deeds(taken: Taken) -> Iterator[_Beat]:
    step, report = taken.step, taken.report
    if step.ask:
        answer = ("yes", "bold green") if report.allowed else ("no", "bold red")
        question = _text(f"May {taken.line or step.line} {_question(step.ask)}? ")
        yield "ask", question if report.error else Text.assemble(question, answer)
    elif step.grant is not None:
        asked = " ".join(f"{key}={value}" for key, value in step.grant.items())
        yield (
            "grant",
            Text.assemble(_text(f"{taken.line or step.line}: {asked}: "), _granted(report)),
        )
    elif step.release:
        yield "release", _text(f"{taken.line or step.line}: {step.release}")
    elif step.action:
        settings = (f"{key}={value}" for key, value in step.action.items() if key != "action")
        done = " ".join([step.action["action"], *settings])
        yield "action", _text(f"{taken.line or step.line}: {done}")
    elif step.files:
        yield "file", _text(f"{', '.join(step.files)} into the S3 inbox: {record_counts(report)}")
    elif step.usage is not None:
        yield "records", _text(record_counts(report))
    if report.error:
        yield "refused", _text(f"{report.error}: {report.error_message}", "yellow")


def _granted(report: StepReport) -> Text:
    if report.granted is None:
        return Text()
    notes = [f"held back by {report.reason}"] if report.reason else []
    notes += [] if report.priced else ["reckoned as free, having no estimate"]
    style = "bold green" if report.allowed else "bold red"
    return _text(", ".join([f"granted {report.granted:,}", *notes]), style)


def _question(ask: Question) -> str:
    verb = {"call": "make", "data": "use"}.get(ask.kind, "send")
    words = [verb if ask.direction == "out" else "receive", _TRAFFIC[ask.kind]]
    details = {"to": ask.to, "in": ask.visited, "for": ask.service}
    return " ".join(words + [f"{word} {value}" for word, value in details.items() if value])


def _figures(period: PeriodReport, currency: str) -> str:
    """Rated is left out where it is all billable."""
    amounts = {key: getattr(period, key) for key in _FIGURES}
    if period.rated == period.billable:
        del amounts["rated"]
    return ", ".join(
        f"{key.replace('_', ' ')} {rounded_money(amount, currency)}"
        for key, amount in amounts.items()
        if amount
    )


def _on_line(line: str | None, words: Text) -> Text:
    return Text.assemble(printable(line), " ", words) if line else words


def _quantity(row: RoundedRow, currency: str) -> str:
    if row.quantity is None:
        return ""
    for unit in get_args(Unit):
        if row.unit == unit:
            return say_amount(row.quantity, unit, currency)
    return counted(row.quantity, "day") if row.unit == "days" else f"{row.quantity:,}"


def _few(beats: list[_Beat]) -> list[_Beat]:
    more = len(beats) - _MOST_OF_A_KIND
    rest = [("", _text(f"and {more:,} more; see --json", "dim"))] if more > 0 else []
    return beats[:_MOST_OF_A_KIND] + rest


def _text(words: str, style: str = "") -> Text:
    return Text(printable(words), style)


def _width() -> int:
    return min(console().width, _PROSE_WIDTH)
