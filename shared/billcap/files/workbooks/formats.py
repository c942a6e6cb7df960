"""What a cell's number format adds to its meaning: a currency, a unit, per cent, leading zeros."""

import re
from decimal import Decimal
from functools import lru_cache
from typing import NamedTuple

BUILT_IN = {9: "0%", 10: "0.00%", 20: "h:mm", 22: "m/d/yy h:mm"}
"""Those of Excel's that bear on meaning. A file spells out the ones that hold a currency."""

_TOKEN = re.compile(
    r'"([^"]*)"|\\(.)|\[\$([^\]-]*)[^\]]*\]|(\[[^\]]*\]|[_*].)|(general|.)', re.IGNORECASE
)
_PLACES = ("0", "#", "?", "general")


class Format(NamedTuple):
    before: str = ""
    after: str = ""
    least_digits: int = 0
    is_percent: bool = False
    clock: str = ""  # "minutes" or "seconds": how finely it shows a time of day

    def show(self, number: str) -> str:
        """Every digit of the value is kept, however few the format would show."""
        if self.is_percent:
            return decimal_text(float(Decimal(number).scaleb(2))) + "%"
        if self.least_digits and number.isdecimal():
            number = number.zfill(self.least_digits)
        return self.before + number + self.after


PLAIN = Format()


def read_format(code: str) -> Format:
    """From Excel's notation. Only its first section counts, which is for positive numbers."""
    before, after, marks = "", "", list[str]()
    has_begun = False
    for quoted, escaped, currency, directive, mark in _TOKEN.findall(code):
        mark = mark.lower()
        if mark == ";":
            break
        if mark in _PLACES or (mark.isascii() and mark.isalpha()) or mark in (".", ",", "%", "@"):
            marks.append(mark)
            if mark in _PLACES:
                has_begun, after = True, ""  # what lies between digits is only punctuation
        elif directive:
            marks += re.findall(r"^\[([hms])+\]$", directive.lower())
        elif has_begun:
            after += quoted + escaped + currency + mark
        else:
            before += quoted + escaped + currency + mark
    if {"d", "m", "y", "h", "s"}.intersection(marks):
        return Format(clock="seconds" if "s" in marks else "minutes" if "h" in marks else "")
    if not has_begun:
        return PLAIN
    zeros = 0 if {".", ","}.intersection(marks) else marks.count("0")
    if "%" in marks:
        return Format(is_percent=True)
    return Format(before.strip(" ()"), after.rstrip(" ()-"), zeros if zeros > 1 else 0)


def decimal_text(value: float) -> str:
    """The shortest decimal of 15 digits or fewer, which is all that a spreadsheet keeps."""
    if 1 <= value < 1e15 and value == (whole := int(value)):
        return str(whole)
    return _decimal_text(value)


@lru_cache(maxsize=4096)  # a long sheet has few prices
def _decimal_text(value: float) -> str:
    text = f"{value:.15g}"
    if "e" in text:
        # A longer number has lost digits, and this spelling is refused where they matter.
        return (
            f"{value:.14E}" if abs(value) > 1 else f"{Decimal(text).quantize(_TINY).normalize():f}"
        )
    if text[-4:-3] == "." and len(text) < 8 and text[0] != "0":
        return text + "0"  # 1.234 could be taken for a thousand and more
    return text


_TINY = Decimal("1e-15")  # what is smaller is left over from a subtraction
