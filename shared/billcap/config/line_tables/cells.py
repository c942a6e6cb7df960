"""From the text of a cell to the value of a line's key."""

import re
from collections.abc import Callable, Container
from decimal import Decimal
from functools import partial
from typing import Any

from billcap.config.line_tables.numbers import numbers_in
from billcap.domain.values.errors import Invalid, shown
from billcap.feeds.fields import FLAGS, name
from billcap.files.dates import Dates
from billcap.files.figures import Figures
from billcap.files.workbooks.worksheet import refuse_if_error

DAYS = ("start", "first_period_ends")
UNSTATED: Any = object()

NOTHING = re.compile(
    r"none|n/?a|n\.a\.?|not applicable|not set|null|[-\u2010-\u2015]+", re.IGNORECASE
)
_NO_LIMIT = re.compile(
    rf"{NOTHING.pattern}|no[ -]?(?:spend(?:ing)? |bill )?(?:cap|limit)(?: set)?|unlimited|∞|"
    r"uncapped|not (?:capped|required)|off|disabled|removed|opt(?:ed)?[ -]out|declined|\(none\)",
    re.IGNORECASE,
)
_SWITCHES = {word: flag for word, flag in FLAGS.items() if not word.isdigit()} | {"x": True}
_NO_TERM = re.compile(
    r"out of contract|ooc|payg|pay as you go|30[ -]days?'? notice|"
    r"(?:sim only |rolling )?(?:monthly|(?:30|31)[ -]?days?)(?: rolling)?(?: contract)?|"
    r"(?:1[ -]month )?rolling(?: contract| 1 month)?|no (?:contract|term)|month[ -]to[ -]month",
    re.IGNORECASE,
)
_TERM = re.compile(
    r"(\d{1,3}(?:\.\d{1,2})?)[ -]?(?:(y|yrs?|years?)|m|mo?s?|mths?|mnths?|months?|kk)"
    r"(?:\.|\(s\))?(?: sim only)?(?: min(?:imum)?)?(?: contract| term)?",
    re.IGNORECASE,
)
_ORDINAL = re.compile(r"(?<=\d)(?:st|nd|rd|th)$", re.IGNORECASE)
MONTHLY = re.compile(r" ?(?:/ ?|per |a )(?:month|mth|mo)\b| ?(?:pcm|p/m)$| pm$", re.IGNORECASE)
NET = re.compile(r"\s?[(\[]?(?:\bex(?:c|cl|cluding)?\.? |\+ ?)vat[)\]]?", re.IGNORECASE)
_POUNDS_IN_THOUSANDS = re.compile(r"£ ?[1-9]\d{0,2},\d{3}")
_CENTS = re.compile(r"\d ?c(?:ents)?$", re.IGNORECASE)
_UNIT = r"s|min|h|[kmgt]?b|msg"
_QUANTITY = re.compile(rf"(.*\d)\s*({_UNIT})", re.IGNORECASE)
_AMOUNT = rf"[£€$]?\s*[^\s;,|]+(?:,\d[^\s;,|]*)*(?: (?:{_UNIT}|[£€$]|gbp|eur|usd))?"
_LIMIT = re.compile(
    r"[\s;,|]*(?P<name>[^\s;,|=:\d£€$][^\s;,|=:]*)"
    rf"(?:\s*[=:]\s*(?P<amount>{_AMOUNT}))?"
    r"(?:[\s;,|]+|$)",
    re.IGNORECASE,
)
_MIDNIGHT = re.compile(r"[T ]0?0:00(?::00)?$")
_SIGNS = {"£": "GBP", "€": "EUR", "$": "USD", "p": "GBP", "pence": "GBP"}
CURRENCY_WORDS = {"pounds": "GBP", "sterling": "GBP", "euros": "EUR", "dollars": "$"}
_MONEY_WORD = re.compile(rf"\b({'|'.join(CURRENCY_WORDS)})$", re.IGNORECASE)
_OTHER_DOLLARS = ("AUD", "CAD", "HKD", "MXN", "NZD", "SGD")


