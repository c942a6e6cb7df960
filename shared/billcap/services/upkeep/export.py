"""Everything that a stack holds, as rows of JSON. See `docs/reference/export.md`."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Any

from billcap.aws.dump import every_item
from billcap.aws.table import Table, across_pages, batched
from billcap.domain.line.draft import Draft
from billcap.domain.rating.ledger import Entry, standing_version
from billcap.domain.rating.periods import PLAN_KEYS
from billcap.domain.reports.accounts import account_report
from billcap.domain.reports.balances import line_report, period_report
from billcap.domain.reports.revisions import revisions
from billcap.domain.reports.statements import statement
from billcap.domain.values.events import iso
from billcap.domain.values.quantities import Amount
from billcap.feeds.formats.own_format import record_fields
from billcap.services.accounts.changes import as_of_now
from billcap.services.accounts.views import period_reports
from billcap.services.backend import Backend
from billcap.services.lines.views import view_lines
from billcap.services.notices.event_reports import event_reports
from billcap.services.usage.rejects import reject_report
from billcap.services.usage.uploads import receipt_of

Rows = Iterator[tuple[str, dict[str, Any]]]  # each with the name of its file

FILES = (
    "configurations",
    "lines",
    "states",
    "accounts",
    "periods",
    "revisions",
    "ledger",
    "events",
    "imports",
    "rejects",
    "items",
)

_PAGE = 100


def export(backend: Backend) -> Rows:
    """Each line is as of one moment. On a stack at work, different lines' moments differ."""
    for version in backend.configs.versions():
        written = backend.configs.configuration(version.number).written()
        about = {"version": version.number, "applied": iso(version.applied), "by": version.by}
        yield "configurations", about | {"configuration": written}
    for keys in batched(backend.directory.every("lines"), _PAGE):
        for draft in view_lines(backend, keys):
            yield from _line(draft)
    for names in batched(backend.directory.every("accounts"), _PAGE):
        for _, head in sorted(backend.accounts.heads(names).items()):
            account = as_of_now(backend, head)
            periods = [each.as_json() for each in period_reports(backend, account).values()]
            yield "accounts", account_report(account).as_json() | {"periods": periods}
    for outbox in across_pages(partial(backend.outboxes.page, None), _PAGE):
        yield from (("events", report.as_json()) for report in event_reports([outbox]))
    for each in across_pages(backend.imports.page, _PAGE):
        yield "imports", receipt_of(backend, each).as_json()
    for reject in across_pages(partial(backend.rejects.page, None), _PAGE):
        yield "rejects", reject_report(reject).as_json()
    yield from stored_items(backend.table)


def stored_items(table: Table) -> Rows:
    """What an import loads. The other files are views of these, and leave much out."""
    return (("items", item.to_dynamodb_dict()) for item in every_item(table))


def _line(draft: Draft) -> Rows:
    state = draft.state
    yield "lines", _listing(draft)
    yield "states", line_report(draft).as_json()
    for period in draft.periods():
        limits = draft.terms(period).limits
        changes = {
            name: [
                {
                    "at": iso(at),
                    "amount": None if n is None else Amount(limits[name].measure, n).figure(),
                }
                for at, _, n in history.changes
            ]
            for name, history in period.limits.items()
        }
        yield (
            "periods",
            {
                "line": state.id,
                "balance": period_report(draft, period).as_json(),
                "statement": statement(draft, period).as_json(),
                "options": list(period.plan.options),
                "channels": [{"from": str(day), "channels": held} for day, held in period.channels],
                "limit_changes": changes,
            },
        )
        yield from (("revisions", each.as_json()) for each in revisions(draft, period))
    if state.newest_entry:  # which can be in the next period
        for span in state.calendar.spans(state.start, state.calendar.day_of(state.newest_entry)):
            entries = draft.archive.entries(span.first_day, span.last_day)
            yield from _ledger(
                draft, span.first_day, sorted(entries, key=lambda entry: entry.place)
            )


def _listing(draft: Draft) -> dict[str, Any]:
    """The line as it is today, in the form that a list of lines takes."""
    period, limits = draft.current, draft.terms(draft.current).limits
    held = period.amounts_in_force() | draft.state.resting_limits
    today = {
        **{key: getattr(period.plan, key) for key in PLAN_KEYS},
        "start": draft.state.start,
        "channels": period.channels_held,
        "limits": {name: Amount(limits[name].measure, amount) for name, amount in held.items()},
    }
    return draft.state.line.as_line().model_copy(update=today).written()


def _ledger(draft: Draft, period: date, entries: list[Entry]) -> Rows:
    withdrawn = draft.state.withdrawn
    versions: dict[object, list[Entry]] = {}
    for entry in entries:
        if entry.delivery.id not in withdrawn:
            versions.setdefault(entry.identity, []).append(entry)
    standing = {standing_version(each).place for each in versions.values()}
    for entry in (each for each in entries if each.filed_under is None):
        superseded = "withdrawn" if entry.delivery.id in withdrawn else "superseded"
        yield (
            "ledger",
            {
                "record": record_fields(draft.state.id, entry.record),
                "feed": entry.record.feed,
                "period": str(period),
                "place": entry.place,
                "status": "standing" if entry.place in standing else superseded,
                "delivery": entry.delivery.id,
                "row": entry.row,
                "received": iso(entry.delivery.received),
            },
        )
