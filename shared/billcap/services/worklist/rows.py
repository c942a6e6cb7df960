"""List the work list's rows, and tick them off."""

from collections.abc import Sequence
from functools import partial
from itertools import groupby
from typing import get_args

from billcap.domain.line.network.ticking import RowId, TickOutcome, tick
from billcap.domain.line.state import RowKind
from billcap.domain.reports.worklist import WorkRow, work_row
from billcap.domain.values.output import Report
from billcap.services.backend import Backend, now
from billcap.services.lines.changes import change_line
from billcap.services.lines.holders import holders_from
from billcap.services.lines.unreadable import OnUnreadable, read_lines, refuse

ROW_KINDS: tuple[RowKind, ...] = get_args(RowKind)


class Tick(Report):
    id: str
    outcome: TickOutcome


def page_of_rows(
    backend: Backend,
    kind: RowKind | None,
    after: str | None,
    limit: int,
    on_unreadable: OnUnreadable = refuse,
) -> tuple[list[WorkRow], str | None]:
    """Oldest first, and the position to go on from if there are more."""
    listed, following = backend.worklist.page([kind] if kind else ROW_KINDS, after, limit)
    keys = [each.line_key for each in listed]
    states = read_lines(backend, keys, lambda head: head.state, on_unreadable)
    catalogue = backend.configs.catalogue(now())
    rows = []
    # A row that moves while the shards are being read can be seen twice, or have gone.
    for its_kind, key in dict.fromkeys((each.kind, each.line_key) for each in listed):
        if (state := states.get(key)) and its_kind in state.waiting():
            currency = catalogue.terms_of(state.period).tariff.currency
            rows.append(work_row(state, its_kind, currency))
    return rows, following


def tick_off(backend: Backend, rows: Sequence[RowId], by: str) -> list[Tick]:
    """In the order given. Each row is a commit of its own, and is safe to tick again."""

    def ticked(row: RowId) -> Tick:
        if (head := backend.lines.head(row.line_key)) is None:
            return Tick(id=str(row), outcome="not-found")
        if row.kind == "command":  # its sequence goes on under the number's next customer
            head = holders_from(backend, head)[-1]
        _, outcome = change_line(backend, head, partial(tick, row=row, by=by))
        return Tick(id=str(row), outcome=outcome)

    # One line's rows go one after another, and different lines' overlap.
    in_turn = sorted(set(rows), key=lambda row: (row.line_key, row))
    by_line = [list(of_line) for _, of_line in groupby(in_turn, lambda row: row.line_key)]
    done = backend.overlap(lambda of_line: list(map(ticked, of_line)), by_line)
    ticks = {each.id: each for of_line in done for each in of_line}
    return [ticks[str(row)] for row in dict.fromkeys(rows)]
