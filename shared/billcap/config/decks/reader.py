"""From a supplier's file to the rows of a deck, with an account of how it was read."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from billcap.config.decks.amounts import Amounts
from billcap.config.decks.cells import STATUS_ROLES
from billcap.config.decks.columns import Assignment, Column
from billcap.config.decks.grid import Grid
from billcap.config.decks.layout import DeckFile
from billcap.config.decks.listing import Listing
from billcap.config.decks.notes import Said, peak_hours, refusal
from billcap.config.decks.opening import grid_of, notes_around, worksheet_of
from billcap.config.decks.prefixes import has_a_short_end, read_prefixes
from billcap.config.decks.reading import ColumnReading, DeckReading
from billcap.config.decks.terms import Entry, TermsReader
from billcap.domain.rulebook.decks import Bands
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.errors import Invalid, shown
from billcap.files.sheets import errors_naming, text_of
from billcap.files.workbooks.worksheet import Worksheet

_SHORT_CODE = re.compile(r"1\d\d|11[68]\d+|999")
_CODE = re.compile(r"[\w/.-]+")
_DIGITS = re.compile(r"\+?\d\d")
_PREFIXES = re.compile(r"(?!.*[a-z]{4})\+?\d[\d ,;-]*(?:(?:to|and) \+?\d|[xX]+\b)")
_SETTLED_BY = {
    "increments": {"increments", "first", "next"},
    "connection_fee": {"connection_fee"},
    "minimum_charge": {"minimum_charge"},
    "since": {"since"},
}


class ReadDeck(NamedTuple):
    keys: dict[str, Any]  # for its rate: `deck`, and `bands` if the file gives their hours
    reading: DeckReading


def read_deck(
    content: bytes, layout: DeckFile, home: Tariff, rate: Mapping[str, Any], key: str
) -> ReadDeck:
    """`home` has the tariff's country, currency and zone, and `rate` is as it was written."""
    if sheet := worksheet_of(content, layout):
        with errors_naming(f"sheet {shown(sheet.name)}"):
            return _read(grid_of(sheet, layout), sheet, layout, home, rate, key)
    return _read(
        grid_of(text_of(content, keeps_names=False), layout), None, layout, home, rate, key
    )


def _read(
    grid: Grid,
    sheet: Worksheet | None,
    layout: DeckFile,
    home: Tariff,
    rate: Mapping[str, Any],
    key: str,
) -> ReadDeck:
    if not grid.rows:
        raise Invalid("has no rows below its header")
    assigned = Assignment(grid, layout, home.currency)
    columns = assigned.columns
    _take_back_rows(grid, assigned)
    notes = [] if layout.ignore_notes else [*grid.notes, *(notes_around(sheet) if sheet else ())]
    said = Said(notes, range(grid.rows[0].number, grid.rows[-1].number))
    _refuse_by_notes(said, columns)

    amounts = Amounts(grid, columns, said, layout, home.currency)
    reader = TermsReader(grid, columns, amounts, layout, home.zone)
    if isinstance(own := rate.get("increments"), list) and len(own) == 2:
        reader.following = own[1]
    roles = {column.role for column in columns} | rate.keys()
    open_keys = [key for key, settling in _SETTLED_BY.items() if settling.isdisjoint(roles)]
    reader.defaults, from_notes = _defaults(said, open_keys, amounts, reader)
    listing = Listing(grid, columns, home.numbering, reader.read)
    if not (rows := listing.written()):
        raise Invalid("has no rows but those that are deleted")

    keys: dict[str, Any] = {"deck": rows}
    bands = None
    if any("band" in entry for terms in listing.terms.values() for entry in terms.entries):
        if "bands" not in rate and (peak := _stated_peak(grid, said)):
            keys["bands"] = {"peak": peak}
        open_keys += [] if "bands" in rate else ["bands"]
        bands = Bands.read(keys.get("bands") or rate.get("bands") or {}, "bands").in_words()
    marked = Counter(terms.status for listed in listing.by_key.values() for _, terms in listed)
    reading = DeckReading(
        key=key,
        file=layout.file,
        sheet=sheet.name if sheet else None,
        rows=len(grid.rows),
        keyed_by=listing.keyed_by,
        keys=len(listing.by_key),
        blocked=marked["blocked"],
        deleted=marked["deleted"],
        used=[_column(grid, c.at, "status" if c.role in STATUS_ROLES else c.key) for c in columns],
        ignored=[_column(grid, at, why) for at, why in sorted(assigned.ignored.items())],
        unit=amounts.in_words(),
        dates=_dates(listing, home),
        bands=bands,
        ranges=_ranges(listing),
        from_notes=from_notes,
        notes=[note.row for note in grid.notes],
        warnings=_short_codes(grid, assigned, layout)
        + _short_ends(grid, assigned, layout, home)
        + [
            f"{layout.file}: row {number} has N/A for a price, so it and any like it are blocked"
            for number in reader.not_sold[:1]
        ]
        + [
            f"{layout.file}: {note.place}: {shown(note.text)} was not applied, since its "
            f"meaning is not certain; if it matters, give the rate its {key}"
            for key, note in said.doubts.items()
            if key in open_keys
        ],
    )
    return ReadDeck(keys, reading)


