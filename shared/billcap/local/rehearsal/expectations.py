"""Compare a step's report with its `expect` table."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

from billcap.domain.reports.accounts import AccountPeriodReport
from billcap.domain.reports.balances import PeriodReport
from billcap.domain.values.errors import Invalid
from billcap.domain.values.money import format_money, read_money
from billcap.domain.values.quantities import read_amount
from billcap.local.rehearsal.scenario import Expect
from billcap.local.rehearsal.step_reports import StepReport

_MONEY = (
    *("rated", "waived", "carried_in", "carried_out"),
    *("billable", "fees", "credits", "pool_charge"),
)
_LINE_KEYS = {*_MONEY, "seconds", "bytes", "used", "amount", "period", "bars"}

# The types that `events` always accounts for, each with the fact that follows its name.
_EVENT_DETAIL = {
    "threshold": "percent",
    "fair-use-breached": "channels_needed",
    **dict.fromkeys(("bar-placed", "bar-lifted", "share-exceeded")),
    **dict.fromkeys(("fair-use-cured", "fair-use-repriced")),
}

Comparison = tuple[str, object, object]  # what, expected, found


def differences(
    expect: Expect, report: StepReport, line: str | None, retained: Counter[str]
) -> Iterator[str]:
    """`retained` counts, by channel, the step's messages that tell of a retained bar."""
    comparisons = *_of_step(expect, report, retained), *_of_line(expect, report, line)
    for what, wanted, found in comparisons:
        if wanted != found:
            yield f"{what} is {_said(found)}, expected {_said(wanted)}"


def _said(value: object) -> str:
    """Much as the scenario would spell it."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {each}" for key, each in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(value)}]"
    return str(value).lower() if value is None or isinstance(value, bool) else str(value)


def _of_step(expect: Expect, report: StepReport, retained: Counter[str]) -> Iterator[Comparison]:
    yield "error", expect.error, report.error
    if expect.allowed is not None:
        yield "allowed", expect.allowed, report.allowed
    if expect.granted is not None:
        yield "granted", _spelled_like(0, expect.granted), report.granted
    if expect.records is not None:
        wanted, found = (
            {k: n for k, n in c.items() if n} for c in (expect.records, report.records)
        )
        yield "records", wanted, found
    if expect.events is not None:
        types = {*_EVENT_DETAIL, *(words.split(" ")[0] for words in expect.events)}
        found_words = sorted(_words(event) for event in report.events if event["type"] in types)
        yield "events", sorted(expect.events), found_words
    # A scenario that does not list `bar-retained` may be older than the event and its messages.
    lists_retained = any(words.startswith("bar-retained") for words in expect.events or ())
    for channel in ("sms", "email"):
        if (count := getattr(expect, channel)) is not None:
            sent = sum(message.channel == channel for message in report.messages)
            if lists_retained or count != sent - retained[channel]:
                yield channel, count, sent


def _of_line(expect: Expect, report: StepReport, line: str | None) -> Iterator[Comparison]:
    if not expect.model_fields_set & _LINE_KEYS:
        return
    if line is None and (expect.bars is not None or not expect.account):
        yield "line", expect.line or "a line", "unknown"
        return
    if expect.bars is not None:
        yield "bars", sorted(expect.bars), sorted(report.lines[line or ""].bars)
    history = report.accounts.get(expect.account) if expect.account else report.lines[line or ""]
    if history is None or not history.periods:
        yield "account", expect.account, "without lines" if history else "not listed"
    elif period := history.periods.get(expect.period or max(history.periods)):
        yield from _of_period(expect, period)
    else:
        yield "period", expect.period, f"one of {', '.join(map(str, history.periods))}"


def _of_period(expect: Expect, period: PeriodReport | AccountPeriodReport) -> Iterator[Comparison]:
    absent = "not on the account" if expect.account else "not on the line"
    for key in ("seconds", "bytes", *_MONEY):
        if (wanted := getattr(expect, key)) is not None:
            spell = format_money if key in _MONEY else str
            yield (
                key,
                spell(wanted),
                spell(getattr(period, key)) if hasattr(period, key) else absent,
            )
    meters = period.meters
    for key in ("used", "amount"):
        for name, figure in getattr(expect, key).items():
            found = getattr(meters[name], key) if name in meters else absent
            yield f"{key}.{name}", _spelled_like(found, figure), found


def _spelled_like(found: object, figure: object) -> object:
    try:
        if isinstance(found, int):
            return figure if isinstance(figure, int) else _whole(figure)
        return format_money(read_money(figure))
    except Invalid:
        return figure


def _whole(figure: object) -> object:
    """A quantity such as "100min", or a whole number written as text."""
    return int(str(figure)) if str(figure).isdecimal() else read_amount(figure).figure()


def _words(event: dict[str, Any]) -> str:
    detail = _EVENT_DETAIL.get(event["type"])
    parts = [event["type"], event["name"], event[detail] if detail else None]
    return " ".join(str(part) for part in parts if part is not None)
