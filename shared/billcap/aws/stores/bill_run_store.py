"""Bill runs. Each writes only items of its own, so one that is never issued changes nothing."""

from bisect import bisect_left
from collections.abc import Collection, Iterable, Iterator, Sequence
from datetime import date, datetime
from functools import partial
from heapq import merge
from itertools import chain, islice
from typing import Literal, NamedTuple

from msgspec import Struct, field

from billcap.aws.items import SHARDS, Item, Key, shard_of
from billcap.aws.table import Conflict, Table, across_pages
from billcap.domain.reports.billing import Customer, Months, Owed, Posting, Sums, Takings

PK = "bill-runs"
PREFIX = "bill-run#"
BATCHES_AT_A_TIME = 20

Stage = Literal["listing", "reckoning", "writing", "ready", "issued", "abandoned"]
Subjects = Literal["accounts", "lines"]
FileName = Literal["bills.csv", "bills.json", "adjustments.csv"]
ConcernKind = Literal[
    "month-not-over",
    "provisional-statements",
    "open-breaches",
    "accounts-behind",
    "waiting-rejects",
    "pending-imports",
    "pending-reratings",
    "silent-feeds",
]

_PAGE = 50


class Act(Struct, frozen=True, omit_defaults=True):
    at: datetime
    by: str | None  # None for Billcap itself
    reason: str | None = None


class Example(NamedTuple):
    kind: Literal["line", "account", "import", "feed"]
    name: str
    period: date | None = None


class Concern(Struct, frozen=True, omit_defaults=True):
    """Something that would make a run wrong."""

    kind: ConcernKind
    count: int
    examples: list[Example] = field(default_factory=list)
    until: datetime | None = None  # when time alone will have mended it
    has_more: bool = False  # than were counted


class Findings(Struct, omit_defaults=True):
    """Of one batch, or of all those that have been added up."""

    batches: int = 0
    postings: int = 0
    billed_elsewhere: int = 0  # statements
    concerns: list[Concern] = field(default_factory=list)


class Batch(Struct, frozen=True):
    number: int
    subjects: Subjects
    keys: list[str]


class Reckoning(Struct, frozen=True):
    """What a batch bills, and so what its lines or accounts will have been billed in all."""

    postings: list[Posting]
    billed: dict[str, list[Owed]]
    findings: Findings


class Share(Struct, frozen=True, omit_defaults=True):
    """Some of a reckoning, filed where it comes in the run's files."""

    postings: list[Posting] = field(default_factory=list)
    findings: Findings | None = None


class Piece(NamedTuple):
    size: int
    packed_size: int
    is_whole: bool  # it does not end in the middle of a customer


class File(Struct, omit_defaults=True):
    """Its opening, its pieces and its closing, one after another."""

    opening: str = ""
    pieces: list[Piece] = field(default_factory=list)
    closing: str = ""


class Writing(Struct, omit_defaults=True):
    """How far the files have got."""

    after: str | None = None
    postings: int = 0
    customer: Customer | None = None  # whose postings go on in the next piece
    sums: Sums = field(default_factory=Sums)  # of that customer, so far


class Run(Struct, omit_defaults=True):
    number: int
    months: Months
    follows: int | None  # the last run that had been issued when it began
    started: Act
    due: datetime | None  # when the schedule is to look at it
    concerns: list[Concern]  # of the stack as a whole; all that there were, once it is issued
    stage: Stage = "listing"
    listing: Subjects = "accounts"
    listed: int = 0
    bounds: list[tuple[Subjects, str]] = field(default_factory=list)  # each batch's last key
    writing: Writing = field(default_factory=Writing)
    findings: Findings = field(default_factory=Findings)
    takings: dict[str, Takings] = field(default_factory=dict)
    files: dict[FileName, File] = field(default_factory=dict)
    closed: Act | None = None
    version: int = 0

    def abandon(self, act: Act, tidy_at: datetime | None) -> None:
        self.stage, self.closed, self.due = "abandoned", act, tidy_at
        # These name customers, and no erasure would look for them in a run that billed nobody.
        self.bounds, self.writing, self.findings = [], Writing(), Findings()


class Trouble(Struct, frozen=True):
    at: datetime
    subject: str | None


class BillRunStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, number: int) -> Run | None:
        return self._table.read(_run_key(number), Run)

    def newest(self, limit: int, before: int | None = None) -> list[Run]:
        where = None if before is None else Item.sk < _run_key(before).sk
        return [item.read(Run) for item in self._table.query(PK, where, limit, backwards=True)]

    def save(self, run: Run, batches: Sequence[Batch] = ()) -> None:
        """Raises `Conflict` if it has changed since it was read."""
        run.version += 1
        item = Item.holding(_run_key(run.number), run, run.version).falling_due(run.due)
        if batches:
            waiting = (Item.holding(_batch_key(run, each.number), each) for each in batches)
            self._table.transact([item, *waiting])
        else:
            self._table.put(item)

    def batch(self, run: Run, number: int) -> Batch | None:
        """None once it has been done."""
        return self._table.read(_batch_key(run, number), Batch)

    def waiting(self, run: Run, limit: int | None = None) -> list[int]:
        """The batches that have yet to be done."""
        found = [int(item.sk) for item in self._table.query(_pk(run, "batches"), limit=limit)]
        # A query can miss those that have only just been committed.
        last = range(len(run.bounds))[-BATCHES_AT_A_TIME:]
        return found or [number for number in last if self.batch(run, number)]

    def reckoning(self, run: Run, batch: int) -> Reckoning | None:
        return self._table.read(_reckoning_key(run, batch), Reckoning)

    def keep_first(self, run: Run, batch: int, reckoning: Reckoning) -> Reckoning:
        """Two copies of a job can see different figures. Both go on with the one that is kept."""
        try:
            self._table.put(Item.holding(_reckoning_key(run, batch), reckoning).over(None))
        except Conflict:
            return self._needed(run, _reckoning_key(run, batch)).read(Reckoning)
        return reckoning

    def finish(self, run: Run, batch: int, shares: Iterable[tuple[str, Share]]) -> None:
        """Each share comes with the place that it is sorted by."""
        self._table.write_many(
            Item.holding(Key(_pk(run, "shares", shard_of(place, SHARDS)), place), share)
            for place, share in shares
        )
        self._table.write_many(deletes=[_batch_key(run, batch)])

    def shares(self, run: Run, after: str | None) -> Iterator[tuple[str, Share]]:
        """In order of place, and read only as far as they are wanted."""

        def page(shard: int, at: str | None, size: int) -> tuple[list[Item], str | None]:
            where = Item.sk > at if at else None
            items = list(self._table.query(_pk(run, "shares", shard), where, size))
            return items, items[-1].sk if len(items) == size else None

        shards = (across_pages(partial(page, shard), _PAGE, after) for shard in range(SHARDS))
        return ((item.sk, item.read(Share)) for item in merge(*shards, key=lambda item: item.sk))

    def billed(self, run: Run, subjects: Subjects, keys: Collection[str]) -> dict[str, list[Owed]]:
        """All that these had been billed, as of an issued run. Any that it never saw is absent."""
        batches = {bisect_left(run.bounds, (subjects, key)) for key in keys}
        found: dict[str, list[Owed]] = {}
        for batch in sorted(batches - {len(run.bounds)}):
            if run.bounds[batch][0] == subjects:
                billed = self._needed(run, _reckoning_key(run, batch)).read(Reckoning).billed
                found |= {key: billed[key] for key in keys if key in billed}
        return found

    def add_piece(self, run: Run, name: FileName, number: int, text: str) -> int:
        """Returns its packed size."""
        item = Item.holding(_piece_key(run, name, number), text)
        self._table.put(item)
        return len(item.body)

    def piece(self, run: Run, name: FileName, number: int) -> str:
        return self._needed(run, _piece_key(run, name, number)).read(str)

    def note_trouble(self, run: Run, trouble: Trouble) -> None:
        self._table.put(Item.holding(Key(_pk(run, "trouble"), "last"), trouble))

    def trouble(self, run: Run) -> Trouble | None:
        return self._table.read(Key(_pk(run, "trouble"), "last"), Trouble)

    def delete_spent(self, run: Run, limit: int) -> int:
        """Some of what nothing needs now that a run is closed. Returns how many items went."""
        pks = [_pk(run, "batches"), _pk(run, "trouble"), *_shards(run, "shares")]
        if run.stage == "abandoned":
            pks += [_pk(run, "files"), *_shards(run, "reckonings")]
        elif run.follows and (last := self.get(run.follows)):
            pks += _shards(last, "reckonings")
        items = chain.from_iterable(self._table.query(pk, limit=limit) for pk in pks)
        keys = [item.key for item in islice(items, limit)]
        self._table.write_many(deletes=keys)
        return len(keys)

    def items_to_copy(self) -> Iterator[Item]:
        """Every run, with the files of those that are issued and the last one's reckonings."""
        has_reckonings = True
        for item in list(self._table.query(PK, backwards=True)):
            if (run := item.read(Run)).stage == "issued":
                pks = [_pk(run, "files"), *(_shards(run, "reckonings") if has_reckonings else ())]
                yield from chain.from_iterable(map(self._table.query, pks))
                has_reckonings = False
            yield item

    def _needed(self, run: Run, key: Key) -> Item:
        if (item := self._table.get(key)) is None:
            raise LookupError(f"bill run {run.number} has lost its item {key.pk} {key.sk}")
        return item


def as_copy(item: Item, now: datetime) -> Item:
    """An open run's figures are of the other stack's lines, and its working is not copied."""
    if (run := item.read(Run)).closed:
        return item
    run.abandon(Act(now, None, "it was open when its stack was exported"), tidy_at=None)
    return Item.holding(item.key, run, run.version)


def _run_key(number: int) -> Key:
    return Key(PK, f"{number:09}")


def _pk(run: Run, *parts: object) -> str:
    return PREFIX + "#".join(map(str, (run.number, *parts)))


def _shards(run: Run, kind: str) -> list[str]:
    return [_pk(run, kind, shard) for shard in range(SHARDS)]


def _batch_key(run: Run, batch: int) -> Key:
    return Key(_pk(run, "batches"), f"{batch:07}")


def _reckoning_key(run: Run, batch: int) -> Key:
    return Key(_pk(run, "reckonings", batch % SHARDS), f"{batch:07}")


def _piece_key(run: Run, name: FileName, number: int) -> Key:
    return Key(_pk(run, "files"), f"{name}#{number:07}")
