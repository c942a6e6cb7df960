"""What would make a run wrong, and what mends each."""

from collections.abc import Iterable
from datetime import UTC, datetime, time
from typing import NamedTuple

from billcap.aws.stores.bill_run_store import Concern, ConcernKind, Example, Run
from billcap.domain.reports.billing import Months
from billcap.services.backend import Backend, now
from billcap.services.fetching.reports import feed_reports
from billcap.services.prices.rerating import being_applied
from billcap.services.usage.imports import receipt

EXAMPLES = 10

_REJECTS_COUNTED = 50
_IMPORTS_LOOKED_AT = 10


class Words(NamedTuple):
    one: str
    many: str
    mend: str


WORDS: dict[ConcernKind, Words] = {
    "month-not-over": Words(
        "the month has not ended", "", "wait until it has, as some periods may not even have begun"
    ),
    "provisional-statements": Words(
        "1 statement is provisional",
        "{} statements are provisional",
        "wait until they are final, since late usage may still come",
    ),
    "open-breaches": Words(
        "1 statement has an open fair-use breach",
        "{} statements have an open fair-use breach",
        "raise the line's channels, waive the breach, or wait for it to be repriced",
    ),
    "accounts-behind": Words(
        "1 account has yet to hear from all its lines",
        "{} accounts have yet to hear from all their lines",
        "check again once the queues are empty",
    ),
    "waiting-rejects": Words(
        "1 rejected record is waiting",
        "{} rejected records are waiting",
        "add the missing line or rate and retry them, or discard them",
    ),
    "pending-imports": Words(
        "1 import is still being metered",
        "{} imports are still being metered",
        "check again once its receipt is complete",
    ),
    "pending-reratings": Words(
        "1 re-rating is still being applied",
        "{} re-ratings are still being applied",
        "check again once every line has the new prices",
    ),
    "silent-feeds": Words(
        "1 feed is silent", "{} feeds are silent", "get the missing files from the carrier"
    ),
}


def say_concern(concern: Concern) -> str:
    words, count = WORDS[concern.kind], f"{'over ' * concern.has_more}{concern.count:,}"
    return words.one if concern.count == 1 else words.many.format(count)


def concerns_of_stack(backend: Backend, months: Months) -> list[Concern]:
    """Those that take only a few reads. The statements' own are found as they are reckoned."""
    end = datetime.combine(months.end, time(), UTC)
    rejects, more_rejects = backend.rejects.page(None, None, _REJECTS_COUNTED)
    imports, _ = backend.imports.listed(None, _IMPORTS_LOOKED_AT, False)
    receipts = backend.overlap(lambda about: receipt(backend, about), imports)
    pending = [Example("import", each.id) for each in receipts if each.status == "pending"]
    silent = [Example("feed", feed.name) for feed in feed_reports(backend) if feed.is_silent]
    found = [
        Concern("month-not-over", int(now() < end), until=end),
        Concern("waiting-rejects", len(rejects), has_more=more_rejects is not None),
        Concern("pending-imports", len(pending), pending),
        Concern("pending-reratings", being_applied(backend)),
        Concern("silent-feeds", len(silent), silent[:EXAMPLES]),
    ]
    return [concern for concern in found if concern.count]


def concerns_now(backend: Backend, run: Run) -> list[Concern]:
    """One that has been mended since the check still stands, as the figures are from before."""
    if run.stage == "issued":
        return run.concerns
    since = concerns_of_stack(backend, run.months) if run.stage == "ready" else []
    # Work that is passing through now is later than the check, like any other late change.
    lasting = [each for each in since if not each.kind.startswith("pending-")]
    by_kind = {each.kind: each for each in [*lasting, *run.concerns, *run.findings.concerns]}
    return [by_kind[kind] for kind in WORDS if kind in by_kind]


def added_up(concerns: Iterable[Concern]) -> list[Concern]:
    """One of each kind."""
    by_kind: dict[ConcernKind, Concern] = {}
    for each in concerns:
        old = by_kind.get(each.kind, Concern(each.kind, 0))
        by_kind[each.kind] = Concern(
            each.kind,
            old.count + each.count,
            [*old.examples, *each.examples][:EXAMPLES],
            max(filter(None, [old.until, each.until]), default=None),
        )
    return list(by_kind.values())
