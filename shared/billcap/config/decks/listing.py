"""A deck's rows under their prefixes or charge codes, as a configuration lists them."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache, reduce
from operator import itemgetter

from billcap.config.decks.columns.claims import Column
from billcap.config.decks.grid import KEYS, Grid
from billcap.config.decks.layout import MONEY
from billcap.config.decks.prefixes.spellings import read_areas, read_country, read_prefixes
from billcap.config.decks.terms import Entry, Terms
from billcap.domain.rulebook.decks import KeyName, is_in_order
from billcap.domain.values.errors import Invalid
from billcap.domain.values.money import read_money
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.domain.values.records import read_charge_code
from billcap.files.tables import TableRow

MOST_FROM_RANGES = 500_000

_OF_KEYS = (*KEYS, "last_prefix")

_RANGE = re.compile(r"[-\u2010-\u2015~]|to|thr|\.\.")

_Listed = tuple[TableRow, Terms]


class Listing:
    def __init__(
        self,
        grid: Grid,
        columns: list[Column],
        plan: NumberingPlan,
        read_terms: Callable[[TableRow], Terms],
    ) -> None:
        self._grid, self._plan = grid, plan
        self._at = {column.role: column.at for column in columns if column.role in _OF_KEYS}
        self._key_at = next(
            self._at[k] for k in ("charge_code", "prefix", "area_code") if k in self._at
        )
        self._read_country = lru_cache(maxsize=1024)(read_country)
        self.keyed_by: KeyName = "charge_code" if "charge_code" in self._at else "prefix"
        self.by_key: dict[str, list[_Listed]] = {}
        self.expanded: list[tuple[TableRow, list[str]]] = []  # rows that have several prefixes
        self.terms: dict[object, Terms] = {}  # a long deck has few that differ
        self.warnings: list[str] = []
        self._ranges: set[int] = set()  # the numbers of rows that have one
        spelling_of = itemgetter(*(column.at for column in columns if column.role not in _OF_KEYS))
        from_ranges = 0
        for row in grid.rows:
            keys = self._keys(row)
            if (terms := self.terms.get(spelling := spelling_of(row.cells))) is None:
                terms = self.terms[spelling] = read_terms(row)
            if len(keys) > 1:
                self.expanded.append((row, keys))
                if "last_prefix" in self._at or _RANGE.search(row.cells[self._key_at]):
                    self._ranges.add(row.number)
                if (from_ranges := from_ranges + len(keys)) > MOST_FROM_RANGES:
                    limit = f"the limit of {MOST_FROM_RANGES:,} prefixes"
                    raise grid.fault(row, self._key_at, f"its lists and ranges pass {limit}")
            for key in keys:
                self.by_key.setdefault(key, []).append((row, terms))

    def written(self) -> list[Entry]:
        name, rows = self.keyed_by, list[Entry]()
        alone = {id(t): list(map(_as_text, t.earlier + t.entries)) for t in self.terms.values()}
        for key, listed in self.by_key.items():
            if len(listed) == 1:
                entries = alone[id(listed[0][1])]
            else:
                entries = list(map(_as_text, self._together(key, self._standing(key, listed))))
            for entry in entries:
                rows.append({name: key, **entry})
        return rows

    def _keys(self, row: TableRow) -> list[str]:
        at, cell = self._at, self._grid.cell
        if "charge_code" in at:
            return [cell(row, self._key_at, _charge_code)]
        last = row.cells[at["last_prefix"]] if "last_prefix" in at else ""
        through = last and f" to {last}"
        if "prefix" in at and (row.cells[self._key_at] or "country_code" not in at):
            return cell(row, self._key_at, lambda text: read_prefixes(text + through, self._plan))
        country = cell(row, at["country_code"], self._read_country)
        return cell(row, self._key_at, lambda text: read_areas(text + through, country, self._plan))

    def _standing(self, key: str, listed: list[_Listed]) -> list[_Listed]:
        """Less the prices that a blocked row overrules, and ranges that a deleted row leaves."""
        marked = [(row, terms) for row, terms in listed if terms.status != "active"]
        standing = []
        for row, terms in listed:
            is_range = row.number in self._ranges
            for marking_row, mark in marked if terms.status == "active" else ():
                if mark.band not in (None, terms.band):
                    continue
                is_as_late = mark.since == terms.since
                if mark.status == "deleted":
                    is_narrower = is_range and marking_row.number not in self._ranges
                    if is_narrower and (is_as_late or not mark.since):
                        break
                elif "until" not in mark.entries[0] and (is_as_late or not mark.since):
                    # A price with a date may lift a block that has none, if it comes after it.
                    stands = not (is_as_late or is_range) and row.number > marking_row.number
                    if not is_range:
                        outcome = "its price holds from its date" if stands else "it is blocked"
                        self.warnings.append(
                            f"{key} is blocked in row {marking_row.number} and priced in row "
                            f"{row.number}, so {outcome}, as with any like it"
                        )
                    if not stands:
                        break
            else:
                standing.append((row, terms))
        return standing

    def _together(self, key: str, listed: list[_Listed]) -> Iterator[Entry]:
        """A repeated row is harmless, and a row that is deleted ends those that began before it."""
        firsts: dict[object, tuple[TableRow, Entry]] = {}
        entries: list[Entry] = []
        dated = [(terms.since, row, terms) for row, terms in listed if terms.since]
        rows = [(row, entry) for row, terms in listed for entry in terms.entries]
        if dated and all("since" in entry for _, entry in rows):
            begins = reduce(lambda a, b: a if is_in_order(a, b) else b, [each[0] for each in dated])
            rows[:0] = [
                (r, e) for since, r, terms in dated if since == begins for e in terms.earlier
            ]
        for row, entry in rows:
            earlier_row, earlier = firsts.setdefault(
                (entry.get("band"), entry.get("since")), (row, entry)
            )
            if _price(earlier) != _price(entry):
                problem = f"{key} has another price in row {earlier_row.number}"
                raise self._grid.fault(row, self._key_at, problem)
            if entry not in entries and (
                earlier is entry or earlier.get("until") != entry.get("until")
            ):
                entries.append(entry)
        deletions = [(since, terms.band) for since, _, terms in dated if terms.status == "deleted"]
        for entry in entries:
            for goes in (when for when, band in deletions if band in (None, entry.get("band"))):
                began_before = "since" not in entry or not is_in_order(goes, entry["since"])
                if began_before and ("until" not in entry or is_in_order(goes, entry["until"])):
                    entry = entry | {"until": goes}
            yield entry


def _charge_code(text: str) -> str:
    if not text:
        raise Invalid("is missing")
    if any(mark in text for mark in ",;"):
        raise Invalid("holds several charge codes; give each a row")
    return read_charge_code(text)


def _as_text(entry: Entry) -> Entry:
    if "since" not in entry and "until" not in entry:
        return entry
    return entry | {key: entry[key].isoformat() for key in ("since", "until") if key in entry}


def _price(entry: Entry) -> Entry:
    """So that 0.1 and 0.10 are the same price."""
    money = (key for key in (*MONEY, "markup") if entry.get(key, "carrier") != "carrier")
    return entry | {key: read_money(entry[key]) for key in money} | {"until": None}
