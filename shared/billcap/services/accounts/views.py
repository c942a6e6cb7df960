"""Read accounts as they stand now. Nothing here writes, and nothing waits for the schedule."""

from collections.abc import Iterable
from datetime import date

from billcap.aws.accounts.account_store import AccountHead
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.figures import Figures
from billcap.domain.account.rules import locale_of
from billcap.domain.account.state import AccountPeriod
from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.following import account_day
from billcap.domain.line.membership.shares import share_of
from billcap.domain.reports.account_charges import AccountCharges, account_charges
from billcap.domain.reports.accounts import AccountPeriodReport, account_period_report
from billcap.domain.values.errors import Refused, shown
from billcap.services.accounts.changes import as_of_now
from billcap.services.backend import Backend


def find_account(backend: Backend, account: str) -> AccountHead:
    head = backend.accounts.head(account)
    if not (head.version or backend.directory.ever_members(account, limit=1)):
        # Imported here, since search reads lines, whose views import this.
        from billcap.services.search.near_accounts import doubts_about_accounts

        doubt = doubts_about_accounts(backend, [account]).get(account)
        raise Refused("not-found", doubt or f"there is no account {shown(account)}")
    return head


def view_account(backend: Backend, account: str) -> AccountDraft:
    return as_of_now(backend, find_account(backend, account))


def kept_periods(backend: Backend, draft: AccountDraft) -> list[AccountPeriod]:
    """Those for which it keeps figures, oldest first."""
    stored = {each.first_day: each for each in backend.accounts.past_periods(draft.state.id)}
    past = (period for _, period in sorted((stored | draft.past_edited).items()))
    return [*past, *filter(None, [draft.state.period])]


def period_reports(
    backend: Backend, draft: AccountDraft, lines: Iterable[Draft] = ()
) -> dict[date, AccountPeriodReport]:
    """Where it had no limit or pool it keeps no figures, and they are summed from `lines`."""
    kept = {period.first_day: period for period in kept_periods(backend, draft)}
    summed: dict[date, AccountPeriod] = {}
    for line in lines:
        for own in line.periods():
            day = account_day(line, own.first_day)
            if own.account == draft.state.id and day not in kept and line.today >= day:
                blank = AccountPeriod(day, locale_of(line.state, line.rulebook))
                period = summed.setdefault(day, draft.period_or_blank(day) or blank)
                period.totals, period.is_counted = period.totals + share_of(line, own), True
    return {
        day: account_period_report(Figures(period, draft.catalogue), draft.state.is_settled(period))
        for day, period in sorted((summed | kept).items())
    }


def kept_figures(backend: Backend, head: AccountHead) -> list[tuple[Figures, bool]]:
    """Each period in which it had a limit or a pool, and whether that is settled."""
    if not head.version:
        return []
    draft = as_of_now(backend, head)
    return [(draft.figures(p), draft.state.is_settled(p)) for p in kept_periods(backend, draft)]


def own_charges(backend: Backend, head: AccountHead) -> list[AccountCharges]:
    """As its statements have them, which no longer hold an erased line. No line is read."""
    return [
        account_charges(figures.without(figures.period.erased), is_settled)
        for figures, is_settled in kept_figures(backend, head)
    ]


def charges_in(backend: Backend, account: str, month: date) -> AccountCharges | None:
    charges = own_charges(backend, backend.accounts.head(account))
    return next((each for each in charges if each.first_day.replace(day=1) == month), None)
