"""Staff's word that they have dealt with a row of the work list."""

import re
from typing import Literal, NamedTuple, Self, cast, get_args
from urllib.parse import quote, unquote

from billcap.domain.line.bars import acknowledge_command
from billcap.domain.line.draft import Draft
from billcap.domain.line.network.leaks import check_off_leaks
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
    elif is_news := row.number > network.acknowledged:
        acknowledge_command(draft, row.number)
        draft.emit("command-applied", None, draft.current, command=row.number)
    if row.kind in state.waiting():
        return "changed-since"
    return "done" if is_news else "already-done"
