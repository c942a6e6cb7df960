"""Which columns say what a row is for: a prefix, a country and an area, or a charge code."""

import re

from billcap.config.decks.columns.claims import Claims, Column
from billcap.config.decks.columns.contents import (
    NUMBERS,
    is_of_countries,
    mostly,
    repeats_of,
)
from billcap.config.decks.grid import KEYS
from billcap.config.decks.headings import Heading
from billcap.config.decks.units import words_of
from billcap.domain.values.errors import Invalid

_CODE = re.compile(r"(?=.*[A-Za-z])[\w-]{1,20}")
_AREAS = re.compile(r"ac|std|(?:operator|network|routing|mobile) (?:codes?|prefix)")
_NO_COUNTRIES = (
    "there is no column of country codes for these areas; if they begin with their country's "
    "code, name this column in the deck's columns.prefix"
)


def take_two_codes(claims: Claims) -> None:
    """Of two columns such as Code and Prefix, one may have the countries."""
    roles = {index: claims.headings[index].role for index in claims.left()}
    codes = [i for i in roles if roles[i] in KEYS[:2] and mostly(claims.grid, i, NUMBERS.fullmatch)]
    if [roles[index] for index in codes] != ["prefix"] * 2 or claims.of("country_code"):
        return
    for country, rest in (codes, codes[::-1]):
        is_named = re.search("code|prefix", claims.grid.headings[country].lower())
        repeats, of_all = repeats_of(claims.grid, country, rest)
        if (
            is_named
            and is_of_countries(claims.grid, country)
            and (country < rest or repeats == of_all)
        ):
            claims.use(country, "country_code")
            return


def take_from_and_to(claims: Claims) -> None:
    """These are dates in a deck that has its prefixes elsewhere."""
    ends = {words_of(claims.grid.headings[index]): index for index in claims.left()}
    if not any(map(claims.of, KEYS)) and all(
        end in ends and mostly(claims.grid, ends[end], NUMBERS.fullmatch) for end in ("from", "to")
    ):
        claims.use(ends["from"], "prefix")
        claims.use(ends["to"], "last_prefix")


def take_areas(claims: Claims) -> None:
    """Beside countries alone. If each has three digits, they could be mobile networks' MCCs."""
    country = claims.of("country_code")
    if not country or claims.of("prefix") or claims.of("area_code"):
        return
    if any(len(text.lstrip("+0")) < 3 for text in claims.grid.values(country.at)):
        for index in claims.left():
            is_named = _AREAS.fullmatch(words_of(claims.grid.headings[index]))
            if is_named and mostly(claims.grid, index, NUMBERS.fullmatch):
                claims.use(index, "area_code")


def take_charge_codes(claims: Claims) -> None:
    """With no prefixes. Unless there are bands, a column headed Code may be of countries."""
    has_bands = any(column.band for column in claims.used.values())
    for index in claims.left():
        is_named = claims.headings[index].role == "charge_code"
        is_code = has_bands and words_of(claims.grid.headings[index]) == "code"
        if (
            (is_named or is_code)
            and not any(map(claims.of, KEYS))
            and mostly(claims.grid, index, _CODE.fullmatch)
        ):
            claims.use(index, "charge_code")


def settle_keys(claims: Claims) -> None:
    prefix, country, area, code = map(claims.of, KEYS)
    by_number = [column for column in (prefix, country, area) if column]
    if code and claims.is_mapped("charge_code"):
        if any(claims.is_mapped(column.key) for column in by_number):
            raise Invalid("the deck's columns give both a charge code and a prefix; choose one")
        for column in by_number:
            claims.drop(column, "the deck goes by charge code")
    elif code and by_number:
        claims.drop(code, "the deck goes by prefix")
    elif not (code or by_number):
        raise claims.missing("prefix")
    if not claims.of("charge_code"):
        _settle_areas(claims, prefix, country, area)


def _settle_areas(
    claims: Claims, prefix: Column | None, country: Column | None, area: Column | None
) -> None:
    """Beside a country's code, a column has either the rest of each prefix, or all of it."""
    if prefix and area and country:
        claims.drop(area, "the prefix has it")
    elif prefix and area:
        claims.used[prefix.at] = country = prefix._replace(role="country_code")
        prefix = None
    rest = prefix or area
    if country and rest and not (rest.role == "area_code" and claims.is_mapped("area_code")):
        role = "prefix" if _repeats_the_country(claims, country, rest) else "area_code"
        claims.used[rest.at] = rest._replace(role=role)
    elif country and not rest:
        claims.used[country.at] = country._replace(role="prefix")
        for index in claims.left():  # figures under Network or Region may be the areas
            if claims.headings[index].role == "label" and mostly(claims.grid, index, str.isdigit):
                claims.headings[index] = Heading(None)
    elif area and not country:
        if mostly(claims.grid, area.at, lambda text: not text.startswith(("0", "+"))):
            raise claims.grid.fault(None, area.at, _NO_COUNTRIES)
        claims.used[area.at] = area._replace(role="prefix")


def _repeats_the_country(claims: Claims, country: Column, rest: Column) -> bool:
    repeats, of_all = repeats_of(claims.grid, country.at, rest.at)
    if of_all / 2 < repeats < of_all and not claims.is_mapped("prefix"):
        raise claims.grid.fault(
            None,
            rest.at,
            "most of its cells begin with their country's code, and some do not; name it in "
            "the deck's columns.prefix if they are whole, or else in columns.area_code",
        )
    return (repeats == of_all and (of_all > 0 or rest.role == "prefix")) or claims.is_mapped(
        "prefix"
    )
