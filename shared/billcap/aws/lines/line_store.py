"""A line's partition: its head, past periods and ledger pages, changed in one transaction."""

from collections.abc import Collection, Iterable, Iterator
from datetime import date, datetime, timedelta
from hashlib import sha256
from typing import NoReturn

from msgspec import Struct

from billcap.aws.accounts.reports import report_items
from billcap.aws.items import Item, Key
from billcap.aws.lines import pages
from billcap.aws.lines.archive import (
    StoredArchive,
    checkpoints_key,
    month_key,
    period_key,
    revision_key,
    session_key,
)
from billcap.aws.lines.directory import list_changes
from billcap.aws.lines.heads import PREFIX, Head, head_key, next_head, read_head
from billcap.aws.lines.tally import OldMonth, Tally, add_at, month_of
from billcap.aws.stores.outbox_store import new_line_outbox
from billcap.aws.table import Table, Transaction
from billcap.domain.line.draft import Draft
from billcap.domain.rating.ledger import Entry
from billcap.domain.values.calendar import add_months
from billcap.domain.values.events import Event

REQUESTS_KEPT_FOR = timedelta(days=30)


class Request(Struct, frozen=True, omit_defaults=True):
    """An action that has been done, kept so that a retry of it is not done again."""

    key: str
    action: str
    events: list[Event]


class LineStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def head(self, key: str) -> Head | None:
        item = self._table.get(head_key(key))
        return self.read(item) if item else None

    def head_items(self, keys: Iterable[str]) -> dict[str, Item]:
        """Fetched together and not yet read, so that one which cannot be holds up no other."""
        items = self._table.get_many(map(head_key, keys))
        return {key.pk.removeprefix(PREFIX): item for key, item in items.items()}

    def known_head_items(self, keys: Collection[str]) -> dict[str, Item]:
        """Of lines that are known of. A batch can miss one that has only just been added."""
        items = self.head_items(keys)
        missed = {key: self._table.get(head_key(key)) for key in keys if key not in items}
        return items | {key: item for key, item in missed.items() if item}

    def heads(self, keys: Iterable[str]) -> dict[str, Head]:
        return {key: self.read(item) for key, item in self.head_items(keys).items()}

    def read(self, item: Item) -> Head:
        return read_head(self._table, item)

    def archive(self, head: Head) -> StoredArchive:
        return StoredArchive(self._table, head)

    def request(self, line_key: str, key: str) -> Request | None:
        item = self._table.get(request_key(PREFIX + line_key, key))
        return item.read(Request) if item else None

    def commit(self, head: Head | None, draft: Draft, request: Request | None = None) -> Head:
        """Store a draft whole, or raise `Conflict` if the line has changed since `head`."""
        new_head, puts, deletes = self._changes(head, draft, request)
        if puts:
            self._table.transact(puts, deletes)
        return new_head

    def commit_repeatable(self, head: Head, draft: Draft) -> None:
        """As `commit`, at half the cost where only the head changes.

        A plain put that is sent twice, because its answer was lost, conflicts with itself. So this
        is only for a change that does no harm if it is made again.
        """
        _, puts, deletes = self._changes(head, draft)
        if len(puts) == 1 and not deletes:
            self._table.put(puts[0])
        elif puts:
            self._table.transact(puts, deletes)

    def transaction_for(self, head: Head, draft: Draft) -> Transaction | None:
        """What `commit` would send, to be sent later. None if the draft changes nothing."""
        _, puts, deletes = self._changes(head, draft)
        return Transaction.of(puts, deletes) if puts else None

    def commit_successor(self, former_head: Head, former: Draft, new: Draft) -> None:
        """Add a line together with the change by which another gives up its id."""
        _, puts, deletes = self._changes(former_head, former)
        self._table.transact(puts + self._changes(None, new)[1], deletes)

    def _changes(
        self, head: Head | None, draft: Draft, request: Request | None = None
    ) -> tuple[Head, list[Item], list[Key]]:
        state, pk = draft.state, PREFIX + draft.state.key
        version = head.version + 1 if head else 1
        tally, puts, past = Tally(), list[Item](), 0
        if head and not state.is_erased:
            tally, puts, past = _beside_the_ledger(pk, head, draft)
        for day, entries in draft.pages.items():
            puts += self._pages(pk, head, day, entries)
        if draft.events or draft.sends_command:
            puts.append(new_line_outbox(draft, version))
        if request:
            puts.append(request_item(pk, request, draft.now))
            puts[-1].commit = version
        if head and not puts and state == head.state:
            return head, [], []
        if state.tie:
            puts += report_items(draft, version)

        listed, unlisted = list_changes(head.state if head else None, state)
        puts += [Item(*key) for key in listed]
        new_head, of_head = next_head(head, draft, tally)
        if past:
            of_head[0].past = past
        return new_head, [*of_head, *puts], unlisted

    def _pages(self, pk: str, head: Head | None, day: date, entries: list[Entry]) -> list[Item]:
        place = head.state.entries if head else 0
        if len(entries) > pages.FEW_ENTRIES:
            return list(pages.page_items(pk, day, place, entries))
        prefix, newest = pages.shared_prefix(day, entries), None
        if head and pages.may_be_in_use(entries, head.state.newest_entry):
            found = self._table.query(pk, Item.sk.startswith(prefix), limit=1, backwards=True)
            newest = next(found, None)
        return [pages.shared_page(pk, prefix, place, entries, newest)]


