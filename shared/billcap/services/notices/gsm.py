"""The GSM-7 alphabet. One character outside it cuts an SMS part from 160 characters to 70."""

import unicodedata

PART_SEPTETS = 160

# What a message of one part holds, and what each part of a longer one does.
_GSM_ROOM, _UCS2_ROOM = (PART_SEPTETS, 153), (70, 67)

_BASIC = frozenset(
    "@£$¥èéùìòÇ\nØø\rÅåΔ_ΦΓΛΩΠΨΣΘΞÆæßÉ !\"#¤%&'()*+,-./0123456789:;<=>?"
    "¡ABCDEFGHIJKLMNOPQRSTUVWXYZÄÖÑÜ§¿abcdefghijklmnopqrstuvwxyzäöñüà"
)
_EXTENDED = frozenset("^{}\\[~]|€")  # two septets each
_TYPOGRAPHY = str.maketrans(
    dict.fromkeys("\xa0\u2009\u202f", " ")
    | dict.fromkeys("\u2010\u2011\u2013\u2014\u2212", "-")
    | dict.fromkeys("\u2018\u2019", "'")
    | dict.fromkeys("\u201c\u201d\u201e\xab\xbb", '"')
)


def outside_alphabet(text: str) -> str | None:
    return next((char for char in text if char not in _BASIC and char not in _EXTENDED), None)


def septets(text: str) -> int:
    return len(text) + sum(map(text.count, _EXTENDED))


def parts(text: str) -> int:
    """How many it is sent and charged as. No character is split between two."""
    if outside_alphabet(text):
        (alone, shared), sizes = _UCS2_ROOM, [1 + (char > "\uffff") for char in text]
    else:
        (alone, shared), sizes = _GSM_ROOM, [1 + (char in _EXTENDED) for char in text]
    if sum(sizes) <= alone:
        return 1
    count, room = 1, shared
    for size in sizes:
        if size > room:
            count, room = count + 1, shared
        room -= size
    return count


def plainly(text: str) -> str:
    """With plain spaces, dashes and quotes, if that is all that keeps it out of GSM-7."""
    composed = unicodedata.normalize("NFC", text)
    plain = composed.translate(_TYPOGRAPHY)
    return composed if outside_alphabet(plain) else plain


def in_alphabet(text: str) -> str:
    """Drop the accents that GSM-7 lacks, and put "?" for anything else that it does."""

    def nearest(char: str) -> str:
        options = (char, unicodedata.normalize("NFKD", char)[0], "?")
        return next(option for option in options if not outside_alphabet(option))

    return "".join(map(nearest, text))
