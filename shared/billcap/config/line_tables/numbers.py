"""Several names, numbers or ranges in one cell."""

import re

from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.records import MAX_TEXT_CHARS
from billcap.files.figures import refuse_if_rounded

PHONE_NUMBER = re.compile(r"'?[+(]*(?:\d[ ().-]{0,2}){8,}")
_OTHER_DASH = re.compile(r"(?<=\d) ?(?:\u2212|--|thru|through) ?(?=[+(\d])", re.IGNORECASE)
_AND = re.compile(r"(?<=\d) ?(?:&|and|/) ?(?=[+(0][\d ()-]{9})", re.IGNORECASE)
# A whole number with a remark or a shorthand after it, or with the letter O for its zero.
_NEARLY_A_NUMBER = re.compile(
    r"[+(]*(?:\d[ ().-]{0,2}){8,15}?\d(?: ?(?:[&>*\[]|/ ?[\d+(]|\(.*\)$)| (?!to )[^\W\d])"
    r"|O(?: ?\d){9,10}$",
    re.IGNORECASE,
)
_SPACED_DASH = re.compile(r"(?<=\d)(?: ?[-\u2010-\u2015] ?| to | ?~ ?)(?=[+(\d])", re.IGNORECASE)
_BLOCK = re.compile(r"(?<=[\d ]{7})(x{1,4}|\*{2,4})(?![\w*-])", re.IGNORECASE)  # 020 7946 01xx


def numbers_in(text: str) -> list[str]:
    """A space parts them only where a whole number ends."""
    found: list[str] = []
    text = _BLOCK.sub(lambda block: f"{'0' * len(block[1])}-{'9' * len(block[1])}", text)
    text = _AND.sub(";", _OTHER_DASH.sub("-", text))
    closed_up = "..".join(map(str.strip, refuse_if_rounded(text).split("..")))
    for part in re.split(r"[;,|\n]", closed_up):
        is_named = any(map(str.isalpha, part.lower().replace(" to ", "")))
        for position, group in enumerate(
            (part if is_named else _SPACED_DASH.sub("-", part)).split()
        ):
            if position and not _starts_another(found[-1], group):
                found[-1] += " " + group
            else:
                found.append(refuse_if_rounded(group))
    return list(map(refuse_if_nearly_a_number, found))


def refuse_if_nearly_a_number(text: str) -> str:
    """It would pass for a name, and no usage would ever match it."""
    if _NEARLY_A_NUMBER.match(text):
        raise Invalid(
            f"{shown(text)} is not just a phone number; write each in full, with no remark"
        )
    return text


def _starts_another(so_far: str, group: str) -> bool:
    if group.startswith("+") or len(so_far) > MAX_TEXT_CHARS:  # which is then refused
        return True
    if len(group) < 9 and group.lstrip("(")[:1] != "0":
        return False
    number = so_far.rpartition("..")[2]
    first, _, last = number.rpartition("-")
    # The end of a range is either its last digits, or the whole number over again.
    if _is_whole(first) and (last.startswith("+") or _digits(last) in _digits(first)[:-4]):
        return _is_whole(last)
    return _is_whole(number)


def _is_whole(number: str) -> bool:
    return len(_digits(number)) >= (11 if number.startswith(("+", "00", "44", "358")) else 9)


def _digits(number: str) -> str:
    return re.sub(r"\D+", "", number.replace("(0)", "")).lstrip("0")
