"""Telling a range of numbers written with a hyphen from a number that merely has one in it."""

import re

from billcap.domain.values.numbering.numbers import NumberingPlan, is_e164

_DASH = re.compile(r"[-\u2010-\u2015]| to ", re.IGNORECASE)
_ONLY_NUMBERS = re.compile(r"'?[\d +().]+")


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
            if is_block or not (_is_possible(whole) or _may_be_a_reference(before, first, last)):
                return first, last
    return None


def _may_be_a_reference(text: str, first: str, last: str) -> bool:
    """Such as the account 123456789-001, which only passes for a number that has lost its zero."""
    is_dialled = text.lstrip("'(").startswith(("0", "+")) or re.sub(r"\D", "", text) == first[1:]
    return not is_dialled and not (first.endswith("0") and first < last)


def _is_possible(number: str) -> bool:
    if not is_e164(number):
        return False
    import phonenumbers  # slow to import, and few lists need it

    try:
        reason = phonenumbers.is_possible_number_with_reason(phonenumbers.parse(number))
    except phonenumbers.NumberParseException:
        return False
    return reason == phonenumbers.ValidationResult.IS_POSSIBLE
