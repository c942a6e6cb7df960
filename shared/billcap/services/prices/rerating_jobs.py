"""The work of a re-rating: each job takes one lane through a page of lines, and queues the next.

So there are never more of its jobs in the queue than it has lanes, and a lift does not wait behind
thousands of them.
"""

from collections import Counter
from collections.abc import Iterable, Sequence
from datetime import date
from functools import lru_cache
from heapq import nlargest
from itertools import islice

from billcap.aws.lines.heads import Head
from billcap.aws.stores.rerating_store import Figures, Lane, Move, Rerating, ReratingStore, job_for
from billcap.aws.table import Conflict
from billcap.domain.line.actions.billing import Rerate
from billcap.domain.line.draft import Draft
from billcap.domain.rating.periods import Period
from billcap.domain.reports.moved_waivers import explain_moved_waiver
from billcap.domain.values.errors import BillcapError
from billcap.domain.values.events import Event
from billcap.domain.values.money import minor_unit, read_money, round_up
from billcap.services.backend import Backend, now
from billcap.services.deadline import Deadline
from billcap.services.lines.actions import Preview, act_on, preview_of
from billcap.services.lines.views import view
from billcap.services.prices.rerating_accounts import AccountPreviews
from billcap.services.work_queue import enqueue, work_on_lines

LINES_PER_PAGE = 100
MOST_NAMED = 10  # of the rises, the falls and the refusals

_COUNTED_EVENTS = {
    "bar-placed": "bars_placed",
    "bar-lifted": "bars_lifted",
    "statement-revised": "statements_revised",
}


def queue_lanes(backend: Backend, lanes: Iterable[Lane]) -> None:
    enqueue(backend, "rerate", (job_for(lane.key) for lane in lanes))


def go_on_rerating(backend: Backend, rerating_id: str, name: str, deadline: Deadline) -> None:
    store = ReratingStore(backend.table)
    rerating, lane = store.get(rerating_id), store.lane(rerating_id, name)
    if rerating is None or lane is None or lane.is_done:
        return
    page = _Page(backend, rerating, lane)
    if not lane.is_at_accounts:
        _go_through_lines(backend, lane, page, deadline)
    if lane.is_at_accounts:
        accounts = AccountPreviews(backend, rerating.day, page.preview, deadline)
        for figures in accounts.go_on(lane, LINES_PER_PAGE):
            add_to(lane.of_accounts, figures)
    try:
        store.save(rerating, lane, now())
    except Conflict:  # another job had this page too, and goes on from it
        return
    if not lane.is_done:
        queue_lanes(backend, [lane])


def _go_through_lines(backend: Backend, lane: Lane, page: "_Page", deadline: Deadline) -> None:
    if lane.lines is None:
        lane.lines = sum(1 for _ in backend.directory.shard("lines", lane.shard))
    keys, is_last = lane.left, False
    if not keys:
        keys = list(backend.directory.shard("lines", lane.shard, lane.cursor, LINES_PER_PAGE))
        lane.cursor, is_last = keys[-1] if keys else lane.cursor, len(keys) < LINES_PER_PAGE

    found: list[Figures] = []
    lane.left = work_on_lines(backend, keys, lambda head: found.append(page.do(head)), deadline)
    for figures in found:
        add_to(lane.figures, figures)
    lane.looked_at += len(keys) - len(lane.left)
    if is_last and not lane.left:
        lane.is_done = lane.stage == "apply"  # accounts follow their lines by themselves
        lane.is_at_accounts, lane.cursor = not lane.is_done, None


def add_to(whole: Figures, part: Figures) -> None:
    def size(move: Move) -> tuple[int, str]:
        return abs(move.after - move.before), move.key

    whole.counts = dict(Counter(whole.counts) + Counter(part.counts))
    whole.rises = nlargest(MOST_NAMED, whole.rises + part.rises, key=size)
    whole.falls = nlargest(MOST_NAMED, whole.falls + part.falls, key=size)
    whole.refusals = dict(islice((whole.refusals | part.refusals).items(), MOST_NAMED))


