"""Ways to find lines without a scan: small items whose sort key is a line's key."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import Literal

from msgspec import Struct

from billcap.aws.items import SHARDS, Item, Key, shard_of
from billcap.aws.lines.word_index import OF_LINES, word_keys_of, word_keys_of_account
from billcap.aws.lines.worklist_store import worklist_keys_of
from billcap.aws.table import Table, across_pages
from billcap.domain.line.state import LineState, Watch
from billcap.domain.rulebook.listings import Alias, Listing, alias_ranges
from billcap.domain.values.errors import Invalid

ListName = Watch | Literal["lines", "accounts"]

MAX_ALIAS_BLOCKS = 1000
_BLOCK_DIGITS = 3  # numbers that differ only in this many last digits are filed together
_LAST = "\U0010ffff"


class _Claim(Struct, frozen=True, omit_defaults=True):
    aliases: list[Alias]


def list_keys_of(state: LineState) -> set[Key]:
    """Written in the line's own transaction, so that they are never out of step with it."""
    if state.is_erased:
        return set()
    lists: list[ListName] = ["lines", *state.watches()]
    keys = {_list_key(name, state.key) for name in lists} | worklist_keys_of(state)
    keys |= word_keys_of(state)
    if state.line.account:
        keys.add(Key(f"account#{state.line.account}", state.key))
    return keys | {Key(f"former#{account}", state.key) for account in state.former_accounts}


def is_list_item(item: Item) -> bool:
    """Whether it is of a kind that `list_keys_of` gives."""
    is_of_lines = (
        item.pk.startswith(("list#", "account#", "former#", *OF_LINES)) and item.body is None
    )
    return is_of_lines and not item.pk.startswith("list#accounts#")


def list_changes(before: LineState | None, after: LineState) -> tuple[list[Key], list[Key]]:
    """The keys to write, and those to delete."""
    if before and _listed_by(before) == _listed_by(after):  # as after most commits
        return [], []
    was_listed, listed = list_keys_of(before) if before else set(), list_keys_of(after)
    return sorted(listed - was_listed), sorted(was_listed - listed)


def _listed_by(state: LineState) -> object:
    """All that `list_keys_of` goes by, but for the line's key, which never changes."""
    waiting = state.waiting() if state.network.sequence else {}
    return (
        state.is_erased,
        state.watches(),
        waiting,
        state.line.account,
        state.former_accounts,
        state.line.email,
        state.is_former,
    )


