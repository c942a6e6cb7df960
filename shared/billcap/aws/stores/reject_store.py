"""Records that could not be counted, kept until they are retried or discarded."""

from bisect import bisect_left
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from datetime import datetime
from itertools import chain

from msgspec import Struct
from msgspec.structs import replace

from billcap.aws.items import SHARDS, Item, Key
from billcap.aws.lines.reject_slips import MAX_ROWS, Slip
from billcap.aws.table import Table, batched
from billcap.domain.rating.ledger import Delivery
from billcap.domain.values.money import round_up

MAX_TEXT_CHARS = 64_000  # so that any text fits an item; a longer one is kept in pieces
_PAGE = 100

# Every row of a large file can be rejected at once, which is more than one key can take. So its
# rows are dealt to shards, in blocks so long that a small file's rows lie in only one.
_BLOCK_ROWS = 50_000


class Reject(Struct, frozen=True, omit_defaults=True):
    delivery: Delivery
    row: int
    feed: str
    reason: str
    text: str  # the record as JSON if `is_record`, and otherwise just as it came
    is_record: bool
    piece: int = 0
    slips: tuple[Key, ...] = ()  # by which its line finds it

    @property
    def id(self) -> str:
        return f"{self.delivery.id}.{self.row}" + (f".{self.piece}" if self.piece else "")


Whose = Callable[[Reject], tuple[set[str], datetime]]
"""The keys of the lines that a reject may be for, and when its usage began."""


class RejectStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def add(self, rejects: Iterable[Reject], whose: Whose) -> None:
        """Slips go last, since one whose rejects are not there may be cleared away."""
        pieces, slips = _filed([piece for reject in rejects for piece in _pieces(reject)], whose)
        self._table.write_many(map(_item, pieces))
        self._table.write_many(Item.holding(slip.key, slip) for slip in slips)

    def file(self, rejects: Iterable[Reject], whose: Whose) -> None:
        """Give slips to those that were stored without. Raises `Conflict` if one changes."""
        items = self._table.get_many(map(_key_of, rejects))
        stored = sorted((item.read(Reject) for item in items.values()), key=_key_of)
        pieces, slips = _filed(stored, whose)
        for old, new in zip(stored, pieces, strict=True):
            if new != old:
                self._table.put(_item(new).over(items[_key_of(old)]))
        self._table.write_many(Item.holding(slip.key, slip) for slip in slips)
        self._clear_slips({key for old in stored for key in old.slips})

    def on_slips(self, slips: Sequence[Slip]) -> list[list[Reject]]:
        """Those that are still waiting, for each slip. A slip that has none is cleared away."""
        keys = [[_key(slip.delivery.id, row) for row in slip.rows] for slip in slips]
        items = self._table.get_many(chain.from_iterable(keys))
        found = {key: item.read(Reject) for key, item in items.items()}
        waiting = [
            [found[key] for key in of_slip if key in found and slip_key in found[key].slips]
            for slip_key, of_slip in zip((slip.key for slip in slips), keys, strict=True)
        ]
        spent = [slip.key for slip, left in zip(slips, waiting, strict=True) if not left]
        self._table.write_many(deletes=spent)
        return waiting

    def restate(self, delivery_id: str, rejects: Iterable[Reject]) -> None:
        """Give these their new reasons. One that has been taken or discarded is not put back."""
        newest = {piece.id: piece for reject in rejects for piece in _pieces(reject)}
        for old in self.held(delivery_id, {piece.row for piece in newest.values()}):
            if (new := newest.get(old.id, old)).reason != old.reason:
                self._table.replace(_item(replace(new, slips=old.slips if new.text else ())))
                self._clear_slips(() if new.text else old.slips)

    def blank(self, piece: Reject, reason: str) -> None:
        """Keep only where it came from."""
        self._table.replace(_item(replace(piece, reason=reason, text="", slips=())))
        self._clear_slips(piece.slips)

    def remove(self, rejects: Iterable[Reject]) -> None:
        going = list(rejects)
        self._table.write_many(deletes=map(_key_of, going))
        self._clear_slips({key for reject in going for key in reject.slips})

    def held(self, delivery_id: str, rows: Collection[int]) -> list[Reject]:
        """Those of these rows that are among the rejects. Usually a query a shard finds none."""
        left, by_shard = sorted(rows), defaultdict[str, list[int]](list)
        while left:
            in_block = bisect_left(left, round_up(left[0] + 1, _BLOCK_ROWS))
            by_shard[_key(delivery_id, left[0]).pk] += left[:in_block]
            del left[:in_block]
        found = (self._held_in_shard(delivery_id, some) for some in by_shard.values())
        return sorted(chain.from_iterable(found), key=lambda each: (each.row, each.piece))

    def get(self, reject_id: str) -> Reject | None:
        delivery_id, *numbers = reject_id.split(".")
        if not (1 <= len(numbers) <= 2 and all(n.isdecimal() and len(n) < 12 for n in numbers)):
            return None
        return self._table.read(_key(delivery_id, *map(int, numbers)), Reject)

    def page(
        self, delivery_id: str | None, cursor: str | None, limit: int
    ) -> tuple[list[Reject], str | None]:
        """One delivery's in order of row, or everyone's newest first."""
        if delivery_id is None:
            items, cursor = self._table.recent("rejects", cursor, limit)
        else:
            where = Item.sk > cursor if cursor else None
            shards = (_key(delivery_id, shard * _BLOCK_ROWS).pk for shard in range(SHARDS))
            found = (item for pk in shards for item in self._table.query(pk, where, limit + 1))
            items = sorted(found, key=lambda item: item.sk)
            cursor = items[limit - 1].sk if len(items) > limit else None
        return [item.read(Reject) for item in items[:limit]], cursor

    def _clear_slips(self, keys: Iterable[Key]) -> None:
        self.on_slips([item.read(Slip) for item in self._table.get_many(sorted(keys)).values()])

    def _held_in_shard(self, delivery_id: str, rows: list[int]) -> list[Reject]:
        first, beyond = _key(delivery_id, rows[0]), _key(delivery_id, rows[-1] + 1)
        most = len(rows) + _PAGE
        items = list(self._table.query(first.pk, Item.sk.between(first.sk, beyond.sk), most))
        if len(items) == most:  # other messages' rows lie between these, and could be millions
            items = list(self._table.get_many(_key(delivery_id, row) for row in rows).values())
        wanted = set(rows) if items else ()
        return [reject for item in items if (reject := item.read(Reject)).row in wanted]


