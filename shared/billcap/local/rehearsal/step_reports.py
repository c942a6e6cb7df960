"""What happened on the local stack since it was last asked, and where that left the lines."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from datetime import date, datetime
from typing import Any

from billcap.domain.line.draft import Draft
from billcap.domain.rating.ledger import OUTCOMES, Outcome
from billcap.domain.reports.accounts import AccountPeriodReport
from billcap.domain.reports.balances import PeriodReport, period_report
from billcap.domain.values.errors import Code
from billcap.domain.values.output import Report
from billcap.local.emulator.stack import LocalStack
from billcap.services.accounts.changes import as_of_now
from billcap.services.accounts.views import period_reports
from billcap.services.backend import now
from billcap.services.lines.views import view_lines
from billcap.services.usage.imports import find_import, receipt

MAX_REJECTS_LISTED = 1000


class RejectedRow(Report):
    file: str | None  # None for a step's own records, whose rows are numbered from 1
    row: int
    reason: str
    text: str


class MessageReport(Report):
    channel: str
    to: str
    text: str
    subject: str | None


class LineHistory(Report):
    bars: list[str]  # as the network was last told
    currency: str
    timezone: str
    periods: dict[date, PeriodReport]


class AccountHistory(Report):
    barred_by: list[str]  # its limits
    timezone: str | None  # once it has had a limit or a pool
    periods: dict[date, AccountPeriodReport]


class StepReport(Report):
    at: datetime
    error: Code | None = None
    error_message: str | None = None
    allowed: bool | None = None
    granted: int | None = None  # these three are a grant's
    reason: str | None = None
    priced: bool | None = None
    records: dict[Outcome, int]
    rejects: list[RejectedRow]  # up to MAX_REJECTS_LISTED
    events: list[dict[str, Any]]
    messages: list[MessageReport]
    lines: dict[str, LineHistory]
    accounts: dict[str, AccountHistory]  # that are listed, or have had a limit or a pool


def every_line(stack: LocalStack) -> list[Draft]:
    return view_lines(stack.backend, sorted(stack.backend.directory.every("lines")))


class Reporter:
    def __init__(self, stack: LocalStack) -> None:
        self._stack = stack
        self._events_seen = len(stack.outside.events)
        self._messages_seen = len(stack.outside.messages)

    def report(self, imports: Mapping[str, str | None]) -> StepReport:
        """`imports` gives the id of each one to account for, and the file that it came from."""
        backend, outside = self._stack.backend, self._stack.outside
        counts: Counter[Outcome] = Counter(dict.fromkeys(OUTCOMES, 0))
        rejects: list[RejectedRow] = []
        for import_id, file in imports.items():
            figures = receipt(backend, find_import(backend, import_id))
            counts.update({outcome: getattr(figures, outcome) for outcome in OUTCOMES})
            if figures.rejected and (room := MAX_REJECTS_LISTED - len(rejects)):
                rejects += (
                    RejectedRow(file=file, row=each.row, reason=each.reason, text=each.text)
                    for each in backend.rejects.page(import_id, None, room)[0]
                    if not each.piece
                )

        events, messages = (
            outside.events[self._events_seen :],
            outside.messages[self._messages_seen :],
        )
        self._events_seen, self._messages_seen = len(outside.events), len(outside.messages)
        lines = every_line(self._stack)
        return StepReport(
            at=now(),
            records=counts,
            rejects=sorted(rejects, key=lambda each: (each.file or "", each.row)),
            # Lines are metered side by side, so only each line's own order means anything.
            events=sorted(events, key=lambda event: (event["at"], event["line"] or "")),
            messages=[
                MessageReport.model_validate(each._asdict())
                for each in sorted(messages, key=lambda message: (message.at, message.to))
            ],
            lines={
                draft.state.id: LineHistory(
                    bars=outside.bars(draft.state.id),
                    currency=draft.terms(draft.current).tariff.currency,
                    timezone=draft.state.timezone,
                    periods={p.first_day: period_report(draft, p) for p in draft.periods()},
                )
                for draft in lines
            },
            accounts=self._accounts(lines),
        )

    def _accounts(self, lines: list[Draft]) -> dict[str, AccountHistory]:
        backend = self._stack.backend
        members: dict[str | None, list[Draft]] = defaultdict(list)
        for line in lines:
            for account in {line.state.line.account, *line.state.former_accounts}:
                members[account].append(line)
        heads = backend.accounts.heads(list(backend.directory.every("accounts")))
        drafts = {name: as_of_now(backend, heads[name]) for name in sorted(heads)}
        return {
            name: AccountHistory(
                barred_by=list(draft.state.barring),
                timezone=draft.state.locale.timezone if draft.state.locale else None,
                periods=period_reports(backend, draft, members[name]),
            )
            for name, draft in drafts.items()
        }
