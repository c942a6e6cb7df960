"""Read lines as they stand now. Nothing here writes, and nothing waits for the schedule."""

import re
from collections.abc import Iterator
from datetime import date
from functools import partial

from billcap.aws.lines.heads import Head
from billcap.domain.line.decide import as_of_now
from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.shares import billed_from
from billcap.domain.rating.periods import Period
from billcap.domain.reports.billing import periods_before
from billcap.domain.reports.statements import (
    AccountStatement,
    Statement,
    account_statement,
    statement,
)
from billcap.domain.values.calendar import add_months
from billcap.domain.values.errors import Invalid, shown
from billcap.files.bounds import TooLarge
from billcap.services.accounts.views import charges_in
from billcap.services.backend import Backend
from billcap.services.lines.changes import context_for
from billcap.services.lines.finding import find_line
from billcap.services.lines.unreadable import OnUnreadable, read_lines, refuse, tried

MOST_LINES_UNPAGED = 10_000  # in an account's statement: more could not be read in a request


def view(backend: Backend, head: Head) -> Draft:
    return as_of_now(head.state, context_for(backend, head))


def view_line(backend: Backend, name: str) -> Draft:
    return view(backend, find_line(backend, name))


def view_lines(
    backend: Backend, keys: list[str], on_unreadable: OnUnreadable = refuse
) -> list[Draft]:
    return list(read_lines(backend, keys, partial(view, backend), on_unreadable).values())


def read_month(text: str) -> date:
    """Its first day."""
    if not re.fullmatch(r"(19|20)[0-9]{2}-(0[1-9]|1[0-2])", text):
        raise Invalid(f"{shown(text)} is not a month such as 2026-03")
    return date.fromisoformat(f"{text}-01")


def periods_billed_in(draft: Draft, month: str) -> Iterator[Period]:
    """Of a month such as 2026-03: one, but a short first period can make two."""
    first = read_month(month)
    for day in periods_before(draft, add_months(first, 1), since=first):
        if billed_from(draft, period := draft.period(day)) >= first:
            yield period


def statement_of_account(backend: Backend, account: str, month: str) -> AccountStatement:
    """All at once. `services/accounts/statements.py` gives a large one a page at a time."""
    keys = backend.directory.ever_members(account, limit=MOST_LINES_UNPAGED + 1)
    if len(keys) > MOST_LINES_UNPAGED:
        raise TooLarge(
            f"account {shown(account)} has had over {MOST_LINES_UNPAGED:,} lines, so ask for its "
            "statement in pages: give limit, and then each next_cursor as cursor"
        )
    lines = statements_billed_to(backend, account, month, keys)
    own = charges_in(backend, account, read_month(month)) if lines else None
    return account_statement(account, month, lines, own)


def statements_billed_to(
    backend: Backend, account: str, month: str, keys: list[str]
) -> list[Statement]:
    def of_line(draft: Draft) -> list[Statement]:
        return [
            statement(draft, p) for p in periods_billed_in(draft, month) if p.account == account
        ]

    def or_refusal(draft: Draft) -> list[Statement]:
        return tried(draft.state.key, partial(of_line, draft)) or []

    return [one for each in backend.overlap(or_refusal, view_lines(backend, keys)) for one in each]
