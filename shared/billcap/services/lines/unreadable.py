"""Lines whose stored items are damaged, or in a newer format.

Whatever needs every line, such as a statement, is refused with the line's name. Whatever can do
without one, such as a list, gives an `OnUnreadable` that takes note of it instead.
"""

from collections.abc import Callable, Iterable
from functools import partial
from typing import TypeVar

from botocore.exceptions import BotoCoreError, ClientError
from pynamodb.exceptions import PynamoDBException

from billcap.aws.lines.archive import EntriesMissing
from billcap.aws.lines.heads import PREFIX, Head
from billcap.aws.table import Conflict
from billcap.domain.values.errors import BillcapError, Refused
from billcap.services.backend import Backend
from billcap.services.telemetry import log_failure

T = TypeVar("T")

OnUnreadable = Callable[[str], None]  # given the line's key

_PASSING = (BotoCoreError, ClientError, PynamoDBException, Conflict)


def is_lasting(error: Exception) -> bool:
    """Whether no retry will help, as one would if AWS were at fault."""
    return isinstance(error, EntriesMissing) or not isinstance(error, _PASSING)


def refuse(key: str) -> None:
    raise Refused("conflict", f"line {key} cannot be read; `billcap audit` says why")


def tried(key: str, work: Callable[[], T], on_unreadable: OnUnreadable = refuse) -> T | None:
    try:
        return work()
    except Exception as error:
        if isinstance(error, BillcapError) or not is_lasting(error):
            raise
        log_failure("a line could not be read", error, item=PREFIX + key)
        on_unreadable(key)
        return None


def read_lines(
    backend: Backend,
    keys: Iterable[str],
    read: Callable[[Head], T],
    on_unreadable: OnUnreadable = refuse,
) -> dict[str, T]:
    """In one batch, and in the order given."""
    items = backend.lines.head_items(keys := list(keys))

    def read_one(key: str) -> T:
        return read(backend.lines.read(items[key]))

    present = [key for key in dict.fromkeys(keys) if key in items]
    found = {key: tried(key, partial(read_one, key), on_unreadable) for key in present}
    return {key: each for key, each in found.items() if each is not None}
