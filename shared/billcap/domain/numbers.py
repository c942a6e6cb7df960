"""Phone numbers: one spelling for each, and the class that tariffs price it by."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from billcap.domain.errors import Invalid, shown
from billcap.domain.prefixes import PrefixTable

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

_DIALLABLE = re.compile(r"\(?\+?[\d\s().\-\u2010-\u2015]*\d\)?")
_NOT_DIGITS = re.compile(r"[^0-9]")
_EXPONENT = re.compile(r"\+?\d([.,]\d+)?E\+\d+|\d[.,]\d+E\d+", re.IGNORECASE)
_URI = re.compile(r"<?(?:sips?:|tel:)?(\+?[0-9-]+)(?:[@;][^>]*)?>?", re.IGNORECASE)
_WHOLE_FLOAT = re.compile(r"(\d{7,})\.0")
_HELPLINE = re.compile(r"116\d{3}")
_LONGEST_SHORT_CODE = 8


@dataclass(frozen=True)
class NumberingPlan:
    """How one country dials. Class prefixes are national numbers without their leading 0."""

    country: str
    calling_code: str
    international_prefixes: tuple[str, ...]
    feature_prefixes: tuple[str, ...]  # dialled first, such as 141 to withhold one's own number
    national_lengths: range  # of a number that has lost its leading 0
    emergency: frozenset[str]
    directory_enquiries: re.Pattern[str]
    prefixes: Mapping[NumberClass, str]

    def normalise(self, dialled: str) -> str:
        """E.164 for a full number. Short codes, extensions and words stay as dialled."""
        if self._in_e164(dialled):
            return dialled
        if dialled.isascii() and dialled.isdigit():  # nothing to strip
            return self._from_digits(dialled)
        text = dialled.strip().removeprefix("'")
        if _EXPONENT.fullmatch(text):
            raise Invalid(
                f"{shown(text)} is a number that a spreadsheet has rounded, and its digits are "
                "lost; export the column as text"
            )
        if wrapped := _URI.fullmatch(text) or _WHOLE_FLOAT.fullmatch(text):
            text = wrapped[1]
        before, plus, rest = text.partition("+")
        if plus and before.strip() in self.feature_prefixes:
            text = plus + rest
        if not _DIALLABLE.fullmatch(text):
            return text
        if text.lstrip("(").startswith(("+", "00")):
            text = text.replace("(0)", "")
        digits = _NOT_DIGITS.sub("", text)
        return self._international(digits) if "+" in text else self._from_digits(digits)

    def classify(self, number: str, visited: str | None = None) -> NumberClass:
        """The class of a normalised number, dialled at home or in the visited country."""
        if number.startswith("+"):
            return self._classes.get(number) or "international"
        if number in self.emergency or (visited and _is_emergency_in(visited, number)):
            return "emergency"
        if is_helpline(number):
            return "freephone"
        return "service" if self.directory_enquiries.fullmatch(number) else "other"

    def _international(self, digits: str) -> str:
        if digits.startswith(self._code_then_zero):  # "+44 020 ..."
            return self._home + digits[len(self._code_then_zero) :]
        return "+" + digits

    def _from_digits(self, digits: str) -> str:
        if len(digits) > _LONGEST_SHORT_CODE and digits.startswith(self.international_prefixes):
            rest = digits.removeprefix(next(filter(digits.startswith, self.international_prefixes)))
            return digits if rest.startswith("0") else self._international(rest)  # no code has a 0
        if digits.startswith("0"):
            return self._home + digits[1:] if len(digits) > 5 else digits
        if behind := self._behind_feature_prefix(digits):
            return self._from_digits(behind)
        # What is left is a short code, or a number whose 0 or + a switch or spreadsheet dropped.
        has_home_code = digits.startswith(self.calling_code) and len(digits) > 9
        if len(digits) in self.national_lengths and not has_home_code:
            return self._home + digits
        return self._international(digits) if 9 < len(digits) <= 15 else digits

    def _behind_feature_prefix(self, digits: str) -> str | None:
        """Digits are a feature prefix only if what follows them could be dialled alone."""
        for prefix in filter(digits.startswith, self.feature_prefixes):
            rest = digits[len(prefix) :]
            is_whole = len(rest) >= 8 if rest.startswith("0") else self.classify(rest) != "other"
            return rest if is_whole else self._behind_feature_prefix(rest)
        return None

    @cached_property
    def _home(self) -> str:
        return "+" + self.calling_code

    @cached_property
    def _code_then_zero(self) -> str:
        return self.calling_code + "0"

    @cached_property
    def _in_e164(self) -> Callable[[str], object]:
        return re.compile(rf"\+(?!{self._code_then_zero})[0-9]+").fullmatch

    @cached_property
    def class_prefixes(self) -> dict[str, NumberClass]:
        """In E.164. A number that begins with none of them is international."""
        classes: dict[str, NumberClass] = {self._home: "other"}
        for name, listed in self.prefixes.items():
            classes |= {self._home + prefix: name for prefix in listed.split()}
        return classes

    @cached_property
    def _classes(self) -> PrefixTable[NumberClass]:
        return PrefixTable(self.class_prefixes)


def is_helpline(number: str) -> bool:
    return _HELPLINE.fullmatch(number) is not None


def is_short_code(number: str) -> bool:
    return number.isdigit()


def is_e164(number: str) -> bool:
    return number.startswith("+") and number[1:].isdigit() and 7 <= len(number) <= 16


def _is_emergency_in(country: str, number: str) -> bool:
    import phonenumbers  # here, since only short codes dialled abroad need its tables

    return is_short_code(number) and phonenumbers.is_emergency_number(number, country)
