from datetime import date, timedelta

import pytest

from billcap.domain.line.grants.asking import GrantRequest
from billcap.domain.values.errors import BillcapError
from billcap.services.accounts.changes import change_account
from billcap.services.backend import now
from billcap.services.lines.grants import grant
from billcap.services.lines.views import statement_of_account
from tests.services.accounts.support import TARIFFS, Reseller, data, member
from tests.services.support import ANN, BOB, at, call

MARCH = date(2026, 3, 1)


def two_lines(stack, amount=30, **account):
    return Reseller(stack, [member(ANN), member(BOB)], limits={"bill-limit": amount}, **account)


def test_a_limit_set_mid_period_counts_what_was_used_and_forgives_none_of_it(stack):
    reseller = Reseller(stack, [member(ANN), member(BOB)])
    reseller.send([call("a", 25), call("b", 15, BOB)])

    reseller.on_account("set-limit", name="bill-limit", amount=30)
    assert (reseller.used(), reseller.figures()["waived"]) == ("40.00", "0.00")
    assert reseller.events("threshold") == []
    assert [reseller.outside.bars(each) for each in (ANN, BOB)] == [["outgoing"]] * 2

    reseller.send(call("c", 7))
    assert (reseller.figures()["waived"], reseller.figures()["billable"]) == ("7.00", "40.00")


def test_what_comes_after_a_limit_is_set_is_waived_however_late_the_line_hears(stack):
    reseller = Reseller(stack, [member(ANN)])
    reseller.send(call("a", 40))
    reseller.on_account("set-limit", name="bill-limit", amount=30, settle=False)
    stack.backend.clients.sqs.purge_queue(QueueUrl=stack.backend.settings.work_queue)
    stack.advance_to(now() + timedelta(minutes=1))
    reseller.send(call("b", 5))
    assert reseller.view().current.account_terms is None

    stack.advance_to(now() + timedelta(minutes=20))
    assert (reseller.figures()["waived"], reseller.figures()["billable"]) == ("5.00", "40.00")


def test_lifting_the_bar_makes_all_chargeable_until_the_limit_returns_next_period(stack):
    reseller = two_lines(stack)
    reseller.send(call("a", 45))
    reseller.on_account("lift-bar", name="bill-limit")
    assert (reseller.figures()["billable"], reseller.outside.bars(BOB)) == ("45.00", [])

    stack.advance_to(at("2026-04-02T10:00"))
    reseller.send(call("b", 31, start="2026-04-02T09:00:00Z"))
    assert (reseller.figures()["billable"], reseller.outside.bars(BOB)) == ("30.00", ["outgoing"])


def test_a_correction_below_the_limit_lifts_the_bar_from_every_line(stack):
    reseller = two_lines(stack)
    reseller.send(call("a", 45))
    reseller.send(call("a", 5, revision=1))
    assert (reseller.used(), reseller.outside.bars(BOB)) == ("5.00", [])
    assert [each["account"] for each in reseller.events("bar-lifted")] == ["acme"]


def test_late_usage_changes_its_own_period_and_bars_nothing(stack):
    reseller = two_lines(stack)
    stack.advance_to(at("2026-04-02T10:00"))
    reseller.send(call("a", 45))
    assert reseller.figures(period=MARCH)["waived"] == "15.00"
    assert (reseller.used(), reseller.events("bar-placed")) == ("0.00", [])


def test_an_account_listed_before_its_lines_limits_them_from_their_start(stack):
    reseller = Reseller(stack, [member(start="2026-01-01")], limits={"bill-limit": 30})
    reseller.send(call("a", 45, start="2026-02-10T09:00:00Z"))
    assert reseller.figures(period=date(2026, 2, 1))["billable"] == "30.00"


def test_each_address_hears_of_a_bar_once_and_a_line_is_not_told_the_spend(stack):
    lines = [member(ANN, sms=ANN, email="boss@example.com"), member(BOB, sms=BOB)]
    reseller = Reseller(stack, lines, limits={"bill-limit": 30}, email="boss@example.com")
    reseller.send(call("a", 31))

    told = sorted((each.to, "£3" in each.text) for each in reseller.outside.messages)
    assert told == [(ANN, False), (BOB, False), ("boss@example.com", True)]
    assert len(reseller.events("bar-placed")) == 1


def test_a_line_takes_the_bar_as_it_joins_and_loses_it_and_its_usage_as_it_leaves(stack):
    reseller = Reseller(stack, [member(ANN)], limits={"bill-limit": 30})
    reseller.send(call("a", 31))
    reseller.list(member(BOB))
    assert reseller.outside.bars(BOB) == ["outgoing"]

    reseller.list(member(ANN, account="other"))
    assert (reseller.used(), reseller.figures()["lines"]) == ("0.00", 1)
    assert [reseller.outside.bars(each) for each in (ANN, BOB)] == [[], []]

    reseller.list(member(ANN))
    assert (reseller.used(), reseller.outside.bars(BOB)) == ("31.00", ["outgoing"])


