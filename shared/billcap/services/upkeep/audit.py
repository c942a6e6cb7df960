"""Check a line's balances against its ledger and its bars against what the network was told."""

from collections.abc import Iterator
from datetime import date
from functools import partial
from typing import Literal

from billcap.aws.lines.archive import EntriesMissing
from billcap.aws.lines.heads import Head
from billcap.aws.table import Conflict, TooLarge, across_pages, batched, until_it_commits
from billcap.domain.line.bars import send_command
from billcap.domain.line.decide import as_of_now, decide
from billcap.domain.line.draft import Draft
from billcap.domain.line.state import LineState
from billcap.domain.reports.audit import entries_missing, recompute
from billcap.domain.values.output import Report
from billcap.services.backend import Backend, now
from billcap.services.lines.changes import caught_up, context_for, current_head
from billcap.services.telemetry import error_name
from billcap.services.upkeep.rollover import OVERDUE_AFTER

Kind = Literal["balance", "bar", "command", "ledger", "account", "unreadable"]

_PERIODS_AT_A_TIME = 12  # for a repair that is too large for one commit


class Finding(Report):
    line: str
    kind: Kind
    period: date | None = None
    detail: str
    repaired: bool = False


def audit_all(backend: Backend, repair: bool = False) -> Iterator[list[Finding]]:
    """Each line's findings in turn. A line that cannot be read is a finding, and stops no other."""

    def audited(key: str) -> list[Finding]:
        try:
            return audit_line(backend, key, repair)
        except Exception as error:
            return [Finding(line=key, kind="unreadable", detail=f"{error_name(error)}: {error}")]

    for keys in batched(backend.directory.every("lines"), 100):
        yield from backend.overlap(audited, keys)


def audit_line(backend: Backend, key: str, repair: bool = False) -> list[Finding]:
    """Safe on a stack at work: a line that changes while it is being read is read again."""

    def attempt(_: int) -> list[Finding]:
        head = current_head(backend, key)
        head = caught_up(backend, head) if repair else head
        findings, draft = _examine(backend, head)
        if findings and draft and repair:
            _repair(backend, head, draft)
            return [finding.model_copy(update={"repaired": True}) for finding in findings]
        if findings and current_head(backend, key).version != head.version:
            raise Conflict(key)
        return findings

    return until_it_commits(attempt)


def _repair(backend: Backend, head: Head, draft: Draft | None) -> None:
    while draft:
        try:
            backend.lines.commit(head, draft)
            return
        except TooLarge:
            oldest = partial(recompute, most=_PERIODS_AT_A_TIME)
            some, differences = decide(head.state, context_for(backend, head), oldest)
            if not differences:
                raise
        head = backend.lines.commit(head, some)
        draft = _examine(backend, head)[1]


def _examine(backend: Backend, head: Head) -> tuple[list[Finding], Draft | None]:
    """The findings, and the draft that would repair them if one can."""
    state, context = head.state, context_for(backend, head)
    as_stored = as_of_now(state, context)
    try:
        missing = entries_missing(as_stored)
    except EntriesMissing as error:
        missing = error.count
    if missing:
        # Recomputing would take the lost usage off the bill, and hide that it was lost.
        detail = (
            f"{missing:,} of its {state.entries:,} entries are gone; restore them from a backup"
        )
        return [Finding(line=state.reference, kind="ledger", detail=detail)], None

    draft, differences = decide(state, context, recompute)
    findings = [
        Finding(line=state.reference, kind="balance", period=day, detail=detail)
        for day, detail in differences.items()
    ]
    # The schedule is given its usual time before a bar that it has yet to lift is called wrong.
    is_overdue = state.due is not None and state.due < now() - OVERDUE_AFTER
    held, true = (state if is_overdue else as_stored.state), draft.state
    if (held.barring, held.network.command) != (true.barring, true.network.command):
        detail = f"its bars are {_bars(held)}, and should be {_bars(true)}"
        if _bars(held) == _bars(true):
            detail = f"its bars are {_bars(held)}, but what they let through is out of date"
        findings.append(Finding(line=state.reference, kind="bar", detail=detail))

    sent = None if state.is_former else _last_command_sent(backend, state.key)
    if sent is not None and sent < state.network.sequence:
        detail = f"its command is number {state.network.sequence}, and the last one sent was {sent}"
        findings.append(Finding(line=state.reference, kind="command", detail=detail))
        send_command(draft)
    return findings, draft


def _last_command_sent(backend: Backend, key: str) -> int | None:
    """Its sequence, or 0 if there was none. None while the newest may still be on its way."""
    for outbox in across_pages(partial(backend.outboxes.page, key), 25):
        if outbox.sends_command:
            for sending in outbox.sendings or ():
                if sending.channel == "bar-queue" and sending.status == "sent":
                    return sending.sequence
            if outbox.at >= now() - OVERDUE_AFTER:
                return None
    return 0


def _bars(state: LineState) -> str:
    bars = ", ".join(state.network.command.let_through) or "none"
    return f"{bars} (under {', '.join(state.barring)})" if state.barring else bars
