"""What the titles and footers of a deck say of all its prices."""

import re
from contextlib import suppress
from datetime import date

from billcap.config.decks.cells import read_increments
from billcap.config.decks.grid import Note
from billcap.config.decks.headings import HOURS, take_band
from billcap.config.decks.units import CURRENCY_CODES, Unit, take_unit, words_of
from billcap.domain.values.errors import Invalid, shown
from billcap.files.dates import Dates

WAY_OUT = "if the note does not apply, set the deck's ignore_notes"

_CLAUSE_END = re.compile(r"[;,] |\.(?: |$)| - ")
_ADDRESS = re.compile(r"\S*(?:@|://|www\.)\S*")
_AMOUNT = re.compile(
    r"[£€$] ?\d+(?:\.\d+)?|\d+(?:\.\d+)? ?(?:p|pence|c|cents?)\b"
    r"|(?<![\w.])\d+\.\d+(?![\d.%])",
    re.IGNORECASE,
)
_NO_UNIT = re.compile(r"\b(?:per|nearest|whole|next|one) (?:cent|pence|pound|euro|dollar)\b")
# A name such as Euro Telecom says nothing of prices, and nor does a lone letter.
_EVERYDAY = r"(?:euros?|dollars?|pounds?|sterling|rand|yen|kr|ct|snt|p|c)"
_AS_A_UNIT = re.compile(
    rf"\b(?:in|currency|currency is|units?|prices|rates) ({_EVERYDAY})\b|\b({_EVERYDAY}) per\b"
)
_OF_FEES = re.compile(r"\b(?:connect\w*|set ?up|minimum|fees?)\b")
_OF_PRICES = re.compile(r"\b(?:prices?|rates?|all charges|call charges)\b")
_OF_BILLING = re.compile(
    r"\b(?:billed|charged|billing|charging|rounded|calculated|rated|increments?)(?: is| are)? "
    r"(?:per|by the) \w+|\bper \w+ (?:billing|charging|increments?|basis)"
)
_INCREMENTS = re.compile(
    r"(?<![\d/+.])(?:60|30|20|15|12|10|6|1) ?[/+] ?(?:60|30|20|15|10|6|1)(?![\d/])"
)
_WHOLE_MINUTES = re.compile(
    r"(?:rounded up to the (?:nearest|next)(?: whole| full)?|(?:whole|full|one|1)) minutes?"
    r"(?= increments|$)|60 ?s\w* (?=increments|billing)|per minute (?=billing|increments)"
)
_OF_ALL_CALLS = frozenset(
    """a all an and applies apply are at basis billed billing call calls charge charged charges
    connect connection default destinations each every fee in increment increments interval is
    min minimum note of on per prices pulse rates rounding s sec seconds set setup the there to up
    with""".split()  # noqa: SIM905
)
_WITH_VAT = re.compile(
    r"(?<!not )(?<!n t )\b(?:inc|incl|includes?|including|inclusive of) (?:\d+ % )?vat\b"
    r"|\bvat (?:is )?inclu"
)
_EFFECTIVE = re.compile(
    r"\b(?:effective|valid from|with effect|w\.?e\.?f\.?|start date)(?: (?:date|from|on|as of))*"
    r"[:, ]+(\d[\d/.-]{5,9}\d|\d\d?\w{0,2}[ -][a-z]{3,9},?[ -]\d{4}"
    r"|[a-z]{3,9} \d\d?\w{0,2},? \d{4})",
    re.IGNORECASE,
)
_OF_SOME_ROWS = re.compile(r"\b(?:increases?|decreases?|changes?|new codes?|except|previous)\b")
_MARKED_SECTION = re.compile(r"(?:\w+ ){0,2}(?:blocked|barred|deleted|removed|closed)(?: \w+){0,3}")


