"""The parts of a report, in words and meters for a person."""

from collections.abc import Iterator
from datetime import date, datetime
from typing import Any, NamedTuple
from zoneinfo import ZoneInfo

from rich.text import Text

from billcap.cli.operate.lines.tables import value_of
from billcap.cli.terminal import console, printable
from billcap.domain.rating.account_terms import say_cause
from billcap.domain.reports.accounts import AccountLimitReport, AccountPeriodReport, PoolReport
from billcap.domain.reports.balances import PeriodReport
from billcap.domain.reports.wording import say_amount, say_date, say_outside, say_time, say_used
from billcap.domain.values.money import read_money, rounded_money
from billcap.domain.values.quantities import Measure
from billcap.local.rehearsal.step_reports import StepReport

_METER_CELLS = 16
_NEAR_PERCENT = 80
_EVENTS = {
    "threshold": ("{name} passed {percent}%", "yellow"),
    "bar-placed": ("bar placed: {name}", "bold red"),
    "bar-retained": ("bar retained: {name}", "bold red"),
    "bar-lifted": ("bar lifted: {name}", "bold green"),
    "barred-by-account": ("barred by its account's {name}", "bold red"),
    "unbarred-by-account": ("freed from its account's {name}", "bold green"),
    "usage-after-bar": ("used after the {name} bar", "yellow"),
    "fair-use-breached": ("fair use breached: {name}", "bold red"),
    "fair-use-cured": ("fair use cured: {name}", "bold green"),
    "fair-use-repriced": ("fair use repriced: {name}", "bold red"),
    "share-exceeded": ("share exceeded: {name} calls were {share_percent}%", "yellow"),
    "limit-rested": ("{name} is off until the next period", ""),
    "notice-given": ("notice given: ends on {ends_on}, at a charge of {charge}", ""),
    "termination-charge-changed": ("the charge for early termination is now {charge}", ""),
    "term-renewed": ("term renewed from {starts_on} to {ends_on}", ""),
}


class Meter(NamedTuple):
    """How much of a limit or an allowance is used."""

    name: str
    percent: int
    figures: str
    outside: str = ""

    def drawn(self) -> Text:
        full, empty = "#." if console().options.ascii_only else "█░"
        cells = max(1, min(_METER_CELLS, self.percent * _METER_CELLS // 100))
        colour = (
            "red" if self.percent >= 100 else "yellow" if self.percent >= _NEAR_PERCENT else "green"
        )
        return Text.assemble((full * cells, colour), (empty * (_METER_CELLS - cells), "dim"))


def meters(period: PeriodReport, currency: str) -> Iterator[Meter]:
    """Those that have an amount, and of which something is used or spent outside."""
    for name, limit in period.limits.items():
        if limit.amount is not None:
            used, amount = value_of(limit.used), value_of(limit.amount)
            by_reason = {why: value_of(part) for why, part in limit.outside_by_reason.items()}
            if used or by_reason:
                outside = say_outside(by_reason, limit.measure, currency)
                name += " today" if limit.window == "day" else ""
                yield _meter(name, used, amount, limit.measure, currency)._replace(outside=outside)
    for name, allowance in period.allowances.items():
        used = allowance.used + allowance.beyond
        if used and allowance.measure and allowance.amount != "unlimited" and not allowance.pooled:
            yield _meter(name, used, allowance.amount, allowance.measure, currency)


def account_meters(period: AccountPeriodReport) -> Iterator[Meter]:
    """Its limits that are on, and its pools, of which something is used."""
    named: list[tuple[str, AccountLimitReport | PoolReport]] = [*period.limits.items()]
    named += ((f"{name} pool", pool) for name, pool in period.allowances.items())
    for name, each in named:
        if each.amount is not None and each.measure and (used := value_of(each.used)):
            yield _meter(name, used, value_of(each.amount), each.measure, period.currency)


def _meter(name: str, used: int, amount: int, measure: Measure, currency: str) -> Meter:
    figures = (
        f"{say_used(used, amount, measure, currency)} of {say_amount(amount, measure, currency)}"
    )
    return Meter(name, used * 100 // amount if amount else 100 * bool(used), figures)


def record_counts(report: StepReport) -> str:
    counts = {outcome: n for outcome, n in report.records.items() if n} or {"counted": 0}
    return ", ".join(f"{n:,} {outcome}" for outcome, n in counts.items())


def event_words(event: dict[str, Any]) -> Text:
    plain = event["type"].replace("-", " ") + (": {name}" if event["name"] else "")
    template, style = _EVENTS.get(event["type"], (plain, ""))
    if "{charge}" in template:
        event = event | {"charge": rounded_money(read_money(event["charge"]), event["currency"])}
    name = say_cause(event["name"] or "", article="")
    words = template.format_map(event | {"name": name + " pool" * (event.get("of") == "pool")})
    if event.get("warning"):
        words, style = f"{words}, but {event['warning']}", "yellow"
    if event["type"] in ("bar-placed", "bar-retained", "barred-by-account") and event.get(
        "resets_on"
    ):
        until = "until at least" if event.get("carries_over") else "until"
        words += f", {until} {say_date(date.fromisoformat(event['resets_on']))}"
    if event.get("latched_on"):
        words += f", for {say_date(date.fromisoformat(event['latched_on']))}, until it is lifted"
    if event.get("channels_needed"):
        words += f", {event['channels_needed']} channels needed"
    return Text(printable(words), style)


def local_time(moment: datetime, line: str | None, account: str | None, report: StepReport) -> str:
    owner = report.lines.get(line or "") or report.accounts.get(account or "")
    return say_time(moment.astimezone(ZoneInfo((owner and owner.timezone) or "UTC")))
