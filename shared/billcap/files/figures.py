"""Money and quantities in the spellings of carriers and spreadsheets."""

import re
import unicodedata
from decimal import ROUND_CEILING, ROUND_HALF_UP, Decimal
from functools import cached_property
from typing import Literal

from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.money import MAX_MAJOR_UNITS
from billcap.domain.values.quantities import Unit
from billcap.domain.values.records import MAX_QUANTITY, MAX_TEXT_CHARS
from billcap.files.evidence import Ambiguous, Cells, witnesses

DecimalMark = Literal[".", ","]

_CURRENCIES = {"£": "GBP", "gbp": "GBP", "€": "EUR", "eur": "EUR", "$": "USD", "usd": "USD"}
_HUNDREDTHS = {"p": "GBP", "pence": "GBP", "c": None, "cents": None}
_SIZES: dict[Unit, dict[str, int | Decimal]] = {
    "seconds": {
        "ms": Decimal("0.001"),
        **dict.fromkeys(["s", "sec", "secs", "second", "seconds", "hh:mm:ss", "mm:ss"], 1),
        **dict.fromkeys(["m", "mn", "min", "mins", "minute", "minutes"], 60),
        **dict.fromkeys(["h", "hr", "hrs", "hour", "hours"], 3600),
    },
    "bytes": {"b": 1, "bytes": 1, "kb": 1024, "mb": 1024**2, "gb": 1024**3},
    "messages": {"msg": 1},
}

_PLAIN_MONEY = re.compile(r"0\.\d{1,9}|\d{1,9}(?:\.(?:\d\d?|\d{4,9}))?", re.ASCII)
# It can be read only one way: a mark before three digits could part thousands.
_PLAIN_FIGURE = re.compile(r"([£€$]?)(0[.,]\d{1,9}|\d{1,18}(?:[.,](?:\d\d?|\d{4,9}))?)", re.ASCII)
_FIGURE = re.compile(
    r"(?P<before>[£€$]|gbp|eur|usd)? ?\+?"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]{0,38}\d)?)(?P<exponent>e[+-]?\d{1,3})?"
    r" ?(?P<after>[£€$%]|[a-z]+)?",
    re.ASCII,
)
_NEGATIVE = re.compile(r"[£€$]? ?[-\u2212(] ?[£€$]?[\d.,]+\)?")
_SPELLINGS: dict[DecimalMark, re.Pattern[str]] = {
    ".": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.\d+)?"),
    ",": re.compile(r"(?:\d*|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d+)?"),
}
_CLOCK = re.compile(r"(?:(\d{1,4}):)?(\d{1,6}):([0-5]\d(?:\.\d{1,9})?)", re.ASCII)
# 1h 2m 30s, "1 minute and 30 seconds", 1'30", and ISO 8601's PT1M30S.
_IN_PARTS = re.compile(
    r"p?(?:(\d{1,3}) ?d(?:ays?)?[ ,]*)?t?"
    r"(?:(\d{1,4}) ?h(?:(?:ou)?rs?)?[ ,.:]*(?:and )?)?"
    r"(?:(\d{1,6}) ?(?:m(?:n|in(?:ute)?s?)?|')[ ,.:]*(?:and )?)?"
    r"(?:(\d{1,8}(?:[.,]\d{1,9})?) ?(?:s(?:ec(?:ond)?s?)?\.?|\"|''))?",
    re.ASCII,
)
# Rarer spellings of a duration, and how each is turned into parts.
_RESPELLINGS = (
    (re.compile(r"\(s\)"), ""),
    (re.compile("[\u2019\u2032]"), "'"),
    (re.compile("\u201d"), '"'),
    (re.compile(r"(?:^|(?<=[ ,]))(\d+):([0-5]?\d):([0-5]?\d(?:[.,]\d+)?)$"), r"\1h \2m \3s"),
    (re.compile(r"^(\d+):([0-5]\d) ?min(?:ute)?s?$"), r"\1m \2s"),
    # With one digit, 1m5 could be a minute and a half.
    (re.compile(r"(\d ?(?:m|mn|mins?|') ?[0-5]\d)$"), r"\1s"),
    (re.compile(r"(\d ?h(?:rs?)? ?[0-5]\d)$"), r"\1m"),
)
_ROUNDED = re.compile(r"\+?\d(?:[.,]\d+)?E\+\d+", re.IGNORECASE)
_SPREADSHEETS_ROUND_FROM = 10**11


