"""What a line has dialled, which depends on where it was."""

import re
from functools import lru_cache

from billcap.domain.values.numbering.numbers import LONGEST_SHORT_CODE, Classed, NumberingPlan
from billcap.domain.values.numbering.plans import plan_if_any

_SHORTEST_FULL_NUMBER = 6  # some islands have shorter ones, which pass for short codes
_LONGEST_PREFIXED_EMERGENCY = len("147010111")
_LONGEST_EMERGENCY_WITH_A_PLUS = len("+4418000")
_SOS = re.compile(r"<?urn:service:sos(?:\.[a-z0-9.-]+)?>?", re.IGNORECASE)  # RFC 5031


def read_dialled(dialled: str, home: NumberingPlan, visited: str | None) -> str:
    """Abroad, what cannot be a home number or a short code is read as it is dialled there."""
    at_home = home.normalise(dialled)
    if visited is None or "+" in dialled or home.is_plainly_national(dialled):
        return at_home
    digits = home.keys_of(dialled)
    if emergency := _emergency_behind_a_prefix(digits, home, visited):
        return emergency
    return _read_abroad(digits, home, visited) if digits.isdecimal() else at_home


def class_of(number: str, home: NumberingPlan, visited: str | None) -> Classed:
    """The class of a number that has been read. Abroad, that country's emergencies count too."""
    is_odd = len(number) <= _LONGEST_EMERGENCY_WITH_A_PLUS or ":" in number
    if is_odd and _is_emergency_as_signalled(number, home, visited):
        return "emergency"
    if visited and number.isdigit() and not home.is_emergency(number):
        there = plan_if_any(visited)
        if there and there.is_emergency(number):
            return "emergency"
    return home.classify(number)


def _is_emergency_as_signalled(number: str, home: NumberingPlan, visited: str | None) -> bool:
    """IMS names the service, and a switch that puts all in E.164 makes +112 or +44999."""
    if not number.startswith("+"):
        return _SOS.fullmatch(number) is not None
    digits = number[1:]
    return any(
        plan.is_emergency(digits) or plan.is_emergency(digits.removeprefix(plan.calling_code))
        for plan in (home, visited and plan_if_any(visited))
        if plan
    )


def _emergency_behind_a_prefix(keys: str, home: NumberingPlan, visited: str) -> str | None:
    """Either country's way of withholding a number, before either's emergency number."""
    if len(keys) > _LONGEST_PREFIXED_EMERGENCY or not (there := plan_if_any(visited)):
        return None
    for plan in (home, there):
        for rest in (plan.keys_of(keys), *map(keys.removeprefix, plan.feature_prefixes)):
            if home.is_emergency(rest) or there.is_emergency(rest):
                return rest
    return None


@lru_cache(maxsize=4096)
def _read_abroad(digits: str, home: NumberingPlan, visited: str) -> str:
    at_home, there = home.normalise(digits), plan_if_any(visited)
    if there is None:
        return at_home
    if not there.is_plainly_national(digits):  # in America, 1 410 is Baltimore
        digits = home.without_feature_prefix(digits)
    if home.classify(digits) != "other" or there.is_emergency(digits):
        return digits
    if home.is_plainly_national(digits):
        return at_home
    abroad = there.normalise(digits)
    if len(digits) < _SHORTEST_FULL_NUMBER:
        return digits if abroad.startswith("+") else abroad
    return _likelier(digits, home, at_home, there, abroad)


def _likelier(
    digits: str, home: NumberingPlan, at_home: str, there: NumberingPlan, abroad: str
) -> str:
    from billcap.domain.values.numbering.library_plan import has_a_possible_length, is_in_use

    lost_its_prefix = home.is_plainly_national(home.national_prefix + digits)
    lost_its_plus = at_home == "+" + digits
    can_be_home = lost_its_prefix or is_in_use(at_home)
    is_as_dialled_at_home = digits.startswith(home.national_prefix) and not lost_its_plus
    has_home_code = lost_its_plus and digits.startswith(home.calling_code)
    if can_be_home and (is_as_dialled_at_home or has_home_code):
        return at_home
    # A switch may have dropped a 0 or a +, but not if the number is whole as it is dialled there.
    if there.is_plainly_national(digits) or (is_in_use(abroad) and not can_be_home):
        return abroad
    is_short_code = len(digits) <= LONGEST_SHORT_CODE and not at_home.startswith("+")
    if can_be_home or is_short_code:
        return at_home
    is_foreign = not at_home.startswith(home.calling_code, 1)
    if not abroad.startswith("+") or (is_foreign and has_a_possible_length(at_home)):
        return at_home
    return abroad
