"""The prefixes in a cell: one, a list, a range, or areas under a country's code."""

import re
import unicodedata

from billcap.config.decks.prefixes.countries import (
    area_of,
    calling_codes,
    country_of,
    dials_a_zero_first,
)
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.files.figures import refuse_if_rounded

MOST_IN_A_CELL = 10_000

_PREFIX = re.compile(r"(\+|00|0)?([1-9][0-9]*)?")
_PUNCTUATION = re.compile(r"\(0\)|[ ()-]")
_TRIMMINGS = re.compile(r"^['_^]|\.0$|(?<=\d)x*\.[*+]?$|(?<=\d)(?: ?x|[*%])+(?=$|[ ,;|/-])")
_SEPARATOR = re.compile(r"[,;|/&\n]| and | or ")
_ARRAY = re.compile(r"[\[{]([^\[\]{}]+)[\]}]")
_DASH = re.compile(r"[\u2010-\u2015\u2212]")
_THROUGH = re.compile(r"to|thru|through|\.\.\.?|~")
_THOUSANDS = re.compile(r"\d{1,3}(?:,\d{3})+")
_HYPHENATED = re.compile(r"(?:\+|00)?(\d{1,3})-\d+")
_STEM_AND_ENDS = re.compile(r"(\+?\d+) ?(?:\[([\d ,;-]+)\]|\((\d[\d -]*[,;][\d ,;-]+)\))x*")
_WHOLE_COUNTRY = frozenset(["", "*", "all", "any", "other", "others", "rest", "proper"])
_COUNTRY_AND_REST = re.compile(r"(?:\+|00)?([1-9]\d{0,2})[ -]+\d.*")


class InDoubt(Invalid):
    """The cell has two readings."""


def read_prefixes(text: str, plan: NumberingPlan) -> list[str]:
    """One leading zero makes it national. With none, it is international and has lost its +.

    A cell with two readings is one prefix if it can be, and `doubts` warns of it.
    """
    if text.removeprefix("+").isdigit() and text.isascii():
        return [_e164(text, text, plan)]
    try:
        return read_beyond_doubt(text, plan)
    except InDoubt:
        if (one := as_one_prefix(text, plan)) and not _are_plainly_several(text, one):
            return [one]
        raise


def _are_plainly_several(text: str, one: str) -> bool:
    """Such as "351-353", since no number begins 351353."""
    parts = re.findall(r"\d+", text)
    if len(set(map(len, parts))) > 1:
        return False
    is_long = len(parts) > 2 and len(parts[0]) > 3
    return is_long or (len({part[:2] for part in parts}) == 1 and not area_of(one[1:]))


def as_one_prefix(text: str, plan: NumberingPlan) -> str | None:
    """What it is if its spaces and hyphens only part its digits."""
    try:
        return _e164(_PUNCTUATION.sub("", _tidied(text)), text, plan)
    except Invalid:
        return None


def read_beyond_doubt(text: str, plan: NumberingPlan) -> list[str]:
    if bracketed := _STEM_AND_ENDS.fullmatch(_tidied(text)):
        return [_e164(bracketed[1] + end, text, plan) for end in _ends(bracketed, text)]
    items = _items(text)
    if not items:
        raise _not_a_prefix(text)
    prefixes: list[str] = []
    for item in _in_full(items, text):
        prefixes += (_e164(each, text, plan) for each in _expanded(item, text, plan))
        _refuse_if_too_many(len(prefixes), text)
    return prefixes


def read_country(text: str) -> str:
    """Its digits. Those of an island in North America's plan are written "1-242"."""
    digits = _PUNCTUATION.sub("", _tidied(text)).removeprefix("+").removeprefix("00")
    if not re.fullmatch("[1-9][0-9]{0,6}", digits):
        raise Invalid(f'{shown(text)} is not a country code such as "44"' if text else "is missing")
    return digits


def read_areas(text: str, country: str, plan: NumberingPlan) -> list[str]:
    """With no area, it is the whole country."""
    if text.startswith(("+", "00" + country)):
        return read_prefixes(text, plan)
    areas: list[str] = []
    is_whole = text.strip("-").lower() in _WHOLE_COUNTRY
    for item in [""] if is_whole else _items(text, are_areas=True):
        first, dash, last = re.sub(r"\(0\)|[ ()]", "", _THROUGH.sub("-", item)).partition("-")
        areas += _range(first, last, text) if dash else [first]
        _refuse_if_too_many(len(areas), text)
    if any(area.startswith("0") for area in areas) and dials_a_zero_first(country):
        areas = [area.removeprefix("0") for area in areas]
    return [_e164(f"+{country}{area}", text, plan) for area in areas]


def _ends(bracketed: re.Match[str], text: str) -> list[str]:
    """Of "44 (74, 75)" or "4477[00-03]". In "447[457]", as in a dial plan, each is one digit."""
    listed = (bracketed[2] or bracketed[3]).replace(" ", "")
    are_digits = not re.search(r"[,;]|^\d\d+-\d\d+$", listed)
    ends: list[str] = []
    for first, last in re.findall(r"(\d)(?:-(\d))?" if are_digits else r"(\d+)(?:-(\d+))?", listed):
        ends += _range(first, last or first, text)
        _refuse_if_too_many(len(ends), text)
    if not ends:
        raise _not_a_prefix(text)
    return ends