def refuse_if_rounded(text: str) -> str:
    """For ids and phone numbers, in which every digit matters."""
    if "+" in text[1:] and _ROUNDED.fullmatch(text):
        raise _rounded(text)
    return text


def is_a_figure(text: str) -> bool:
    return _FIGURE.fullmatch(_folded(text)) is not None


class Figures:
    """Reads one file's numbers. Its other numbers decide whether 1,234 is above a thousand."""

    def __init__(
        self,
        cells: Cells,
        remedy: str,
        delimiter: str = ",",
        mark: DecimalMark | None = None,
        currency: str | None = None,
    ) -> None:
        self._cells, self._remedy, self._delimiter = cells, remedy, delimiter
        self._given, self._currency = mark, currency

    def money(self, text: str, unit: str | None = None) -> str:
        """Major units, as a decimal string. A sign in the cell outranks the column's unit."""
        if unit not in _HUNDREDTHS and _PLAIN_MONEY.fullmatch(text):
            return text
        number, sign = self._number(text)
        if sign and sign not in _CURRENCIES and sign not in _HUNDREDTHS:
            raise Invalid(f"{shown(text)} is not an amount of money")
        currency = _CURRENCIES.get(sign) or _HUNDREDTHS.get(sign)
        if currency and self._currency and currency != self._currency:
            raise Invalid(f"{shown(text)} is not in {self._currency}")
        if (sign or unit) in _HUNDREDTHS:
            number = number.scaleb(-2)
        if number > MAX_MAJOR_UNITS:
            raise Invalid(f"{shown(text)} is above the limit of {MAX_MAJOR_UNITS:,}")
        return f"{number:f}"

    def ratio(self, text: str) -> str:
        """`0.2` for 0.2 or 20%."""
        number, sign = self._number(text)
        if sign not in ("", "%"):
            raise Invalid(f"{shown(text)} is not a ratio such as 0.2 or 20%")
        return f"{number.scaleb(-2) if sign else number:f}"

    def whole(self, text: str) -> int:
        if len(text) < 16 and text.isdecimal():
            return int(text)
        number, sign = self._number(text, is_count=True)
        if sign or number != int(number):
            raise Invalid(f"{shown(text)} is not a whole number")
        return int(number)

    def quantity(self, text: str, measure: Unit, unit: str | None = None) -> int:
        """Whole seconds, bytes or messages. A unit in the cell outranks the column's."""
        is_plain = unit is None and len(text) < 20 and text.isdecimal()
        if is_plain and (count := int(text)) <= MAX_QUANTITY[measure]:
            return count
        if measure == "seconds" and (clock := _CLOCK.fullmatch(text)):
            number, unit = _clock_seconds(clock, unit), "s"
        elif measure == "seconds" and (seconds := _seconds_in_parts(text)) is not None:
            number, unit = seconds, "s"
        else:
            number, own_unit = self._number(text, is_count=unit is None)
            unit = own_unit or unit
        size = _SIZES[measure].get(unit) if unit else 1
        if size is None or (unit is None and number != int(number)):
            raise Invalid(f"{shown(text)} is not a whole number of {measure}")
        if number * size > MAX_QUANTITY[measure]:
            raise Invalid(
                f"{shown(text)} is above the limit of {MAX_QUANTITY[measure]:,} {measure}"
            )
        # 61 s is printed as 1.02 minutes, so rounding that up would add a second.
        rounding = ROUND_HALF_UP if measure == "seconds" and size > 1 else ROUND_CEILING
        return int((number * size).to_integral_value(rounding))

    def _number(self, text: str, is_count: bool = False) -> tuple[Decimal, str]:
        """The number in a cell, and the sign or unit beside it."""
        if plain := _PLAIN_FIGURE.fullmatch(text):
            return Decimal(plain[2].replace(",", ".")), plain[1]
        match = _FIGURE.fullmatch(_folded(text))
        readings = _readings(match["digits"]) if match else {}
        if not match or not readings or (match["before"] and match["after"]):
            fault = "is negative" if _NEGATIVE.fullmatch(text) else "is not a number"
            raise Invalid(f"{shown(text)} {fault}" if text else "is missing")
        if match["exponent"]:
            mantissa = min(readings.values())  # it has no thousands
            number = Decimal(f"{mantissa:f}{match['exponent']}")
            digits = len(mantissa.as_tuple().digits)
            if number >= _SPREADSHEETS_ROUND_FROM and digits <= number.adjusted():
                raise _rounded(text)
        elif len(set(readings.values())) > 1:
            number = readings[self._mark_of(text, is_count)]
        else:
            number = next(iter(readings.values()))
        return number, match["before"] or match["after"] or ""

    def _mark_of(self, text: str, is_count: bool) -> DecimalMark:
        if self._given:
            return self._given
        # One slip of the pen must not make another price a thousand times dearer.
        if len(self._witnesses) == 1 and not (self._witnesses == {",": 1} and "." in text):
            return next(iter(self._witnesses))
        # Where the comma is a decimal mark, it is not what parts the columns.
        if not self._witnesses and self._delimiter == "," and (is_count or "." in text):
            return "."
        raise Ambiguous(f"{shown(text)} could hold a decimal mark or thousands; {self._remedy}")

    @cached_property
    def _witnesses(self) -> dict[DecimalMark, int]:
        return witnesses(self._cells, _evident_mark)


