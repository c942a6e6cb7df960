"""Find an account, and see where it stands and how it got there. Only a page of lines is read."""

from datetime import date
from typing import get_args

from aws_lambda_powertools.event_handler import Response

from billcap.aws.accounts.rollouts import Rollouts
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.state import AccountWatch
from billcap.domain.line.draft import Draft
from billcap.domain.reports.accounts import account_report
from billcap.domain.reports.wording import say_amount
from billcap.domain.values.calendar import add_months
from billcap.domain.values.money import format_money
from billcap.domain.values.records import read_text
from billcap.services.accounts.lists import list_accounts
from billcap.services.accounts.views import view_account
from billcap.services.lines.search import page_of_lines
from billcap.services.lines.views import view_lines
from billcap.services.notices.bounces import bounces_of
from billcap.web.console.pages.accounts.actions import events_of_request
from billcap.web.console.pages.lines import CHANGES_PER_PAGE, LATEST_EVENTS, LINES_PER_PAGE
from billcap.web.console.parts.account_forms import offered_actions
from billcap.web.console.parts.line_forms import sole_currency
from billcap.web.console.parts.meters import meters_of_account, summarise, summarise_account
from billcap.web.console.parts.timeline import describe, timeline, zone_of
from billcap.web.console.routes import Visit, route

_ACCOUNTS_PER_PAGE = 50
_MONTHS_LISTED = 24


@route("GET", "/accounts", "read")
def show_accounts(visit: Visit) -> Response[str]:
    search = visit.query.get("search", "").strip()
    watch = next((each for each in get_args(AccountWatch) if visit.query.get(each)), None)
    drafts, after = list_accounts(
        visit.backend, search and read_text(search), watch, visit.after, _ACCOUNTS_PER_PAGE
    )
    return visit.show(
        "accounts/accounts.html",
        rows=list(map(summarise_account, drafts)),
        search=search,
        watch=watch,
        after=after,
    )


@route("GET", "/accounts/<account>", "read")
def show_account(visit: Visit, account: str) -> Response[str]:
    backend = visit.backend
    draft, done = view_account(backend, account), visit.query.get("done")
    unread = set(draft.state.unread_lines)
    lines, after = page_of_lines(
        backend, "lines", "", account, visit.after, LINES_PER_PAGE, unread, unread.add
    )
    # Once its lines have all moved on, an account still has its statements.
    past = [] if lines else backend.directory.ever_members(account, limit=LINES_PER_PAGE)
    billed = lines or view_lines(backend, [key for key in past if key not in unread], unread.add)
    outboxes, _ = backend.outboxes.page_of_account(account, None, LATEST_EVENTS)
    events, period = events_of_request(visit, account, done), draft.state.period
    return visit.show(
        "accounts/account.html",
        account=account_report(draft),
        rollout=Rollouts(backend.table).get(account),
        unreadable=sorted(unread),
        zone=zone_of(draft),
        meters=meters_of_account(draft),
        limits=draft.figures(period).limits if period else {},
        coming_limits=_coming_limits(draft),
        rows=list(map(summarise, lines)),
        after=after,
        months=_months(billed),
        happenings=timeline(draft, outboxes)[:LATEST_EVENTS],
        bounces=bounces_of(backend, draft.state.email),
        actions=offered_actions(draft, bool(lines)),
        done=None if events is None else [describe(draft, event) for event in events],
    )


@route("GET", "/accounts/<account>/timeline", "read")
def show_timeline(visit: Visit, account: str) -> Response[str]:
    draft = view_account(visit.backend, account)
    outboxes, after = visit.backend.outboxes.page_of_account(account, visit.after, CHANGES_PER_PAGE)
    return visit.show(
        "accounts/timeline.html",
        account=account_report(draft),
        zone=zone_of(draft),
        happenings=timeline(draft, outboxes),
        after=after,
    )


def _months(billed: list[Draft]) -> list[date]:
    if not billed:
        return []
    first = min(draft.state.start for draft in billed).replace(day=1)
    last = max(draft.current.first_day for draft in billed)
    months = (add_months(last, -back, 1) for back in range(_MONTHS_LISTED))
    return [month for month in months if month >= first]


def _coming_limits(draft: AccountDraft) -> dict[str, str]:
    """Those that will not be in the next period as they are now, or that wait for a first line."""
    period = draft.state.period
    currency = period.locale.currency if period else sole_currency(draft.rulebook)

    def said(name: str, amount: int) -> str:
        measure = draft.rulebook.limit(name).measure
        is_bare = measure == "money" and currency is None
        return format_money(amount) if is_bare else say_amount(amount, measure, currency or "")

    return {
        name: said(name, amount)
        for name, amount in draft.state.coming_limits.items()
        if period is None or amount != period.amount_of(name)
    }
