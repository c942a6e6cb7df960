"""Find a line, and see where it stands and how it got there."""

from datetime import date
from typing import get_args

from aws_lambda_powertools.event_handler import Response

from billcap.aws.lines.directory import ListName
from billcap.aws.lines.list_uploads import ListUpload, ListUploads
from billcap.domain.line.draft import Draft
from billcap.domain.line.state import Watch
from billcap.domain.rating.allowances import channels_needed
from billcap.domain.rating.periods import Period
from billcap.domain.reports.balances import allowance_reports, line_report, period_report
from billcap.domain.reports.open_grants import OpenGrant, open_grants
from billcap.domain.reports.wording import say_amount
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.records import read_text
from billcap.services.lines.search import page_of_lines
from billcap.services.lines.views import view_line
from billcap.services.notices.bounces import bounces_of
from billcap.services.search.back_fill import catch_up, is_back_filling
from billcap.services.search.line_rejects import rejects_of_line
from billcap.services.search.words import page_of_accounts
from billcap.web.console.links import url
from billcap.web.console.pages.actions import events_of_request
from billcap.web.console.pages.listing.lists import LISTS_SHOWN
from billcap.web.console.parts.action_forms import offered_actions
from billcap.web.console.parts.chart import draw
from billcap.web.console.parts.forecast import forecast
from billcap.web.console.parts.meters import meters_of, most_pressing, summarise
from billcap.web.console.parts.timeline import describe, timeline
from billcap.web.console.rendering import redirect
from billcap.web.console.routes import Visit, route

LINES_PER_PAGE = 50
CHANGES_PER_PAGE = 30
LATEST_EVENTS = 6
CHARTED_UNASKED = 50_000  # records: a chart reads them all, and the rest of the page reads none

_ACCOUNTS_SHOWN = 12
_REJECTS_COUNTED = 25
_SESSIONS_SHOWN = 20


@route("GET", "/lines", "read")
def list_lines(visit: Visit) -> Response[str]:
    search = visit.query.get("search", "").strip()
    list_name: ListName = next(
        (w for w in get_args(Watch) if w == visit.query.get("watch")), "lines"
    )
    sought, unread = search and read_text(search), set[str]()
    drafts, after = page_of_lines(
        visit.backend, list_name, sought, None, visit.after, LINES_PER_PAGE, (), unread.add
    )
    accounts, more_accounts = list[str](), None
    if search and list_name == "lines" and not visit.after:
        accounts, more_accounts = page_of_accounts(visit.backend, sought, None, _ACCOUNTS_SHOWN)
    others = [name for name in accounts if not drafts or name != drafts[0].state.line.account]
    if search and len(drafts) == 1 and not (after or visit.after or others or unread):
        return redirect(url("lines", drafts[0].state.reference))
    return visit.show(
        "lines/lines.html",
        rows=list(map(summarise, drafts)),
        unreadable=sorted(unread),
        search=search,
        accounts=accounts,
        has_more_accounts=more_accounts is not None,
        is_back_filling=bool(search) and is_back_filling(visit.backend),
        unfinished=_unfinished_lists(visit),
        watch=None if list_name == "lines" else list_name,
        after=after,
    )


