"""Work that is too long for one job. Its item says how far it has got, and is due until it ends."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from msgspec import Struct

from billcap.aws.items import Item, Key
from billcap.aws.table import Table
from billcap.domain.line.life.erasure import Traces

PK = "chores"
RETENTION = "retention"
BACK_FILL = "back-fill"

_PRESUMED_LOST_AFTER = timedelta(minutes=15)  # longer than a failed job takes to come again


class Chore(Struct, omit_defaults=True):
    name: str
    asked_at: datetime
    by: str
    not_before: datetime | None  # None once it has finished
    traces: Traces | None = None  # of the line that it erases, until it has finished
    swept_to: datetime | None = None  # by retention, among the receipts
    rounds: int = 0  # of all its steps, so far
    step: int = 0
    cursor: str | None = None  # within the step
    version: int = 0


class ChoreStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, name: str) -> Chore | None:
        return self._table.read(Key(PK, name), Chore)

    def erased_lines(self) -> Iterator[str]:
        """Their keys, which are in no list of lines."""
        items = self._table.query(PK, Item.sk.startswith(erasure_of("")))
        return (item.sk.removeprefix(erasure_of("")) for item in items)

    def save(self, chore: Chore, now: datetime) -> None:
        """Raises `Conflict` if it has changed since it was read."""
        chore.version += 1
        due = chore.not_before
        if due and due <= now:  # its next job is on the way
            due = now + _PRESUMED_LOST_AFTER
        self._table.put(Item.holding(Key(PK, chore.name), chore, chore.version).falling_due(due))


def erasure_of(line_key: str) -> str:
    return f"erasure#{line_key}"
