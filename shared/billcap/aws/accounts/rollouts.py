"""A change to the plan of all an account's lines, from when it is accepted until each has it."""

from datetime import datetime, timedelta

from msgspec import Struct, field

from billcap.aws.items import Item, Key
from billcap.aws.lines.line_store import REQUESTS_KEPT_FOR, request_key
from billcap.aws.stores import chore_store
from billcap.aws.table import Table

PREFIX = "plan#"  # of its name among the chores

_PRESUMED_LOST_AFTER = timedelta(minutes=5)


class Asked(Struct, frozen=True):
    """What a request came to, kept under its idempotency key."""

    action: str  # as JSON
    id: str  # of its rollout, under which each line keeps its events


class Rollout(Struct, omit_defaults=True):
    account: str
    asked: Asked
    by: str
    cursor: str | None = None  # the last line that has been reached
    unread: list[str] = field(default_factory=list)  # lines that were passed over
    is_waiting: bool = False  # for those alone, and so it holds up no other change


class Rollouts:
    """Only the holder of the account's lease may write one."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, account: str) -> Rollout | None:
        return self._table.read(_key(account), Rollout)

    def asked_under(self, account: str, key: str | None) -> Asked | None:
        return self._table.read(_request_key(account, key), Asked) if key else None

    def begin(self, rollout: Rollout, key: str | None, now: datetime) -> None:
        requests = _requests(rollout.account, key, rollout.asked, now)
        self._table.transact([_item(rollout, now), *requests])

    def note(self, account: str, key: str | None, asked: Asked, now: datetime) -> None:
        """Of a request that begins none."""
        for item in _requests(account, key, asked, now):
            self._table.put(item)

    def save(self, rollout: Rollout, now: datetime) -> None:
        self._table.put(_item(rollout, now))

    def end(self, account: str) -> None:
        self._table.write_many(deletes=[_key(account)])


def _key(account: str) -> Key:
    return Key(chore_store.PK, PREFIX + account)


def _request_key(account: str, key: str) -> Key:
    """Hashed, since it may outlast the name of an account whose lines are erased."""
    return request_key("plan-requests", f"{account}\n{key}")


def _requests(account: str, key: str | None, asked: Asked, now: datetime) -> list[Item]:
    if not key:
        return []
    item = Item.holding(_request_key(account, key), asked)
    item.expires = int((now + REQUESTS_KEPT_FOR).timestamp())
    return [item]


def _item(rollout: Rollout, now: datetime) -> Item:
    return Item.holding(_key(rollout.account), rollout).falling_due(now + _PRESUMED_LOST_AFTER)
