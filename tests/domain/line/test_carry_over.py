"""A limit that moves its excess to the next period's bill."""

import pytest

from tests.domain.support import a_line, call, void

BALANCE = "balance-agreement"
MARCH, APRIL, MAY = "2026-03-01", "2026-04-01", "2026-05-01"


def an_agreement(**listing):
    return a_line(limits={BALANCE: 20}, without_bars=["roaming"], **listing)


def bills(line, *periods):
    return [line.period(first_day).billable for first_day in periods]


def test_the_excess_moves_to_the_next_bill_and_counts_against_its_limit():
    line = an_agreement()
    line.use(call(25))
    assert line.figures("billable", "carried_out") == ("20.00", "5.00")
    assert line.wait_until("2026-04-02").events == [f"bar-lifted {BALANCE}"]
    assert line.figures("billable", "carried_in") == ("5.00", "5.00")
    assert line.use(call(15)).events == [f"bar-placed {BALANCE}"]


def test_a_retained_bar_is_neither_lifted_nor_placed_again_until_there_is_balance():
    line = an_agreement()
    assert line.use(call(60)).event("bar-placed").resets_on == "2026-06-01"
    retained = line.wait_until("2026-05-31T22:59:59").published
    assert [(e["type"], e["period"], e["used"], e["resets_on"]) for e in retained] == [
        ("bar-retained", APRIL, "40.00", "2026-06-01"),
        ("bar-retained", MAY, "20.00", "2026-06-01"),
    ]
    assert len(line.commands) == 1
    assert line.wait_until("2026-05-31T23:00").events == [f"bar-lifted {BALANCE}"]
    assert bills(line, MARCH, APRIL, MAY, "2026-06-01") == ["20.00", "20.00", "20.00", "0.00"]


def test_a_retained_bar_is_announced_once_however_late_the_schedule_is():
    line = an_agreement()
    line.use(call(45))
    line.sleep_until("2026-04-10")
    assert line.use(call(1)).events == [f"bar-retained {BALANCE}", f"usage-after-bar {BALANCE}"]
    assert line.use(call(1)).events == []


def test_every_bar_on_a_line_that_carries_over_says_that_it_may_last_longer():
    line = a_line(limits={BALANCE: 20, "credit-limit": 10})
    assert line.use(call(10)).event("bar-placed").carries_over
    assert not a_line(limits={"credit-limit": 10}).use(call(10)).event("bar-placed").carries_over


def test_late_usage_runs_down_the_whole_chain_and_so_does_its_void():
    line = an_agreement()
    line.wait_until("2026-05-02")
    assert f"bar-placed {BALANCE}" in line.use(call(65, id="a", start="2026-03-09T10:00")).events
    assert bills(line, MARCH, APRIL, MAY) == ["20.00"] * 3
    assert f"bar-lifted {BALANCE}" in line.use(void("a", start="2026-03-09T10:00")).events
    assert bills(line, MARCH, APRIL, MAY) == ["0.00"] * 3


def test_carry_over_passes_through_periods_from_before_the_line_was_added():
    line = an_agreement(start="2026-01-01")
    line.use(call(45, start="2026-01-09T10:00"))
    assert bills(line, "2026-01-01", "2026-02-01", MARCH) == ["20.00", "20.00", "5.00"]


def test_only_what_is_above_the_periods_highest_amount_is_carried():
    line = an_agreement()
    line.do("set-limit", BALANCE, 5)
    line.use(call(23))
    assert line.figures("billable", "carried_out") == ("20.00", "3.00")


@pytest.mark.parametrize("action", ["remove-limit", "lift-bar"])
def test_nothing_is_carried_if_the_limit_is_off_at_the_periods_end(action):
    line = an_agreement()
    line.use(call(70))
    line.wait_until("2026-04-02")
    line.do(action, BALANCE)
    line.wait_until("2026-05-02")
    assert bills(line, MARCH, APRIL, MAY) == ["20.00", "50.00", "0.00"]


def test_a_limit_switched_on_again_before_the_end_carries_after_all():
    line = an_agreement()
    line.use(call(30))
    line.do("remove-limit", BALANCE)
    line.use(call(4))
    line.do("set-limit", BALANCE, 20)
    assert line.figures("billable", "carried_out") == ("24.00", "10.00")


def test_carry_over_meets_the_amount_set_for_the_next_period():
    line = an_agreement()
    line.use(call(35))
    line.do("set-limit", BALANCE, 10, starting="next-period")
    assert line.wait_until("2026-04-02").events == [f"bar-retained {BALANCE}"]
    assert line.figures("billable", "carried_out") == ("10.00", "5.00")


def test_usage_abroad_is_billed_outside_the_balance():
    line = an_agreement()
    line.use(call(50, visited="SE"))
    assert (line.used(BALANCE), line.balance.billable, line.bars) == ("0.00", "50.00", [])


def test_no_other_limit_counts_what_was_carried_in():
    line = a_line(limits={BALANCE: 20, "spend-cap": 100})
    line.use(call(30))
    line.wait_until("2026-04-02")
    assert (line.used(BALANCE), line.used("spend-cap")) == ("10.00", "0.00")


def test_two_limits_never_carry_the_same_money():
    carry = {"overshoot": "carry"}
    line = a_line(defining={"a": carry, "b": carry}, limits={"a": 20, "b": 5})
    line.use(call(50))
    assert line.figures("billable", "carried_out") == ("5.00", "45.00")


def test_a_lines_last_bill_takes_everything():
    line = an_agreement()
    line.use(call(70))
    line.do("end-line", on="2026-04-20")
    line.wait_until("2026-06-01")
    assert bills(line, MARCH, APRIL) == ["20.00", "50.00"]
