"""An account's bar is applied line by line, and can fail to hold on any of them."""

import pytest

from billcap.services.worklist.rows import page_of_rows
from tests.services.accounts.support import TARIFFS, Reseller, data, member
from tests.services.support import ANN, BOB, at, call
from tests.services.worklist.test_worklist import rows, tick
from tests.web.console.support import Staff

NOON = "2026-03-05T12:00:00Z"
ROAMING = """
[tariffs.basic]
rates = [{ price = 1 }]
allowances = [{ name = "data", kinds = ["data"], amount = "9GB" }]
daily_fees = [{ roaming = true, price = 2 }]

[limits.at-home]
ignores = [{ roaming = true }]
bars = "outgoing"
allows = ["allowances"]
"""


def barred(stack, limit="bill-limit", toml=TARIFFS):
    """At 10:00, and it is now 13:00."""
    reseller = Reseller(stack, [member(ANN), member(BOB)], toml, limits={limit: 10})
    reseller.send(call("reaches", 11))
    stack.set_clock(at("2026-03-05T13:00"))
    return reseller


def test_each_line_has_a_row_for_the_bar_and_another_for_its_lift(stack):
    reseller = barred(stack)
    assert [(row.action, row.account) for row in rows(stack)] == [("bar", "acme")] * 2
    assert tick(stack, *(row.id for row in rows(stack))) == ["done"] * 2
    reseller.on_account("lift-bar", name="bill-limit")
    assert [row.steps for row in rows(stack)] == [["Lift the outgoing bar"]] * 2
    reseller.send(call("allowed", 1, BOB, start="2026-03-05T13:00:00Z"))
    assert reseller.events("usage-after-bar") == []


def test_usage_after_it_is_raised_once_and_is_not_said_to_be_unwaived(stack):
    reseller = barred(stack)
    reseller.send(call("b", 2, BOB, start=NOON), call("c", 2, BOB, start=NOON))
    assert [(each["line"], each["name"]) for each in reseller.events("usage-after-bar")] == [
        (BOB, "account:bill-limit")
    ]
    assert reseller.figures()["waived"] == "5.00"
    [row], _ = page_of_rows(stack.backend, "usage-after-bar", None, 5)
    assert row.cost == "2 records after the bar cost £4.00, before anything that its account waives"

    staff = Staff(stack)
    staff.sign_in("read")
    timeline = staff.get(f"/lines/{BOB}/timeline").text
    assert "Used after the account's bill-limit bar" in timeline
    assert "was waived" not in timeline


@pytest.mark.parametrize(("limit", "raised"), [("bill-limit", 1), ("at-home", 0)])
def test_a_daily_fee_is_held_against_it_only_if_its_limit_counts_that(stack, limit, raised):
    reseller = barred(stack, limit, ROAMING)
    reseller.send(data("abroad", 1, BOB, NOON) | {"visited": "FR"})
    assert len(reseller.events("usage-after-bar")) == raised
