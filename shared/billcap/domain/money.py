"""Money is an integer count of millionths of the major unit ("micros"), and is never negative."""

from decimal import ROUND_CEILING, Decimal, InvalidOperation

from billcap.domain.errors import Invalid, shown

MICROS = 1_000_000
MAX_MAJOR_UNITS = 1_000_000_000
_ONE_MICRO = Decimal("0.000001")


def divide_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def round_up(value: int, step: int) -> int:
    return -(-value // step) * step


def read_decimal(value: object) -> Decimal:
    """Read a number or its text exactly. A float has already lost digits, so it is refused."""
    if isinstance(value, bool) or not isinstance(value, int | str | Decimal):
        raise Invalid(f"{shown(value)} is not a decimal number")
    try:
        number = Decimal(value)
    except InvalidOperation:
        raise Invalid(f"{shown(value)} is not a decimal number") from None
    if not number.is_finite():
        raise Invalid(f"{shown(value)} is not a decimal number")
    if number < 0:
        raise Invalid(f"{shown(value)} is negative")
    return number


def read_money(value: object) -> int:
    """Major units to micros. Anything finer is rounded up."""
    if type(value) is str and value.isascii():  # the usual spelling needs no arithmetic
        major, _, fraction = value.partition(".")
        digits = major + fraction.ljust(6, "0")
        if 0 < len(major) < 10 and len(fraction) <= 6 and digits.isdigit():
            return int(digits)
    number = read_decimal(value)
    if number > MAX_MAJOR_UNITS:
        raise Invalid(f"{shown(value)} is above the limit of {MAX_MAJOR_UNITS:,}")
    return int(number.quantize(_ONE_MICRO, ROUND_CEILING).scaleb(6))


def format_money(micros: int) -> str:
    """Exact, with at least two decimal places: 10.40, 1.5425."""
    major, fraction = divmod(micros, MICROS)
    return f"{major}.{f'{fraction:06}'.rstrip('0'):0<2}"
