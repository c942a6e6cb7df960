"""A lock's refusal says what can be done instead, and that can be done."""

import pytest

from billcap.config.configuration import Configuration
from billcap.domain.values.errors import Invalid, Refused
from tests.domain.support import a_line, call

NEXT_PERIOD = "until 2026-04-01; instead, set it from the next period (from=next-period)"


def refusal(line, *action):
    with pytest.raises(Refused) as refused:
        line.do(*action)
    return str(refused.value)


def test_a_cap_that_bars_can_be_raised_from_the_next_period_or_lifted():
    line = a_line(limits={"spend-cap": 10})
    line.use(call(11))
    assert f"{NEXT_PERIOD}, or lift its bar" in refusal(line, "set-limit", "spend-cap", 20)
    assert line.error_of("set-limit", "spend-cap", 20, starting="next-period") is None
    assert line.error_of("lift-bar", "spend-cap") is None


def test_a_removed_cap_names_the_limits_that_can_stand_in_for_it():
    line = a_line(limits={"spend-cap": 10})
    line.do("remove-limit", "spend-cap")
    assert refusal(line, "set-limit", "spend-cap", 20).endswith(
        f"{NEXT_PERIOD}, or set a limit that does not lock: credit-limit or bill-limit"
    )
    assert refusal(line, "set-limit", "data-cap", "1GB").endswith(NEXT_PERIOD)
    assert line.error_of("set-limit", "credit-limit", 20) is None


def test_a_second_raise_is_pointed_to_the_next_period():
    line = a_line(limits={"balance-agreement": 10})
    line.do("set-limit", "balance-agreement", 20)
    assert refusal(line, "set-limit", "balance-agreement", 30).endswith(NEXT_PERIOD)


def test_a_configuration_stored_before_a_built_in_limit_says_how_to_get_it():
    with pytest.raises(Invalid, match="apply the configuration again"):
        Configuration.read({"limits": {"spend-cap": {}}}).limit("credit-limit")


def test_lifting_a_bar_by_what_it_stops_names_the_limit_that_placed_it():
    line = a_line(limits={"spend-cap": 10})
    line.use(call(11))
    assert refusal(line, "lift-bar", "outgoing").endswith("name what bars it: spend-cap")
