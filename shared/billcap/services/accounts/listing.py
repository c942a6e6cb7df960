"""Add accounts or list them again. The whole list is checked before any of it is stored."""

from collections import Counter
from collections.abc import Callable, Sequence
from functools import partial
from typing import Literal

from billcap.aws.table import until_it_commits
from billcap.config.languages.naming import with_language_code
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.listing import relist
from billcap.domain.rulebook.listings import Account
from billcap.domain.values.errors import BillcapError, Invalid, Refused
from billcap.domain.values.names import refuse_dot_name
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.domain.values.numbering.plans import GB, plan_of
from billcap.domain.values.output import Report
from billcap.services.accounts.actions import with_limits
from billcap.services.accounts.changes import as_of_now, decided, start_round
from billcap.services.accounts.rules import turn_at
from billcap.services.backend import Backend, now
from billcap.services.lines.unreadable import read_lines
from billcap.services.search.near_accounts import notes_on_new_accounts

_LINES_TRIED = 3  # for one that can be read


class ListedAccount(Report):
    account: str
    outcome: Literal["added", "changed", "unchanged"]
    notes: list[str]


def save_accounts(
    backend: Backend, accounts: Sequence[Account], by: str, dry_run: bool = False
) -> list[ListedAccount]:
    for name, times in Counter(account.id for account in accounts).items():
        if times > 1:
            raise Invalid(f"account {name!r} is listed twice")
    listed = backend.overlap(partial(_listed, backend, by=by), accounts)
    doubts = notes_on_new_accounts(backend, (e.account for e in listed if e.outcome == "added"))
    for each in listed:
        each.notes.extend(doubts.get(each.account, ()))
    changed = [a for a, each in zip(accounts, listed, strict=True) if each.outcome != "unchanged"]
    if not dry_run:
        backend.directory.add_accounts(account.id for account in changed)
        backend.overlap_all(partial(_store, backend, by=by), changed)
    return listed


def _listed(backend: Backend, account: Account, by: str) -> ListedAccount:
    head = backend.accounts.head(account.id)
    is_new = not (head.version or backend.directory.ever_members(account.id, limit=1))
    try:
        if is_new:
            refuse_dot_name(account.id, "id")
        draft, notes = decided(backend, head, _change(backend, account, by))
    except BillcapError as error:
        raise Refused(error.code, f"account {account.id}: {error}") from None
    is_same = head.version and draft.state == as_of_now(backend, head).state
    outcome: Literal["changed", "unchanged"] = "unchanged" if is_same else "changed"
    return ListedAccount(account=account.id, outcome="added" if is_new else outcome, notes=notes)


def _store(backend: Backend, account: Account, by: str) -> None:
    with turn_at(backend, [account.id]) as turn:
        change = _change(backend, account, by)

        def attempt(_: int) -> None:
            head = backend.accounts.head(account.id)
            draft = decided(backend, head, change)[0]
            turn.keep(account.id)
            start_round(backend, head, backend.accounts.commit(head, draft))

        until_it_commits(attempt)


def _change(backend: Backend, account: Account, by: str) -> Callable[[AccountDraft], list[str]]:
    spelled = account.normalised(numbering_of(backend, account.id))
    if account.language:
        spelled = with_language_code(spelled, backend.configs.newest(now(), fresh=True))
    known = backend.accounts.head(account.id).state.listed_limits
    new = [name for name in account.limits if name not in known]
    return with_limits(backend, account.id, new, partial(relist, account=spelled, by=by))


def numbering_of(backend: Backend, account: str | None) -> NumberingPlan:
    """That of one of its lines, or else of all the tariffs if they agree."""
    rulebook = backend.configs.newest(now())
    members = backend.directory.members(account, limit=_LINES_TRIED) if account else []
    for state in read_lines(backend, members, lambda head: head.state, lambda _: None).values():
        return rulebook.tariff(state.period.plan.tariff).numbering
    countries = {tariff.country for tariff in rulebook.tariffs.values()}
    return plan_of(countries.pop()) if len(countries) == 1 else GB
