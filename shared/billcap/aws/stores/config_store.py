"""Every version of the configuration, stored as the document that an operator would write."""

import json
import zlib
from datetime import datetime
from functools import lru_cache
from hashlib import sha256
from threading import Lock

from msgspec import Struct

from billcap.aws.codec import to_epoch_us
from billcap.aws.items import Item, Key
from billcap.aws.table import Table
from billcap.config.configuration import Configuration
from billcap.domain.rating.clauses import Catalogue, Horizon
from billcap.domain.values.errors import Refused

PREFIX = "config"

_CHUNK_BYTES = 300_000
_INDEX = Key("config", "index")

# Every period begins on a quarter of an hour, and so at the start of one of these slots. So an
# index that was read in this slot knows each version that a new period could begin under.
_SLOT_US = 15_000_000


class Version(Struct, frozen=True, omit_defaults=True):
    number: int
    applied: datetime
    by: str
    digest: str


class _Index(Struct, frozen=True, omit_defaults=True):
    applied: list[datetime]
    horizon: Horizon = Horizon()

    def followed_by(self, configuration: Configuration, number: int, now: datetime) -> "_Index":
        at = max([now, *self.applied])
        horizon = Horizon(configuration.retention.days, self.horizon.at(at))
        return _Index([*self.applied[: number - 1], at], horizon)


class ConfigStore:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._loaded = lru_cache(maxsize=8)(self._load)
        self._loading = Lock()
        self._catalogue = Catalogue([], self.configuration)
        self._slot: int | None = None
        self._lock = Lock()

    def configuration(self, number: int) -> Configuration:
        with self._loading:  # or each of a batch's threads would load it for itself
            return self._loaded(number)

    def catalogue(self, now: datetime, fresh: bool = False) -> Catalogue:
        """Up to 15 seconds old unless `fresh`, which keeps the index from being a hot key."""
        slot = to_epoch_us(now) // _SLOT_US
        with self._lock:
            if fresh or slot != self._slot:
                index = self._index()
                if len(index.applied) != self._catalogue.newest:
                    self._catalogue = Catalogue(index.applied, self.configuration, index.horizon)
                self._slot = slot
            return self._catalogue

    def newest(self, now: datetime, fresh: bool = False) -> Configuration:
        return self.configuration(self.catalogue(now, fresh).newest)

    def first_format(self) -> int | None:
        """Of the stack's first configuration, which tells what release the stack began under."""
        item = self._table.get(_version_key(1))
        return int(item.format) if item else None

    def versions(self) -> list[Version]:
        items = self._table.query("config", Item.sk.startswith("version#"))
        return [item.read(Version) for item in items]

    def add(self, configuration: Configuration, number: int, by: str, now: datetime) -> None:
        """Raises `Conflict` unless `number` is the next."""
        body = zlib.compress(json.dumps(configuration.written()).encode())
        digest = sha256(body).hexdigest()
        # The content goes first, under its digest: it can be too large for a transaction.
        self._table.write_many(
            Item(f"config#{digest}", f"{offset:012}", body=body[offset : offset + _CHUNK_BYTES])
            for offset in range(0, len(body), _CHUNK_BYTES)
        )
        index = self._index().followed_by(configuration, number, now)
        version = Version(number, index.applied[-1], by, digest)
        self._table.transact(
            [Item.holding(_INDEX, index, number), Item.holding(_version_key(number), version)]
        )
        self.catalogue(now, fresh=True)

    def mend(self) -> tuple[int, int]:
        """After a restore, make the index agree with the versions that are there whole.

        Returns the newest that it named before, and the newest that it names now.
        """
        versions, named, index = self.versions(), len(self._index().applied), _Index([])
        for number, version in enumerate(versions, 1):
            try:
                index = index.followed_by(self._load(number), number, version.applied)
            except (Refused, zlib.error):  # its item or some of its content is not there
                break
        whole = len(index.applied)
        self._table.write_many(
            [Item.holding(_INDEX, index, whole)] if whole else [],
            [_version_key(each.number) for each in versions[whole:]] + ([] if whole else [_INDEX]),
        )
        return named, whole

    def _index(self) -> _Index:
        return self._table.read(_INDEX, _Index) or _Index([])

    def _load(self, number: int) -> Configuration:
        if number == 0:
            return Configuration.with_built_in_limits({})
        item = self._table.get(_version_key(number))
        if item is None:
            raise Refused("not-found", f"there is no version {number} of the configuration")
        chunks = self._table.query(f"config#{item.read(Version).digest}")
        document = json.loads(zlib.decompress(b"".join(chunk.body for chunk in chunks)))
        return Configuration.model_validate(document)


def _version_key(number: int) -> Key:
    return Key("config", f"version#{number:08}")
