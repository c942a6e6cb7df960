"""Check that an account's figures are the sum of its lines', and that its bar stands on each."""

from collections.abc import Iterator
from datetime import date
from functools import partial

from billcap.aws.table import Conflict, batched, until_it_commits
from billcap.domain.account.counting import totals_without
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.rules import locale_of
from billcap.domain.account.state import AccountPeriod
from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.following import is_in_step, period_in
from billcap.domain.line.membership.shares import Totals, share_of
from billcap.domain.values.money import format_money
from billcap.services.accounts.changes import as_of_now
from billcap.services.accounts.upkeep import count_all_again
from billcap.services.accounts.views import kept_periods
from billcap.services.backend import Backend
from billcap.services.lines.views import view_lines
from billcap.services.telemetry import error_name
from billcap.services.upkeep.audit import Finding

_AT_A_TIME = 100


def audit_accounts(backend: Backend, repair: bool = False) -> Iterator[list[Finding]]:
    """The findings of each that has anything stored. A repair is left to the work queue."""
    for names in batched(backend.directory.every("accounts"), _AT_A_TIME):
        for name in sorted(backend.accounts.heads(names)):
            try:
                yield audit_account(backend, name, repair)
            except Exception as error:
                detail = f"{error_name(error)}: {error}"
                yield [Finding(line=f"account {name}", kind="unreadable", detail=detail)]


def audit_account(backend: Backend, name: str, repair: bool = False) -> list[Finding]:
    """A period whose lines are being visited is passed over. Usage on its way can be a finding."""

    def attempt(_: int) -> list[tuple[date, str]]:
        head = backend.accounts.head(name)
        differences = list(_differences(backend, as_of_now(backend, head)))
        if differences and backend.accounts.head(name).version != head.version:
            raise Conflict(name)
        return differences

    differences = until_it_commits(attempt)
    if differences and repair:
        count_all_again(backend, name)
    finding = partial(Finding, line=f"account {name}", kind="account", repaired=repair)
    return [finding(period=day, detail=detail) for day, detail in differences]


def _differences(backend: Backend, account: AccountDraft) -> Iterator[tuple[date, str]]:
    state = account.state
    periods = [
        each for each in kept_periods(backend, account) if each.first_day not in state.rounds
    ]
    words = {each.first_day: account.word(each.first_day) for each in periods}
    sums = {each.first_day: each.erased or Totals() for each in periods}
    behind: dict[date, list[str]] = {}
    unread = state.unread_lines
    for period in periods:
        day = period.first_day
        sums[day] += period.totals - totals_without(account, period, *unread)
        if lines := state.unread.get(day):
            yield day, f"it could not read {_some(lines)}, so its figures are provisional"
    members = [key for key in backend.directory.ever_members(state.id) if key not in unread]
    for keys in batched(members, _AT_A_TIME):
        for line in view_lines(backend, keys):
            for period in periods:
                day = period.first_day
                sums[day] += _share(line, state.id, period)
                if not is_in_step(line, words[day]):
                    behind.setdefault(day, []).append(line.state.reference)
    for period in periods:
        day = period.first_day
        if sums[day] != period.totals:
            yield day, _described(period.totals, sums[day])
        if lines := behind.get(day):
            yield day, f"its limits or bars are not as it has them on {_some(lines)}"


def _some(lines: list[str]) -> str:
    return lines[0] + (f" and {len(lines) - 1:,} more" if lines[1:] else "")


def _share(line: Draft, account: str, period: AccountPeriod) -> Totals:
    is_alike = locale_of(line.state, line.rulebook) == period.locale
    return share_of(line, period_in(line, account, period.first_day) if is_alike else None)


def _described(stored: Totals, true: Totals) -> str:
    figures = {
        "lines": (stored.lines, true.lines),
        "their billable": (format_money(stored.billable), format_money(true.billable)),
    }
    words = [
        f"{name} is {was}, and its lines give {now}"
        for name, (was, now) in figures.items()
        if was != now
    ]
    return "; ".join(words) or "its limit or pool totals differ from the sum of its lines'"