def _tidied(text: str) -> str:
    text = unicodedata.normalize("NFKC", refuse_if_rounded(text)).lower()
    if array := _ARRAY.fullmatch(text):
        text = re.sub("[\"']", "", array[1])
    return _TRIMMINGS.sub("", _DASH.sub("-", text))


def _items(text: str, are_areas: bool = False) -> list[str]:
    tidy = _tidied(text)
    if not are_areas and _THOUSANDS.fullmatch(tidy) and not _belong_together(tidy.split(",")):
        raise _in_doubt(text, "a list, or one number with a thousands mark")
    items = filter(None, map(str.strip, _SEPARATOR.split(tidy)))
    return [each for item in items for each in _parted_by_spaces(item, text, are_areas)]


def _belong_together(parts: list[str]) -> bool:
    """Whether each is a prefix in its own right: "441 442", and not "44 20"."""
    if all(part.startswith("+") for part in parts):
        return True
    if len(set(map(len, parts))) == 1 and all(part.startswith("0") for part in parts):
        return True
    return min(map(len, parts)) >= 3 and (
        len({part[:2] for part in parts}) == 1 or calling_codes().issuperset(parts)
    )


def _is_a_country_and_more(parts: list[str], text: str) -> bool:
    """So "966 501" is a Saudi mobile, and not Saudi Arabia and Belize."""
    country, *rest = parts[0].removeprefix("+").removeprefix("00"), *parts[1:]
    if country not in calling_codes() or len(rest) > 3 or not "".join(rest).isdecimal():
        return False
    if len(country) < 3 or len(rest) == 1:
        return len(country) < 3 or not rest[0].startswith("00")
    if not all(part[:3] in calling_codes() and len(part) >= 3 for part in rest):
        return not all(part.startswith("00") for part in rest)
    if area_of(country + "".join(rest)):
        raise _in_doubt(text, "one prefix or several")
    return False


def _may_go_on(first: str, second: str) -> bool:
    """As 34612 does in "34612 345", and 0800 in "0800 0123"."""
    is_national = first[0] == "0" and len(first) > 2 and first[1] != second[1]
    return first == second or is_national or (len(second) == 3 < len(first) and second.isdigit())


def _parted_by_spaces(item: str, text: str, are_areas: bool) -> list[str]:
    parts = item.split()
    if len(parts) == 1 or not all(re.fullmatch(r"\+?\d+(?:-\d+)?", part) for part in parts):
        return [item]
    are_alike = len(set(map(len, parts))) == 1
    if are_areas and are_alike and (len(parts) > 2 or parts[0][0] == parts[1][0]):
        return parts
    if not are_areas and _is_a_country_and_more(parts, text):
        return [item]
    if not are_areas and _belong_together(parts):
        if len(parts) == 2 and _may_go_on(*parts):
            raise _in_doubt(text, "one prefix or several")
        return parts
    is_long = len(parts) > 2 or len(parts[0]) > 3
    if (are_alike and (are_areas or (is_long and len(parts[0]) > 2))) or len(parts) > 4:
        raise _in_doubt(text, "one prefix or several")
    return [item]


def _in_full(items: list[str], text: str) -> list[str]:
    """A list may give its country once, as in "61 38, 39", or its stem once, as in "4474/5"."""
    first, *others = items
    digits = _PUNCTUATION.sub("", first).lstrip("+").removeprefix("00")
    if not others or digits in calling_codes():
        return items
    apart = _COUNTRY_AND_REST.fullmatch(first)
    country = apart[1] if apart and apart[1] in calling_codes() else None
    full = [first]
    for item in others:
        start = item.partition("-")[0].strip()
        if (
            item[0] in "+0"
            or " " in start
            or (country and start in calling_codes() and "-" in item)
        ):
            full.append(item)
        elif country:
            full.append(item if item.startswith(digits[:-1]) else f"{country} {item}")
        elif item[:2] == digits[:2] or (item[0] == digits[0] == "1" and len(start) > 3):
            full.append(item)
        elif "/" in text and first.lstrip("+").isdigit() and len(item) < len(digits) - 1:
            full.append(first[: -len(item)] + item)
        elif len(start) >= len(first.partition("-")[0].strip("+ ")) and digits[0] != "0":
            full.append(item)
        else:
            raise _in_doubt(text, f"a list in which {shown(item)} is whole, or is cut short")
    return full


