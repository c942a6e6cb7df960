"""Amounts, dates and times as a language writes them. Each is rounded alike in every language."""

import datetime as dt
from decimal import Decimal
from typing import TYPE_CHECKING

from billcap.config.languages.naming import locale_of
from billcap.config.languages.phrasebook import Phrasebook
from billcap.domain.reports.wording import in_byte_units, say_amount, say_date, say_rounded
from billcap.domain.values.money import rounded_money
from billcap.domain.values.quantities import Measure

if TYPE_CHECKING:
    from babel import Locale

_BYTE_UNITS = ("byte", "kilobyte", "megabyte", "gigabyte", "terabyte")


def figures_in(book: Phrasebook) -> "Figures":
    locale = None if book.is_english else locale_of(book.language)
    return _LocalFigures(book, locale) if locale else Figures(book)


class Figures:
    """As in English."""

    def __init__(self, book: Phrasebook) -> None:
        self._book = book

    def amount(self, value: int | None, measure: Measure, currency: str) -> str:
        if value is None:
            return self._book.phrase("not_set")
        if measure == "messages":
            key = "one_message" if value == 1 else "messages"
            return self._book.phrase(key, {"count": self._count(value)})
        return self._with_unit(value, measure, currency)

    def time(self, local: dt.datetime) -> str:
        words = {"date": self.date(local.date()), "time": self._clock(local), "zone": f"{local:%Z}"}
        return self._book.phrase("time", words)

    def date(self, day: dt.date) -> str:
        return say_date(day)

    def month(self, day: dt.date) -> str:
        return f"{day:%B %Y}"

    def money(self, rounded: Decimal, currency: str) -> str:
        return say_rounded(rounded, currency)

    def decimal(self, value: Decimal) -> str:
        return f"{value.normalize():f}"

    def _count(self, value: int) -> str:
        return f"{value:,}"

    def _clock(self, local: dt.datetime) -> str:
        return f"{local:%H:%M}"

    def _with_unit(self, value: int, measure: Measure, currency: str) -> str:
        return say_amount(value, measure, currency)


class _LocalFigures(Figures):
    """Dates are in digits, since a month's name would need a case ending, and may not be GSM-7."""

    def __init__(self, book: Phrasebook, locale: "Locale") -> None:
        from babel import dates, numbers, units  # here, so that English never loads it

        super().__init__(book)
        self._locale, self._dates, self._numbers, self._units = locale, dates, numbers, units

    def date(self, day: dt.date) -> str:
        return self._dates.format_skeleton("yMd", day, locale=self._locale)

    def month(self, day: dt.date) -> str:
        return self._dates.format_skeleton("yMMMM", day, locale=self._locale)

    def money(self, rounded: Decimal, currency: str) -> str:
        return self._numbers.format_currency(
            rounded, currency, locale=self._locale, decimal_quantization=False
        )

    def decimal(self, value: Decimal) -> str:
        return self._numbers.format_decimal(value, locale=self._locale, decimal_quantization=False)

    def _count(self, value: int) -> str:
        return self.decimal(Decimal(value))

    def _clock(self, local: dt.datetime) -> str:
        return self._dates.format_skeleton("Hm", local, locale=self._locale)

    def _with_unit(self, value: int, measure: Measure, currency: str) -> str:
        if measure == "money":
            return self.money(rounded_money(value, currency), currency)
        if measure == "bytes":
            size, power = in_byte_units(value)
            return self._unit(size, f"digital-{_BYTE_UNITS[power]}")
        minutes, seconds = divmod(value, 60)
        said = [self._unit(minutes, "duration-minute")] if minutes or not seconds else []
        return " ".join(said + [self._unit(seconds, "duration-second")] * bool(seconds))

    def _unit(self, value: Decimal | int, unit: str) -> str:
        return self._units.format_unit(Decimal(value), unit, "short", locale=self._locale)