def test_two_limits_that_absorb_never_waive_one_charge_twice(stack):
    toml = TARIFFS + '[limits.data-spend]\ncounts = { kinds = ["data"] }\novershoot = "absorb"'
    reseller = Reseller(stack, [member()], toml, limits={"data-spend": 10, "bill-limit": 30})
    reseller.send([data("a", 20), call("b", 25)])
    waived = {name: each["waived"] for name, each in reseller.figures()["limits"].items()}
    assert waived == {"data-spend": "30.00", "bill-limit": "5.00"}
    assert reseller.figures()["billable"] == "30.00"


def test_a_limit_on_bytes_counts_every_lines_data(stack):
    reseller = Reseller(stack, [member(ANN), member(BOB)], limits={"data-cap": "3GB"})
    reseller.send([data("a", 2), data("b", 1, BOB)])
    assert reseller.outside.bars(ANN) == ["outgoing"]
    with pytest.raises(BillcapError, match="cannot be raised while it bars") as refused:
        reseller.on_account("set-limit", name="data-cap", amount="4GB")
    assert refused.value.code == "limit-locked"


@pytest.mark.parametrize(
    ("name", "why"),
    [("spend-cap", "finish-session"), ("balance-agreement", "carry"), ("fraud-guard", "window")],
)
def test_a_limit_that_needs_the_order_of_records_is_refused(stack, name, why):
    reseller = Reseller(stack, [member()])
    with pytest.raises(BillcapError, match=f"{name} cannot be on an account, since .*{why}"):
        reseller.on_account("set-limit", name=name, amount=10)


def test_a_grant_leaves_room_for_the_lines_other_grants_and_the_other_lines_records(stack):
    reseller = two_lines(stack)
    reseller.send([call("a", 5), call("b", 10, BOB)])

    def granted(id, want):
        asked = GrantRequest.read({"id": id, "to": "02079460000", "want": want})
        answer = grant(stack.backend, ANN, asked)
        return answer.granted, answer.reason

    assert granted("x", "10min") == (600, None)
    assert granted("y", "10min") == (300, "account:bill-limit")


def test_an_action_that_is_repeated_under_its_key_is_done_once(stack):
    reseller = two_lines(stack)
    first = reseller.on_account("remove-limit", name="bill-limit", key="k")
    assert reseller.on_account("remove-limit", name="bill-limit", key="k") == first
    assert len(reseller.events("limit-removed")) == 1


def test_lines_stop_reporting_once_the_account_has_had_no_limit_for_a_period_end(stack):
    reseller = two_lines(stack)
    reseller.on_account("remove-limit", name="bill-limit")
    stack.advance_to(at("2026-04-02T10:00"))
    version = stack.backend.accounts.head("acme").version
    reseller.send(call("a", 45, start="2026-04-02T09:00:00Z"))
    assert stack.backend.accounts.head("acme").version == version
    assert reseller.view().current.balance.for_account is None

    reseller.on_account("set-limit", name="credit-limit", amount=40)
    assert reseller.outside.bars(BOB) == ["outgoing"]


def test_rounding_each_line_up_never_takes_the_bill_past_its_limit(stack):
    toml = '[tariffs.basic]\nvat_percent = 20\nrates = [{ price = "0.1001" }]'
    reseller = Reseller(stack, [member(ANN), member(BOB)], toml, limits={"bill-limit": "0.30"})
    reseller.send([call("a", 2), call("b", 2, BOB)])
    whole = statement_of_account(stack.backend, "acme", "2026-03").as_json()
    assert [each["rounded"]["total"] for each in whole["lines"]] == ["0.21", "0.21"]
    assert (whole["total"], whole["rounded"]["total"]) == ("0.30", "0.30")
    assert whole["rounded"]["total_with_vat"] == "0.36"


def test_a_list_never_removes_or_raises_a_limit_that_has_been_reached(stack):
    reseller = two_lines(stack)
    reseller.send(call("a", 45))
    assert "has been reached" in reseller.list_account(limits={"bill-limit": 50}).notes[0]
    assert "no longer listed" in reseller.list_account(limits={}).notes[0]
    assert reseller.figures()["billable"] == "30.00"


def test_a_limit_that_is_removed_and_set_again_brings_its_standing_bars_again(stack):
    toml = TARIFFS + '[limits.home]\nbars = ["data"]\ncomes_with = { roaming = 0 }'
    reseller = Reseller(stack, [member()], toml, limits={"home": 10})
    reseller.act("lift-bar", name="roaming")
    reseller.on_account("remove-limit", name="home")
    reseller.on_account("set-limit", name="home", amount=10)
    assert stack.outside.bars(ANN) == ["roaming"]


def test_a_round_begins_at_once_though_another_ended_while_its_change_was_being_made(stack):
    reseller = Reseller(stack, [member()])
    reseller.on_account("set-limit", name="bill-limit", amount=10, settle=False)
    stale = stack.backend.accounts.head("acme")
    stack.settle()

    change_account(stack.backend, stale, lambda draft: draft.visit_lines(date(2026, 3, 1)))
    stack.settle()
    assert reseller.figures()["is_settled"]


def test_an_account_that_is_listed_by_its_name_alone_is_kept(stack):
    reseller = Reseller(stack)
    assert [reseller.list_account().outcome for _ in range(2)] == ["added", "unchanged"]