def _filed(pieces: list[Reject], whose: Whose) -> tuple[list[Reject], list[Slip]]:
    groups = defaultdict[tuple[str, Delivery], list[tuple[int, datetime]]](list)
    for piece in pieces:
        if piece.text and not piece.piece:
            names, start = whose(piece)
            for name in sorted(names):
                groups[name, piece.delivery].append((piece.row, start))
    slips = [
        Slip(*group, tuple(row for row, _ in some), min(start for _, start in some))
        for group, rows in groups.items()
        for some in batched(sorted(rows), MAX_ROWS)
    ]
    keys = defaultdict[tuple[str, int, int], list[Key]](list)
    for slip in slips:
        key = slip.key
        for row in slip.rows:
            keys[slip.delivery.id, row, 0].append(key)
    return [replace(p, slips=tuple(keys[p.delivery.id, p.row, p.piece])) for p in pieces], slips


def _pieces(reject: Reject) -> list[Reject]:
    # A lone surrogate is legal in JSON's escapes, and cannot be stored as UTF-8.
    text, reason = (
        t.encode(errors="backslashreplace").decode() for t in (reject.text, reject.reason)
    )
    starts = range(0, len(text) or 1, MAX_TEXT_CHARS)
    is_record = reject.is_record and len(starts) == 1
    whole = replace(reject, reason=reason, is_record=is_record)
    return [replace(whole, text=text[at:][:MAX_TEXT_CHARS], piece=n) for n, at in enumerate(starts)]


def _item(piece: Reject) -> Item:
    return Item.holding(_key_of(piece), piece).shelved("rejects", piece.delivery.received)


def _key_of(reject: Reject) -> Key:
    return _key(reject.delivery.id, reject.row, reject.piece)


def _key(delivery_id: str, row: int, piece: int = 0) -> Key:
    return Key(f"rejects#{delivery_id}#{row // _BLOCK_ROWS % SHARDS}", f"{row:012}.{piece:03}")
