"""The small pieces that every table's words are made of."""

from collections.abc import Callable, Iterable, Mapping
from datetime import timedelta
from typing import TypeVar

from billcap.domain.reports.wording import currency_sign, say_money
from billcap.domain.values.money import format_money, minor_unit
from billcap.domain.values.plurals import counted

T = TypeVar("T")

Words = Mapping[str, Callable[[T, str], str | None]]
"""By key: its words, from the table and a currency. They may cover a key that goes with it."""


def texts(words: Words[T], table: T, currency: str = "") -> list[str]:
    """In the order of `words`, less the keys of which there is nothing to say."""
    return [text for say in words.values() if (text := say(table, currency))]


def listed(phrases: Iterable[object], joint: str = "and") -> str:
    *most, last = [str(each) for each in phrases] or ["none"]
    return f"{', '.join(most)} {joint} {last}" if most else last


def quoted(names: Iterable[object], joint: str = "and") -> str:
    return listed((f"“{name}”" for name in names), joint)


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def exact(micros: int, currency: str) -> str:
    """A price, which unlike a charge is never rounded: £0.30, or £0.0125."""
    if not currency:
        return format_money(micros)
    if micros % minor_unit(currency):
        return currency_sign(currency) + format_money(micros).rstrip("0")
    return say_money(micros, currency)


def percent(micros: int) -> str:
    return format_money(micros).rstrip("0").rstrip(".") + "%"


def warnings_at(percents: Iterable[int]) -> str | None:
    marks = [f"{each}%" for each in sorted(percents)]
    return f"The customer is told at {listed(marks)}." if marks else None


def lasting(duration: timedelta) -> str:
    seconds = duration // timedelta(seconds=1)
    units = (("day", 86400), ("hour", 3600), ("minute", 60), ("second", 1))
    unit, size = next(each for each in units if seconds % each[1] == 0)
    return counted(seconds // size, unit)


def country_name(code: str) -> str:
    import iso3166  # here, so that a cold start does not pay for it

    short = {"GB": "the UK", "US": "the USA"}
    return short.get(code) or str(iso3166.countries_by_alpha2[code].name)
