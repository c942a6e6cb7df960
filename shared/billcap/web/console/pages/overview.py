"""What needs somebody's attention."""

from collections.abc import Sequence
from typing import NamedTuple, get_args

from aws_lambda_powertools.event_handler import Response

from billcap.domain.line.state import Watch
from billcap.services.accounts.lists import list_accounts
from billcap.services.backend import now
from billcap.services.fetching.reports import feed_reports
from billcap.services.lines.search import page_of_lines
from billcap.services.usage.rejects import reject_report
from billcap.services.worklist.rows import page_of_rows
from billcap.web.console.parts.meters import AccountSummary, Summary, summarise, summarise_account
from billcap.web.console.routes import Visit, route

_COUNTED = 50  # beyond this, a count reads "50+"
_SHOWN = 6
_WORK_SHOWN = 4


class Watched(NamedTuple):
    rows: list[Summary | AccountSummary]
    found: int
    has_more: bool


@route("GET", "/", "read")
def overview(visit: Visit) -> Response[str]:
    backend, unread = visit.backend, set[str]()

    def watched(watch: Watch) -> Watched:
        drafts, after = page_of_lines(backend, watch, limit=_COUNTED, on_unreadable=unread.add)
        return _fullest(list(map(summarise, drafts)), after)

    watches = get_args(Watch)
    rejects, more_rejects = backend.rejects.page(None, None, _COUNTED)
    accounts, more_accounts = list_accounts(backend, "", "barred", None, _SHOWN)
    near, more_near = list_accounts(backend, "", "near-limit", None, _COUNTED)
    work, more_work = page_of_rows(backend, None, None, _COUNTED, unread.add)
    lists = dict(zip(watches, backend.overlap(watched, watches), strict=True))
    return visit.show(
        "overview.html",
        configuration=backend.configs.newest(now(), fresh=True),
        has_lines=bool(backend.directory.page("lines", limit=1)[0]),
        watched=lists,
        unreadable=sorted(unread),
        barred_accounts=list(map(summarise_account, accounts)),
        more_accounts=more_accounts is not None,
        near_accounts=_fullest(list(map(summarise_account, near)), more_near),
        work=work[:_WORK_SHOWN],
        work_found=len(work),
        more_work=more_work is not None,
        feeds=feed_reports(backend),
        rejects=list(map(reject_report, rejects)),
        more_rejects=more_rejects is not None,
    )


def _fullest(rows: Sequence[Summary | AccountSummary], cursor: str | None) -> Watched:
    in_order = sorted(rows, key=lambda row: -row.meter.percent if row.meter else 0)
    return Watched(in_order[:_SHOWN], len(rows), cursor is not None)