def _folded(text: str) -> str:
    return (text if text.isascii() else unicodedata.normalize("NFKC", text)).lower()


def _readings(digits: str) -> dict[DecimalMark, Decimal]:
    return {
        mark: Decimal(re.sub(rf"[^\d{mark}]", "", digits).replace(",", "."))
        for mark, spelling in _SPELLINGS.items()
        if spelling.fullmatch(digits)
    }


def _evident_mark(text: str) -> DecimalMark | None:
    if ("." in text or "," in text) and (match := _FIGURE.fullmatch(_folded(text))):
        marks = [mark for mark, form in _SPELLINGS.items() if form.fullmatch(match["digits"])]
        return marks[0] if len(marks) == 1 else None
    return None


def _clock_seconds(clock: re.Match[str], unit: str | None) -> Decimal:
    hours, minutes, seconds = clock.groups()
    if hours is None and unit != "mm:ss":
        raise Invalid(
            f'{shown(clock[0])} could be hours or minutes; if minutes, set unit = "mm:ss"'
        )
    return int(hours or 0) * 3600 + int(minutes) * 60 + Decimal(seconds)


def _seconds_in_parts(text: str) -> Decimal | None:
    """None for a figure with one unit, whose marks are read as the file's others are."""
    if text.replace(".", "").isdigit() or (is_a_figure(text) and text[-3:-2] != "'"):
        return None
    if not (match := _IN_PARTS.fullmatch(folded := _folded(text))):
        for form, in_parts in _RESPELLINGS:
            folded = form.sub(in_parts, folded[:MAX_TEXT_CHARS])
        match = _IN_PARTS.fullmatch(folded)
    if not (match and any(match.groups())) or (folded[0] == "p" and match[3] and "t" not in folded):
        return None  # P1M is a month
    days, hours, minutes, seconds = (Decimal(n.replace(",", ".")) for n in match.groups("0"))
    return ((days * 24 + hours) * 60 + minutes) * 60 + seconds


def _rounded(text: str) -> Invalid:
    return Invalid(
        f"{shown(text)} is a number that a spreadsheet has rounded, and its digits are lost; "
        "export the column as text"
    )
