"""What a column's cells give away, where its heading says nothing that is known."""

import re
from collections.abc import Callable, Collection
from difflib import get_close_matches
from itertools import islice

from billcap.config.decks.cells import (
    BLANKS,
    FLAGS,
    looks_like_increments,
    mark_in,
    take_increments,
)
from billcap.config.decks.grid import Grid
from billcap.config.decks.headings import take_band
from billcap.config.decks.layout import ROLE_OF_KEY
from billcap.config.decks.prefixes.countries import calling_codes
from billcap.config.decks.units import CURRENCY_CODES, only_unit, words_of
from billcap.files.dates import looks_like_a_date
from billcap.files.figures import is_a_figure

_BEARS_ON_PRICE = re.compile(
    r"\b(?:rates?|prices?|costs?|fees?|(?:sur)?charges?|discount|billing|vat|tax|currency|status"
    r"|valid\w*|effective|expir\w+|origin\w*|direction|jurisdiction|days?|hours|time|peak|weekend"
    r"|min(?:imum)?|block\w*|barred)\b(?! (?:name|plan|type|band|class|zone|deck|sheet|card))"
)
_SAYS_NOTHING = BLANKS | {"all", "any", "default", "out", "outbound", "outgoing", "0", "0.00"}
_EXTRA = re.compile(
    r"surcharge|discount|grace|included|free|no ?charge|\b(?:fees?|tax|vat)\b|delay|strip|prepend"
    r"|priority|precedence|weight"
)
_ZERO = re.compile(r"[£€$]?0+(?:[.,]0+)?[p%]?")
_IN_MINUTES = re.compile(r"\((?:in )?mins?\)|minutes", re.IGNORECASE)
_TERM_AFTER_A_NAME = {
    "increments": re.compile(r"[( ](?:60|30|6)/(?:60|30|6|1)\)?$"),
    "connection_fee": re.compile(r"(?:\(| - )(?:charged )?per call\)?$", re.IGNORECASE),
}
_FOR_MARKS = re.compile("flag|mark|note|comment|^$")
_MARKED = re.compile(r"\b(?:blocked|barred|deleted)\b", re.IGNORECASE)
_TERMS_IN_WORDS = re.compile(
    r"\b(?:per (?:call|sec\w*)|pence|(?:60|30|6)[/+](?:60|30|6|1))\b"
    r"|[£€$] ?\d|\d\.\d+ ?p\b|\b(?:connection|set-?up|minimum) (?:call )?(?:fee|charge)"
    r"|\b\d+ ?sec|\b(?:from|effective|until|till|w\.?e\.?f\.?|as of|start(?:s|ing)|expires):? \d"
    r"|\b(?:pp[mcs]|p/min|usd|eur|per (?:event|connection)|(?:fixed|flat|one.off) (?:fee|charge))\b"
    r"|\b(?:closed(?! user)|suspended|removed|withdrawn|discontinued|prohibited|forbidden)\b"
    r"|^block\b|\bdo not route\b|(?<!cli )(?<!fax )\b(?:unavailable|not available)\b",
    re.IGNORECASE,
)
_LOOKS_BACK = re.compile(
    r"(?:was|previously|formerly|(?:up|down|reduced|increased|raised|cut) from) [£€$]?[\d.,]+p?",
    re.IGNORECASE,
)
# Matched with "heading: cell".
_MAKES_A_TERM = re.compile(
    r"\b(?:vat|tax)\b.*: (?:inc|y|true|gross)"
    r"|\b(?:origin\w*|jurisdiction|sold|stop\w*|banned|offered|open|live)\b.*: ",
    re.IGNORECASE,
)
NUMBERS = re.compile(r"[+('\d](?:[\d\WxX]|to|and|E(?=\+))*")
FIGURES = re.compile(
    r"\W{0,3}\d[\d\W]*(?:p|c|x+|ppm|s|secs?|min)?(?:(?:/| per )\w+)?", re.IGNORECASE
)


def mostly(grid: Grid, index: int, test: Callable[[str], object]) -> bool:
    values = list(islice((v for v in grid.values(index) if v.lower() not in BLANKS), 200))
    return sum(bool(test(text)) for text in values) * 2 >= max(1, len(values))


def is_of_countries(grid: Grid, index: int) -> bool:
    codes = {re.sub(r"\D", "", text).lstrip("0") for text in grid.values(index)}
    return bool(codes) and all(
        c in calling_codes() or re.fullmatch(r"1[2-9]\d\d", c) for c in codes
    )


def may_be_a_country(text: str) -> bool:
    """Not 826, which is the United Kingdom's number in ISO 3166."""
    is_no_code = len(text) == 3 and text.isdigit() and text.lstrip("0") not in calling_codes()
    return bool(NUMBERS.fullmatch(text)) and not is_no_code


