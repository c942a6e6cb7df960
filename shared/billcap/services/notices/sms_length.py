"""Keeping an SMS within its parts, each of which is charged for."""

import re
from collections.abc import Iterator

from billcap.config.languages.phrasebook import Phrasebook
from billcap.services.notices.gsm import (
    PART_SEPTETS,
    in_alphabet,
    outside_alphabet,
    parts,
    plainly,
    septets,
)

GSM_PARTS, UCS2_PARTS = 2, 4  # unless a language sets its own: 306 characters, or 268

# So that no built-in limit or phone number is ever cut.
_SHORTEST = {"name": 17, "line": 16, "account": 16}
_SHORTEST_SMS = 60  # a full stop before this is more likely part of a name


def fitted(template: str, words: dict[str, str], book: Phrasebook) -> str:
    if is_held_to_one_part(book):
        return _one_part(template, words)
    whole = plainly(template.format_map(words))
    if parts(whole) <= (most := parts_allowed(whole, book)):
        return whole
    # Only names give way. If that is not enough, another part is better than a lost sentence.
    texts = [plainly(template.format_map(each)) for each in _with_shorter_names(words)]
    most = max(most, parts(texts[-1]))
    return next(text for text in texts if parts(text) <= most)


def is_held_to_one_part(book: Phrasebook) -> bool:
    return book.is_english and book.sms_parts in (None, 1)


def parts_allowed(text: str, book: Phrasebook) -> int:
    if book.sms_parts or book.is_english:
        return book.sms_parts or 1
    return UCS2_PARTS if outside_alphabet(text) else GSM_PARTS


def _one_part(template: str, whole: dict[str, str]) -> str:
    """Long names give way first and then last sentences, so that no figure is ever cut."""
    for words in _with_shorter_names({key: in_alphabet(value) for key, value in whole.items()}):
        if septets(text := template.format_map(words)) <= PART_SEPTETS:
            return text
    return _opening_that_fits(text)


def _with_shorter_names(whole: dict[str, str]) -> Iterator[dict[str, str]]:
    """The words as they are, and then with a character less each time."""
    words = whole
    while True:
        yield words
        spare, key = max((septets(words.get(key, "")) - n, key) for key, n in _SHORTEST.items())
        if spare <= 0:
            return
        words = words | {key: _cut(whole[key], len(words[key]) - 1)}


def _opening_that_fits(text: str) -> str:
    """Whole sentences if it can be, and failing that whole words."""
    openings = (
        text[: gap.start()]
        for pattern in (r"(?<=[^.][.!?])\s", r"\s", "")
        for gap in reversed(list(re.finditer(pattern, text)))
    )
    return next(each for each in openings if _SHORTEST_SMS <= septets(each) <= PART_SEPTETS)


def _cut(name: str, length: int) -> str:
    """In the middle, since a customer's trunks often differ only at the end."""
    tail = (length - 2) // 2
    return f"{name[: length - 2 - tail]}..{name[-tail:]}"
