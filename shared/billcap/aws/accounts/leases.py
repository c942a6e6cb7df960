"""One change at a time to which lines an account has, and on what plans.

Its rules are about all its lines, which no transaction could hold. A lease lapses, so a holder that
dies holds nothing up for long.
"""

from datetime import datetime, timedelta
from uuid import uuid4

from msgspec import Struct

from billcap.aws.items import Item, Key
from billcap.aws.table import Conflict, Table

PREFIX = "lease#"

LASTS = timedelta(seconds=90)
_LEAST_LEFT = timedelta(seconds=60)  # at any write that rests on it: more than all its retries take


class _Held(Struct, frozen=True):
    token: str
    until: datetime


class Lease:
    def __init__(self, table: Table, account: str) -> None:
        self.account = account
        self._table, self._key = table, Key(PREFIX + account, "lease")
        self._token = uuid4().hex
        self._until: datetime | None = None

    def take(self, now: datetime) -> None:
        """Raises `Conflict` while another holds it."""
        stored = self._table.get(self._key)
        if stored and (held := stored.read(_Held)).token != self._token and held.until > now:
            raise Conflict(self._key.pk)
        self._put(stored, now)

    def keep(self, now: datetime) -> None:
        """Call before each write that rests on it. Raises `Conflict` if another has had it."""
        if self._until is None or self._until - now < _LEAST_LEFT:
            stored = self._own()
            if stored is None:
                raise Conflict(self._key.pk)
            self._put(stored, now)

    def give_back(self, now: datetime) -> None:
        """One that is near its end is left to lapse, lest the next holder's be deleted."""
        is_sure = self._until is not None and self._until - now >= _LEAST_LEFT
        if is_sure or ((own := self._own()) and own.read(_Held).until - now >= LASTS - _LEAST_LEFT):
            self._table.write_many(deletes=[self._key])
        self._until = None

    def _own(self) -> Item | None:
        stored = self._table.get(self._key)
        return stored if stored and stored.read(_Held).token == self._token else None

    def _put(self, stored: Item | None, now: datetime) -> None:
        item = Item.holding(self._key, _Held(self._token, now + LASTS)).over(stored)
        item.expires = int((now + timedelta(days=1)).timestamp())
        self._table.put(item)
        self._until = now + LASTS
