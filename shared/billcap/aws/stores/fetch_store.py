"""How each feed's fetching stands, and what has been seen of the files on its server."""

from collections.abc import Iterable, Mapping
from datetime import datetime

from msgspec import Struct

from billcap.aws.items import Item, Key, shard_of
from billcap.aws.table import Table
from billcap.feeds.remote.choosing import Seen

PK = "fetches"

_PAGES = 64  # so that a file's arrival rewrites little, and no page nears an item's limit


class Fetching(Struct, omit_defaults=True):
    feed: str
    began: datetime
    settings: str = ""  # a digest of those that it was last tried with
    tried: datetime | None = None
    listed: datetime | None = None
    succeeded: datetime | None = None
    next_try: datetime | None = None
    held_until: datetime | None = None  # by a run, which alone may write until then
    views: list[str] = []  # a digest for each folder that has been listed, and how
    failures: int = 0  # in a row
    problem: str | None = None
    waiting: int = 0
    last_file: str | None = None
    last_file_at: datetime | None = None
    version: int = 0


class FetchStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, feed: str) -> Fetching | None:
        return self._table.read(Key(PK, feed), Fetching)

    def all(self) -> dict[str, Fetching]:
        return {item.sk: item.read(Fetching) for item in self._table.query(PK)}

    def save(self, fetching: Fetching) -> None:
        """Raises `Conflict` if it has changed since it was read."""
        fetching.version += 1
        self._table.put(Item.holding(Key(PK, fetching.feed), fetching, fetching.version))

    def files(self, feed: str) -> dict[str, Seen]:
        pages = (item.read(dict[str, Seen]) for item in self._table.query(_files_pk(feed)))
        return {id: seen for page in pages for id, seen in page.items()}

    def save_files(self, feed: str, files: Mapping[str, Seen], changed: Iterable[str]) -> None:
        pages: dict[int, dict[str, Seen]] = {shard_of(id, _PAGES): {} for id in changed}
        for id, seen in files.items():
            if (page := pages.get(shard_of(id, _PAGES))) is not None:
                page[id] = seen
        self._table.write_many(
            (Item.holding(_page_key(feed, n), page) for n, page in pages.items() if page),
            (_page_key(feed, n) for n, page in pages.items() if not page),
        )

    def forget(self, feed: str) -> None:
        self._table.write_many(deletes=[item.key for item in self._table.query(_files_pk(feed))])
        self._table.write_many(deletes=[Key(PK, feed)])


def _files_pk(feed: str) -> str:
    return f"fetched#{feed}"


def _page_key(feed: str, number: int) -> Key:
    return Key(_files_pk(feed), f"{number:02}")
