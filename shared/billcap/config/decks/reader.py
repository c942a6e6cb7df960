"""From a supplier's file to the rows of a deck, with an account of how it was read."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import Any, NamedTuple

from billcap.config.decks.amounts import Amounts
from billcap.config.decks.cells import STATUS_ROLES
from billcap.config.decks.columns.assignment import Assignment
from billcap.config.decks.columns.claims import Column
from billcap.config.decks.grid import Grid, Note
from billcap.config.decks.headings import Heading
from billcap.config.decks.layout import DeckFile
from billcap.config.decks.listing import Listing
from billcap.config.decks.notes import Said, peak_hours, refusal
from billcap.config.decks.opening import grid_of, notes_around, worksheet_of
from billcap.config.decks.prefixes.doubts import doubts_about
from billcap.config.decks.reading import ColumnReading, DeckReading
from billcap.config.decks.sections import mark_of, marked_rows
from billcap.config.decks.terms import Entry, TermsReader
from billcap.domain.rulebook.decks import Bands
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.errors import Invalid, shown
from billcap.files.sheets import errors_naming, text_of
from billcap.files.workbooks.worksheet import Worksheet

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
    used = [_column(grid, c.at, "status" if c.role in STATUS_ROLES else c.key) for c in columns]
    notes, of_sections = ([], []) if layout.ignore_notes else _take_notes(grid, sheet, assigned)
    said = Said(notes, range(grid.rows[0].number, grid.rows[-1].number))
    _refuse_by_notes(said, columns)

    amounts = Amounts(grid, columns, said, layout, home.currency)
    reader = TermsReader(grid, columns, amounts, layout, home.zone, said.zone)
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
    prefix = assigned.of("prefix")
    warnings = doubts_about(grid, prefix.at, home.numbering) if prefix else []
    warnings += [
        f"row {number} has N/A for a price, so it and any like it are blocked"
        for number in reader.not_sold[:1]
    ]
    warnings += [*listing.warnings[:1], *assigned.warnings]
    open_keys += ["status", *({"until"} - roles)]
    open_keys += ["unit"] if roles.isdisjoint(["unit", "connection_fee"]) else []
    is_dated = "since" in reader.defaults or not roles.isdisjoint(["since", "until"])
    warnings += said.warnings(
        open_keys + (["timezone"] if is_dated and not layout.timezone else [])
    )
    reading = DeckReading(
        key=key,
        file=layout.file,
        sheet=sheet.name if sheet else None,
        rows=len(grid.rows),
        keyed_by=listing.keyed_by,
        keys=len(listing.by_key),
        blocked=marked["blocked"],
        deleted=marked["deleted"],
        used=used,
        ignored=[_column(grid, at, why) for at, why in sorted(assigned.ignored.items())],
        unit=amounts.in_words(),
        dates=_dates(listing, home),
        bands=bands,
        ranges=_ranges(listing),
        from_notes=from_notes + of_sections,
        notes=[note.row for note in grid.notes],
        warnings=[f"{layout.file}: {warning}" for warning in warnings],
    )
    return ReadDeck(keys, reading)


def _take_back_rows(grid: Grid, assigned: Assignment) -> None:
    price = next(column.at for column in assigned.columns if column.role == "price")
    if code := assigned.of("charge_code"):
        grid.take_back(lambda cells: sum(map(bool, cells)) > 1 and _CODE.fullmatch(cells[code.at]))
    elif prefix := assigned.of("prefix") or assigned.of("area_code"):
        grid.take_back(
            lambda cells: (
                (_DIGITS if cells[price] else _PREFIXES).match(cells[prefix.at])
                or (prefix.at == 0 and cells[0].isdigit())
            )
        )


def _take_notes(
    grid: Grid, sheet: Worksheet | None, assigned: Assignment
) -> tuple[list[Note], list[str]]:
    """Sections that mark their rows become a column. The other notes, and an account of those."""
    for cover in sheet.covers if sheet else ():
        if (mark := mark_of(cover.name)) and any(_DIGITS.match(c) for r in cover.rows for c in r):
            raise refusal(
                Note(0, cover.name, "another sheet"),
                f"seems to list prefixes that are {mark}; add them to the deck's own sheet",
            )
    columns = assigned.columns
    price = next(column.at for column in columns if column.role == "price")
    sections = marked_rows(grid, price, any(column.role in STATUS_ROLES for column in columns))
    if sections:
        at = grid.add_column({number: mark for _, mark, rows in sections for number in rows})
        columns.append(Column(at, "status", None, Heading("status")))
    headings = {note for note, _, _ in sections}
    notes = [note for note in grid.notes if note not in headings] + assigned.notes
    told = [
        f"status = {mark} as far as row {rows[-1]}, from {n.place}" for n, mark, rows in sections
    ]
    return notes + (notes_around(sheet) if sheet else []), told


def _refuse_by_notes(said: Said, columns: list[Column]) -> None:
    is_net = all(each.heading.has_vat is False for each in columns if each.role == "price")
    if said.with_vat and not is_net:
        raise refusal(said.with_vat, "says that prices include VAT, and here they exclude it")
    has_a_place = any(each.role in ("unit", "connection_fee") for each in columns)
    if said.by_the_call and not has_a_place:
        raise refusal(
            said.by_the_call, "may make some prices a call's; give them a column of units"
        )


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
            try:
                value = reader.noted_date(str(value))
            except Invalid:
                said.doubts[key] = note
                continue
        elif key != "increments":
            try:
                value = amounts.read_noted(str(value))
            except Invalid as error:
                raise refusal(note, f"cannot be applied: {error}") from None
        if value:
            defaults[key] = value
            told.append(f"{key} = {value}, from {note.place}")
    return defaults, told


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
