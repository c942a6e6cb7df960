"""What each bar stops, and what none does."""

from billcap.domain.rulebook.limits import Bar
from billcap.domain.rulebook.selectors import Traffic
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.numbering.numbers import is_helpline, is_short_code


def stops(bar: Bar, traffic: Traffic) -> bool:
    if bar == "roaming":
        return traffic.roaming
    if traffic.direction == "in" and traffic.kind != "data":
        return False
    if bar == "information-services":
        is_message = traffic.kind in ("sms", "mms")
        return is_message and (traffic.number_class == "service" or is_short_code(traffic.to))
    if bar == "outgoing":
        return True
    return traffic.kind == "data" and (bar == "data" or traffic.roaming)


def no_bar_stops(tariff: Tariff, traffic: Traffic) -> bool:
    """True of emergency numbers and helplines."""
    is_dialled = traffic.direction == "out" and traffic.kind != "data"
    if traffic.is_emergency or (is_dialled and is_helpline(traffic.to)):
        return True
    return _may_be_an_emergency(tariff, traffic)


def _may_be_an_emergency(tariff: Tariff, traffic: Traffic) -> bool:
    """Customers are told that emergency calls work, even where their country is not known."""
    if not (tariff.country_is_in_doubt and traffic.kind == "call" and traffic.direction == "out"):
        return False
    from billcap.domain.values.numbering.library_plan import is_emergency_somewhere

    return is_emergency_somewhere(traffic.to)
