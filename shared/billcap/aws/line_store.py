"""A line's partition: its head, past periods and ledger pages, changed in one transaction."""

from collections.abc import Iterable, Iterator
from datetime import date, datetime, timedelta
from hashlib import sha256

from msgspec import Struct

from billcap.aws import pages
from billcap.aws.directory import list_keys_of
from billcap.aws.outbox_store import new_line_outbox
from billcap.aws.table import Item, Key, Table
from billcap.domain.draft import Draft
from billcap.domain.events import Event
from billcap.domain.ledger import Entry
from billcap.domain.periods import Period
from billcap.domain.state import LineState

PREFIX = "line#"
REQUESTS_KEPT_FOR = timedelta(days=30)


class Head(Struct, frozen=True):
    """A line's state and current balance. Every commit for the line is conditional on it."""

    state: LineState
    version: int


class Request(Struct, frozen=True, omit_defaults=True):
    """An action that has been done, kept so that a retry of it is not done again."""

    key: str
    action: str
    events: list[Event]


class StoredArchive:
    """A line's past as of one head. Read the head first: later entries are then left out."""

    def __init__(self, table: Table, state: LineState) -> None:
        self._table = table
        self._pk = PREFIX + state.key
        self._entries = state.entries

    def period(self, first_day: date) -> Period | None:
        item = self._table.get(Key(self._pk, f"period#{first_day}"))
        return item.read(Period) if item else None

    def entries(self, first: date, last: date, since: datetime | None = None) -> Iterator[Entry]:
        for page in self._table.query(self._pk, pages.pages_between(first, last, since)):
            yield from [entry for entry in pages.page_entries(page) if entry.place < self._entries]


class NoArchive:
    """The past of a line that is only now being added."""

    def period(self, first_day: date) -> None:
        return None

    def entries(self, first: date, last: date, since: datetime | None = None) -> list[Entry]:
        return []


class LineStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def head(self, key: str) -> Head | None:
        item = self._table.get(_head_key(key))
        return read_head(item) if item else None

    def head_items(self, keys: Iterable[str]) -> dict[str, Item]:
        """Fetched together and not yet read, so that one which cannot be holds up no other."""
        items = self._table.get_many(map(_head_key, keys))
        return {key.pk.removeprefix(PREFIX): item for key, item in items.items()}

    def heads(self, keys: Iterable[str]) -> dict[str, Head]:
        return {key: read_head(item) for key, item in self.head_items(keys).items()}

    def archive(self, head: Head) -> StoredArchive:
        return StoredArchive(self._table, head.state)

    def request(self, line_key: str, request_key: str) -> Request | None:
        item = self._table.get(_request_key(line_key, request_key))
        return item.read(Request) if item else None

    def commit(self, head: Head | None, draft: Draft, request: Request | None = None) -> Head:
        """Store a draft whole, or raise `Conflict` if the line has changed since `head`."""
        state, pk = draft.state, PREFIX + draft.state.key
        version = head.version + 1 if head else 1
        puts = [
            Item.holding(Key(pk, f"period#{p.first_day}"), p) for p in draft.past_periods_edited
        ]
        for day, entries in draft.pages.items():
            puts += self._pages(pk, head, day, entries)
        if draft.events or draft.sends_command:
            puts.append(new_line_outbox(draft, version))
        if request:
            item = Item.holding(_request_key(state.key, request.key), request)
            item.expires = int((draft.now + REQUESTS_KEPT_FOR).timestamp())
            puts.append(item)
        if head and not puts and state == head.state:
            return head

        was_listed, listed = list_keys_of(head.state) if head else set(), list_keys_of(state)
        puts += [Item(*key) for key in sorted(listed - was_listed)]
        new_head = Item.holding(_head_key(state.key), state, version).falling_due(state.due)
        self._table.transact([new_head, *puts], sorted(was_listed - listed))
        return Head(state, version)

    def _pages(self, pk: str, head: Head | None, day: date, entries: list[Entry]) -> list[Item]:
        if len(entries) > pages.FEW_ENTRIES:
            return list(pages.page_items(pk, day, entries))
        prefix, newest = pages.shared_prefix(day, entries), None
        if head and pages.may_be_in_use(entries, head.state.newest_entry):
            found = self._table.query(pk, Item.sk.startswith(prefix), limit=1, backwards=True)
            newest = next(found, None)
        return [pages.shared_page(pk, prefix, entries, newest)]


def read_head(item: Item) -> Head:
    return Head(item.read(LineState), int(item.version))


def _head_key(line_key: str) -> Key:
    return Key(PREFIX + line_key, "head")


def _request_key(line_key: str, request_key: str) -> Key:
    return Key(PREFIX + line_key, f"request#{sha256(request_key.encode()).hexdigest()[:32]}")
