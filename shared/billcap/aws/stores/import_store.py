"""Imports, and the parts from which their receipts are added up."""

from collections.abc import Callable, Iterable, Iterator
from datetime import date, datetime

from msgspec import Struct, field
from msgspec.structs import replace

from billcap.aws.codec import FORMAT, encode
from billcap.aws.items import Item, Key
from billcap.aws.table import Conflict, Table
from billcap.domain.rating.ledger import Outcome

PREFIX = "import#"
MAX_NOTES = 100  # on a receipt, and so on any part of one

_PART = "part#"
_IMPORTS, _CALL_REPORTS = "imports", "call-reports"  # shelves
_FORGOTTEN = "the reason for refusing it is no longer kept, since it may have quoted a record"


class Import(Struct, omit_defaults=True):
    id: str
    feed: str
    name: str
    received: datetime
    by: str
    config_version: int  # whose feed settings read it, so that a second attempt reads the same
    format: str | None = None
    rows: int = 0
    digest: str | None = None
    fingerprint: str | None = None  # of the feed's settings
    refusal: str | None = None
    withdrawn_at: datetime | None = None
    withdrawn_by: str | None = None
    version: int = 0
    cut: int = 1  # the way in which its rows are cut into parts
    is_copy: bool = False  # from another table, whose ledgers may have been behind its parts
    is_call_report: bool = False  # one record from a switch, which lists of imports leave out
    warnings: tuple[str, ...] = ()  # of the whole file; they quote no record


class Uploaded(Struct, frozen=True, omit_defaults=True):
    """Who put a file in the inbox through the API, and when: known before ingest has read it."""

    feed: str
    name: str
    at: datetime
    by: str


class Sighting(Struct, frozen=True):
    """That an ingest has read a file. It is written before the import itself is."""

    id: str  # that the import will have
    feed: str
    fingerprint: str | None
    at: datetime


class Part(Struct, omit_defaults=True):
    """What became of one message's rows. It is written once all of them are safely stored."""

    counts: dict[Outcome, int] = field(default_factory=dict)  # all but the rejected
    rejected_rows: list[int] = field(default_factory=list)
    retried: dict[int, Outcome] = field(default_factory=dict)  # rows once rejected, now taken
    periods: dict[str, list[date]] = field(default_factory=dict)  # that hold its rows, by line
    cut: int = 1  # its counts are void unless this is its import's
    handed_on: list[list[int]] = field(default_factory=list)  # rows, by the message that has them
    notes: dict[int, str] = field(default_factory=dict)  # on rows that were taken


class Snapshot:
    """Imports and parts that were fetched together. One that cannot be read holds up no other."""

    def __init__(self, items: dict[Key, Item]) -> None:
        self._items = items

    def about(self, import_id: str) -> Import | None:
        item = self._items.get(_key(import_id))
        return item.read(Import) if item else None

    def part(self, import_id: str, name: str) -> Part | None:
        item = self._items.get(_part_key(import_id, name))
        return item.read(Part) if item else None


class ImportStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, import_id: str) -> Import | None:
        return self._table.read(_key(import_id), Import)

    def save(self, about: Import, due: datetime | None = None) -> None:
        """Raises `Conflict` if it has changed since it was read."""
        about.version += 1
        item = Item.holding(_key(about.id), about, about.version)
        shelf = _CALL_REPORTS if about.is_call_report else _IMPORTS
        self._table.put(item.falling_due(due).shelved(shelf, about.received))

    def forget_refusal(self, about: Import) -> None:
        """Its words can quote a row. Raises `Conflict` if the import has changed."""
        if about.refusal not in (None, _FORGOTTEN):
            self.save(replace(about, refusal=_FORGOTTEN))

    def page(self, before: str | None, limit: int) -> tuple[list[Import], str | None]:
        """Of every import, for work that must miss none."""
        items, cursor = self._table.recent(_IMPORTS, before, limit, _CALL_REPORTS)
        return [item.read(Import) for item in items], cursor

    def listed(
        self, before: str | None, limit: int, call_reports: bool = False
    ) -> tuple[list[Import], str | None]:
        """For people: either the switches' call reports, or all the rest."""
        shelf = _CALL_REPORTS if call_reports else _IMPORTS
        items, cursor = self._table.recent(shelf, before, limit)
        return [item.read(Import) for item in items], cursor

    def note_upload(self, import_id: str, uploaded: Uploaded) -> None:
        self._table.put(Item.holding(Key(PREFIX + import_id, "upload"), uploaded))

    def upload(self, import_id: str) -> Uploaded | None:
        return self._table.read(Key(PREFIX + import_id, "upload"), Uploaded)

    def note_file(self, digest: str, sighting: Sighting) -> None:
        self._table.put(Item.holding(Key(f"file#{digest}", sighting.id), sighting))

    def of_file(self, digest: str) -> Iterator[Import | Sighting]:
        """Its imports, and the sightings that have not become one yet."""
        items = self._table.query(f"file#{digest}")
        return (self.get(item.sk) or item.read(Sighting) for item in items)

    def part(self, import_id: str, name: str) -> Part | None:
        return self._table.read(_part_key(import_id, name), Part)

    def snapshot(self, ids: Iterable[str], parts: Iterable[tuple[str, str]] = ()) -> Snapshot:
        keys = [*map(_key, ids), *(_part_key(*part) for part in parts)]
        return Snapshot(self._table.get_many(keys))

    def add_part(self, import_id: str, name: str, part: Part) -> bool:
        """False if there is one of that name already, which stands."""
        try:
            self._table.put(Item.holding(_part_key(import_id, name), part, version=1))
        except Conflict:
            return False
        return True

    def parts(self, import_id: str) -> Iterator[Part]:
        return (part for _, part in self.parts_from(import_id, ""))

    def parts_from(self, import_id: str, first: str) -> Iterator[tuple[str, Part]]:
        """With their names, in order of them."""
        items = self._table.query(PREFIX + import_id, Item.sk.between(_PART + first, _PART + "~"))
        return ((item.sk.removeprefix(_PART), item.read(Part)) for item in items)

    def edit_parts(self, import_id: str, edit: Callable[[Part], None]) -> None:
        """Raises `Conflict` if one has changed since it was read."""
        for item in self._table.query(PREFIX + import_id, Item.sk.startswith(_PART)):
            edit(part := item.read(Part))
            if part != item.read(Part):
                self._table.put(Item.holding(item.key, part, int(item.version) + 1))


def is_import(item: Item) -> bool:
    return item.key == _key(item.pk.removeprefix(PREFIX))


def as_copy(item: Item) -> Item:
    """An import for another table, where its rows are to be metered again if they are sent."""
    item.body, item.format = encode(replace(item.read(Import), is_copy=True)), FORMAT
    return item


def _key(import_id: str) -> Key:
    return Key(PREFIX + import_id, "about")


def _part_key(import_id: str, name: str) -> Key:
    return Key(PREFIX + import_id, _PART + name)
