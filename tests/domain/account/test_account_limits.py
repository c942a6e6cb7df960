"""What an account's limits count, waive and announce. A minute costs 1.00."""

from tests.domain.account.support import Company
from tests.domain.support import AT_ONE, GB, LANDLINE, PREMIUM, call, data, sms, void

BILL = "bill-limit"
IN_MARCH = "2026-03-04T10:00Z"


def test_a_limit_counts_its_own_parts_of_what_the_lines_own_waivers_leave():
    defining = {"all": {"overshoot": "absorb"}, "service": {"parts": ["service"]}}
    limits = dict.fromkeys(["credit-limit", "service", BILL], 100)
    acme = Company({"limits": {"all": 3}}, {}, defining=defining, limits=limits)
    acme.use(0, call(2, to=PREMIUM, service_charge=4))  # 3 is waived, from its usage first
    acme.use(1, call(5))
    assert acme.used("credit-limit", "service", BILL) == ("8.00", "3.00", "5.00")


def test_raising_a_lines_own_limit_can_bar_its_account():
    acme = Company({"limits": {BILL: 5}}, {}, limits={BILL: 20})
    acme.use(0, call(9))
    assert acme.use(1, call(11)) == ["threshold bill-limit 80"]
    acme.lines[0].do("set-limit", BILL, 50)
    assert acme.settle() == ["bar-placed bill-limit"]
    assert [line.bars for line in acme.lines] == [["outgoing"]] * 2
    assert acme.lines[1].error_of("lift-bar", BILL) == "not-found"


def test_what_a_line_carries_counts_when_it_is_used_and_is_billed_when_it_arrives():
    acme = Company({"limits": {"balance-agreement": 10}}, limits={BILL: 20})
    acme.use(0, call(15))
    assert (acme.used(BILL), acme.figures("billable")) == (("15.00",), ("10.00",))
    acme.wait_until("2026-04-02")
    assert (acme.used(BILL), acme.figures("billable")) == (("0.00",), ("5.00",))


def test_a_limit_on_raw_usage_counts_incoming_calls_and_no_emergency_call():
    defining = {"time": {"measure": "seconds"}, "texts": {"measure": "messages"}}
    acme = Company({}, {}, defining=defining, limits={"time": "1000min", "texts": "50msg"})
    acme.use(0, call(4), sms(messages=3))
    acme.use(1, call(3, direction="in"), call(9, to="999"))
    assert acme.used("time", "texts") == (420, 3)


def test_a_warning_is_not_repeated_when_a_void_lifts_the_bar_but_a_new_amount_has_its_own():
    acme = Company({}, {}, limits={BILL: 20})
    assert acme.use(0, call(17)) == ["threshold bill-limit 80"]
    assert acme.use(1, call(6, id="x")) == ["bar-placed bill-limit"]
    assert acme.use(1, void("x")) == ["bar-lifted bill-limit"]
    assert acme.do("set-limit", BILL, 21) == ["threshold bill-limit 80"]


def test_lowering_a_limit_bars_at_once_and_waives_only_above_its_highest_amount():
    acme = Company({}, limits={BILL: 24})
    acme.use(0, call(15))
    assert acme.do("set-limit", BILL, 10) == ["bar-placed bill-limit"]
    acme.use(0, call(15))
    assert acme.figures("waived", "billable") == ("6.00", "24.00")


def test_what_was_used_at_the_last_switch_on_stays_the_ceiling_through_later_corrections():
    acme = Company({}, {})
    acme.use(0, call(30, id="x", start=IN_MARCH))
    acme.do("set-limit", BILL, 20)
    acme.do("remove-limit", BILL)
    acme.use(1, call(10))
    acme.do("set-limit", BILL, 10)
    acme.use(1, call(5, start=IN_MARCH))
    assert acme.figures("waived", "billable") == ("5.00", "40.00")
    acme.use(0, call(27, id="x", start=IN_MARCH))
    assert acme.figures("waived", "billable") == ("2.00", "40.00")


def test_late_usage_is_waived_by_the_limit_that_its_period_ended_with():
    acme = Company({}, limits={BILL: 10})
    acme.wait_until("2026-04-02")
    acme.do("remove-limit", BILL)
    assert acme.use(0, call(15, start=IN_MARCH), call(15)) == []
    assert acme.figures("waived", period="2026-03-01") == ("5.00",)
    assert acme.figures("waived") == ("0.00",)


def test_a_lock_holds_for_the_account_until_its_next_period_and_not_for_its_lines():
    acme = Company({}, {}, limits={"data-cap": "1GB"})
    assert acme.use(0, data(1)) == ["bar-placed data-cap"]
    assert acme.error_of("set-limit", "data-cap", "2GB") == "limit-locked"
    acme.do("set-limit", "data-cap", "2GB", starting="next-period")
    assert acme.do("lift-bar", "data-cap") == ["bar-lifted data-cap"]
    assert acme.error_of("set-limit", "worldwide-cap") == "limit-locked"
    assert acme.lines[1].error_of("set-limit", "spend-cap", 5) is None
    acme.wait_until("2026-04-02")
    assert acme.period().limits["data-cap"]["amount"] == 2 * GB


def test_a_raise_is_used_up_even_if_the_limit_is_then_removed():
    acme = Company({}, defining={"once": {"raises_per_period": 1}}, limits={"once": 10})
    acme.do("set-limit", "once", 15)
    acme.do("set-limit", "once", 10)
    acme.do("remove-limit", "once")
    assert acme.error_of("set-limit", "once", 15) == "raise-used"
    assert acme.error_of("set-limit", "once", 10) is None


def test_a_bar_lifts_on_the_accounts_cycle_day_from_a_line_that_started_in_the_period_too():
    acme = Company({"cycle_day": 31}, {"cycle_day": 31, "start": "2026-03-03"}, limits={BILL: 5})
    acme.use(1, call(6))
    assert acme.figures("first_day", "waived") == ("2026-02-28", "1.00")
    assert acme.wait_until("2026-03-30T22:59") == []
    assert acme.wait_until("2026-03-30T23:00") == ["bar-lifted bill-limit"]
    assert [line.allows(to=LANDLINE) for line in acme.lines] == [True, True]


def test_repricing_a_lines_fair_use_can_bar_its_account():
    fair_use = {"name": "fair", "amount": "10min", "overage": "reprice", "grace_days": 1}
    acme = Company({}, {}, tariff=AT_ONE | {"allowances": [fair_use]}, limits={BILL: 12})
    assert acme.use(0, call(15)) == []
    assert acme.wait_until("2026-03-07") == ["bar-placed bill-limit"]
    assert acme.figures("waived", "billable") == ("3.00", "12.00")
