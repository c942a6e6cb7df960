"""Lists of lines that were uploaded, in parts, and how far each has got. They soon expire."""

from datetime import datetime, timedelta
from typing import Any, Literal

from msgspec import Struct, field

from billcap.aws.codec import decode, encode
from billcap.aws.items import Item, Key
from billcap.aws.table import Table

PREFIX = "list-upload"
KEPT_FOR = timedelta(days=3)

_CHUNK_BYTES = 300_000

Stage = Literal["checking", "checked", "applying", "applied"]


class ListUpload(Struct, omit_defaults=True):
    id: str  # sorts by time
    name: str
    by: str
    uploaded: datetime
    sizes: list[int]  # how many lines are in each part
    notes: list[str]  # on the file as a whole
    stage: Stage = "checking"
    done: int = 0  # parts, in this stage
    outcomes: dict[str, int] = field(default_factory=dict)  # as the check found them
    refusals: dict[int, str] = field(default_factory=dict)  # by part
    applied_by: str | None = None
    confirms_limits: bool = False
    version: int = 0
    accounts: list[dict[str, Any]] = field(default_factory=list)  # that it adds or changes


class Finding(Struct, frozen=True, omit_defaults=True):
    """What the list would do to one line."""

    line: str
    account: str | None
    tariff: str
    outcome: str
    changes: list[str]
    notes: list[str]
    terms: list[str] = field(default_factory=list)  # of a new line, in words


class ListUploads:
    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, upload_id: str) -> ListUpload | None:
        return self._table.read(Key(PREFIX, upload_id), ListUpload)

    def newest(self, limit: int) -> list[ListUpload]:
        return [item.read(ListUpload) for item in self._table.query(PREFIX, None, limit, True)]

    def save(self, upload: ListUpload) -> None:
        """Raises `Conflict` if it has changed since it was read."""
        upload.version += 1
        item = Item.holding(Key(PREFIX, upload.id), upload, upload.version)
        self._table.put(_expiring(item, upload))

    def add_lines(self, upload: ListUpload, parts: list[list[dict[str, Any]]]) -> None:
        self._table.write_many(
            item for n, lines in enumerate(parts) for item in _chunks(upload, n, lines)
        )

    def lines(self, upload: ListUpload, part: int) -> list[dict[str, Any]] | None:
        chunks = self._table.query(_pk(upload), Item.sk.startswith(f"lines#{part:06}#"))
        body = b"".join(item.body for item in chunks)
        return decode(list[dict[str, Any]], body) if body else None

    def drop_lines(self, upload: ListUpload) -> None:
        items = self._table.query(_pk(upload), Item.sk.startswith("lines#"))
        self._table.write_many(deletes=[item.key for item in items])

    def add_findings(self, upload: ListUpload, part: int, findings: list[Finding]) -> None:
        item = Item.holding(Key(_pk(upload), f"findings#{part:06}"), findings)
        self._table.write_many([_expiring(item, upload)])

    def findings(self, upload: ListUpload, part: int) -> list[Finding]:
        return self._table.read(Key(_pk(upload), f"findings#{part:06}"), list[Finding]) or []


def _pk(upload: ListUpload) -> str:
    return f"{PREFIX}#{upload.id}"


def _chunks(upload: ListUpload, part: int, lines: list[dict[str, Any]]) -> list[Item]:
    """Lines with hundreds of aliases each can be too much for one item."""
    body = encode(lines)
    return [
        _expiring(
            Item(_pk(upload), f"lines#{part:06}#{at:09}", body=body[at : at + _CHUNK_BYTES]), upload
        )
        for at in range(0, len(body), _CHUNK_BYTES)
    ]


def _expiring(item: Item, upload: ListUpload) -> Item:
    item.expires = int((upload.uploaded + KEPT_FOR).timestamp())
    return item
