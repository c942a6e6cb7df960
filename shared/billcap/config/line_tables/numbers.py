"""Several names, numbers or ranges in one cell."""

import re

from billcap.domain.values.records import MAX_TEXT_CHARS
from billcap.files.figures import refuse_if_rounded

_SPACED_DASH = re.compile(r"(?<=\d)(?: ?[-\u2010-\u2015] ?| to | ?~ ?)(?=[+(\d])", re.IGNORECASE)
_BLOCK = re.compile(r"(?<=[\d ]{7})(x{1,4})(?![\w-])", re.IGNORECASE)  # 020 7946 01xx


def numbers_in(text: str) -> list[str]:
    """A space parts them only where a whole number ends."""
    found: list[str] = []
    text = _BLOCK.sub(lambda block: f"{'0' * len(block[1])}-{'9' * len(block[1])}", text)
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
    return found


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
