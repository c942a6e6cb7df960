"""Several names, numbers or ranges in one cell."""

import re
from collections.abc import Iterator

from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.records import MAX_TEXT_CHARS
from billcap.files.figures import refuse_if_rounded

PHONE_NUMBER = re.compile(r"'?[+(]*(?:\d[ ().-]{0,2}){8,}")
_OTHER_DASH = re.compile(r"(?<=\d) ?(?:\u2212|--|thru|through) ?(?=[+(\d])", re.IGNORECASE)
_AND = re.compile(r"(?<=\d) ?(?:&|and|/) ?(?=[+(0][\d ()-]{9})", re.IGNORECASE)
# A whole number with a remark or a shorthand after it, or with the letter O for its zero.
NEARLY_A_NUMBER = re.compile(
    r"[+(]*(?:\d[ ().-]{0,2}){8,15}?\d(?: ?(?:[&>*\[]|/ ?[\d+(]|\(.*\)$)| (?!to )[^\W\d])"
    r"|O(?: ?\d){9,10}$",
    re.IGNORECASE,
)
_SPACED_DASH = re.compile(r"(?<=\d)(?: ?[-\u2010-\u2015] ?| to | ?~ ?)(?=[+(\d])", re.IGNORECASE)
_BLOCK = re.compile(r"(?<=[\d ]{7})(x{1,4}|\*{2,4})(?![\w*-])", re.IGNORECASE)  # 020 7946 01xx
_BEGINS_WITH_A_NUMBER = re.compile(r"\s*'?(?:[+(0][\d ()-]{7}|[\d -]{10})")
_EXTENSIONS = re.compile(r"(\d{1,6})[-\u2010-\u2015](\d{1,6})")


def numbers_in(text: str, may_be_names: bool) -> list[str]:
    """A space parts them only where a whole number ends.

    If they `may_be_names`, what is not plainly a phone number is kept as it was written.
    """
    found: list[str] = []
    closed_up = "..".join(map(str.strip, refuse_if_rounded(text).split("..")))
    for listed in re.split(r"[;,|\n]", closed_up):
        is_literal = may_be_names and not _BEGINS_WITH_A_NUMBER.match(listed)
        for part in [listed] if is_literal else _respelled(listed):
            for position, group in enumerate(part.split()):
                if position and not _starts_another(found[-1], group):
                    found[-1] += " " + group
                else:
                    found.append(refuse_if_rounded(group))
    if may_be_names:
        return found
    return [extension_range(refuse_if_nearly_a_number(each)) or each for each in found]


def refuse_if_nearly_a_number(text: str) -> str:
    """It would pass for a name, and no usage would ever match it."""
    if NEARLY_A_NUMBER.match(text):
        raise Invalid(
            f"{shown(text)} is not just a phone number; write each in full, with no remark"
        )
    return text


def extension_range(text: str) -> str | None:
    """200..249 for 200-249. The halves of a local number, such as 7946-0100, are less alike."""
    if not (match := _EXTENSIONS.fullmatch(text)):
        return None
    first, last = match.groups()
    is_alike = len(first) <= 3 or first[0] == last[0] or first.endswith("00")
    is_dialled = first[0] == "0" and len(first) > 4
    is_range = is_alike and len(first) == len(last) and first < last and not is_dialled
    return f"{first}..{last}" if is_range else None


def _respelled(text: str) -> Iterator[str]:
    """With a plain hyphen in each range, and parted at each "and"."""
    text = _BLOCK.sub(lambda block: f"{'0' * len(block[1])}-{'9' * len(block[1])}", text)
    for part in _AND.split(_OTHER_DASH.sub("-", text)):
        is_named = any(map(str.isalpha, part.lower().replace(" to ", "")))
        yield part if is_named else _SPACED_DASH.sub("-", part)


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
