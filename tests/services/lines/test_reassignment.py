"""An ended line's number or alias goes to a new customer."""

from datetime import date

import pytest

from billcap.domain.values.errors import BillcapError
from billcap.services.notices.dispatch import hand_on
from billcap.services.upkeep.audit import audit_all
from billcap.services.usage import strays
from billcap.services.usage.rejects import handle_rejects
from billcap.services.usage.withdrawal import withdraw_import
from tests.services.support import ANN, BOB, BY, Operator, at, call, capped, figures, jsonl, line
from tests.web.api.support import Client
from tests.web.console.support import Staff

pytestmark = pytest.mark.slow

FORMER = f"{ANN}@2026-03-01"
OLD = capped(account="old", sms=ANN, email="old@example.com", aliases=["desk"])
NEW = capped(start="2026-03-12", account="new", sms=ANN)
BEFORE, BETWEEN, AFTER = (f"2026-03-{day}T09:00:00Z" for day in ("05", "11", "12"))


@pytest.fixture
def ops(stack):
    """Ann's line has a call of two minutes, and ended two days ago, on 10 March."""
    operator = Operator(stack, lines=[OLD])
    operator.send(call("first", 2))
    operator.act("end-line", on="2026-03-10", waive_notice=True)
    stack.advance_to(at("2026-03-12T10:00"))
    return operator


def commands(ops):
    return [(each["sequence"], each["bars"], each["ended"]) for each in ops.outside.commands]


def test_each_record_goes_to_whoever_held_the_number_at_its_start(ops):
    assert [each.outcome for each in ops.list(NEW)] == ["added"]
    late, gap, new = call("late", 3), call("gap", start=BETWEEN), call("first", 4, start=AFTER)

    receipt = ops.drop("march.jsonl", jsonl(new, late, gap, call("first", 2)))

    assert figures(receipt) == {"counted": 2, "duplicate": 1, "rejected": 1}
    assert (ops.rated(FORMER), ops.rated()) == ("5.00", "4.00")
    assert "before the line's start on 2026-03-12" in ops.rejects()[0].reason
    assert not any(audit_all(ops.backend))


def test_corrections_voids_and_withdrawals_reach_the_right_holder(ops):
    ops.list(NEW)
    ops.send(call("new", 4, start=AFTER))
    changes = jsonl(call("first", 1), call("new", start=AFTER, void=True))

    receipt = ops.drop("changes.jsonl", changes)
    assert (ops.rated(FORMER), ops.rated()) == ("1.00", "0.00")

    withdraw_import(ops.backend, receipt.id, BY)
    ops.stack.settle()
    assert (ops.rated(FORMER), ops.rated()) == ("2.00", "4.00")


def test_usage_that_came_before_the_new_line_was_added_counts_when_it_is_retried(ops):
    ops.send(call("early", 4, start=AFTER))
    ops.list(NEW)

    handle_rejects(ops.backend, "retry-rejects", BY)
    ops.stack.settle()

    assert (ops.rated(FORMER), ops.rated(), ops.rejects()) == ("2.00", "4.00", [])


def test_usage_within_its_lines_life_costs_no_search_for_other_holders(ops, monkeypatch):
    monkeypatch.setattr(strays, "holders_of", lambda *_: pytest.fail("it searched"))

    ops.send([call("late", 3), call("first", 2), call("unpriced", kind="sms", seconds=None)])

    assert (ops.rated(), len(ops.rejects())) == ("5.00", 1)


def test_a_number_can_change_hands_again(ops):
    ops.list(NEW)
    ops.act("end-line", on="2026-03-14", waive_notice=True)
    ops.stack.advance_to(at("2026-03-15T10:00"))
    ops.list(line(start="2026-03-14"))

    ops.send([call("a", 3, start=AFTER), call("b", 7, start="2026-03-14T00:00:00Z")])

    assert [ops.rated(name) for name in (FORMER, f"{ANN}@2026-03-13", ANN)] == [
        "2.00",
        "3.00",
        "7.00",
    ]
    assert [sequence for sequence, _, _ in commands(ops)] == [1, 2, 3, 4]


@pytest.mark.parametrize("start", [{}, {"start": "2026-03-01"}])
def test_an_old_list_neither_adds_a_customer_nor_changes_the_new_one(ops, start):
    old = capped(account="old", sms=ANN, email="old@example.com", aliases=["desk"], **start)
    assert ops.list(old)[0].outcome != "added"
    assert [each.outcome for each in ops.list(old, NEW)] == ["unchanged", "added"]

    assert [each.outcome for each in ops.list(old, NEW)] == ["unchanged", "unchanged"]
    assert (ops.view().state.line.account, ops.view().state.line.email) == ("new", ())


def test_a_number_cannot_be_given_away_before_its_line_has_ended(ops):
    with pytest.raises(BillcapError, match="a new customer's must be 2026-03-10 or later"):
        ops.list(line(start="2026-03-09"))

    ops.list(line(BOB))
    ops.act("end-line", BOB, on="2026-04-01", waive_notice=True)
    with pytest.raises(BillcapError, match="it ends on 2026-04-01; add its new customer from"):
        ops.list(line(BOB, start="2026-04-01"))


