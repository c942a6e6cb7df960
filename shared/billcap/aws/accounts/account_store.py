"""An account's partition: its head and past periods, and the shares that its lines reported.

The head holds the last few shares itself, so that most reports cost one plain put. When there are
more, they all move to items of their own, in the head's transaction.
"""

from collections.abc import Callable, Collection, Sequence
from datetime import date
from typing import NamedTuple

from billcap.aws.items import Item, Key
from billcap.aws.lines.archive import period_key
from billcap.aws.lines.line_store import Request, request_item, request_key
from billcap.aws.stores.outbox_store import new_account_outbox
from billcap.aws.table import Table
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.state import AccountPeriod, AccountState, AccountWatch, Share

PREFIX = "books#"
SHARES = "share#"

SHARES_IN_HEAD = 8

Overlap = Callable[[Callable[[Key], Item | None], Sequence[Key]], list[Item | None]]


class AccountHead(NamedTuple):
    """Every commit for the account is conditional on its version, which is 0 until the first."""

    state: AccountState
    version: int


class StoredBooks:
    def __init__(self, table: Table, account: str, overlap: Overlap) -> None:
        self._table, self._account, self._overlap = table, account, overlap
        self._periods: dict[date, Item | None] = {}

    def period(self, first_day: date) -> AccountPeriod | None:
        if first_day not in self._periods:
            key = Key(PREFIX + self._account, period_key(first_day))
            self._periods[first_day] = self._table.get(key)
        item = self._periods[first_day]
        return item.read(AccountPeriod) if item else None

    def shares(self, first_day: date, lines: Collection[str]) -> dict[str, Share]:
        """One by one, since a batch may not show all that the head's transaction wrote."""
        keys = [_share_key(self._account, first_day, line) for line in lines]
        found = zip(lines, self._overlap(self._table.get, keys), strict=True)
        return {line: item.read(Share) for line, item in found if item}


class AccountStore:
    def __init__(self, table: Table, overlap: Overlap) -> None:
        self._table, self._overlap = table, overlap

    def head(self, account: str) -> AccountHead:
        """An account that is only a name on its lines has a blank one."""
        item = self._table.get(_head_key(account))
        return _head(item) if item else AccountHead(AccountState(account), 0)

    def heads(self, accounts: Collection[str]) -> dict[str, AccountHead]:
        """Of those that have one stored. They may be a commit behind."""
        found = map(_head, self._table.get_many(map(_head_key, accounts)).values())
        return {head.state.id: head for head in found}

    def watched(
        self, watch: AccountWatch, after: str | None, limit: int
    ) -> tuple[list[str], str | None]:
        """Names in order, and the one to go on from if there are more."""
        items = self._table.query(_list_of(watch), Item.sk > after if after else None, limit + 1)
        names = [item.sk for item in items]
        return names[:limit], names[limit - 1] if len(names) > limit else None

    def books(self, account: str) -> StoredBooks:
        return StoredBooks(self._table, account, self._overlap)

    def past_periods(self, account: str, since: date = date.min) -> list[AccountPeriod]:
        where = Item.sk.between(period_key(since), period_key(date.max))
        return [item.read(AccountPeriod) for item in self._table.query(PREFIX + account, where)]

    def request(self, account: str, key: str) -> Request | None:
        return self._table.read(request_key(PREFIX + account, key), Request)

    def commit(
        self, head: AccountHead, draft: AccountDraft, request: Request | None = None
    ) -> AccountHead:
        """Store a draft whole, or raise `Conflict` if the account has changed since `head`.

        A plain put whose answer is lost conflicts with itself, so a change that is not safe to
        make again must come with a `request`.
        """
        state, version = draft.state, head.version + 1
        pk = PREFIX + state.id
        puts = [Item.holding(Key(pk, period_key(d)), p) for d, p in draft.past_edited.items()]
        deletes = [_share_key(state.id, *each) for each in draft.shares_dropped]
        if draft.events:
            puts.append(new_account_outbox(draft, version))
        watches, before = state.watches(), head.state.watches()
        puts += (Item(_list_of(watch), state.id) for watch in sorted(watches - before))
        deletes += (Key(_list_of(watch), state.id) for watch in sorted(before - watches))
        if request:
            puts.append(request_item(pk, request, draft.now))
        if not (puts or deletes) and state == head.state:
            return head
        state.shares = {day: of_day for day, of_day in state.shares.items() if of_day}
        if sum(map(len, state.shares.values())) > SHARES_IN_HEAD:
            puts += (
                Item.holding(_share_key(state.id, day, line), share)
                for day, of_day in state.shares.items()
                for line, share in of_day.items()
            )
            state.shares = {}
        item = Item.holding(_head_key(state.id), state, version).falling_due(state.due)
        if puts or deletes:
            self._table.transact([item, *puts], deletes)
        else:
            self._table.put(item)
        return AccountHead(state, version)


def account_of(item: Item) -> str | None:
    """If it is an account's head."""
    is_head = item.pk.startswith(PREFIX) and item.sk == "head"
    return item.pk.removeprefix(PREFIX) if is_head else None


def _list_of(watch: AccountWatch) -> str:
    """One partition, since it is written only as an account comes onto it or goes."""
    return f"{watch}-accounts"


def _head(item: Item) -> AccountHead:
    return AccountHead(item.read(AccountState), int(item.version))


def _head_key(account: str) -> Key:
    return Key(PREFIX + account, "head")


def _share_key(account: str, first_day: date, line: str) -> Key:
    """Under the line's name, so that a large account's shares are spread as its lines are."""
    return Key(SHARES + line, f"{first_day}#{account}")