class Cells:
    """Reads the cells of the lines that are billed in one currency, if that is known.

    `own` has the keys that head their own columns, in which any name is taken as it is written.
    """

    def __init__(
        self, dates: Dates, figures: Figures, currency: str | None, own: Container[str] = ()
    ) -> None:
        self._figures, self._currency = figures, currency
        self._readers: dict[str, Callable[[str], Any]] = {
            **dict.fromkeys(DAYS, lambda text: dates.day(_MIDNIGHT.sub("", text))),
            "cycle_day": lambda text: figures.whole(_ORDINAL.sub("", text)),
            "channels": figures.whole,
            "max_sessions": lambda text: None if _NO_LIMIT.fullmatch(text) else figures.whole(text),
            "currency": self.check_currency,
            "last_alias": name,
        }
        self._own = own
        self._lists: dict[str, Callable[[str], list[str]]] = {
            "options": _words,
            "email": _words,
            "without_bars": lambda text: _words(text.lower()),
            "sms": partial(numbers_in, may_be_names="sms" in own),
            "aliases": partial(numbers_in, may_be_names="aliases" in own),
        }

    def reader(self, key: str, unit: str) -> Callable[[str], Any]:
        """`unit` is the one in the column's heading."""
        return lambda text: self._read(key, unit, refuse_if_error(text))

    def _read(self, key: str, unit: str, text: str) -> Any:
        if key in ("id", "tariff") or (key == "account" and text == "NA" and key in self._own):
            return name(text)
        if key == "limits":
            return {} if _NO_LIMIT.fullmatch(text) else self._limits(text, unit)
        if key.startswith("limits."):
            return self._amount(text, unit)
        if NOTHING.fullmatch(text):
            return [] if key in self._lists else UNSTATED
        if key == "rental" and text.lower() in ("free", "foc"):
            return "0"
        with_unit = {"rental": self._money, "term_months": self._term}.get(key)
        read = partial(with_unit, unit=unit) if with_unit else self._readers.get(key)
        return (read or self._lists.get(key, name))(text)

    def _limits(self, text: str, unit: str) -> dict[str, str | bool]:
        """`spend-cap=10 worldwide-cap`."""
        limits: dict[str, str | bool] = {}
        rest = text
        while rest:
            match = _LIMIT.match(rest)
            if not match:
                raise Invalid(f'{shown(text)} is not a list such as "spend-cap=10 worldwide-cap"')
            if match["name"] in limits:
                raise Invalid(f"{shown(match['name'])} is given twice")
            limits[match["name"]] = self._amount(match["amount"] or "true", unit)
            rest = rest[match.end() :]
        return limits

    def _amount(self, text: str, unit: str) -> str | bool:
        """True for the limit's own amount, and False for no limit."""
        if text.lower() in _SWITCHES:
            return _SWITCHES[text.lower()]
        if _NO_LIMIT.fullmatch(text):
            return False
        if quantity := _QUANTITY.fullmatch(text) or _QUANTITY.fullmatch(text + unit):
            return self._figures.ratio(quantity[1]) + quantity[2]
        return self._money(text, unit)

    def _money(self, text: str, unit: str) -> str:
        amount = MONTHLY.sub("", NET.sub("", text))
        if _POUNDS_IN_THOUSANDS.fullmatch(amount):
            amount = amount.replace(",", "")
        amount = _MONEY_WORD.sub(lambda word: CURRENCY_WORDS[word[1].lower()], amount)
        if unit and unit not in _SIGNS and len(unit) != 3:
            raise Invalid(f"{shown(text)} is money, and its column is in {unit}")
        if currency := self._currency:
            if unit:
                self.check_currency(unit)
            if currency == "GBP" and _CENTS.search(amount):
                raise Invalid(f"{shown(text)} is not in GBP")
            own = rf"{currency}|\$" if currency in _OTHER_DOLLARS else currency
            amount = re.sub(rf"^(?:{own}) ?| ?(?:{own})$", "", amount, flags=re.IGNORECASE)
        return self._figures.money(amount, unit)

    def check_currency(self, text: str) -> Any:
        text = CURRENCY_WORDS.get(text.lower(), text)
        is_own_dollar = text == "$" and self._currency in _OTHER_DOLLARS
        code = _SIGNS.get(text.lower(), text.upper())
        if self._currency not in (None, code) and not is_own_dollar:
            raise Invalid(f"is in {shown(code)}, and the line's tariff is in {self._currency}")
        return UNSTATED

    def _term(self, text: str, unit: str) -> int:
        if _NO_TERM.fullmatch(text):
            return 0
        if term := _TERM.fullmatch(text) or _TERM.fullmatch(text + unit):
            months = Decimal(term[1]) * (12 if term[2] else 1)
            if months == int(months):
                return int(months)
        elif not any(map(str.isalpha, text)):
            return self._figures.whole(text)
        raise Invalid(f'{shown(text)} is not a term such as "24 months", "2 years" or "rolling"')


def _words(text: str) -> list[str]:
    return re.findall(r"[^\s;,|]+", text)
