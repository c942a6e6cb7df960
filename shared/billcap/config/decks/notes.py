"""What the titles and footers of a deck say of all its prices."""

import re
from datetime import tzinfo

from billcap.config.decks.cells import read_increments, take_increments
from billcap.config.decks.grid import Note
from billcap.config.decks.headings import HOURS, take_band, take_zone
from billcap.config.decks.units import CURRENCY_CODES, Unit, take_unit, words_of
from billcap.domain.values.errors import Invalid, shown

WAY_OUT = "if the note does not apply, set the deck's ignore_notes"

_CLAUSE_END = re.compile(r"[;,] |(?<!\binc)(?<!\bincl)\.(?: |$)| - ", re.IGNORECASE)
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
    rf"\b(?:in|currency|currency is(?: the)?|units?|prices|rates) ({_EVERYDAY})\b"
    rf"|\b({_EVERYDAY}) per\b|^(euro|dollar) (?:rate card|rate sheet|price list)"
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
_OF_ALL_CALLS = frozenset(
    """a all an and applies apply are at basis billed billing call calls charge charged charges
    connect connection default destinations each every fee in increment increments interval is
    min minimum note of on per prices pulse rates rounding s sec seconds set setup the there to up
    with subject duration durations rounded then thereafter will be for vat ex excl excluding
    exclude exclusive standard added""".split()  # noqa: SIM905
)
_WITH_VAT = re.compile(
    r"(?<!not )(?<!n t )\b(?:inc|incl|includes?|including|inclusive of) (?:\d+ % )?vat\b"
    r"|\bvat (?:is )?inclu"
)
_DAY = (
    r"[45]\d{4}(?:\.\d+)?\b"  # as a workbook holds a date
    r"|\d[\d/.-]{5,9}\d|\d\d?\w{0,2}[ -][a-z]{3,9},?[ -]\d{4}|[a-z]{3,9} \d\d?\w{0,2},? \d{4}"
)
_EFFECTIVE = re.compile(
    r"\b(?:effective|with effect|w\.?e\.?f\.?|start date|takes? effect"
    r"|(?:valid|appl(?:y|ies|icable)|rates|prices|in force) (?:from|as of))"
    rf"(?: (?:date|from|on|as of))*[:, ]+((?:{_DAY})"
    r"(?:[ T]\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?)?(?: \(?(?:gmt|utc)(?: ?[+-][\d:]+)?\)?)?)",
    re.IGNORECASE,
)
_ENDS = re.compile(
    rf"\b(?:until|till|valid to|expir\w+(?: date| on)?)[:, ]+(?:{_DAY})", re.IGNORECASE
)
_OF_THE_ZONE = re.compile(
    r"\b(?:times|dates|time ?zone)\b\D{0,20}?"
    r"(\b(?:gmt|utc|[cew]es?t|[ecmp][sd]t|bst|ist)\b.*|(?:europe|america|asia|africa|australia)/\w+)",
    re.IGNORECASE,
)
_CURRENCY_CODE = re.compile(r"\b(?i:currency)(?: is)?\W+([A-Z]{3})\W*$")
_FRACTIONS = re.compile(r"\bin (?:tenths|hundredths|thousandths|milli\w+|micro\w+)\b")
_OF_OTHER_DECKS = re.compile(r"\b(?:on|upon) request\b|\balso available\b")
_BY_THE_CALL = re.compile(
    r"\b(?:charged|priced|prices?|rates?)(?: is| are)? per call\b|^per call\b"
)
_BLOCKS_SOME = re.compile(
    r"(?!.*\b(?:not (?:listed|shown|in|on)|unlisted|others?|marked|status|may)\b)"
    r".*\b(?:blocked|barred)\b"
)
_OF_SOME_ROWS = re.compile(r"\b(?:increases?|decreases?|changes?|new codes?|except|previous)\b")
_CLOCK = re.compile(r"\d ?[ap]m\b|\d:\d\d|\b[01]\d[03]0\b", re.IGNORECASE)
_OTHER_DAYS = re.compile(
    r"\b(?:mon\w* (?:to )?s(?:at|un)|sun\w* (?:to )?thu|every day|7 days|daily)"
)
_BY_A_COLUMN = "give the deck a column for it"
_REMEDIES = {
    "since": _BY_A_COLUMN,
    "until": _BY_A_COLUMN,
    "unit": _BY_A_COLUMN,
    "status": "give the deck a blocked row for each such prefix",
    "timezone": "set the deck's timezone",
}


