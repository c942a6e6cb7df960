"""Rejects are kept by delivery. A slip, filed under the name of a line, says where some are.

It is filed under the name that the feed used, since the line may not have been added yet. One slip
stands for many rows, so that a trunk whose every call is rejected is no hot key.
"""

import zlib
from collections.abc import Iterator
from datetime import datetime

from msgspec import Struct

from billcap.aws.codec import to_epoch_us
from billcap.aws.items import Item, Key
from billcap.aws.lines.directory import block_of
from billcap.aws.table import Table
from billcap.domain.rating.ledger import Delivery
from billcap.domain.rulebook.listings import Alias

MAX_ROWS = 50

_END_OF_TIME_US = 10**17 - 1


class Slip(Struct, frozen=True, omit_defaults=True):
    name: str  # as a line's key is spelled
    delivery: Delivery
    rows: tuple[int, ...]
    earliest: datetime  # of their starts

    @property
    def key(self) -> Key:
        """A name's newest come first. Other rows make another slip, so none is ever edited."""
        age = _END_OF_TIME_US - to_epoch_us(self.delivery.received)
        digest = zlib.crc32(f"{self.delivery.id}{self.rows}".encode())
        position = f"{self.name} {age:017} {self.rows[0]:012} {digest:08x}"
        return Key(_pk(block_of(self.name)), position)


def slips_in(
    table: Table, block: str, alias: Alias, after: str | None, limit: int, backwards: bool = False
) -> Iterator[Slip]:
    """Those in one block of numbers that are filed under this name, or within this range."""
    first, last = max(f"{alias.first} ", f"{after} " if after else ""), f"{alias.last} ~"
    if first <= last:
        items = table.query(_pk(block), Item.sk.between(first, last), limit, backwards)
        yield from (item.read(Slip) for item in items)


def _pk(block: str) -> str:
    return f"rejected#{block}"
