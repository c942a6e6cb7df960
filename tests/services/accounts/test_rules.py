from datetime import timedelta

import pytest

from billcap.aws import table
from billcap.aws.accounts.leases import LASTS, Lease
from billcap.domain.line.actions import read_action
from billcap.domain.values.errors import Refused
from billcap.services.backend import now
from billcap.services.lines.actions import act_on
from billcap.services.lines.finding import find_line
from tests.services.accounts.support import TARIFFS, Reseller, member
from tests.services.support import ANN, BOB, BY

ALL_OR_NONE = TARIFFS + "[tariffs.basic.options.roam]\nall_or_none = true"
MISFITS = [
    ({"tariff": "euro"}, "currency is EUR"),
    ({"cycle_day": 15}, "cycle_day is 15"),
    ({"start": "2026-03-20", "first_period_ends": "2026-05-01"}, "first_period_ends"),
]


@pytest.fixture(autouse=True)
def no_pauses(monkeypatch):
    monkeypatch.setattr(table, "_pause", lambda attempt: None)


def racing(monkeypatch, stack, other_change):
    """Try another change between this one's checks and its commit. Gives its refusals."""
    commit, refusals = stack.backend.lines.commit, []

    def late(*args):
        monkeypatch.setattr(stack.backend.lines, "commit", commit)
        try:
            other_change()
        except Refused as refusal:
            refusals.append(refusal.code)
        return commit(*args)

    monkeypatch.setattr(stack.backend.lines, "commit", late)
    return refusals


@pytest.mark.parametrize(("keys", "problem"), MISFITS)
def test_lines_must_be_alike_only_under_a_limit_whichever_comes_first(stack, keys, problem):
    reseller = Reseller(stack, [member(ANN), member(BOB, **keys)])
    with pytest.raises(Refused, match=problem) as refused:
        reseller.on_account("set-limit", name="bill-limit", amount=10)
    assert refused.value.code == "incompatible"

    reseller.list(member(BOB, **keys | {"account": "other"}))
    reseller.on_account("set-limit", name="bill-limit", amount=10)
    with pytest.raises(Refused, match=problem):
        reseller.list(member(BOB, **keys))


def test_a_line_cannot_join_without_an_option_while_the_only_other_takes_it(stack, monkeypatch):
    reseller = Reseller(stack, [member(ANN)], ALL_OR_NONE)
    refusals = racing(monkeypatch, stack, lambda: reseller.list(member(BOB)))
    reseller.act("change-plan", options=["roam"])
    assert (refusals, stack.backend.directory.members("acme")) == (["conflict"], [ANN])


def test_a_limit_cannot_be_set_while_a_line_that_would_not_fit_is_joining(stack, monkeypatch):
    reseller = Reseller(stack, [member(ANN)])
    refusals = racing(
        monkeypatch, stack, lambda: reseller.on_account("set-limit", name="bill-limit", amount=9)
    )
    reseller.list(member(BOB, cycle_day=15))
    assert (refusals, stack.backend.accounts.head("acme").version) == (["conflict"], 0)


def test_a_change_that_died_holds_its_account_up_only_until_its_lease_lapses(stack):
    reseller = Reseller(stack, [member(ANN)])
    Lease(stack.backend.table, "acme").take(now())
    with pytest.raises(Refused, match="another change to account 'acme' is under way"):
        reseller.list(member(BOB))
    stack.advance_to(now() + LASTS + timedelta(seconds=1))
    assert reseller.list(member(BOB))[0].outcome == "added"


def test_a_holder_that_has_lost_its_lease_may_not_write(stack):
    slow, quick = (Lease(stack.backend.table, "acme") for _ in range(2))
    slow.take(now())
    quick.take(later := now() + LASTS)
    with pytest.raises(table.Conflict):
        slow.keep(later)
    slow.give_back(later)
    with pytest.raises(table.Conflict):
        Lease(stack.backend.table, "acme").take(later)


def test_a_plan_change_is_refused_if_its_line_has_just_joined_another_account(stack):
    reseller = Reseller(stack, [member(account="other")], limits={"bill-limit": 10})
    stale = find_line(stack.backend, ANN)
    reseller.list(member())
    with pytest.raises(Refused, match="just changed account"):
        act_on(stack.backend, stale, read_action({"action": "change-plan", "rental": 5}), BY)