class Said:
    """Each thing is kept with the note that says it. What cannot be followed is a doubt."""

    def __init__(self, notes: list[Note], rows: range) -> None:
        self.price_units: list[tuple[Unit, Note]] = []
        self.fee_units: list[tuple[Unit, Note]] = []
        self.with_vat: Note | None = None
        self.by_the_call: Note | None = None
        self.doubts: dict[str, Note] = {}  # by the key that would settle it
        self._terms: dict[str, list[tuple[object, Note]]] = {}
        self._rows = rows
        for note in notes:
            text = _ADDRESS.sub("", note.text[:1000])
            self._read_date(text, note)
            clauses = _CLAUSE_END.split(text)
            for clause in clauses:
                self._read(clause, note)
            self._read_increments(clauses, note)
            self._read_hours(text, note)
        if "bands" not in self._terms:
            for note in notes:
                if take_band(words_of(note.text))[0] in ("peak", "off-peak") and _CLOCK.search(
                    note.text
                ):
                    self.doubts.setdefault("bands", note)

    @property
    def zone(self) -> tzinfo | None:
        """Of the deck's dates."""
        term = self.term("timezone")
        return term[0] if term and isinstance(term[0], tzinfo) else None

    def warnings(self, open_keys: list[str]) -> list[str]:
        return [
            f"{note.place}: {shown(note.text)} was not applied, since its meaning is not certain; "
            f"if it matters, {_REMEDIES.get(key, f'give the rate its {key}')}"
            for key, note in self.doubts.items()
            if key in open_keys
        ]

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
        if _BLOCKS_SOME.match(words):
            self.doubts.setdefault("status", note)
        if _FRACTIONS.search(words) and _OF_PRICES.search(words):
            raise refusal(note, "gives the prices a unit that Billcap does not read")
        if _BY_THE_CALL.search(words) and not re.search(r"\d|minimum|connect|set ?up|round", words):
            if self.is_of_a_section(note) or re.match("(?:all |the )?(?:price|rate|per )", words):
                self.by_the_call = note
            self.doubts.setdefault("unit", note)
        if _OF_OTHER_DECKS.search(words):
            return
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

    def _read_increments(self, clauses: list[str], note: Note) -> None:
        """Words may take two clauses, as in "30 second minimum, 6 second increments"."""
        in_words = []
        for clause in clauses:
            if pair := _INCREMENTS.search(clause):
                rest = take_unit(words_of(clause.replace(pair[0], "")))[1]
                self._term_of_all("increments", read_increments(pair[0]), " ".join(rest), note)
            elif take_increments(words := words_of(clause))[0]:
                in_words.append(words)
        increments, others = take_increments(" ".join(in_words))
        if increments and (increments != [1, 1] or take_increments(others)[0]):
            self._term_of_all("increments", increments, " ".join(take_unit(others)[1]), note)

    def _read_hours(self, text: str, note: Note) -> None:
        if peak := peak_hours(text):
            self._terms.setdefault("bands", []).append((peak, note))
            if _OTHER_DAYS.search(words_of(text)):
                self.doubts.setdefault("bands", note)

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

        if _ENDS.search(text):
            self.doubts.setdefault("until", note)
        if (match := _OF_THE_ZONE.search(text)) and not take_band(words_of(text))[0]:
            if zone := take_zone(match[1])[0]:
                self._terms.setdefault("timezone", []).append((zone, note))
            else:
                self.doubts.setdefault("timezone", note)


def gives_a_date(notes: list[Note]) -> bool:
    return any(_EFFECTIVE.search(note.text[:1000]) for note in notes)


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
    if not names and (code := _CURRENCY_CODE.search(clause)):
        names = (code[1].lower(),)
    is_of_price = (
        names
        or _OF_PRICES.search(words)
        or re.search(r"\b(?:charges|costs?|unit)\b|^per \w+$", words)
    )
    return Unit(names, unit.per if is_of_price and isinstance(unit.per, int) else None)
