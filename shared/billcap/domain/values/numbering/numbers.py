"""Phone numbers: one spelling for each, and the class that tariffs price it by."""

import re
import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import Literal

from billcap.domain.values.errors import Invalid, shown

NumberClass = Literal[
    "emergency",
    "landline",
    "uk-wide",
    "mobile",
    "freephone",
    "service",
    "channel-islands",
    "isle-of-man",
    "international",
    "other",
]
Classed = NumberClass | Literal["landline-or-mobile"]  # as most of North America's numbers are

LONGEST_SHORT_CODE = 8
LENGTHS_WITH_COUNTRY_CODE = range(10, 16)

_DIALLABLE = re.compile(r"\(?\+?[\d\s().\-\u2010-\u2015]*\d\)?")
_NOT_DIGITS = re.compile(r"[^0-9]")
_EXPONENT = re.compile(r"\+?\d([.,]\d+)?E\+\d+|\d[.,]\d+E\d+", re.IGNORECASE)
_URI = re.compile(r"<?(?:sips?:|tel:)?(\+?[0-9-]+)(?:[#*]|%23)*(?:[@;][^>]*)?>?", re.IGNORECASE)
_END_KEYS = "#* ."  # pressed to say that the number is complete, or typed as after a sentence
_WHOLE_FLOAT = re.compile(r"(\d{7,})\.0")
_IN_THOUSANDS = re.compile(r"[1-9]\d{0,2}(?:,\d{3}){3,4}")
_HELPLINE = re.compile(r"116\d{3}")
_BRACKETED_ZERO = re.compile(r"(?<!\+39)(?<!\+39 )(?<!0039)(?<!0039 )\(0\)")  # Italy's is dialled


class NumberingPlan(ABC):
    """How one country dials."""

    country: str
    calling_code: str
    national_prefix: str  # dialled before a national number, and no part of it: often 0
    feature_prefixes: tuple[str, ...] = ()  # dialled first, such as 141 to withhold one's number
    caller_id_code = re.compile(r"[#*]31# ?(?=[(+0-9])")  # any mobile's, to withhold or show it

    @property
    def class_prefixes(self) -> Mapping[str, NumberClass] | None:
        """In E.164, if the longest of them decides a full number's class."""
        return None

    @abstractmethod
    def normalise(self, dialled: str) -> str:
        """E.164 for a full number. Short codes, extensions and words stay as dialled."""

    @abstractmethod
    def classify(self, number: str) -> Classed:
        """The class of a normalised number."""

    @abstractmethod
    def is_emergency(self, number: str) -> bool: ...

    @abstractmethod
    def is_plainly_national(self, digits: str) -> bool:
        """Whether these keys, just as they are, can reach a full number of this country."""

    def national_to_e164(self, beginning: str) -> str:
        """For the first digits of a number as it is dialled at home: "020" is "+4420"."""
        return f"+{self.calling_code}{beginning.removeprefix(self.national_prefix)}"

    def keys_of(self, dialled: str) -> str:
        """Just the digits and any +, less a caller-id code before them and any # or * after.

        What is no number stays as it is, and so does a service code such as `*21*123#`.
        """
        text = dialled.strip().removeprefix("'")
        if not text.isascii() and _DIALLABLE.fullmatch(
            (plain := _in_ascii(text)).rstrip(_END_KEYS)
        ):
            text = plain
        if _EXPONENT.fullmatch(text):
            raise Invalid(
                f"{shown(text)} is a number that a spreadsheet has rounded, and its digits are "
                "lost; export the column as text"
            )
        if code := self.caller_id_code.match(text):
            text = text[code.end() :]
        if wrapped := _URI.fullmatch(text) or _WHOLE_FLOAT.fullmatch(text):
            text = wrapped[1]
        elif "," in text and _IN_THOUSANDS.fullmatch(text):  # as a spreadsheet shows a number
            text = text.replace(",", "")
        before, plus, rest = text.partition("+")
        if plus and before.strip() in self.feature_prefixes:
            text = plus + rest
        if not _DIALLABLE.fullmatch(number := text.rstrip(_END_KEYS)):
            return text
        text = number
        if "(0)" in text and text.lstrip("(").startswith(("+", "00")):
            text = _BRACKETED_ZERO.sub("", text)
        return ("+" if "+" in text else "") + _NOT_DIGITS.sub("", text)

    def without_feature_prefix(self, digits: str) -> str:
        return digits


def _in_ascii(text: str) -> str:
    """Full-width keys, and the digits of any script."""
    return "".join(
        str(unicodedata.decimal(key, key)) for key in unicodedata.normalize("NFKC", text)
    )


def is_helpline(number: str) -> bool:
    return _HELPLINE.fullmatch(number) is not None


def is_short_code(number: str) -> bool:
    return number.isdigit()


def is_e164(number: str) -> bool:
    return number.startswith("+") and number[1:].isdigit() and 7 <= len(number) <= 16