class Directory:
    def __init__(self, table: Table) -> None:
        self._table = table

    def page(
        self, list_name: ListName, prefix: str = "", after: str | None = None, limit: int = 100
    ) -> tuple[list[str], str | None]:
        """Names in order, and the one to go on from if there are more."""
        first, last = max(prefix, after + " " if after else " "), prefix + _LAST
        if first > last:
            return [], None
        names = sorted(
            item.sk
            for shard in range(SHARDS)
            for item in self._table.query(
                f"list#{list_name}#{shard}", Item.sk.between(first, last), limit + 1
            )
        )
        return names[:limit], names[limit - 1] if len(names) > limit else None

    def every(self, list_name: ListName) -> Iterator[str]:
        return across_pages(partial(self.page, list_name, ""), 1000)

    def shard(
        self, list_name: ListName, shard: int, after: str | None = None, limit: int | None = None
    ) -> Iterator[str]:
        """One of a list's `SHARDS`, in order, for work that goes through them side by side."""
        where = Item.sk > after if after else None
        return (item.sk for item in self._table.query(f"list#{list_name}#{shard}", where, limit))

    def members(
        self, account: str, after: str | None = None, limit: int | None = None
    ) -> list[str]:
        where = Item.sk > after if after else None
        return [item.sk for item in self._table.query(f"account#{account}", where, limit)]

    def settle_member(self, account: str, line: str) -> None:
        """A query can miss what a transaction has just written, but not a plain put of it."""
        self._table.replace(Item(f"account#{account}", line))

    def ever_members(
        self, account: str, after: str | None = None, limit: int | None = None
    ) -> list[str]:
        """With those that have left it."""
        where = Item.sk > after if after else None
        former = (item.sk for item in self._table.query(f"former#{account}", where, limit))
        return sorted({*self.members(account, after, limit), *former})[:limit]

    def add_accounts(self, accounts: Iterable[str]) -> None:
        keys = (key for name in sorted(set(accounts)) for key in _account_keys(name))
        self._table.write_many(Item(*key) for key in keys)

    def accounts_among(self, names: Iterable[str]) -> set[str]:
        return {key.sk for key in self._table.get_many(_list_key("accounts", n) for n in names)}

    def claims(self, block: str) -> list[tuple[str, Alias]]:
        """Lines' keys, with aliases that they may hold. Their heads have the last word."""
        items = self._table.query(f"alias#{block}")
        return [(item.sk, alias) for item in items for alias in item.read(_Claim).aliases]

    def claim_aliases(self, state: LineState, before: LineState | None) -> None:
        """Call before the line is committed. There can be too many for its transaction."""
        kept = alias_blocks(before.line) if before else {}
        self._table.write_many(
            Item.holding(Key(f"alias#{block}", state.key), _Claim(sorted({*aliases, *old})))
            for block, aliases in alias_blocks(state.line).items()
            if aliases != (old := kept.get(block, []))
        )
        # A claim outlives its alias, so the line keeps a way to it.
        dropped = kept.keys() - alias_blocks(state.line).keys()
        self._table.write_many(Item(f"dropped#{state.key}", block) for block in sorted(dropped))

    def abandoned_aliases(self, state: LineState) -> list[Alias]:
        """Those that a line has had and given up, and that no other line has claimed."""
        dropped = (item.sk for item in self._table.query(f"dropped#{state.key}"))
        claims = [c for block in {*dropped, *alias_blocks(state.line)} for c in self.claims(block)]
        others = {alias for owner, alias in claims if owner != state.key}
        past = {alias for owner, alias in claims if owner == state.key}
        past.difference_update(alias_ranges(state.line))
        return sorted(alias for alias in past if not any(map(alias.overlaps, others)))

    def forget_aliases(self, stub: LineState, aliases: Iterable[Alias]) -> None:
        """Every claim that an erased line has made, but for the aliases that its stub keeps."""
        dropped = [item.key for item in self._table.query(f"dropped#{stub.key}")]
        blocks = {block for alias in aliases for block in blocks_spanned(alias)}
        gone = blocks.union(key.sk for key in dropped) - alias_blocks(stub.line).keys()
        self._table.write_many(deletes=[Key(f"alias#{block}", stub.key) for block in sorted(gone)])
        self._table.write_many(deletes=dropped)
        self.claim_aliases(stub, None)

    def drop_account_if_empty(self, account: str) -> None:
        if not self.ever_members(account, limit=1):
            self._table.write_many(deletes=_account_keys(account))
            if self.members(account, limit=1):  # one joined it meanwhile
                self.add_accounts([account])


def block_of(key: str) -> str:
    is_number = len(key) > _BLOCK_DIGITS and key.removeprefix("+").isdecimal() and key.isascii()
    return key[:-_BLOCK_DIGITS] if is_number else key


def alias_blocks(line: Listing) -> dict[str, list[Alias]]:
    blocks: dict[str, list[Alias]] = {}
    for alias in alias_ranges(line):
        for block in blocks_spanned(alias):
            blocks.setdefault(block, []).append(alias)
            if len(blocks) > MAX_ALIAS_BLOCKS:
                raise Invalid(
                    f"aliases: they span more than {MAX_ALIAS_BLOCKS:,} blocks of numbers"
                )
    return blocks


def blocks_spanned(alias: Alias) -> Iterator[str]:
    first, last = block_of(alias.first), block_of(alias.last)
    if first == last:
        yield first
        return
    plus = "+" if first.startswith("+") else ""
    for number in range(int(first), int(last) + 1):
        yield f"{plus}{number:0{len(first) - len(plus)}}"


def _account_keys(name: str) -> list[Key]:
    return [_list_key("accounts", name), *word_keys_of_account(name)]


def _list_key(list_name: ListName, name: str) -> Key:
    return Key(f"list#{list_name}#{shard_of(name, SHARDS)}", name)
