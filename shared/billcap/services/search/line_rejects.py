"""The rejected records of one line, under any of its names, and from before it was added too."""

from collections.abc import Iterable
from datetime import date, datetime
from functools import cache, partial

from billcap.aws.lines.directory import block_of, blocks_spanned
from billcap.aws.lines.reject_slips import Slip, slips_in
from billcap.aws.stores.reject_store import Reject
from billcap.aws.table import across_pages, batched
from billcap.domain.line.state import LineState
from billcap.domain.reports.wording import say_date
from billcap.domain.rulebook.listings import Alias, Line, alias_ranges, line_key
from billcap.domain.values.calendar import cycle_start
from billcap.services.backend import Backend, now
from billcap.services.lines.changes import current_head
from billcap.services.lines.enrolment import Listed
from billcap.services.lines.finding import keys_of
from billcap.services.lines.holders import holders_of
from billcap.services.search.reject_owners import spelling_and_start
from billcap.services.usage.rejects import note_handling, retry
from billcap.services.work_queue import enqueue

_PER_JOB = 500
_SLIPS_WEIGHED = 2000


def rejects_of_line(
    backend: Backend, state: LineState, after: str | None, about: int
) -> tuple[list[Reject], str | None]:
    """A page of `about` that many: each name's newest first. It may be short, and not the last."""
    configuration = backend.configs.newest(now())
    holders = cache(lambda name: holders_of(backend, [name]))

    def is_its(name: str, reject: Reject) -> bool:
        """A number may have changed hands, and a range may have another line inside it."""
        start = spelling_and_start(reject, configuration)[1]
        return any(holders(name)) and holders(name).at(start).state.key == state.key

    names = [Alias(line_key(state.id), line_key(state.id)), *alias_ranges(state.line)]
    slips, cursor = _page_of_slips(backend, names, after, about)
    found = zip(slips, backend.rejects.on_slips(slips), strict=True)
    own = {each.id: each for slip, rejects in found for each in rejects if is_its(slip.name, each)}
    return list(own.values()), cursor


def earliest_rejected(backend: Backend, name: str) -> datetime | None:
    """When the first of the records that wait under a name began."""
    keys = keys_of((name, None), backend.configs.newest(now()))
    slips = (
        slip
        for key in keys
        for slip in slips_in(
            backend.table, block_of(key), Alias(key, key), None, _SLIPS_WEIGHED, backwards=True
        )
    )
    return min((slip.earliest for slip in slips), default=None)


def left_behind(backend: Backend, line: Line) -> date | None:
    """The day of a new line's earliest reject, if its default start would be too late for it."""
    if line.start or not (earliest := earliest_rejected(backend, line.id)):
        return None
    zone = backend.configs.newest(now()).tariff(line.tariff).zone
    day = earliest.astimezone(zone).date()
    return day if day < cycle_start(now().astimezone(zone).date(), line.cycle_day) else None


def notes_on_late_starts(
    backend: Backend, lines: list[Line], listed: list[Listed]
) -> dict[str, list[str]]:
    """By id as it is listed, for each new line that leaves rejects behind."""
    pairs = zip(lines, listed, strict=True)
    new = [line for line, each in pairs if each.outcome == "added" and not line.start]
    if not new or not backend.rejects.page(None, None, 1)[0]:  # which spares a query for each line
        return {}
    days = backend.overlap(lambda line: left_behind(backend, line), new)
    lost = "which can never be counted unless it is added with a start by then"
    return {
        line.id: [f"it has rejected records from {say_date(day)}, {lost}"]
        for line, day in zip(new, days, strict=True)
        if day
    }


def retry_rejects_of_line(backend: Backend, state: LineState, by: str) -> None:
    enqueue(backend, "retry-line", [{"line": state.key, "cursor": None}])
    note_handling(backend, "retry-rejects", by, "line")


def go_on_retrying(backend: Backend, key: str, cursor: str | None) -> None:
    rejects, cursor = rejects_of_line(backend, current_head(backend, key).state, cursor, _PER_JOB)
    retry(backend, rejects)
    if cursor:
        enqueue(backend, "retry-line", [{"line": key, "cursor": cursor}])


def clear_spent_slips(backend: Backend, line_id: str, aliases: Iterable[Alias]) -> None:
    """A crash can leave a slip behind its rejects, and an erased line must not be named on one."""
    names = [Alias(line_key(line_id), line_key(line_id)), *aliases]
    slips = across_pages(partial(_page_of_slips, backend, names), _PER_JOB)
    for some in batched(slips, 10):
        backend.rejects.on_slips(some)


def _page_of_slips(
    backend: Backend, names: list[Alias], after: str | None, rows: int
) -> tuple[list[Slip], str | None]:
    places = [(block, name) for name in names for block in blocks_spanned(name)]
    found = backend.overlap(lambda at: list(slips_in(backend.table, *at, after, rows + 1)), places)
    slips = {slip.key.sk: slip for some in found for slip in some}
    page: list[Slip] = []
    for position in sorted(slips):
        if rows <= 0:
            return page, page[-1].key.sk
        page.append(slips[position])
        rows -= len(page[-1].rows)
    return page, None
