"""The re-rating of a whole tariff: what was asked, and how far each lane of the work has got.

A lane goes through one shard of the list of lines. Its item holds both its place and its figures
so far, so a page of lines is counted once however often it is done. In a preview it then goes
through the same shard of the list of accounts.
"""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Literal

from msgspec import Struct, field

from billcap.aws.items import SHARDS, Item, Key
from billcap.aws.table import Table
from billcap.domain.line.membership.shares import Totals

PK = "reratings"
PREFIX = "rerating#"
KEPT_FOR = timedelta(days=30)  # no longer than the shortest retention, or than a request's key

_PRESUMED_LOST_AFTER = timedelta(minutes=15)  # longer than a failed job takes to come again

Stage = Literal["preview", "apply"]


class Rerating(Struct, omit_defaults=True):
    id: str
    tariff: str
    day: date  # each line's period that holds this day
    version: int  # of the configuration
    currency: str
    asked_at: datetime
    by: str
    applied_at: datetime | None = None
    applied_by: str | None = None


class Move(Struct, frozen=True, omit_defaults=True):
    """One line's or account's charges, before and after."""

    key: str
    before: int
    after: int
    why: str | None = None


class Figures(Struct, omit_defaults=True):
    counts: dict[str, int] = field(default_factory=dict)  # and sums of money
    rises: list[Move] = field(default_factory=list)  # the largest
    falls: list[Move] = field(default_factory=list)
    refusals: dict[str, str] = field(default_factory=dict)  # the first few, by line

    @classmethod
    def of(cls, move: Move, counts: dict[str, int]) -> "Figures":
        """Of one bill."""
        way = "rise" if move.after > move.before else "fall" if move.after < move.before else "same"
        rises, falls = ([move] if way == each else [] for each in ("rise", "fall"))
        return cls({**counts, way: 1}, rises, falls)


class AccountInHand(Struct, omit_defaults=True):
    """A large account takes many jobs."""

    name: str
    cursor: str | None = None  # the last of its lines that has been taken
    left: list[str] = field(default_factory=list)
    lines: int = 0  # that would be re-rated
    change: Totals = field(default_factory=Totals)  # that those would make to its totals


class Lane(Struct, omit_defaults=True):
    rerating: str
    stage: Stage
    shard: int
    lines: int | None = None  # to look at, once they have been counted
    looked_at: int = 0
    cursor: str | None = None  # the last key that has been taken from the list
    left: list[str] = field(default_factory=list)  # taken, with no time to do them
    is_done: bool = False
    figures: Figures = field(default_factory=Figures)
    is_at_accounts: bool = False  # and the cursor is in their list
    account: AccountInHand | None = None
    of_accounts: Figures = field(default_factory=Figures)
    version: int = 0

    @property
    def key(self) -> Key:
        return Key(PREFIX + self.rerating, f"{self.stage}#{self.shard}")


class ReratingStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, rerating_id: str) -> Rerating | None:
        return self._table.read(Key(PK, rerating_id), Rerating)

    def newest(self, limit: int | None = None) -> Iterator[Rerating]:
        return (item.read(Rerating) for item in self._table.query(PK, None, limit, True))

    def lane(self, rerating_id: str, name: str) -> Lane | None:
        return self._table.read(Key(PREFIX + rerating_id, name), Lane)

    def lanes(self, rerating_id: str) -> list[Lane]:
        return [item.read(Lane) for item in self._table.query(PREFIX + rerating_id)]

    def items_to_copy(self) -> Iterator[Item]:
        for about in self._table.query(PK):
            is_applied = about.read(Rerating).applied_at is not None
            lanes = self._table.query(PREFIX + about.sk)
            yield about
            yield from (lane for lane in lanes if is_applied or lane.read(Lane).stage == "preview")

    def begin(self, rerating: Rerating, stage: Stage, now: datetime) -> list[Lane]:
        """Raises `Conflict` if that stage has begun already."""
        lanes = [Lane(rerating.id, stage, shard) for shard in range(SHARDS)]
        about = Item.holding(Key(PK, rerating.id), rerating, 1 if stage == "preview" else 2)
        about.expires = _expiry(rerating)
        self._table.transact([about, *(_item(rerating, lane, now) for lane in lanes)])
        return lanes

    def save(self, rerating: Rerating, lane: Lane, now: datetime) -> None:
        """Raises `Conflict` if it has changed since it was read."""
        self._table.put(_item(rerating, lane, now))


def job_for(lane: Key) -> dict[str, str]:
    return {"rerating": lane.pk.removeprefix(PREFIX), "lane": lane.sk}


def _item(rerating: Rerating, lane: Lane, now: datetime) -> Item:
    lane.version += 1
    item = Item.holding(lane.key, lane, lane.version)
    item.expires = _expiry(rerating)
    return item.falling_due(None if lane.is_done else now + _PRESUMED_LOST_AFTER)


def _expiry(rerating: Rerating) -> int:
    return int((rerating.asked_at + KEPT_FOR).timestamp())