def _expanded(item: str, text: str, plan: NumberingPlan) -> list[str]:
    """A hyphen makes a range in "4471-4475" and "4471-5", and only parts the digits in "44-20"."""
    is_plain_range = _THROUGH.search(item) is not None
    left, dash, right = _THROUGH.sub("-", item).rpartition("-")
    first, last = _PUNCTUATION.sub("", left), _PUNCTUATION.sub("", right)
    if not (dash and first and last):
        return [_PUNCTUATION.sub("", item)]
    if is_plain_range or last.startswith("+") or _is_a_range(left.strip(), first, last, text, plan):
        sign = "+" if first.startswith("+") else ""
        return [sign + each for each in _range(first.lstrip("+"), last.lstrip("+"), text)]
    if item.count("-") > 2 and len(first + last) > 10:
        raise _in_doubt(text, "one prefix or a range")
    return [first + last]


def _is_a_range(left: str, first: str, last: str, text: str, plan: NumberingPlan) -> bool:
    digits, group = first.lstrip("+"), re.split("[ ()-]+", left)[-1].lstrip("+")
    is_whole = len(last) == len(digits) and last[0] == digits[0]
    if (country := digits.removeprefix("00")) in calling_codes():
        if is_whole and last > digits and last[:-1] == digits[:-1] and not area_of(country + last):
            raise _in_doubt(text, "a range of countries, or a country and an area")
        return False
    if (grouped := _HYPHENATED.fullmatch(left)) and grouped[1] in calling_codes() and not is_whole:
        return len(last) == len(group) > 3 and last[:2] == group[:2]  # as in 44-7700-7703
    if is_whole and (len(digits) <= 3 or digits[0] != "0" or digits[1] == last[1]):
        is_across = len(digits) > 3 and country_of(digits) != country_of(last)
        if is_across or (len(digits) <= 3 and last < digits):
            raise _in_doubt(text, "one prefix or a range")
        return True
    if len(last) <= len(group) and _is_punctuation(first, last, plan):
        return False
    if group != digits:  # the digits are in groups, and a range can be only of the last
        is_alike = len(group) == len(last) and (len(last) == 1 or group[0] == last[0])
        if is_alike and "-" not in left:
            return True
        is_doubtful = is_alike or len(last) <= min(2, len(group))
    elif len(last) < len(digits) and (len(last) <= 2 or (len(digits) >= 6 and digits[0] != "0")):
        is_doubtful = len(digits) <= 3 and digits[0] == "0"
        if not is_doubtful:
            return True
    else:
        is_doubtful = last[:2] == digits[:2]
    if is_doubtful:
        raise _in_doubt(text, "one prefix or a range")
    return False


def _is_punctuation(first: str, last: str, plan: NumberingPlan) -> bool:
    """No range runs backwards, as 4479-11 would, and people break a number after its area code."""
    if not (_PREFIX.fullmatch(first) and (first[-len(last) :] + last).isdecimal()):
        return False
    span = int(last) - int(first[-len(last) :])
    if span <= 0:
        return True
    stem = _e164(first, first, plan).removeprefix("+")
    is_after_area = area_of(stem + last) == stem
    if len(stem) >= 6:  # a block of numbers, as in 447700-03, unless it goes on as 447700-900 does
        is_ragged = is_after_area and span >= 10 and not first.endswith("0")
        return (is_ragged or span >= 100) and not last.endswith("9")
    return (stem[0] == "1" and len(stem) == 4) or is_after_area


def _range(first: str, last: str, text: str) -> list[str]:
    """Its end may leave out the digits that it shares with its beginning."""
    if not (re.fullmatch("[0-9]{1,17}", first) and re.fullmatch("[0-9]{1,17}", last)):
        raise _not_a_prefix(text)
    if len(last) > len(first):
        raise Invalid(f"{shown(text)} is a range whose end has more digits than its beginning")
    last = first[: len(first) - len(last)] + last
    if last < first:
        raise Invalid(f"{shown(text)} is a range that runs backwards, from {first} to {last}")
    if int(last) - int(first) >= MOST_IN_A_CELL:  # whole numbers, as in 447700000000-447799999999
        while first[1:].endswith("0") and last.endswith("9"):
            first, last = first[:-1], last[:-1]
    _refuse_if_too_many(int(last) - int(first) + 1, text)
    return [f"{number:0{len(first)}}" for number in range(int(first), int(last) + 1)]


def _e164(bare: str, text: str, plan: NumberingPlan) -> str:
    if match := _PREFIX.fullmatch(bare):
        digits = match[2] or ""
        if match[1] == "0":
            digits = plan.national_to_e164("0" + digits).removeprefix("+")
        if 1 <= len(digits) <= 15:
            return "+" + digits
    raise _not_a_prefix(text)


def _refuse_if_too_many(count: int, text: str) -> None:
    if count > MOST_IN_A_CELL:
        raise Invalid(
            f"{shown(text)} is more than the limit of {MOST_IN_A_CELL:,} prefixes in a cell; "
            "give the shorter prefixes that cover them"
        )


def _not_a_prefix(text: str) -> Invalid:
    return Invalid(f'{shown(text)} is not a prefix such as "+4420"' if text else "is missing")


def _in_doubt(text: str, readings: str) -> InDoubt:
    return InDoubt(
        f"{shown(text)} could be {readings}; write each prefix in full, as in "
        '"4420", "4474; 4475" or "4471 to 4475"'
    )
