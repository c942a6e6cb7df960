"""What the world's numbering plans say of a prefix. The library is slow to import."""

from functools import cache, lru_cache
from itertools import product

_FILLERS = ("234567890123456", "601234567890123")


@cache
def calling_codes() -> frozenset[str]:
    from phonenumbers import COUNTRY_CODE_TO_REGION_CODE

    return frozenset(map(str, COUNTRY_CODE_TO_REGION_CODE))


def country_of(digits: str) -> str | None:
    return next((digits[:n] for n in (1, 2, 3) if digits[:n] in calling_codes()), None)


@cache
def dials_a_zero_first(country: str) -> bool:
    """That zero is no part of the number. Italy's is."""
    from phonenumbers import ndd_prefix_for_region, region_code_for_country_code

    return ndd_prefix_for_region(region_code_for_country_code(int(country)), True) == "0"


@lru_cache(maxsize=4096)
def area_of(digits: str) -> str | None:
    """The country and area codes of a number that begins so: 4420 for 44207. None if none does."""
    from phonenumbers import PhoneNumber, is_valid_number, length_of_national_destination_code

    country = country_of(digits)
    if country is None or not digits.isdecimal():
        return None
    for filler, length in product(_FILLERS, range(10, 4, -1)):
        filled = digits.removeprefix(country) + filler
        number = PhoneNumber(int(country), int(filled[:length]))
        if length >= len(digits) - len(country) and is_valid_number(number):
            return country + filled[: length_of_national_destination_code(number)]
    return None
