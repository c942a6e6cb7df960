"""Bring an account's totals up to its lines', and its lines up to its word.

A job names lines and carries no figures. Each is read as it is now, so jobs may be repeated, late
or out of order, and by itself, since a batch may miss the very commit that a job is about. One job
is for the lines that have changed, or for a few of a round, however many the account has. A line
that fails holds up no other: the rest are counted first, and then its job fails, until it is a dead
letter.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import date
from typing import NamedTuple
from uuid import uuid4

from billcap.aws.accounts.account_store import AccountHead
from billcap.aws.accounts.reports import Report
from billcap.aws.items import Key
from billcap.aws.lines.heads import PREFIX, Head
from billcap.aws.table import Conflict, batched, until_it_commits
from billcap.domain.account.counting import Reported, note_unread, step_on, take_shares
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.rules import locale_of
from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.following import (
    Word,
    account_day,
    follow,
    has_heard_since,
    period_in,
)
from billcap.domain.line.membership.shares import share_of
from billcap.services.accounts.changes import as_of_now, change_account
from billcap.services.backend import Backend, now
from billcap.services.lines.changes import change_line
from billcap.services.lines.unreadable import is_lasting
from billcap.services.lines.views import view
from billcap.services.telemetry import log_failure
from billcap.services.work_queue import LINES_PER_COUNT, enqueue

Failures = dict[str, Exception]  # by line


class _Heard(NamedTuple):
    lines: list[str]  # that were asked
    reports: dict[str, Reported]
    failures: Failures

    @property
    def unreadable(self) -> list[str]:
        return [line for line, error in self.failures.items() if is_lasting(error)]

    def take(self, draft: AccountDraft, day: date, is_round: bool = False) -> None:
        take_shares(draft, day, self.reports, is_round)
        note_unread(draft, day, set(self.lines).difference(self.failures), self.unreadable)


def take_stored_reports(backend: Backend, keys: Sequence[Key]) -> Failures:
    reports = {key: item.read(Report) for key, item in backend.table.get_many(keys).items()}
    failures = take_reports(backend, list(reports.values()))
    backend.table.write_many(
        deletes=[k for k, each in reports.items() if each.line not in failures]
    )
    return failures


def take_reports(backend: Backend, reports: Sequence[Report]) -> Failures:
    heads: dict[str, Head] = {}
    failures: Failures = {}
    of_account: dict[str, dict[date, set[str]]] = defaultdict(lambda: defaultdict(set))

    def place(report: Report) -> list[tuple[str, date]]:
        try:
            if head := backend.lines.head(report.line):
                heads[report.line] = head  # which was read after all of the reports were made
                return list(_places(backend, view(backend, head), report))
        except Exception as error:
            _note_failure(failures, report.line, error)
        return []

    for report, places in zip(reports, backend.overlap(place, reports), strict=True):
        for account, day in places:
            of_account[account][day].add(report.line)

    def count(account: str) -> None:
        counts = [
            (day, some)
            for day, lines in sorted(of_account[account].items())
            for some in batched(sorted(lines), LINES_PER_COUNT)
        ]
        for number, (day, some) in enumerate(counts, 1):
            failures.update(count_lines(backend, account, day, some, heads, number < len(counts)))

    backend.overlap_all(count, sorted(of_account))
    return failures


def count_lines(
    backend: Backend,
    account: str,
    day: date,
    lines: list[str],
    read: Mapping[str, Head] | None = None,
    expects_more: bool = False,
) -> Failures:
    def attempt(number: int) -> Failures:
        def take(draft: AccountDraft) -> None:
            draft.expects_more = expects_more
            heard.take(draft, day)

        head = _caught_up(backend, account)
        if not head.version:
            return {}
        word = as_of_now(backend, head).word(day)
        heard = _hear_all(backend, word, lines, {} if number else read or {})
        change_account(backend, head, take)
        return heard.failures

    return until_it_commits(attempt, 3)


def go_round(backend: Backend, account: str) -> None:
    """Take a round one step on, and queue the next. Of two workers at one step, one stops."""
    until_it_commits(lambda _: _step(backend, account), 3)


def _step(backend: Backend, account: str) -> None:
    before = backend.accounts.head(account)
    is_retry = before.state.retry_at is not None and before.state.retry_at <= now()
    for day, lines in before.state.unread.items() if is_retry else ():
        _count_singly(backend, account, day, lines)

    def note_retry(draft: AccountDraft) -> None:
        if is_retry:
            draft.state.retry_at = None

    head = change_account(backend, before, note_retry)[0]
    if not (before.state.rounds and head.state.rounds):  # a new one has just been queued
        return
    state, step, draft = head.state, uuid4().hex, as_of_now(backend, head)
    day = state.rounds[0]
    lines = backend.directory.ever_members(account, state.cursor, LINES_PER_COUNT)
    heard, period = _hear_all(backend, draft.word(day), lines, {}), draft.period(day)
    if period and not period.is_counted:
        # It is worth waiting for a line that will answer, since it may bring its part of a pool.
        for line in sorted(heard.failures.keys() - heard.unreadable):
            raise heard.failures[line]
    _count_singly(backend, account, day, sorted(heard.failures))

    def change(draft: AccountDraft) -> None:
        heard.take(draft, day, is_round=True)
        if draft.state.step == state.step:
            step_on(draft, step, lines[-1] if len(lines) == LINES_PER_COUNT else None)

    after = change_account(backend, head, change)[0].state
    if after.step == step and after.rounds:
        enqueue(backend, "account-round", [{"account": account}])


def _caught_up(backend: Backend, account: str) -> AccountHead:
    """Lines must hear only what has been committed."""

    def wait_for_them(draft: AccountDraft) -> None:
        draft.expects_more = True

    head = backend.accounts.head(account)
    return change_account(backend, head, wait_for_them)[0] if head.version else head


def _count_singly(backend: Backend, account: str, day: date, lines: list[str]) -> None:
    jobs = ({"account": account, "period": day, "lines": [line]} for line in lines)
    enqueue(backend, "account-count", jobs)


def _hear_all(backend: Backend, word: Word, lines: list[str], read: Mapping[str, Head]) -> _Heard:
    failures: Failures = {}

    def hear(line: str) -> tuple[str, Reported] | None:
        try:
            return _hear_from(backend, word, line, read.get(line))
        except _Overtaken:
            raise
        except Exception as error:
            _note_failure(failures, line, error)
            return None

    return _Heard(lines, dict(filter(None, backend.overlap(hear, lines))), failures)


def _note_failure(failures: Failures, line: str, error: Exception) -> None:
    log_failure("a line could not be counted in its account", error, item=PREFIX + line)
    failures[line] = error


class _Overtaken(Conflict):
    """The line has heard a newer word than the one in hand."""


def _hear_from(
    backend: Backend, word: Word, line: str, head: Head | None
) -> tuple[str, Reported] | None:
    """Tell a line the account's word, and take its share. None if it has been erased."""

    def tell(draft: Draft) -> bool:
        follow(draft, word)
        if period := period_in(draft, word.account, word.first_day):
            draft.promised = frozenset({period.first_day})
        return has_heard_since(draft, word)

    if (head := head or backend.lines.head(line)) is None:
        return None
    head, is_overtaken = change_line(backend, head, tell)
    if head.state.is_erased:
        return None
    if is_overtaken:
        raise _Overtaken(PREFIX + line)
    draft = view(backend, head)
    share = share_of(draft, period_in(draft, word.account, word.first_day))
    return head.state.key, Reported(head.version, locale_of(head.state, draft.rulebook), share)


def _places(backend: Backend, draft: Draft, report: Report) -> Iterator[tuple[str, date]]:
    state = draft.state
    if state.is_erased:
        return
    for first_day in report.periods:
        billed_to = draft.period(first_day).account
        for account in filter(None, {billed_to, *report.accounts_left}):
            yield account, account_day(draft, first_day)
    if report.is_new and (joined := state.opening and state.opening.account):
        for period in backend.accounts.past_periods(joined, account_day(draft, state.start)):
            yield joined, period.first_day
