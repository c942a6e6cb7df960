"""Telling a range of numbers written with a hyphen from a number that merely has one in it."""

import re

from billcap.domain.values.numbering.numbers import NumberingPlan, is_e164

_DASH = re.compile(r"[-\u2010-\u2015]| to ", re.IGNORECASE)
_ONLY_NUMBERS = re.compile(r"'?[\d +().]+")
_LONGEST_EXTENSION = 6


def hyphenated_range(text: str, plan: NumberingPlan) -> tuple[str, str] | None:
    """Both ends of `020 7946 0100-0199`, in full. They may be the wrong way round."""
    dashes = list(_DASH.finditer(text))
    if not dashes or not _ONLY_NUMBERS.fullmatch(_DASH.sub("", text)):
        return None
    whole = plan.normalise(text)
    for dash in reversed(dashes):
        before, after = text[: dash.start()].strip(), text[dash.end() :].strip()
        first, last = plan.normalise(before), plan.normalise(after)
        if not _is_possible(first):
            continue
        if _is_possible(last):
            return first, last
        ending = re.sub(r"\D", "", after)
        if ending and dash is dashes[-1]:
            last = first[: -len(ending)] + ending if len(ending) < len(first) - 3 else ending
            # Where numbers vary in length, it may be one number, unless it spans a round block.
            is_block = len(ending) > 1 and first.endswith("00") and ending.endswith("9")
            if is_block or not _is_possible(whole):
                return first, last
    return None if _is_possible(whole) else _extensions(_DASH.split(text))


def _extensions(parts: list[str]) -> tuple[str, str] | None:
    """Such as 200-249. The halves of a local number, such as 7946-0100, are less alike."""
    first, last = parts[0].strip(), parts[-1].strip()
    if len(parts) != 2 or not (first + last).isdecimal() or first >= last:
        return None
    is_alike = len(first) <= 3 or first[0] == last[0] or first.endswith("00")
    return (first, last) if is_alike and len(first) == len(last) <= _LONGEST_EXTENSION else None


def _is_possible(number: str) -> bool:
    if not is_e164(number):
        return False
    import phonenumbers  # slow to import, and few lists need it

    try:
        reason = phonenumbers.is_possible_number_with_reason(phonenumbers.parse(number))
    except phonenumbers.NumberParseException:
        return False
    return reason == phonenumbers.ValidationResult.IS_POSSIBLE