class NeedsRead(Exception):
    """A change needs more of its line than the head."""


class _NoTable(Table):
    def __init__(self) -> None:
        pass

    def get(self, *_: object, **__: object) -> NoReturn:
        raise NeedsRead

    query = get_many = get


WITHOUT_READS = LineStore(_NoTable())
"""For work that must not wait on a round trip: it raises `NeedsRead` instead."""


def _beside_the_ledger(pk: str, head: Head, draft: Draft) -> tuple[Tally, list[Item], int]:
    """The new tally, the items of the line's past, and how many of those a backup must hold."""
    archive = draft.archive
    if not isinstance(archive, StoredArchive):
        raise TypeError("a stored line's draft must come from its stored archive")
    tally, past = _tallied(pk, head.tally, draft, archive)
    if draft.edits_past or draft.superseded or draft.sessions_met:
        past += _past(pk, draft, archive)
    puts = [*past, *_checkpoints(pk, draft, archive)] if draft.checkpoints else past
    if past and (day := draft.state.ledger_from):  # earlier months' tallies are about to be deleted
        past = [item for item in past if not month_key("") < item.sk < month_key(month_of(day))]
    for item in past:
        item.commit = head.version + 1
    return tally, puts, len(past)


def _past(pk: str, draft: Draft, archive: StoredArchive) -> Iterator[Item]:
    """A period that the draft did not read has only just ended, and has no item yet."""
    for period in draft.past_periods_edited:
        sk = period_key(period.first_day)
        yield Item.holding(Key(pk, sk), period).over(archive.as_read(sk))
    for key, kept in draft.superseded.items():
        yield Item.holding(Key(pk, revision_key(*key)), kept).over(None)
    if draft.sessions_met:
        for of, session in draft.sessions_met.to_store().items():
            sk = session_key(of)
            yield Item.holding(Key(pk, sk), session).over(archive.as_read(sk))


def _checkpoints(pk: str, draft: Draft, archive: StoredArchive) -> Iterator[Item]:
    for first_day, checkpoints in draft.checkpoints.items():
        sk = checkpoints_key(first_day)
        yield Item.holding(Key(pk, sk), checkpoints).over(archive.item(sk))


def _tallied(
    pk: str, tally: Tally, draft: Draft, archive: StoredArchive
) -> tuple[Tally, list[Item]]:
    """With the draft's entries, and the items of those months that the head does not hold."""
    tally = tally.copy()
    old: dict[str, list[int]] = {}
    for day, entries in draft.pages.items():
        if (month := month_of(day)) >= tally.first_month:
            counts = tally.months.setdefault(month, [])
        else:
            counts = old.setdefault(month, archive.old_month(month).counts)
        add_at(counts, day.day - 1, len(entries))
        tally.add_to_slots(entries)
    if draft.edits_past:  # which costs more than the usual commit anyway
        tally.first_month = month_of(add_months(draft.current.first_day, -1))
        old |= {m: tally.months.pop(m) for m in list(tally.months) if m < tally.first_month}
    if not old:
        return tally, []
    items = [
        Item.holding(Key(pk, sk), OldMonth(counts, draft.state.entries)).over(archive.as_read(sk))
        for sk, counts in zip(map(month_key, old), old.values(), strict=True)
    ]
    return tally, items


def request_key(pk: str, key: str) -> Key:
    return Key(pk, f"request#{sha256(key.encode()).hexdigest()[:32]}")


def request_item(pk: str, request: Request, now: datetime) -> Item:
    item = Item.holding(request_key(pk, request.key), request)
    item.expires = int((now + REQUESTS_KEPT_FOR).timestamp())
    return item