@route("GET", "/lines/<line>", "read")
def show_line(visit: Visit, line: str) -> Response[str]:
    draft, period = line_and_period(visit, line)
    meters = meters_of(draft, period)
    chosen = next((m for m in meters if m.id == visit.query.get("chart")), None)
    meter = chosen or most_pressing(meters)
    ahead = forecast(draft, period, meter)
    is_wanted = chosen is not None or period.balance.records <= CHARTED_UNASKED
    is_drawn = is_wanted and draft.state.has_ledger(period.first_day)
    outboxes, _ = visit.backend.outboxes.page(draft.state.key, None, CHANGES_PER_PAGE)
    done = events_of_request(visit, draft.state.key, visit.query.get("done"))
    catch_up(visit.backend)
    rejects, more_rejects = rejects_of_line(visit.backend, draft.state, None, _REJECTS_COUNTED)
    return show_tab(
        visit,
        "lines/line.html",
        draft,
        period,
        meters=meters,
        meter=meter,
        limits=draft.terms(period).limits,
        account_limits=draft.terms(period).account_limits,
        ahead=ahead,
        chart=draw(draft, period, meter, ahead) if is_drawn else None,
        coming_limits=_coming_limits(draft),
        bounces=bounces_of(visit.backend, draft.state.line.email),
        rejected=len(rejects),
        has_more_rejected=more_rejects is not None,
        breaches=_open_breaches(draft),
        sessions=_newest_sessions(draft),
        happenings=timeline(draft, outboxes)[:LATEST_EVENTS],
        actions=offered_actions(draft),
        done=None if done is None else [describe(draft, event) for event in done],
    )


@route("GET", "/lines/<line>/timeline", "read")
def show_timeline(visit: Visit, line: str) -> Response[str]:
    draft = view_line(visit.backend, line)
    outboxes, after = visit.backend.outboxes.page(draft.state.key, visit.after, CHANGES_PER_PAGE)
    happenings = timeline(draft, outboxes)
    return show_tab(
        visit, "lines/timeline.html", draft, draft.current, happenings=happenings, after=after
    )


def line_and_period(visit: Visit, line: str) -> tuple[Draft, Period]:
    draft, name = view_line(visit.backend, line), visit.query.get("period")
    try:
        first_day = date.fromisoformat(name) if name else draft.current.first_day
    except ValueError:
        raise Invalid(f"period: {shown(name)} is not a first date such as 2026-03-01") from None
    return draft, draft.period(first_day)


def show_tab(
    visit: Visit, template: str, draft: Draft, period: Period, **context: object
) -> Response[str]:
    """A page under the line's heading and tabs."""
    return visit.show(
        template,
        200,
        line=line_report(draft),
        has_ended=draft.has_ended,
        has_changed_hands=draft.state.is_former or draft.state.holder > 1,
        zone=draft.state.calendar.zone,
        balance=period_report(draft, period),
        past=None if period is draft.current else period.first_day,
        **context,
    )


def _unfinished_lists(visit: Visit) -> list[ListUpload]:
    """Those that are being applied, and those that fell short and have not been followed up."""
    uploads = ListUploads(visit.backend.table).newest(LISTS_SHOWN)
    applied = [each for each in uploads if each.applied_by]
    return [
        each
        for each in applied
        if each.stage == "applying" or (each.refusals and each is applied[0])
    ]


def _coming_limits(draft: Draft) -> dict[str, str]:
    """Those that will not be in the next period as they are now."""
    currency = draft.terms(draft.current).tariff.currency
    return {
        name: say_amount(amount, draft.rulebook.limit(name).measure, currency)
        for name, amount in draft.state.coming_limits.items()
        if amount != draft.current.amount_of(name)
    }


def _newest_sessions(draft: Draft) -> list[tuple[OpenGrant, str]]:
    newest = reversed(open_grants(draft)[-_SESSIONS_SHOWN:])
    return [(each, say_amount(each.granted, each.unit, "")) for each in newest]


def _open_breaches(draft: Draft) -> list[dict[str, object]]:
    """In any period, since a deadline can fall after the end of its own."""
    breaches: list[dict[str, object]] = []
    for period in map(draft.period, draft.state.deadlines):
        reports = allowance_reports(draft, period)
        for allowance in draft.terms(period).tariff.allowances:
            if (report := reports.get(allowance.name)) and report.breach == "open":
                held = draft.current.channels_held
                needed = channels_needed(allowance, report.used, draft.span(period), held)
                about = {"name": allowance.name, "period": period.first_day, "channels": needed}
                breaches.append(about | dict(report))
    return breaches
