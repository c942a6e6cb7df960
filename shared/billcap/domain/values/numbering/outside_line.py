"""The digit that a switchboard's users dial for an outside line."""

import re
from collections.abc import Sequence

from billcap.domain.values.numbering.numbers import NumberingPlan

_SHORTEST_LOCAL_NUMBER = 6
_SHORTEST_CODE = 3
_PAUSES = ",wWpP -"
_NETWORK_CODE = re.compile(r"1\d{2,3}")  # such as 101 for the police
_NORTH_AMERICAN_CODE = re.compile(r"[2-9]11")


def behind_dial_prefix(dialled: str, prefixes: Sequence[str], plan: NumberingPlan) -> str:
    """What went out to the network. A number that only begins like a prefix stays whole."""
    keys = plan.keys_of(dialled)
    if keys.startswith("+") or plan.is_emergency(keys):
        return dialled
    for prefix in sorted(filter(keys.startswith, prefixes), key=len, reverse=True):
        rest = plan.keys_of(keys.removeprefix(prefix).lstrip(_PAUSES))
        if len(rest) < _SHORTEST_CODE or not rest.removeprefix("+").isdecimal():
            continue
        # A pause, a + or a # shows where the prefix ends.
        if not keys.isdecimal() or _went_outside(keys, rest, plan):
            return rest
    return dialled


def _went_outside(keys: str, rest: str, plan: NumberingPlan) -> bool:
    if plan.is_plainly_national(keys):
        return False
    if plan.is_plainly_national(rest) or plan.classify(rest) != "other":
        return True
    if len(rest) < _SHORTEST_LOCAL_NUMBER:  # an extension, unless it is one of the network's codes
        code = _NORTH_AMERICAN_CODE if plan.calling_code == "1" else _NETWORK_CODE
        return code.fullmatch(rest) is not None

    from billcap.domain.values.numbering.library_plan import is_in_use

    is_whole = is_in_use(plan.normalise(keys))
    begins_a_number = rest.startswith("0") and is_in_use(plan.normalise(rest))
    if keys.startswith("0"):  # as national and international numbers do without any prefix
        return rest.startswith("00") or (begins_a_number and not is_whole)
    return begins_a_number or not is_whole
