"""How values become an item's body: JSON, compressed, since DynamoDB bills by the kilobyte.

Stored data must open in every later release. So a stored class may gain a field that has a
default, and may never lose or rename one without a migration. Either way `FORMAT` goes up, so
that an older release refuses the item rather than drop what it does not know.
"""

from datetime import UTC, datetime, timedelta
from typing import TypeVar

from isal import isal_zlib
from msgspec import json

T = TypeVar("T")

FORMAT = 1

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MICROSECOND = timedelta(microseconds=1)


class NewerFormat(Exception):
    """An item or message that a later release wrote. It is left as it is."""

    def __init__(self, what: str, found: int) -> None:
        super().__init__(f"{what} is in format {found}, and this release reads up to {FORMAT}")


def encode(value: object) -> bytes:
    # ISA-L writes zlib's format in a fifth of its time, and within 4% of its size.
    return isal_zlib.compress(json.encode(value), level=1)


def decode(kind: type[T], body: bytes) -> T:
    return json.decode(isal_zlib.decompress(body), type=kind)


def to_epoch_us(moment: datetime) -> int:
    return (moment - _EPOCH) // _MICROSECOND


def from_epoch_us(microseconds: int) -> datetime:
    return _EPOCH + _MICROSECOND * microseconds