class _Page:
    def __init__(self, backend: Backend, rerating: Rerating, lane: Lane) -> None:
        self._backend, self._rerating = backend, rerating
        self._applies = lane.stage == "apply"
        self._request_key = f"rerating {rerating.id}"
        if backend.configs.catalogue(now()).newest < rerating.version:
            backend.configs.catalogue(now(), fresh=True)

    def do(self, head: Head) -> Figures:
        backend, rerating, key = self._backend, self._rerating, head.state.key
        if (period := self._period(head)) is None:
            return Figures()
        if _is_up_to_date(backend, rerating.tariff, period.version, rerating.version):
            # A job that failed half way may have done it, and then its figures are still to count.
            done = self._applies and backend.lines.request(key, self._request_key)
            return self._figures(key, done.events) if done else Figures({"up_to_date": 1})
        try:
            return self._rerate(head, period.first_day)
        except BillcapError as refusal:
            return Figures({"refused": 1}, refusals={key: str(refusal)})

    def preview(self, head: Head) -> Preview | None:
        """None if the line would be left alone."""
        backend, rerating, period = self._backend, self._rerating, self._period(head)
        if not period or _is_up_to_date(backend, rerating.tariff, period.version, rerating.version):
            return None
        try:
            return preview_of(backend, head, self._action(period.first_day), rerating.by)
        except BillcapError:  # which its own lane reports
            return None

    def _period(self, head: Head) -> Period | None:
        period = _period_holding(view(self._backend, head), self._rerating.day)
        return period if period and period.plan.tariff == self._rerating.tariff else None

    def _action(self, first_day: date) -> Rerate:
        reason = f"all of {self._rerating.tariff} was re-rated"[:200]
        return Rerate(period=first_day, version=self._rerating.version, reason=reason)

    def _rerate(self, head: Head, first_day: date) -> Figures:
        backend, rerating, action = self._backend, self._rerating, self._action(first_day)
        why: str | None = None

        def explain(seen: Preview) -> None:
            nonlocal why
            why = explain_moved_waiver(*seen, first_day)

        if self._applies:
            by = rerating.applied_by or rerating.by
            events = act_on(backend, head, action, by, self._request_key, approve=explain)
        else:
            explain(seen := preview_of(backend, head, action, rerating.by))
            events = seen.events
        return self._figures(head.state.key, events, why)

    def _figures(self, key: str, events: Sequence[Event], why: str | None = None) -> Figures:
        facts = next(event.facts for event in events if event.type == "period-rerated")
        rated_before, waived_before, rated, waived = (
            read_money(facts[name]) for name in ("rated_before", "waived_before", "rated", "waived")
        )
        step = minor_unit(self._rerating.currency)
        before, after = round_up(rated_before - waived_before, step), round_up(rated - waived, step)
        counts = Counter(_COUNTED_EVENTS[e.type] for e in events if e.type in _COUNTED_EVENTS)
        counts.update({"lines": 1, "before": before, "after": after})
        counts["rise_by_waiver"] = int(after > before and waived < waived_before)
        return Figures.of(Move(key, before, after, why), counts)


def _period_holding(draft: Draft, day: date) -> Period | None:
    state = draft.state
    if state.is_erased or day < state.start or (state.ends and day >= state.ends):
        return None
    first_day = state.calendar.span(day).first_day
    return draft.period(first_day) if first_day <= draft.current.first_day else None


@lru_cache(maxsize=32)
def _is_up_to_date(backend: Backend, tariff: str, version: int, wanted: int) -> bool:
    """A period is never taken back to older prices, nor stirred for another tariff's sake."""
    if version >= wanted:
        return True
    old, new = (
        backend.configs.configuration(each).tariff(tariff).written() for each in (version, wanted)
    )
    return old == new
