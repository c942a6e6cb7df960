"""Amounts and dates as a customer would say them."""

from collections.abc import Mapping
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from math import ceil, floor

from billcap.domain.values.money import divide_up, minor_unit, rounded_money
from billcap.domain.values.quantities import Measure

_SYMBOLS = {"GBP": "£", "EUR": "€", "USD": "$"}
_MONTHS = ("Jan", "Feb", "Mar", "Apr", "May", "Jun", "Jul", "Aug", "Sep", "Oct", "Nov", "Dec")


def say_money(micros: int, currency: str) -> str:
    """To the currency's minor unit, rounded up."""
    return say_rounded(rounded_money(micros, currency), currency)


def say_rounded(amount: Decimal, currency: str) -> str:
    return f"{'-' if amount < 0 else ''}{currency_sign(currency)}{abs(amount):,}"


def currency_sign(currency: str) -> str:
    return _SYMBOLS.get(currency, currency + " ")


def say_amount(value: int, measure: Measure, currency: str) -> str:
    if measure == "money":
        return say_money(value, currency)
    if measure == "seconds":
        minutes, seconds = divmod(value, 60)
        if seconds and not minutes:
            return f"{seconds}s"
        return f"{minutes:,} min" + (f" {seconds}s" if seconds else "")
    if measure == "messages":
        return f"{value:,} message" + ("" if value == 1 else "s")
    size, power = in_byte_units(value)
    return f"{size:,}".rstrip("0").rstrip(".") + ("B", "KB", "MB", "GB", "TB")[power]


def in_byte_units(size: int) -> tuple[Decimal, int]:
    """Rounded up to hundredths of a power of 1024, and that power."""
    power = _power_of_1024(size)
    return Decimal(divide_up(size * 100, 1024**power)).scaleb(-2), power


def say_used(used: int, amount: int | None, measure: Measure, currency: str) -> str:
    return say_amount(used_as_said(used, amount, measure, currency), measure, currency)


def used_as_said(used: int, amount: int | None, measure: Measure, currency: str) -> int:
    """Rounded down where rounding up would say that an amount is reached when it is not."""
    if amount is not None and used < amount and measure in ("money", "bytes"):
        is_money = measure == "money"
        step = minor_unit(currency) if is_money else Fraction(1024 ** _power_of_1024(used), 100)
        if ceil(Fraction(used, step)) * step >= amount:
            return floor(used // step * step)
    return used


def say_outside(by_reason: Mapping[str, int], measure: Measure, currency: str) -> str:
    """Such as "£9.00 outside it (roaming)". Empty if nothing is."""
    if not by_reason:
        return ""
    parts = [f"{why} {say_amount(part, measure, currency)}" for why, part in by_reason.items()]
    reasons = ", ".join(parts if len(parts) > 1 else by_reason)
    return f"{say_amount(sum(by_reason.values()), measure, currency)} outside it ({reasons})"


def say_date(day: date) -> str:
    return f"{day.day} {_MONTHS[day.month - 1]} {day.year}"


def say_time(local_time: datetime) -> str:
    return f"{say_date(local_time)} {local_time:%H:%M %Z}"


def _power_of_1024(size: int) -> int:
    return min(4, max(0, size.bit_length() - 1) // 10)
