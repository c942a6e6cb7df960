"""Names and searches as words, so that case, accents and punctuation make no difference."""

import re
import unicodedata

MAX_WORD_CHARS = 48
LAST_DIGITS = 6

_WORD = re.compile(r"[^\W_]+")
_APOSTROPHES = re.compile("['\u2019\u02bc]")
_DIGITS_APART = re.compile(r"[ ().-]")
# Unicode does not take these letters apart into a plain one and an accent.
_PLAIN = str.maketrans(
    {"ø": "o", "æ": "ae", "œ": "oe", "ł": "l", "đ": "d", "ð": "d", "þ": "th", "\u0131": "i"}
)


def words_of(name: str) -> list[str]:
    """O'Brien is found from `obrien` and from `brien`."""
    plain = _plain(name)
    words = _WORD.findall(_APOSTROPHES.sub("", plain)) + _WORD.findall(plain)
    return list(dict.fromkeys(word[:MAX_WORD_CHARS] for word in words))


def address_word(email: str) -> str:
    return _plain(email).replace(" ", "")[:MAX_WORD_CHARS]


def words_sought(search: str) -> list[str]:
    """An email address is one word, and so are the digits of a number, however they are spaced."""
    digits = _DIGITS_APART.sub("", search)
    if digits.startswith("+") and digits[1:].isdecimal():
        return []
    if is_end_of_number(digits):
        return [digits[:MAX_WORD_CHARS]]
    words: list[str] = []
    for part in search.split():
        if "@" in part[1:]:
            words.append(address_word(part.strip("<>,;")))
        else:
            words += _WORD.findall(_APOSTROPHES.sub("", _plain(part)))
    return list(dict.fromkeys(word[:MAX_WORD_CHARS] for word in words if word))


def is_end_of_number(word: str) -> bool:
    return len(word) >= LAST_DIGITS and word.isascii() and word.isdigit()


def _plain(text: str) -> str:
    apart = unicodedata.normalize("NFKD", text).casefold()
    return "".join(c for c in apart if not unicodedata.combining(c)).translate(_PLAIN)
