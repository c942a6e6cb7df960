"""What a price is in, and what it is for, from the words of a heading, a note or a cell."""

import re
import unicodedata
from typing import NamedTuple

# Codes that are also words, such as ALL and TOP, are left out.
CURRENCY_CODES = frozenset(
    """aed ars aud bdt bgn bhd brl cad chf clp cny cop czk dkk egp eur gbp ghs hkd huf idr ils inr
    isk jpy kes krw kwd lkr mxn myr ngn nok nzd omr php pkr pln qar rmb ron rsd rub sar sek sgd thb
    twd uah ugx usd vnd xaf xof zar""".split()  # noqa: SIM905
)
_DOLLARS = ("USD", "AUD", "CAD", "NZD", "SGD", "HKD", "TWD", "MXN")
_MAJOR: dict[str, tuple[str, ...]] = {
    **{code: (code.upper(),) for code in CURRENCY_CODES},
    **dict.fromkeys(["£", "pound", "pounds", "sterling", "stg"], ("GBP",)),
    **dict.fromkeys(["€", "euro", "euros"], ("EUR",)),
    **dict.fromkeys(["$", "dollar", "dollars"], _DOLLARS),
    **dict.fromkeys(["¥", "yen"], ("JPY", "CNY")),
    **dict.fromkeys(["₹", "rupees"], ("INR", "PKR", "LKR")),
    **dict.fromkeys(["kr", "krona", "krone", "kronor", "kroner"], ("SEK", "NOK", "DKK", "ISK")),
    **dict.fromkeys(["zł", "zloty", "zlotys", "złoty"], ("PLN",)),
    **dict.fromkeys(["dirham", "dirhams"], ("AED", "MAD")),
    **dict.fromkeys(["roubles", "rubles"], ("RUB",)),
    "pesos": ("MXN", "ARS", "CLP", "COP", "PHP"),
    "shillings": ("KES", "TZS", "UGX"),
    "naira": ("NGN",),
    "yuan": ("CNY",),
    "francs": ("CHF",),
    "lira": ("TRY",),
    "rand": ("ZAR",),
}
_MINOR: dict[str, tuple[str, ...]] = {
    **dict.fromkeys(["p", "pence", "pennies", "gbx"], ("GBP",)),
    **dict.fromkeys(["c", "¢", "ct", "cent", "cents", "snt"], ("EUR", "ZAR", "CHF", *_DOLLARS)),
}
_NAMES = _MAJOR | _MINOR
_SHORTHAND = [
    (re.compile(rf"\b{short}"), words)
    for short, words in {
        r"(?:ppm(?:in)?|p p m)\b": "pence per minute",
        r"pps\b": "pence per second",
        r"ppc\b": "pence per call",
        r"cpm\b": "cents per minute",
        r"p per m\b": "p per minute",
        r"euro ?cents?\b": "eur cents",
        r"(?:u ?s|american) (?:\$|dollars?)": "usd",
        r"us (?=cents?\b)": "usd ",
        r"(?:a|au|australian) (?:\$|dollars?)": "aud",
        r"(?:c|ca|canadian) (?:\$|dollars?)": "cad",
        r"(?:nz|new zealand) (?:\$|dollars?)": "nzd",
        r"(rate|price|cost|charge)?per(min(?:ute)?|sec(?:ond)?|call)\b": r"\1 per \2",
    }.items()
]
_PER = re.compile(
    r"\b(?:per|a) (?:([1-9]\d{0,3}) ?)?"
    r"(?:(s|secs?|seconds?)|(m|mins?|minutes?)|(h|hr|hour)|(call)|(sms|mms|msg|message|text)|(gb)|(mb))\b"
)
_WORD = re.compile(r"[^\W_]+|[£€$¥¢₹%#]")


class Unit(NamedTuple):
    """Any part may be unsaid."""

    names: tuple[str, ...] = ()  # of its money: "usd", "cents"
    per: int | str | None = None  # so many seconds, or "call", "message", "GB" or "MB"

    @property
    def is_minor(self) -> bool | None:
        return any(name in _MINOR for name in self.names) if self.names else None

    def is_in(self, currency: str) -> bool:
        return all(currency in _NAMES.get(name, (name.upper(),)) for name in self.names)


def words_of(text: str) -> str:
    """In lower case, with single spaces: `RatePerMin (£)` is `rate per min £`."""
    text = unicodedata.normalize("NFKC", text[:1000]).replace("/", " per ")
    text = re.sub(r"\bTRY\b", "lira", text.replace("GBp", "pence"))
    words = " ".join(_WORD.findall(re.sub("(?<=[a-z])(?=[A-Z])", " ", text).casefold()))
    for short, full in _SHORTHAND:
        words = short.sub(full, words)
    return words


def take_unit(words: str) -> tuple[Unit, list[str]]:
    """The unit that the words give, and the other words."""
    per: int | str | None = None
    if match := _PER.search(words):
        per = (1, 60, 3600, "call", "message", "GB", "MB")[(match.lastindex or 0) - 2]
        if isinstance(per, int) or not match[1]:
            per = per * int(match[1] or 1)
            words = words.replace(match[0], " ", 1)
        else:
            per = None
    names = tuple(word for word in words.split() if word in _NAMES)
    return Unit(names, per), [word for word in words.split() if word not in names]


def only_unit(text: str) -> Unit | None:
    """None if the text says anything else."""
    words = words_of(text)
    for spelling in (words, f"per {words}"):
        unit, rest = take_unit(spelling)
        if not rest:
            return unit
    return None


def say_per(per: int | str) -> str:
    names: dict[int | str, str] = {1: "second", 60: "minute", 3600: "hour"}
    return f"per {per if isinstance(per, str) else names.get(per, f'{per} seconds')}"
