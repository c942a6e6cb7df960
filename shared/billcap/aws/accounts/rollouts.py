"""A change to the plan of all an account's lines, from when it is accepted until each has it."""

from datetime import datetime, timedelta

from msgspec import Struct

from billcap.aws.items import Item, Key
from billcap.aws.lines.line_store import REQUESTS_KEPT_FOR, request_key
from billcap.aws.stores import chore_store
from billcap.aws.table import Table

PREFIX = "plan#"  # of its name among the chores

_PRESUMED_LOST_AFTER = timedelta(minutes=5)


class Rollout(Struct, omit_defaults=True):
    account: str
    action: str  # as JSON
    by: str
    key: str | None = None  # under which each line keeps its events, for a repeat of the request
    cursor: str | None = None  # the last line that has been reached


class Rollouts:
    """Only the holder of the account's lease may write one."""

    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, account: str) -> Rollout | None:
        return self._table.read(_key(account), Rollout)

    def asked_under(self, account: str, key: str) -> str | None:
        """The action for which an idempotency key has been used."""
        return self._table.read(_request_key(account, key), str)

    def begin(self, rollout: Rollout, now: datetime) -> None:
        items = [_item(rollout, now)]
        if rollout.key:
            items.append(Item.holding(_request_key(rollout.account, rollout.key), rollout.action))
            items[-1].expires = int((now + REQUESTS_KEPT_FOR).timestamp())
        self._table.transact(items)

    def save(self, rollout: Rollout, now: datetime) -> None:
        self._table.put(_item(rollout, now))

    def end(self, account: str) -> None:
        self._table.write_many(deletes=[_key(account)])


def _key(account: str) -> Key:
    return Key(chore_store.PK, PREFIX + account)


def _request_key(account: str, key: str) -> Key:
    """Hashed, since it may outlast the name of an account whose lines are erased."""
    return request_key("plan-requests", f"{account}\n{key}")


def _item(rollout: Rollout, now: datetime) -> Item:
    return Item.holding(_key(rollout.account), rollout).falling_due(now + _PRESUMED_LOST_AFTER)