def test_the_new_holders_commands_go_on_from_the_old_ones_and_lift_its_bars(ops):
    ops.list(NEW)
    ops.send(call("long", 11, start=AFTER))

    assert commands(ops) == [
        (1, ["outgoing", "roaming"], True),
        (2, [], False),
        (3, ["outgoing"], False),
    ]


def test_a_late_command_of_the_old_holder_does_not_bar_the_new_one(ops):
    ops.list(NEW)
    ending = next(ops.backend.table.query(f"outbox#line#{ANN}", backwards=True))

    hand_on(ops.backend, [(ending.key, None)])
    ops.stack.settle()

    assert commands(ops)[1:] == [(2, [], False), (2, [], False)]


def test_a_handover_needs_no_schedule_to_have_ended_the_old_line(stack):
    ops = Operator(stack, lines=[OLD])
    ops.act("end-line", on="2026-03-10", waive_notice=True)
    stack.set_clock(at("2026-03-12T10:00"))

    ops.list(NEW)

    assert set(map(str, commands(ops))) == {"(2, [], False)"}
    assert len(ops.events("line-ended")) == 1


def test_event_ids_stay_unique_and_events_say_which_holder_they_are_of(ops):
    ops.list(NEW, confirm_limits=True)
    for name in (FORMER, ANN) * 2:
        ops.act("credit", name, amount=1)

    ids = [event["id"] for event in ops.outside.events]
    assert len(set(ids)) == len(ids)
    assert [each["line_start"] for each in ops.events("credited")] == [
        "2026-03-01",
        "2026-03-12",
    ] * 2


def test_the_old_holders_texts_never_reach_the_new_holders_phone(stack):
    terms = """
    [tariffs.basic]
    rates = [{ kinds = ["call"], price = 1 }]
    allowances = [{ name = "fair", kinds = ["call"], amount = "1min", overage = "reprice" }]
    """
    ops = Operator(stack, terms, [line(sms=[ANN, BOB], email="old@example.com")])
    ops.act("end-line", on="2026-03-10", waive_notice=True)
    stack.advance_to(at("2026-03-12T10:00"))
    ops.list(line(start="2026-03-12"))

    ops.send(call("late", 30))

    assert ops.events("fair-use-breached")
    assert {message.to for message in ops.outside.messages} == {BOB, "old@example.com"}


def test_an_alias_can_go_to_a_line_that_is_older_than_its_change_of_hands(ops):
    ops.list(line(BOB, start="2026-01-01", aliases=["desk"]))

    ops.send([call("late", 3, "desk"), call("new", 4, "desk", start=AFTER)])

    assert (ops.rated(ANN), ops.rated(BOB), ops.view("desk").state.id) == ("5.00", "4.00", BOB)


def test_an_ended_lines_id_can_become_an_alias(ops):
    ops.list(line("trunk", aliases=[ANN]))

    ops.send([call("late", 3), call("new", 4, start=AFTER)])

    assert (ops.rated(ANN), ops.rated("trunk")) == ("5.00", "4.00")
    assert Client.with_key(ops.stack, "network").get(f"/lines/{ANN}/permission")["allowed"]


def test_an_ended_lines_alias_can_become_a_line_that_starts_no_earlier_than_that_end(ops):
    with pytest.raises(BillcapError, match="until 2026-03-10, so it cannot start earlier"):
        ops.list(line("desk", start="2026-03-01"))
    ops.list(line("desk"))

    ops.send([call("late", 3, "desk"), call("new", 4, "desk", start=AFTER)])

    assert ops.view("desk").state.start == date(2026, 3, 10)
    assert (ops.rated(ANN), ops.rated("desk")) == ("5.00", "4.00")


def test_neither_holder_sees_the_others_history_and_staff_can_reach_both(ops):
    api = Client.with_key(ops.stack, "operate")
    refusal = api.request("POST", "/lines", {"id": ANN, "tariff": "basic"})
    assert refusal.problem == (409, "conflict")
    assert "a new customer needs a start of 2026-03-10 or later" in refusal.json["detail"]
    assert api.ok("POST", "/lines", NEW.written())["account"] == "new"
    api.use(call("new", 4, start=AFTER))

    assert [each["account"] for each in api.every("/lines")] == ["new"]
    assert [each["reference"] for each in api.every("/lines", account="old")] == [FORMER]
    assert [each["event"]["type"] for each in api.every(f"/lines/{ANN}/events")] == ["limit-set"]
    assert api.request("GET", f"/lines/{ANN}/periods/2026-03-01").status == 404
    holders = [each["reference"] for each in api.every("/lines/07700900001/holders")]
    assert holders == [f"{ANN}@2026-03-12", FORMER]
    usage = [api.every(f"/lines/{each}/periods/current/usage") for each in holders]
    assert [[item["id"] for item in items] for items in usage] == [["new"], ["first"]]
    assert api.get("/accounts/old/statements/2026-03")["total"] == "2.00"
    assert api.ok("PATCH", f"/lines/{FORMER}", {"email": []})["account"] == "old"


def test_the_console_leads_to_the_former_holder_and_stays_with_it(ops):
    ops.list(NEW)
    staff = Staff(ops.stack)
    staff.sign_in()

    holders = staff.get(staff.get(f"/lines/{ANN}").link("/holders"))
    former = staff.get(holders.link("@2026-03-01"))

    assert "has since gone to another customer" in former.text
    assert "£2.00" in staff.get(former.link("/statement")).text
