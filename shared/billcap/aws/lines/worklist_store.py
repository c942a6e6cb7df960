"""The work list's order, in items that each line's own transaction keeps in step with it."""

from collections.abc import Collection
from datetime import datetime
from typing import NamedTuple

from msgspec import Struct

from billcap.aws.codec import to_epoch_us
from billcap.aws.items import SHARDS, Item, Key, shard_of
from billcap.aws.table import Table
from billcap.domain.line.state import LineState, RowKind

_REMINDED = Key("digest", "worklist")


class Listed(NamedTuple):
    position: str  # sorts by how long it has waited
    kind: RowKind
    line_key: str


class _Reminded(Struct):
    at: datetime


def worklist_keys_of(state: LineState) -> set[Key]:
    shard = shard_of(state.key, SHARDS)
    return {
        Key(_pk(kind, shard), f"{to_epoch_us(since):017}#{kind}#{state.key}")
        for kind, since in state.waiting().items()
    }


class WorklistStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def page(
        self, kinds: Collection[RowKind], after: str | None, limit: int
    ) -> tuple[list[Listed], str | None]:
        """Oldest first, and the position to go on from if there are more."""
        where = Item.sk > after if after else None
        found = sorted(
            Listed(item.sk, kind, item.sk.split("#", 2)[2])
            for kind in kinds
            for shard in range(SHARDS)
            for item in self._table.query(_pk(kind, shard), where, limit + 1)
        )
        return found[:limit], found[limit - 1].position if len(found) > limit else None

    def reminded_at(self) -> datetime | None:
        reminded = self._table.read(_REMINDED, _Reminded)
        return reminded.at if reminded else None

    def note_reminded(self, at: datetime) -> None:
        self._table.put(Item.holding(_REMINDED, _Reminded(at)))


def _pk(kind: RowKind, shard: int) -> str:
    return f"list#work-{kind}#{shard}"