class Said:
    """Each thing is kept with the note that says it. What cannot be followed is a doubt."""

    def __init__(self, notes: list[Note], rows: range) -> None:
        self.price_units: list[tuple[Unit, Note]] = []
        self.fee_units: list[tuple[Unit, Note]] = []
        self.with_vat: Note | None = None
        self.marked_section: Note | None = None
        self.doubts: dict[str, Note] = {}  # by the key that would settle it
        self._terms: dict[str, list[tuple[object, Note]]] = {}
        self._rows = rows
        for note in notes:
            text = _ADDRESS.sub("", note.text[:1000])
            self._read_date(text, note)
            for clause in _CLAUSE_END.split(text):
                self._read(clause, note)
            if peak := peak_hours(text):
                self._terms.setdefault("bands", []).append((peak, note))
            if 0 < note.row < rows.stop and _MARKED_SECTION.fullmatch(words_of(text)):
                self.marked_section = note

    def term(self, key: str) -> tuple[object, Note] | None:
        """What all rows have for that key, if the notes agree and make no exception."""
        found = self._terms.get(key, [])
        for value, note in found:
            if value != found[0][0] or self.is_of_a_section(note):
                self.doubts.setdefault(key, note)
        return found[0] if found and key not in self.doubts else None

    def is_of_a_section(self, note: Note) -> bool:
        return note.row in self._rows

    def _read(self, clause: str, note: Note) -> None:
        words = words_of(clause)
        if _WITH_VAT.search(words):
            self.with_vat = note
        if pair := _INCREMENTS.search(clause):
            rest = words_of(clause.replace(pair[0], ""))
            self._term_of_all("increments", read_increments(pair[0]), rest, note)
        elif minutes := _WHOLE_MINUTES.search(words):
            self._term_of_all("increments", [60, 60], words.replace(minutes[0], ""), note)
        if (amount := _AMOUNT.search(clause)) and _OF_FEES.search(words):
            key = "minimum_charge" if "minimum" in words else "connection_fee"
            self._term_of_all(key, amount[0], words_of(clause.replace(amount[0], "")), note)
        rest = _AMOUNT.sub("", clause)
        unit = _unit_in(rest, words_of(rest))
        if amount:  # "per second" is then of that amount
            unit = Unit(unit.names)
        if unit != Unit():
            is_of_fees = _OF_FEES.search(words) and not _OF_PRICES.search(words)
            (self.fee_units if is_of_fees else self.price_units).append((unit, note))

    def _term_of_all(self, key: str, value: object, other_words: str, note: Note) -> None:
        if _OF_ALL_CALLS.issuperset(other_words.split()) and "except" not in note.text.lower():
            self._terms.setdefault(key, []).append((value, note))
        else:
            self.doubts.setdefault(key, note)

    def _read_date(self, text: str, note: Note) -> None:
        if match := _EFFECTIVE.search(text):
            if _OF_SOME_ROWS.search(text.lower()):
                self.doubts.setdefault("since", note)
            else:
                self._terms.setdefault("since", []).append((match[1], note))

    def since(self, dates: Dates) -> date | None:
        if term := self.term("since"):
            with suppress(Invalid):
                return dates.day(str(term[0]))
            self.doubts["since"] = term[1]
        return None


def peak_hours(text: str) -> str | None:
    """As a rate's `bands` has them, from "Peak: Mon-Fri 7am-7pm"."""
    for match in HOURS.finditer(text):
        before = re.split(r"[;.] |\d[ap]m|:\d\d", text[: match.start()])[-1]
        if take_band(words_of(before))[0] == "peak" and (match[2] or match[6]):
            first, end = (_minutes(*match.groups()[at : at + 3]) for at in (0, 3))
            end += end % 60 == 59
            if first < end <= 24 * 60:
                return f"{first // 60:02}:{first % 60:02}-{end // 60:02}:{end % 60:02}"
    return None


def refusal(note: Note, problem: str, way_out: str = WAY_OUT) -> Invalid:
    return Invalid(f"{note.place}: {shown(note.text)} {problem}; {way_out}")


def _minutes(hour: str, minute: str | None, half: str | None) -> int:
    hours = int(hour) % 12 + 12 * (half.lower() == "pm") if half else int(hour)
    return hours * 60 + int(minute or 0)


def _unit_in(clause: str, words: str) -> Unit:
    """To be billed per second is not to be priced per second."""
    unit, _ = take_unit(_OF_BILLING.sub("", _NO_UNIT.sub("", words)))
    as_units = {name for pair in _AS_A_UNIT.findall(words) for name in pair}
    as_units.update(re.findall(r"\((\w+)\)", clause.lower()))

    def is_meant(name: str) -> bool:
        if name in CURRENCY_CODES:  # Ron is a name
            return name.title() not in clause or name in ("usd", "eur", "gbp")
        return name in as_units or not re.fullmatch(_EVERYDAY, name)

    names = tuple(filter(is_meant, unit.names))
    is_of_price = (
        names or _OF_PRICES.search(words) or re.search(r"\b(?:charges|costs?|unit)\b", words)
    )
    return Unit(names, unit.per if is_of_price and isinstance(unit.per, int) else None)
