from datetime import date

import pytest

from billcap.domain.line.grants.asking import GrantRequest
from billcap.domain.line.permission import Question, stopped_by
from billcap.domain.values.errors import BillcapError
from billcap.domain.values.quantities import GB
from billcap.services.accounts import counting
from billcap.services.lines.grants import grant
from billcap.services.lines.views import statement_of_account
from billcap.services.upkeep.erasure import erase_line
from tests.services.accounts.support import TARIFFS, Reseller, data, member
from tests.services.support import ANN, BOB, BY, at, call, configuration, line

MARCH = date(2026, 3, 1)


def pooled(stack, count=2, **account):
    ids = [f"+447700900{n:03}" for n in range(1, count + 1)]
    return Reseller(stack, [member(id, tariff="pooled") for id in ids], **account)


def test_a_pool_needs_no_listing_of_its_account_and_is_on_its_statement(stack):
    reseller = pooled(stack)
    reseller.send(data("a", 5.5))
    whole = statement_of_account(stack.backend, "acme", "2026-03")
    assert [(row.name, str(row.amount)) for row in whole.own.rounded.rows] == [("data", "10.00")]
    assert (str(whole.rounded.total), reseller.rated()) == ("10.00", "0.00")


def test_idle_lines_bring_their_part_to_each_new_period_before_anything_is_judged(
    stack, monkeypatch
):
    monkeypatch.setattr(counting, "LINES_PER_COUNT", 4)
    reseller = pooled(stack, 11)
    stack.advance_to(at("2026-03-31T22:00"))
    reseller.send(data("a", 10, start="2026-03-31T23:30:00Z"))  # April, in London
    stack.advance_to(at("2026-04-01T10:00"))

    pool = reseller.figures()["allowances"]["data"]
    assert (pool["amount"], pool["used"], pool["charge"]) == (22 * GB, 10 * GB, "0.00")
    assert reseller.events("threshold") == []


def test_a_bar_lets_a_pool_through_only_while_the_account_has_some_left(stack):
    reseller = pooled(stack, limits={"bill-limit": 10})
    reseller.send([call("a", 11), data("b", 3)])
    assert stopped_by(reseller.view(ANN), Question(kind="data")) == []

    reseller.send(data("c", 1, BOB))
    assert stopped_by(reseller.view(ANN), Question(kind="data")) == ["account:bill-limit"]


def test_a_grant_of_pooled_data_stops_at_the_last_block_that_the_limit_can_pay_for(stack):
    reseller = pooled(stack, limits={"bill-limit": 12})
    reseller.send(data("a", 3, BOB))
    asked = GrantRequest.read({"id": "x", "kind": "data", "want": "10GB"})
    assert grant(stack.backend, ANN, asked).granted == 3 * GB


def test_a_line_added_from_an_earlier_date_adds_to_the_pools_since_then(stack):
    reseller = pooled(stack, 1)
    reseller.send(data("a", 4))
    stack.advance_to(at("2026-04-02T10:00"))
    assert reseller.figures(period=MARCH)["pool_charge"] == "10.00"
    reseller.list(member(BOB, tariff="pooled", start="2026-03-01"))
    assert reseller.figures(period=MARCH)["pool_charge"] == "0.00"


def test_a_plan_change_brings_a_pool_from_the_next_period(stack):
    reseller = Reseller(stack, [member()])
    reseller.act("change-plan", tariff="pooled")
    stack.advance_to(at("2026-04-02T10:00"))
    reseller.send(data("a", 3, start="2026-04-02T09:00:00Z"))
    assert reseller.figures()["pool_charge"] == "5.00"


def test_erasing_a_line_leaves_the_accounts_old_charges_as_they_were(stack):
    reseller = pooled(stack)
    reseller.send(data("a", 5))
    reseller.act("end-line", BOB, on="2026-04-01", waive_notice=True)
    stack.advance_to(at("2026-04-10T10:00"))
    erase_line(stack.backend, BOB, BY)
    stack.advance_to(at("2026-04-10T11:00"))

    assert reseller.figures(period=MARCH)["pool_charge"] == "5.00"
    assert stack.backend.accounts.head("acme").state.shares.get(MARCH, {}).keys() <= {ANN}


def test_a_line_needs_an_account_to_have_a_pool(stack):
    reseller = Reseller(stack, [line(BOB), member(tariff="pooled")])
    for change in (
        lambda: reseller.list(line("+447700900003", tariff="pooled")),
        lambda: reseller.act("change-plan", BOB, tariff="pooled"),
        lambda: reseller.list(line(ANN, tariff="pooled", account=None)),
    ):
        with pytest.raises(BillcapError, match=r"'data' is pooled, so .* needs an account"):
            change()


def test_a_tariff_that_may_have_lines_cannot_gain_a_pool(stack):
    reseller = Reseller(stack)
    with pytest.raises(BillcapError, match="'data' cannot become pooled"):
        reseller.configure(
            TARIFFS.replace("basic", "old").replace("tariffs.pooled", "tariffs.basic")
        )


@pytest.mark.parametrize(
    ("keys", "problem"),
    [
        ('amount = "1GB", price = 1', "price needs pooled = true"),
        ('amount = "unlimited", pooled = true', "pooled needs an amount"),
        ('amount = "1GB", pooled = true, overage = "reprice"', "pooled cannot go with"),
        ('amount = "1GB", pooled = true, block = "1min"', "block must be some bytes"),
    ],
)
def test_a_pool_that_makes_no_sense_is_refused(keys, problem):
    with pytest.raises(BillcapError, match=problem):
        configuration(f'[tariffs.t]\nallowances = [{{ name = "a", {keys} }}]')


def test_a_pool_is_billed_on_a_line_that_starts_months_after_it_was_added(stack):
    reseller = Reseller(stack, [member(tariff="pooled", start="2026-06-01")])
    stack.advance_to(at("2026-06-05T10:00"))
    reseller.send(data("a", 3, start="2026-06-05T09:00:00Z"))
    assert str(statement_of_account(stack.backend, "acme", "2026-06").rounded.total) == "5.00"


def test_a_pool_that_a_renewal_brings_back_is_billed_however_long_it_had_lapsed(stack):
    toml = TARIFFS.replace("pooled = true", 'pooled = true, option = "team"')
    toml += "[tariffs.pooled.options.team]\nends_with_term = true"
    lapsed = member(tariff="pooled", start="2025-01-01", term_months=12, options=["team"])
    reseller = Reseller(stack, [lapsed], toml)
    stack.advance_to(at("2026-06-05T08:00"))
    reseller.act("renew-term", term_months=12)
    reseller.send(data("a", 3, start="2026-06-05T09:00:00Z"))
    assert str(statement_of_account(stack.backend, "acme", "2026-06").rounded.total) == "5.00"


def test_a_limit_set_while_another_is_being_counted_forgives_no_pool_charge(stack):
    reseller = pooled(stack)
    reseller.send(data("a", 8))
    reseller.on_account("set-limit", name="credit-limit", amount=100, settle=False)
    assert reseller.figures()["pool_charge"] == "20.00"
    reseller.on_account("set-limit", name="bill-limit", amount=5)
    assert (reseller.figures()["waived"], reseller.figures()["billable"]) == ("0.00", "20.00")
