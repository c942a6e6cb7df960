"""Pools of minutes and messages, beside a line's own allowance and an account's limits."""

from tests.domain.account.support import Company
from tests.domain.support import AT_ONE, LANDLINE, MOBILE, call, sms

MINUTES = {"name": "minutes", "amount": "10min", "price": "0.2", "block": "5min"}
TEXTS = {"name": "texts", "amount": "10msg", "price": "0.05", "option": "texts"}
TARIFF = AT_ONE | {
    "allowances": [
        {"name": "own", "to": ["mobile"], "amount": "2min"},
        MINUTES | {"pooled": True, "alerts": [50, 80, 100]},
        TEXTS | {"pooled": True},
    ]
}


def test_a_pool_takes_what_earlier_allowances_leave_and_charges_by_the_block_beyond_its_sum():
    acme = Company({}, {}, tariff=TARIFF)
    assert acme.use(0, call(12, to=MOBILE)) == ["threshold minutes 50"]
    assert acme.use(1, call(10)) == ["threshold minutes 100"]
    assert acme.figures("pool_charge") == ("0.00",)
    acme.use(1, call(seconds=1))
    assert acme.figures("lines_billable", "pool_charge") == ("0.00", "1.00")


def test_a_line_without_the_option_neither_adds_to_a_pool_nor_draws_on_it():
    acme = Company({"options": ["texts"]}, {}, tariff=TARIFF)
    acme.use(0, sms(messages=13))
    acme.use(1, sms(messages=5))
    assert acme.figures("pool_charge", "billable") == ("0.15", "5.15")


def test_a_line_adds_to_a_pool_from_the_period_in_which_it_starts():
    acme = Company({}, {"start": "2026-03-03"}, {"start": "2026-04-01"}, tariff=TARIFF)
    assert acme.period().allowances["minutes"]["amount"] == 1200
    acme.wait_until("2026-04-02")
    assert acme.period().allowances["minutes"]["amount"] == 1800


def test_a_pools_charge_counts_for_a_limit_that_ignores_its_usage_but_for_none_with_counts():
    defining = {
        "calls": {"counts": {"kinds": ["call"]}},
        "rest": {"ignores": [{"kinds": ["call"]}]},
    }
    acme = Company({}, tariff=TARIFF, defining=defining, limits={"calls": 9, "rest": 9})
    acme.use(0, call(11))
    assert acme.used("calls", "rest") == ("0.00", "1.00")


def test_a_lines_own_bar_lets_through_its_own_allowance_but_not_a_pool_that_others_have_spent():
    acme = Company({"limits": {"bill-limit": 1}}, {}, tariff=TARIFF)
    barred = acme.lines[0]
    acme.use(0, sms())
    assert barred.allows(to=LANDLINE)
    acme.use(1, call(20))
    assert (barred.allows(to=LANDLINE), barred.allows(to=MOBILE)) == (False, True)
