"""What a re-rating's preview says of accounts, against what their books say once it is applied."""

from decimal import Decimal

import pytest

from billcap.cli.operate.prices import _tell_of_accounts
from billcap.services.deadline import Deadline
from billcap.services.prices import rerating_jobs
from billcap.services.prices.rerating import (
    WhatToRerate,
    apply_rerating,
    rerating_report,
    start_preview,
)
from tests.services.accounts.support import TARIFFS, Reseller, data, member
from tests.services.support import ANN, BOB, BY, at, call
from tests.web.console.support import Staff

CAROL, DAVE = "+447700900003", "+447700900004"

pytestmark = pytest.mark.slow


def previewed(reseller, tariff, **wanted):
    asked = start_preview(reseller.backend, WhatToRerate(tariff=tariff, **wanted), BY)
    reseller.stack.settle()
    return rerating_report(reseller.backend, asked.id)


def apply(reseller, report):
    apply_rerating(reseller.backend, report.id, BY)
    reseller.stack.settle()


@pytest.mark.parametrize(("page", "is_short_of_time"), [(100, False), (1, False), (2, True)])
def test_a_change_to_only_a_pools_price_is_previewed(stack, monkeypatch, page, is_short_of_time):
    lines = [member(id, tariff="pooled") for id in (ANN, BOB, CAROL)]
    reseller = Reseller(stack, [*lines, member(DAVE, tariff="pooled", account="bolt")])
    reseller.send(data("a", 8), call("b", 3, BOB), data("c", 1, DAVE))
    reseller.configure(TARIFFS.replace("price = 5", "price = 7"))
    with monkeypatch.context() as patch:
        patch.setattr(rerating_jobs, "LINES_PER_PAGE", page)
        patch.setattr(Deadline, "is_near", lambda _: is_short_of_time)
        report = previewed(reseller, "pooled")
    accounts = report.accounts
    assert (report.status, report.preview.same) == ("previewed", 4)
    assert (accounts.rise, accounts.same, accounts.difference) == (1, 1, 4)
    assert [dict(each) for each in accounts.largest_rises] == [
        {"account": "acme", "before": Decimal("13.00"), "after": Decimal("17.00")}
    ]
    assert reseller.figures()["pool_charge"] == "10.00"
    apply(reseller, report)
    assert reseller.figures()["pool_charge"] == str(accounts.pool_charges_after) == "14.00"


def test_a_rise_that_bars_an_account_and_is_partly_waived_says_so_everywhere(stack, capsys):
    reseller = Reseller(stack, [member(ANN), member(BOB)], limits={"bill-limit": 12})
    reseller.send(call("a", 5), call("b", 5, BOB))
    reseller.configure(TARIFFS.replace("price = 1 }, {", "price = 2 }, {"))
    report = previewed(reseller, "basic")
    accounts = report.accounts
    assert (report.preview.after, accounts.waived_after, accounts.bars_placed) == (20, 8, 1)

    staff = Staff(stack)
    staff.sign_in()
    page = staff.get(f"/setup/reratings/{report.id}").text
    assert "acme £10.00 to £12.00" in page
    assert "Bars placed on whole accounts 1" in page
    assert "Difference +£2.00" in page
    _tell_of_accounts(accounts.as_json(), "GBP", as_json=False)
    printed = " ".join(capsys.readouterr().out.split())
    assert "0.00 becomes 8.00 GBP. Bars placed on whole accounts: 1" in printed

    apply(reseller, report)
    assert (reseller.figures()["waived"], reseller.figures()["billable"]) == ("8.00", "12.00")


def test_a_line_counts_for_the_account_that_had_it_in_that_period(stack):
    reseller = Reseller(stack, [member(ANN, tariff="pooled")])
    reseller.send(data("a", 3))
    stack.advance_to(at("2026-04-10T10:00"))
    reseller.list(member(ANN, tariff="pooled", account="bolt"))
    reseller.configure(TARIFFS.replace("price = 5", "price = 4"))
    accounts = previewed(reseller, "pooled", day="2026-03-31").accounts
    assert (accounts.fall, accounts.same, accounts.largest_falls[0].account) == (1, 0, "acme")
