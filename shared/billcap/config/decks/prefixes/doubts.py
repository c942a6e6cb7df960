"""Warnings of prefixes that were read one way, and may have been meant another."""

import re

from billcap.config.decks.grid import Grid
from billcap.config.decks.prefixes.countries import calling_codes
from billcap.config.decks.prefixes.spellings import (
    InDoubt,
    as_one_prefix,
    read_beyond_doubt,
)
from billcap.domain.values.errors import shown
from billcap.domain.values.numbering.numbers import NumberingPlan

_MOST_NAMED = 20
_SHORT_CODE = re.compile(r"1\d\d|11[68]\d+|999")
_SHORT_END = re.compile(r"\+?(\d+)-\d{1,3}|\+?\d+[ -](?:\d\d-\d\d|\d{3}-\d{3})")
_REMEDY = (
    'to leave no doubt, write each prefix in full, as in "4420", "4474; 4475" or "4471 to 4475"'
)


def doubts_about(grid: Grid, at: int, plan: NumberingPlan) -> list[str]:
    """`at` is the column of prefixes, all of which have been read."""
    texts = grid.values(at)
    parted = [text for text in texts if "-" in text or " " in text]
    readings = {text: reading for text in parted if (reading := _doubtful_reading(text, plan))}
    rows = [row for row in grid.rows if row.cells[at] in readings] if readings else []
    doubts = [
        f"row {row.number}: {shown(row.cells[at])} is read as {readings[row.cells[at]]}; {_REMEDY}"
        for row in rows[:_MOST_NAMED]
    ]
    if others := rows[_MOST_NAMED:]:
        numbers = ", ".join(str(row.number) for row in others[:200])
        more = f" and {len(others) - 200:,} more" if others[200:] else ""
        doubts.append(f"the prefixes of these rows are in the same doubt: {numbers}{more}")
    return _short_codes(texts) + doubts


def _doubtful_reading(text: str, plan: NumberingPlan) -> str | None:
    if (one := as_one_prefix(text, plan)) is None:
        return None
    try:
        first, *others = read_beyond_doubt(text, plan)
    except InDoubt:
        return f"one prefix, {one}"
    if first == one:
        return f"one prefix, {one}" if _has_a_short_end(text) else None
    if _is_written_in_full(text):
        return None
    several = f"the range {first} to {others[-1]}" if others and "-" in text else None
    return f"{several or 'the list ' + ', '.join([first, *others])}, and not as {one}"


def _has_a_short_end(text: str) -> bool:
    """Whether a hyphen in it could be taken both ways, as in "4420-7" and "4471-5"."""
    match = _SHORT_END.fullmatch(text)
    return match is not None and (match[1] or "").removeprefix("00") not in calling_codes()


def _is_written_in_full(text: str) -> bool:
    """Parts of one length that begin alike, as in "4471-4475", are no way to group one number."""
    for parts in (re.findall(r"\d+", text), re.sub(r"[^\d-]", "", text).split("-")):
        shared = min(3 if parts[0][:1] == "0" else 2, len(parts[0]) - 1)
        if len(set(parts)) > 1 and len({(len(part), part[:shared]) for part in parts}) == 1:
            return True
    return False


def _short_codes(texts: list[str]) -> list[str]:
    """Among national prefixes, 150 is likelier to be a short code than a part of North America."""
    bare = [text for text in texts if _SHORT_CODE.fullmatch(text)]
    if not bare or not any(text[0] == "0" and text[1:2] != "0" for text in texts):
        return []
    return [
        f"{shown(bare[0])} is read as an international prefix, though others are national; "
        "give a short code a rate of its own, with `to`"
    ]
