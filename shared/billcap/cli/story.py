"""A scenario's steps told as a story, and the statement that ends it."""

from collections.abc import Iterator
from datetime import date
from typing import get_args

from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from billcap.cli.operate.lines.tables import owner_of
from billcap.cli.report_words import (
    Meter,
    account_meters,
    event_words,
    local_time,
    meters,
    record_counts,
)
from billcap.cli.terminal import console, printable, say, table
from billcap.domain.line.permission import Question
from billcap.domain.rating.account_terms import say_cause
from billcap.domain.reports.balances import PeriodReport
from billcap.domain.reports.statement_rows import RoundedRow
from billcap.domain.reports.statements import Statement
from billcap.domain.reports.wording import say_amount, say_date
from billcap.domain.values.money import rounded_money
from billcap.domain.values.plurals import counted
from billcap.domain.values.quantities import Unit
from billcap.local.rehearsal.replay import Taken
from billcap.local.rehearsal.step_reports import StepReport

_PROSE_WIDTH = 80
_MOST_OF_A_KIND = 8
_FIGURES = ("rated", "waived", "carried_in", "carried_out", "billable", "fees", "credits")
_ACCOUNT_FIGURES = ("pool_charge", "waived", "billable")
_TRAFFIC = {"call": "a call", "sms": "a text", "mms": "a picture message", "data": "data"}

_Beat = tuple[str, Text]  # a label, and what is said under it


class Story:
    """It shows a period's figures when they have changed, so it remembers the step before."""

    def __init__(self, title: str | None, numbered: bool) -> None:
        self._title = title
        self._numbered = numbered
        self._heading = ""
        self._seen: dict[tuple[str, date], tuple[str, list[Meter]]] = {}

    def print_step(self, number: int, taken: Taken) -> None:
        report = taken.report
        self._print_heading(number, taken)
        beats = [
            *_deeds(taken),
            *_few(
                [(f"row {r.row}", _text(f"rejected: {r.reason}", "yellow")) for r in report.rejects]
            ),
            *_few(list(self._changes_to_lines(report))),
            *_few(list(self._changes_to_accounts(report))),
            *_few([("event", _on_line(owner_of(e), event_words(e))) for e in report.events]),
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
        when = local_time(
            taken.report.at,
            None if taken.step.account else taken.line,
            taken.step.account,
            taken.report,
        )
        heading = f"Step {number}, {when}" if self._numbered else when
        if heading != self._heading or taken.step.note:
            if self._heading or self._title:
                say()
            say(heading, "bold cyan")
        self._heading = heading
        if taken.step.note:
            print_paragraph(taken.step.note)

    def _changes_to_lines(self, report: StepReport) -> Iterator[_Beat]:
        for line, history in report.lines.items():
            for day, period in history.periods.items():
                gauges = list(meters(period, history.currency))
                yield from self._if_changed(line, day, _figures(period, history.currency), gauges)

    def _changes_to_accounts(self, report: StepReport) -> Iterator[_Beat]:
        for name, history in report.accounts.items():
            for day, period in history.periods.items():
                amounts = {key: getattr(period, key) for key in _ACCOUNT_FIGURES}
                figures, gauges = _in_words(amounts, period.currency), list(account_meters(period))
                yield from self._if_changed(f"account {name}", day, figures, gauges)

    def _if_changed(
        self, owner: str, day: date, figures: str, gauges: list[Meter]
    ) -> Iterator[_Beat]:
        old_figures, old_gauges = self._seen.get((owner, day), ("", []))
        self._seen[owner, day] = figures, gauges
        moved = [meter for meter in gauges if meter not in old_gauges]
        if moved or figures != old_figures:
            rows = [_text(f"{owner} from {day.day} {day:%b}: {figures or 'nothing to pay'}")]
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
        owner = f"account {step.account}" if step.account else taken.line or step.line
        yield "action", _text(f"{owner}: {done}")
    elif step.files:
        yield "file", _text(f"{', '.join(step.files)} into the S3 inbox: {record_counts(report)}")
    elif step.usage is not None:
        yield "records", _text(record_counts(report))
    if report.error:
        yield "refused", _text(f"{report.error}: {report.error_message}", "yellow")


def _granted(report: StepReport) -> Text:
    if report.granted is None:
        return Text()
    notes = [f"held back by {say_cause(report.reason)}"] if report.reason else []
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
    return _in_words(amounts, currency)


def _in_words(amounts: dict[str, int], currency: str) -> str:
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
