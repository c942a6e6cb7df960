"""A run's report, as tables that fit 80 columns."""

from collections.abc import Sequence
from datetime import datetime

from rich.text import Text

from billcap.cli.operate.lines.tables import owner_of
from billcap.cli.report_words import account_meters, event_words, local_time, meters, record_counts
from billcap.cli.terminal import console, printable, say, table
from billcap.domain.values.money import rounded_money
from billcap.domain.values.plurals import counted
from billcap.local.rehearsal.step_reports import AccountHistory, LineHistory, StepReport

_MOST_ROWS = 40
_MOST_REJECTS = 10


def print_run(report: StepReport, adds_lines: bool) -> None:
    # Barred lines go first, since a long table is cut short.
    lines = dict(sorted(report.lines.items(), key=lambda item: not item[1].bars))
    say(f"Records: {record_counts(report)}", "bold")
    _print_balances(lines)
    _print_totals(list(lines.values()), list(report.accounts.values()))
    _print_meters(lines)
    _print_accounts(report.accounts)
    _print_table(
        ["Line", "When", "Event"],
        [
            (
                owner_of(event),
                local_time(
                    datetime.fromisoformat(event["at"]), event["line"], event.get("account"), report
                ),
                event_words(event),
            )
            for event in report.events
        ],
    )
    _print_table(["Sent to", "Message"], [(m.to, m.subject or m.text) for m in report.messages])
    _print_rejects(report, adds_lines)


def _print_balances(lines: dict[str, LineHistory]) -> None:
    rows = []
    for line, history in lines.items():
        for day, period in history.periods.items():
            bars = history.bars if day == max(history.periods) else []
            if bars or period.records or period.billable:
                money = (
                    rounded_money(n, history.currency) for n in (period.rated, period.billable)
                )
                barred = Text(", ".join(bars), "bold red")
                rows.append([line, day, f"{period.records:,}", *money, barred])
    _print_table(["Line", "Period", "Records>", "Rated>", "Billable>", "Bars"], rows)


def _print_meters(lines: dict[str, LineHistory]) -> None:
    shown = [
        (line, meter)
        for line, history in lines.items()
        for meter in meters(history.periods[max(history.periods)], history.currency)
    ]
    _print_table(
        ["Line", "This period", "", "Used"],
        [(line, meter.name, meter.drawn(), meter.figures) for line, meter in shown],
    )
    _print_table(
        ["Line", "Limit", "Also spent"],
        [(line, meter.name, meter.outside) for line, meter in shown if meter.outside],
    )


def _print_accounts(accounts: dict[str, AccountHistory]) -> None:
    rows, gauges = [], []
    for name, history in sorted(accounts.items(), key=lambda item: not item[1].barred_by):
        for day, period in history.periods.items():
            is_current = day == max(history.periods)
            barred = Text(printable(", ".join(history.barred_by if is_current else [])), "bold red")
            figures = period.pool_charge, period.waived, period.billable
            money = (rounded_money(each, period.currency) for each in figures)
            rows.append([name, day, f"{period.lines:,}", *money, barred])
            if is_current:
                gauges += [(name, m.name, m.drawn(), m.figures) for m in account_meters(period)]
    _print_table(["Account", "Period", "Lines>", "Pools>", "Waived>", "Billable>", "Bars"], rows)
    _print_table(["Account", "This period", "", "Used"], gauges)


def _print_totals(histories: list[LineHistory], accounts: list[AccountHistory]) -> None:
    if not histories:
        return
    periods = [period for history in histories for period in history.periods.values()]
    totals = {
        "second": sum(period.seconds for period in periods),
        "message": sum(period.messages for period in periods),
        "byte": sum(period.bytes for period in periods),
    }
    usage = [counted(total, unit) for unit, total in totals.items() if total]
    say()
    say(f"In all: {', '.join([counted(len(histories), 'line'), *usage])}", "bold")
    for currency in sorted({history.currency for history in histories}):
        periods = [p for h in histories if h.currency == currency for p in h.periods.values()]
        rated = sum(rounded_money(period.rated, currency) for period in periods)
        billable = sum(rounded_money(period.billable, currency) for period in periods)
        say(f"Rated {rated} {currency}, billable {billable} {currency}", "bold")
        own = [p for each in accounts for p in each.periods.values() if p.currency == currency]
        if any(period.pool_charge or period.waived for period in own):
            exact = sum(period.billable for period in periods)
            exact += sum(period.billable - period.lines_billable for period in own)
            in_all = f"{rounded_money(exact, currency)} {currency}"
            say(f"With accounts' pools and waivers, billable {in_all}", "bold")


def _print_rejects(report: StepReport, adds_lines: bool) -> None:
    if not report.rejects:
        return
    say()
    say(f"{counted(report.records['rejected'], 'row')} rejected, and not counted:", "bold yellow")
    # One of each reason first, so that a common one does not hide a rare one.
    firsts = list({each.reason: each for each in reversed(report.rejects)}.values())[::-1]
    shown = report.rejects if len(report.rejects) <= _MOST_REJECTS else firsts[:_MOST_REJECTS]
    for reject in sorted(shown, key=report.rejects.index):
        say(f"  {reject.file}, row {reject.row}: {reject.reason}")
    if more := report.records["rejected"] - len(shown):
        say(f"  and {more:,} more; see --json", "dim")
    if not adds_lines and any("there is no line" in each.reason for each in report.rejects):
        say("To add the lines that are not listed, give --tariff.")


def _print_table(headings: list[str], rows: Sequence[Sequence[object]]) -> None:
    if rows:
        say()
        console().print(table(headings, rows[:_MOST_ROWS]))
    if len(rows) > _MOST_ROWS:
        say(f"and {len(rows) - _MOST_ROWS:,} more; see --json", "dim")
