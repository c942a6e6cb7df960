"""Staff's word that they have dealt with a row of the work list."""

import re
from typing import Literal, NamedTuple, Self, cast, get_args
from urllib.parse import quote, unquote

from billcap.domain.line.bars import acknowledge_command, send_command
from billcap.domain.line.draft import Draft
from billcap.domain.line.network.leaks import check_off_leaks
from billcap.domain.line.network.unapplied import note_unknown
from billcap.domain.line.state import RowKind
from billcap.domain.values.errors import Invalid, shown

TickOutcome = Literal["done", "already-done", "changed-since", "not-found"]

_ROW_ID = re.compile(rf"({'|'.join(get_args(RowKind))}):([1-9][0-9]{{0,11}}):([!-~]{{1,2500}})")
_MOST_KEY_BYTES = 1000


class RowId(NamedTuple):
    """Names a row as it was shown, so that a tick cannot cover what came later."""

    kind: RowKind
    number: int  # a command's sequence, or the serial of the last leak to grow
    line_key: str

    def __str__(self) -> str:
        return f"{self.kind}:{self.number}:{quote(self.line_key, safe='+@')}"

    @classmethod
    def read(cls, text: str) -> Self:
        match = _ROW_ID.fullmatch(text)
        key = unquote(match[3]) if match else ""
        if not match or len(key.encode()) > _MOST_KEY_BYTES:
            raise Invalid(f"{shown(text)} is not the id of a row of the work list")
        return cls(cast("RowKind", match[1]), int(match[2]), key)


def tick(draft: Draft, row: RowId, by: str) -> TickOutcome:
    state, network = draft.state, draft.state.network
    if state.is_erased:
        return "not-found"
    draft.author = {"by": by}
    if row.kind == "usage-after-bar":
        if not any(leak.serial >= row.number for leak in state.leaks):
            return "not-found"
        is_news = check_off_leaks(draft, row.number)
    elif row.number > network.sequence:
        return "not-found"
    elif is_news := _take_as_applied(draft, row.number):
        draft.emit("command-applied", None, draft.current, command=row.number)
    if row.kind in state.waiting():
        return "changed-since"
    return "done" if is_news else "already-done"


def _take_as_applied(draft: Draft, sequence: int) -> bool:
    """Says whether that is news."""
    network = draft.state.network
    if sequence > network.acknowledged:
        if sequence > network.acknowledged + 1:
            first = network.passed_over[0] if network.passed_over else network.acknowledged + 1
            network.passed_over = first, sequence - 1
        acknowledge_command(draft, sequence)
        return True
    if network.passed_over and network.passed_over[0] <= sequence <= network.passed_over[1]:
        _issue_again(draft)
        return True
    return False


def _issue_again(draft: Draft) -> None:
    """An old CSV may have reached the carrier after a newer row, and undone it."""
    network = draft.state.network
    note_unknown(network, network.sequence + 1, draft.now)
    network.sequence += 1
    network.issued_at, network.chased, network.passed_over = draft.now, 0, None
    send_command(draft)