def _take_back_rows(grid: Grid, assigned: Assignment) -> None:
    price = next(column.at for column in assigned.columns if column.role == "price")
    if code := assigned.of("charge_code"):
        grid.take_back(lambda cells: sum(map(bool, cells)) > 1 and _CODE.fullmatch(cells[code.at]))
    elif prefix := assigned.of("prefix") or assigned.of("area_code"):
        grid.take_back(
            lambda cells: (_DIGITS if cells[price] else _PREFIXES).match(cells[prefix.at])
        )


def _refuse_by_notes(said: Said, columns: list[Column]) -> None:
    is_net = all(each.heading.has_vat is False for each in columns if each.role == "price")
    if said.with_vat and not is_net:
        raise refusal(said.with_vat, "says that prices include VAT, and here they exclude it")
    if said.marked_section and not any(column.role in STATUS_ROLES for column in columns):
        raise refusal(said.marked_section, "may mark the rows below it, which have no status")


def _defaults(
    said: Said, keys: list[str], amounts: Amounts, reader: TermsReader
) -> tuple[Entry, list[str]]:
    """What the notes give every row, where no column and no key of the rate does."""
    defaults: Entry = {}
    told = []
    for key in keys:
        if (term := said.term(key)) is None:
            continue
        value, note = term
        if key == "since":
            value = said.since(reader.dates())
        elif key != "increments":
            try:
                value = amounts.read_noted(str(value))
            except Invalid as error:
                raise refusal(note, f"cannot be applied: {error}") from None
        if value:
            defaults[key] = value
            told.append(f"{key} = {value}, from {note.place}")
    return defaults, told


def _short_codes(grid: Grid, assigned: Assignment, layout: DeckFile) -> list[str]:
    """Among national prefixes, 150 is likelier to be a short code than a part of North America."""
    texts = grid.values(prefix.at) if (prefix := assigned.of("prefix")) else []
    bare = [text for text in texts if _SHORT_CODE.fullmatch(text)]
    if not bare or not any(text[0] == "0" and text[1:2] != "0" for text in texts):
        return []
    return [
        f"{layout.file}: {shown(bare[0])} is read as an international prefix, though others are "
        "national; give a short code a rate of its own, with `to`"
    ]


def _short_ends(grid: Grid, assigned: Assignment, layout: DeckFile, home: Tariff) -> list[str]:
    """The first that was read as one prefix, and the first that was read as a range."""
    texts = grid.values(prefix.at) if (prefix := assigned.of("prefix")) else []
    said: dict[bool, str] = {}
    for text in filter(has_a_short_end, [text for text in texts if "-" in text]):
        first, *others = read_prefixes(text, home.numbering)
        reading = f"the range {first} to {others[-1]}" if others else f"one prefix, {first}"
        said.setdefault(
            bool(others),
            f"{layout.file}: {shown(text)} is read as {reading}; to leave no doubt, write a range "
            "with both its ends in full, and one prefix with no hyphen",
        )
    return list(said.values())


def _stated_peak(grid: Grid, said: Said) -> object:
    noted = said.term("bands")
    return next(filter(None, map(peak_hours, grid.headings)), noted and noted[0])


def _column(grid: Grid, index: int, meaning: str) -> ColumnReading:
    return ColumnReading(number=index + 1, heading=grid.headings[index], meaning=meaning)


def _dates(listing: Listing, home: Tariff) -> str:
    entries = [each for terms in listing.terms.values() for each in terms.entries + terms.earlier]
    said = []
    for key, verb in (("since", "rows begin"), ("until", "rows stop")):
        if days := sorted({entry[key].isoformat() for entry in entries if key in entry}):
            said.append(
                f"{verb} on {days[0]}" if len(days) == 1 else f"{verb} from {days[0]} to {days[-1]}"
            )
    if not said:
        return "none, so every row always applies"
    return f"{'; '.join(said)}; a date is its first moment in {home.timezone}"


def _ranges(listing: Listing) -> str | None:
    if not listing.expanded:
        return None
    row, keys = max(listing.expanded, key=lambda each: len(each[1]))
    return (
        f"{len(listing.expanded):,}; the longest, in row {row.number}, is {len(keys):,} prefixes "
        f"from {keys[0]} to {keys[-1]}"
    )
