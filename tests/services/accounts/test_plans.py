from contextlib import nullcontext
from datetime import timedelta

import pytest

from billcap.aws import table
from billcap.domain.line.actions.contract import ChangePlan
from billcap.domain.values.errors import Refused
from billcap.services.accounts import plans
from billcap.services.backend import now
from billcap.services.lines import unreadable
from tests.services.accounts.support import TARIFFS, Reseller, member, spoil
from tests.services.support import BY
from tests.simulation.staleness import Staleness, showing
from tests.web.api.support import Client
from tests.web.console.support import Staff

LINES = ["sim-1", "sim-2", "sim-3"]
RULES = """
[tariffs.basic.options.roam]
all_or_none = true

[limits.home]
bars = ["data"]
excludes_options = ["roam"]
"""


class Killed(BaseException):
    pass


@pytest.fixture
def ops(stack, monkeypatch):
    """A request or a job has time for one line."""
    monkeypatch.setattr(plans, "LINES_PER_PAGE", 1)
    monkeypatch.setattr(plans, "TIME_FOR_PAGES", timedelta(0))
    monkeypatch.setattr(table, "_pause", lambda attempt: None)
    return Reseller(stack, [member(id) for id in LINES], TARIFFS + RULES)


def change(ops, key=None, **plan):
    action = ChangePlan.read(plan or {"options": ["roam"]})
    events, is_finished = plans.change_account_plan(ops.backend, "acme", action, BY, key)
    return [event.line for event in events], is_finished


def roaming(ops):
    return [id for id in LINES if ops.view(id).state.coming_plan.options]


def test_the_queue_changes_the_lines_that_a_request_had_no_time_for(ops):
    api, asked = Client.with_key(ops.stack, "operate"), {"rental": "9.99", "reason": "renewal"}
    answer = api.ok("POST", "/accounts/acme/actions", asked)
    ops.stack.settle()
    assert ([e["line"] for e in answer["events"]], answer["is_finished"]) == (LINES[:1], False)
    changed = [(e["line"], e["rental"], e["reason"]) for e in ops.events("plan-changed")]
    assert sorted(changed) == [(id, "9.99", "renewal") for id in LINES]


def test_no_other_change_comes_between_the_first_line_and_the_last(ops):
    change(ops)
    for other in (lambda: change(ops, rental=5), lambda: ops.list(member("sim-0"))):
        with pytest.raises(Refused, match="a change of plan for every line of account 'acme'"):
            other()
    assert change(ops) == (["sim-2"], False)
    ops.stack.settle()
    assert ops.list(member("sim-0", options=["roam"]))[0].outcome == "added"


def test_a_repeat_gets_every_event_so_far_and_undoes_no_later_change(ops):
    assert [change(ops, "key") for _ in range(2)] == [(LINES[:1], False), (LINES[:2], False)]
    ops.stack.settle()
    change(ops, options=[])
    ops.stack.settle()
    assert (change(ops, "key"), roaming(ops)) == ((LINES, True), [])
    with pytest.raises(Refused, match="used for another action"):
        change(ops, "key", rental=5)


def test_the_schedule_finishes_a_change_whose_request_was_killed(ops, monkeypatch):
    def die(*_):
        raise Killed

    with monkeypatch.context() as dying:
        dying.setattr(plans, "enqueue", die)
        with pytest.raises(Killed):
            change(ops)
    assert roaming(ops) == LINES[:1]
    ops.stack.run_until(now() + timedelta(minutes=20))
    assert roaming(ops) == LINES


def test_a_line_that_leaves_or_comes_to_refuse_the_plan_holds_up_no_other(ops, monkeypatch):
    change(ops)
    with monkeypatch.context() as backlog:
        backlog.setattr(ops.stack, "settle", lambda: None)
        ops.act("set-limit", "sim-2", name="home", amount=5)
        ops.list(member("sim-3", account="other"))
    ops.stack.settle()
    (skipped,) = ops.events("plan-change-skipped")
    assert (skipped["line"], roaming(ops)) == ("sim-2", LINES[:1])
    assert "excludes_options" in skipped["why"]
    assert change(ops, options=[]) == (LINES[:1], False)


@pytest.mark.slow
def test_an_unreadable_line_locks_nothing_and_takes_the_plan_once_it_is_mended(ops, monkeypatch):
    monkeypatch.setattr(unreadable, "log_failure", lambda *_, **__: None)  # which fails a test
    ops.on_account("set-limit", name="bill-limit", amount=10)
    change(ops, "key")
    mend = spoil(ops, line="sim-2")
    ops.stack.settle()
    assert [each["line"] for each in ops.events("plan-changed")] == ["sim-1", "sim-3"]
    assert ops.on_account("set-limit", name="bill-limit", amount=20, settle=False)
    assert change(ops, "key") == (["sim-1", "sim-3"], False)
    staff = Staff(ops.stack)
    staff.sign_in()
    assert "waits for sim-2" in staff.get("/accounts/acme").text
    with pytest.raises(Refused, match="line sim-2 cannot be read"):
        change(ops, rental=5)
    mend()
    with pytest.raises(Refused, match="a change of plan for every line"):
        ops.act("change-plan", "sim-2", options=["roam"], rental=5)
    ops.stack.run_until(now() + timedelta(minutes=20))
    assert (roaming(ops), change(ops, "key")) == (LINES, (LINES, True))


@pytest.mark.slow
def test_a_key_that_a_line_met_in_another_account_changes_it_in_this_one(ops):
    ops.list(member("sim-4", account="other"))
    plans.change_account_plan(ops.backend, "other", ChangePlan.read({"rental": 5}), BY, "renewal")
    ops.list(member("sim-4"))
    change(ops, "renewal")
    ops.stack.settle()
    assert ops.view("sim-4").state.coming_plan.options == ("roam",)


@pytest.mark.slow
def test_a_repeat_of_a_request_that_changed_nothing_or_only_helped_undoes_nothing(ops):
    change(ops, "idle", options=[])
    change(ops)
    change(ops, "helper")
    ops.stack.settle()
    assert change(ops, "idle", options=[]) == ([], True)
    change(ops, options=[])
    ops.stack.settle()
    assert (change(ops, "helper"), roaming(ops)) == ((LINES, True), [])


def test_a_line_is_skipped_once_though_its_page_is_done_twice(ops, monkeypatch):
    change(ops)
    with monkeypatch.context() as faulty:
        faulty.setattr(ops.stack, "settle", lambda: None)
        ops.act("set-limit", "sim-2", name="home", amount=5)
        faulty.setattr(plans.Rollouts, "save", lambda *_: None)
        change(ops)
    ops.stack.settle()
    assert len(ops.events("plan-change-skipped")) == 1


def test_a_line_that_has_only_just_joined_is_changed_with_the_rest(ops, monkeypatch):
    staleness, send = Staleness(), ops.stack.calls.send

    def send_stale(call):
        with showing(staleness.unshown(call)) if "account#acme" in str(call) else nullcontext():
            return staleness.noting(call, send)

    with monkeypatch.context() as lagging:
        lagging.setattr(ops.stack.calls, "send", send_stale)
        ops.list(member("sim-0"))
        change(ops)
    ops.stack.settle()
    assert ops.view("sim-0").state.coming_plan.options == ("roam",)


@pytest.mark.slow
def test_a_pool_that_comes_a_line_at_a_time_is_whole_in_the_next_period(ops):
    change(ops, tariff="pooled")
    ops.stack.advance_to(now() + timedelta(days=27))
    assert ops.figures()["allowances"]["data"]["amount"] == 3 * 2 * 1024**3
