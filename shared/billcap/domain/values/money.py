"""Money is an integer count of millionths of the major unit ("micros"), and is never negative."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, Decimal, InvalidOperation

from billcap.domain.values.errors import Invalid, shown

MICROS = 1_000_000
MAX_MAJOR_UNITS = 1_000_000_000
_ONE_MICRO = Decimal("0.000001")
_MICROS_IN_PLACE = (MICROS, 100_000, 10_000, 1000, 100, 10, 1)

# ISO 4217's minor units, where they are not hundredths.
_DECIMAL_PLACES = {
    **dict.fromkeys(("BIF", "CLP", "DJF", "GNF", "ISK", "JPY", "KMF", "KRW", "PYG"), 0),
    **dict.fromkeys(("RWF", "UGX", "UYI", "VND", "VUV", "XAF", "XOF", "XPF"), 0),
    **dict.fromkeys(("BHD", "IQD", "JOD", "KWD", "LYD", "OMR", "TND"), 3),
    **dict.fromkeys(("CLF", "UYW"), 4),
}


def divide_up(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def round_up(value: int, step: int) -> int:
    return -(-value // step) * step


def minor_unit(currency: str) -> int:
    """A penny, a yen or a fils, in micros."""
    return int(10 ** (6 - _DECIMAL_PLACES.get(currency, 2)))


def rounded_money(micros: int, currency: str) -> Decimal:
    """As people are shown it: rounded up to the minor unit, with that many decimal places."""
    return Decimal(divide_up(micros, minor_unit(currency))).scaleb(
        -_DECIMAL_PLACES.get(currency, 2)
    )


def rounded_parts(parts: Sequence[int], step: int) -> list[int]:
    """Each up or down to a step, so that they add up to their sum rounded up.

    Those that are nearest to the next step go up.
    """
    rounded = [part - part % step for part in parts]
    short = divide_up(sum(parts) - sum(rounded), step)
    for index in sorted(range(len(parts)), key=lambda n: -(parts[n] % step))[:short]:
        rounded[index] += step
    return rounded


def vat_to_nearest(total: int, percent: int, step: int) -> int:
    """On a total as it is shown. Half a step goes away from zero."""
    divisor = 100 * MICROS * step
    vat = (abs(total) * percent + divisor // 2) // divisor * step
    return -vat if total < 0 else vat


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
        digits, places = major + fraction, len(fraction)
        if 0 < len(major) < 10 and places <= 6 and digits.isdigit():
            return int(digits) * _MICROS_IN_PLACE[places]
    number = read_decimal(value)
    if number > MAX_MAJOR_UNITS:
        raise Invalid(f"{shown(value)} is above the limit of {MAX_MAJOR_UNITS:,}")
    return int(number.quantize(_ONE_MICRO, ROUND_CEILING).scaleb(6))


def format_money(micros: int) -> str:
    """Exact, with at least two decimal places: 10.40, 1.5425."""
    major, fraction = divmod(micros, MICROS)
    return f"{major}.{f'{fraction:06}'.rstrip('0'):0<2}"