def repeats_of(grid: Grid, country: int, rest: int) -> tuple[int, int]:
    """How many rows begin the rest with their country's code, and how many fill both."""
    pairs = [
        (re.sub(r"\D", "", row.cells[country]).lstrip("0"), re.sub(r"\D", "", row.cells[rest]))
        for row in grid.rows
        if row.cells[country] and row.cells[rest]
    ]
    return sum(text.removeprefix("00").startswith(code) for code, text in pairs), len(pairs)


def adds_nothing(heading: str, values: list[str]) -> bool:
    """A surcharge of 0 is none, but a Sunday price of 0 is a price."""
    return bool(_EXTRA.search(heading)) and all(map(_ZERO.fullmatch, values))


def is_ticked(grid: Grid, index: int) -> bool:
    """Whether some rows say yes and others nothing, which may then mean no."""
    words = set(map(str.lower, grid.cells([index])))
    return "" in words and all(FLAGS.get(word) for word in words - {""})


def role_shown_by(heading: str, values: list[str], is_label: bool) -> str | None:
    if all(map(looks_like_increments, values)) and not _IN_MINUTES.search(heading):
        return "increments"
    if is_label:
        return None
    if all(text.lower() in CURRENCY_CODES for text in values):
        return "currency"
    if all(map(is_a_band, values)) and len(values) > 1:
        return "band"
    # "Per second" could be how it is billed, and not what its price is for.
    if all(re.fullmatch("(?:pence )?per (?:min|minute|call)", words_of(text)) for text in values):
        return "unit"
    return None


def telling_cell(
    heading: str, values: list[str], is_label: bool, roles: Collection[str]
) -> str | None:
    """One that could change a price. A name may quote a price, and a comment may set one.

    `roles` are those of the deck's other columns.
    """
    values = [text for text in values if not (mark_in(text) or _LOOKS_BACK.fullmatch(text))]
    if is_label and not re.search("note|comment|remark", heading):
        forms = [_MARKED]
        forms += [
            form
            for role, form in _TERM_AFTER_A_NAME.items()
            if role not in roles and "next" not in roles
        ]
        return next((text for form in forms for text in filter(form.search, values)), None)
    short_marks = ("del", "bar", "blk", *("bd" if _FOR_MARKS.search(heading) else ()))
    for text in values:
        if _MARKED.search(text) or _TERMS_IN_WORDS.search(text) or text.lower() in CURRENCY_CODES:
            return text
        if take_increments(words_of(text))[0] or is_a_date(text) or text.lower() in short_marks:
            return text
        if is_a_day_count(text) or (not is_label and _is_a_term(text)):
            return text
    if values and all(map(_is_a_unit, values)):
        return values[0]
    words = set(map(str.lower, values))
    if is_label or words <= _SAYS_NOTHING:
        return None
    is_a_flag = len(words) > 1 and words <= FLAGS.keys()
    is_misspelt = heading != "band" and get_close_matches(heading, ROLE_OF_KEY, cutoff=0.85)
    return values[0] if is_a_flag or is_misspelt or _BEARS_ON_PRICE.search(heading) else None


def states_no_term(heading: str, values: list[str]) -> bool:
    """Whether a column is in doubt only for its heading, its dates, or its yes and no."""
    if get_close_matches(heading, ROLE_OF_KEY, cutoff=0.85):
        return False
    if any(_MAKES_A_TERM.search(f"{heading}: {text}") for text in values):
        return False
    words = [text for text in values if text.isdigit() or text.lower() not in FLAGS]
    neutral = "flag" if _FOR_MARKS.search(heading) else "column"
    return not telling_cell(neutral, [text for text in words if not is_a_date(text)], False, ())


def _is_a_unit(text: str) -> bool:
    """A lone capital is likelier to be a class of call."""
    unit = None if len(text) == 1 and text.isupper() else only_unit(text)
    return unit is not None and bool(unit.names or unit.per == 1)


def _is_a_term(text: str) -> bool:
    return bool(FIGURES.fullmatch(text) or is_a_figure(text) or is_a_date(text)) or (
        text.lower() in ("peak", "off-peak", "off peak", "offpeak", "weekend")
    )


def is_a_day_count(text: str) -> bool:
    """A date as a workbook holds it, which could as well be a prefix."""
    return re.fullmatch(r"[45]\d{4}", text) is not None


def is_a_date(text: str) -> bool:
    return looks_like_a_date(text) and not text.isdigit()


def is_a_band(text: str) -> bool:
    band, rest = take_band(words_of(text))
    return band is not None and not rest
