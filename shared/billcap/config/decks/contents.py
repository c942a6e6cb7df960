"""What a column's cells give away, where its heading says nothing that is known."""

import re
from difflib import get_close_matches

from billcap.config.decks.cells import BLANKS, FLAGS, looks_like_increments, mark_in
from billcap.config.decks.headings import take_band
from billcap.config.decks.layout import ROLE_OF_KEY
from billcap.config.decks.units import CURRENCY_CODES, words_of
from billcap.files.dates import looks_like_a_date
from billcap.files.figures import is_a_figure

_BEARS_ON_PRICE = re.compile(
    r"\b(?:rates?|prices?|costs?|fees?|(?:sur)?charges?|discount|billing|vat|tax|currency|status"
    r"|valid\w*|effective|expir\w+|origin\w*|direction|jurisdiction|days?|hours|time|peak|weekend"
    r"|min(?:imum)?|block\w*|barred)\b(?! (?:name|plan|type|band|class|zone|deck|sheet|card))"
)
_SAYS_NOTHING = BLANKS | {"all", "any", "default", "out", "outbound", "outgoing", "0", "0.00"}
_MARKED = re.compile(r"\b(?:blocked|barred|deleted)\b", re.IGNORECASE)
_TERMS_IN_WORDS = re.compile(
    r"\b(?:per (?:call|sec\w*)|pence|(?:60|30|6)[/+](?:60|30|6|1))\b"
    r"|[£€$] ?\d|\d\.\d+ ?p\b|\b(?:connection|set-?up|minimum) (?:call )?(?:fee|charge)"
    r"|\b\d+ ?sec|\b(?:from|effective|until|till) \d",
    re.IGNORECASE,
)
FIGURES = re.compile(
    r"\W{0,3}\d[\d\W]*(?:p|c|x+|ppm|s|secs?|min)?(?:(?:/| per )\w+)?", re.IGNORECASE
)


def role_shown_by(values: list[str], is_label: bool) -> str | None:
    if all(map(looks_like_increments, values)):
        return "increments"
    if is_label:
        return None
    if all(text.lower() in CURRENCY_CODES for text in values):
        return "currency"
    if all(map(is_a_band, values)) and len(values) > 1:
        return "band"
    # "Per second" could be how it is billed, and not what its price is for.
    if all(words_of(text) in ("per minute", "per min", "per call") for text in values):
        return "unit"
    return None


def telling_cell(heading: str, values: list[str], is_label: bool) -> str | None:
    """One that could change a price. A name may quote a price, and a comment may set one."""
    values = [text for text in values if not mark_in(text)]
    if is_label and not re.search("note|comment|remark", heading):
        return next(filter(_MARKED.search, values), None)
    for text in values:
        if _MARKED.search(text) or _TERMS_IN_WORDS.search(text) or text.lower() in CURRENCY_CODES:
            return text
        if not is_label and _is_a_term(text):
            return text
    words = set(map(str.lower, values))
    if is_label or words <= _SAYS_NOTHING:
        return None
    is_a_flag = len(words) > 1 and words <= FLAGS.keys()
    is_misspelt = get_close_matches(heading, ROLE_OF_KEY, cutoff=0.85)
    return values[0] if is_a_flag or is_misspelt or _BEARS_ON_PRICE.search(heading) else None


def _is_a_term(text: str) -> bool:
    return bool(FIGURES.fullmatch(text) or is_a_figure(text) or is_a_date(text)) or (
        text.lower() in ("peak", "off-peak", "off peak", "offpeak", "weekend")
    )


def is_a_date(text: str) -> bool:
    return looks_like_a_date(text) and not text.isdigit()


def is_a_band(text: str) -> bool:
    band, rest = take_band(words_of(text))
    return band is not None and not rest
