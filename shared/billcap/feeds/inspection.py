"""What a usage file would become: its distinct records, and what became of every other row."""

import sqlite3
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from functools import lru_cache, partial
from itertools import groupby
from operator import attrgetter, itemgetter
from typing import NamedTuple

from billcap.domain.line.usage.versions import RETIMED_WITHIN
from billcap.domain.rulebook.listings import line_id, line_key
from billcap.domain.values.errors import Invalid
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.domain.values.records import UNIT_OF, Record, read_line_name, read_record
from billcap.domain.values.rereading import Sent, without_dial_prefix
from billcap.feeds.reader import UsageFile
from billcap.feeds.rows import Row, Skipped, Usage
from billcap.feeds.settings import Feed

_RETIMED_WITHIN_S = RETIMED_WITHIN.total_seconds()


class _Version(NamedTuple):
    name: str  # its line and id
    start_s: float
    row: int
    digest: int
    revision: int
    void: bool
    is_empty: bool
    unit: str
    quantity: int
    charge: int
    running: bool


class Inspection:
    """Counts a file as the meter would on an empty ledger.

    Of the versions of one record, the one that stands is the record, even if it is a void.
    Those that it replaces count as duplicates, and `replaced` says how many they are.
    """

    def __init__(
        self,
        file: UsageFile,
        feed: Feed,
        plan: NumberingPlan,
        watch: Callable[[Iterable[Row]], Iterable[Row]] = iter,
    ) -> None:
        """`watch` sees the rows go by, to show progress."""
        self._file, self._zone, self._plan = file, feed.zone, plan
        self._dial_prefixes = feed.dial_prefix
        self._line_id = lru_cache(maxsize=4096)(partial(line_id, plan=plan))
        self.counts: Counter[str] = Counter()
        self.totals: Counter[str] = Counter()  # seconds, bytes, messages, and charge in micros
        self._stands = bytearray()  # by row
        self._session = "", 0, 0  # the last that was met, with its highest bytes and charge
        # A nameless database spills to a temporary file, so a million rows need no memory.
        self._scratch = sqlite3.connect("")
        self._scratch.execute(f"CREATE TABLE versions ({', '.join(_Version._fields)})")
        self._scratch.execute("CREATE TABLE rejected (row INTEGER PRIMARY KEY, reason)")
        insert = f"INSERT INTO versions VALUES ({', '.join('?' * len(_Version._fields))})"
        try:
            self._scratch.executemany(insert, self._versions(watch(file.rows())))
        except BaseException:
            self.close()
            raise
        stored = self._scratch.execute("SELECT * FROM versions ORDER BY name, start_s, row")
        gather = _of_one_call if feed.unique_ids else _of_one_identity
        for versions in gather(map(_Version._make, stored)):
            self._settle(versions)

    def rejected(self) -> Iterator[tuple[int, str]]:
        return self._scratch.execute("SELECT row, reason FROM rejected ORDER BY row")

    def records(self) -> Iterator[tuple[int, str, Record]]:
        """Each record that stands, with its row and line, in the file's order."""
        for row in self._file.rows():
            if isinstance(row, Usage) and self._stands[row.row : row.row + 1] == b"\1":
                yield row.row, *self._read(row)

    def close(self) -> None:
        self._scratch.close()

    def _read(self, usage: Usage) -> tuple[str, Record]:
        line = self._line_id(read_line_name(usage.fields))
        sent: Sent = usage.fields
        if self._dial_prefixes:
            sent = without_dial_prefix(sent, self._dial_prefixes, self._plan)
        return line, read_record(sent, "", self._zone, self._plan)

    def _versions(self, rows: Iterable[Row]) -> Iterator[_Version]:
        for row in rows:
            self.counts["rows"] += 1
            if isinstance(row, Skipped):
                self.counts["skipped"] += 1
            elif not isinstance(row, Usage):
                self._reject(row.row, row.reason)
            else:
                try:
                    yield _version(row.row, *self._read(row))
                except Invalid as error:
                    self._reject(row.row, str(error))

    def _reject(self, row: int, reason: str) -> None:
        self.counts["rejected"] += 1
        self._scratch.execute("INSERT INTO rejected VALUES (?, ?)", (row, reason))

    def _settle(self, versions: Iterable[_Version]) -> None:
        standing: _Version | None = None
        taken: set[int] = set()
        for version in versions:
            if standing is None and version.is_empty and not (version.void or version.revision):
                self.counts["skipped"] += 1
                continue
            if standing is not None:
                self.counts["duplicate"] += 1
                least_revision = standing.revision + standing.void
                if version.digest in taken or version.revision < least_revision:
                    continue
                self.counts["replaced"] += 1
            standing = version
            taken.add(version.digest)
        if standing is not None:
            self.counts["records"] += 1
            self.counts["voids"] += standing.void
            quantity, charge = self._added_by(standing)
            self.totals[standing.unit] += quantity
            self.totals["charge"] += charge
            self._stands += bytes(max(0, standing.row + 1 - len(self._stands)))
            self._stands[standing.row] = 1

    def _added_by(self, version: _Version) -> tuple[int, int]:
        if not version.running:
            return version.quantity, version.charge
        _, bytes, charge = self._session if self._session[0] == version.name else ("", 0, 0)
        self._session = version.name, max(bytes, version.quantity), max(charge, version.charge)
        return self._session[1] - bytes, self._session[2] - charge


def _of_one_identity(in_order: Iterable[_Version]) -> Iterator[Iterable[_Version]]:
    return (versions for _, versions in groupby(in_order, itemgetter(0, 1)))


def _of_one_call(in_order: Iterable[_Version]) -> Iterator[Iterable[_Version]]:
    """Where ids are unique, a call's versions may each start up to a day after the last."""
    versions: list[_Version] = []
    for same_start in map(list, _of_one_identity(in_order)):
        if any(each.running for each in same_start):
            yield same_start
            continue
        version = same_start[0]
        last = versions[-1] if versions else version
        if version.name != last.name or version.start_s - last.start_s > _RETIMED_WITHIN_S:
            yield sorted(versions, key=attrgetter("row"))
            versions = []
        versions += same_start
    yield sorted(versions, key=attrgetter("row"))


def _version(row: int, line: str, record: Record) -> _Version:
    return _Version(
        f"{line_key(line)}\n{record.id}",
        record.start.timestamp(),
        row,
        hash(record),
        record.revision,
        record.void,
        record.is_empty,
        UNIT_OF[record.kind],
        record.quantity,
        (record.charge or 0) + record.service_charge,
        record.running,
    )
