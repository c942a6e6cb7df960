from datetime import UTC, datetime

import pytest

from billcap.web.paths import path_segment
from tests.web.api.support import CONFIGURATION, LINE, Client, call


def ids(lines):
    return [line["id"] for line in lines]


@pytest.mark.parametrize("spelling", ["07700%20900001", "%2B447700900001", "447700900001"])
def test_a_line_is_found_by_any_spelling(api, spelling):
    assert api.get(f"/lines/{spelling}")["id"] == LINE


def test_a_name_with_slashes_and_marks_has_a_path(api):
    name = "SIP/trunk #1? 50%41"
    api.ok("POST", "/lines", {"id": name, "tariff": "t"})
    assert api.get(f"/lines/{path_segment(name)}")["id"] == name


def test_adding_a_line_confirms_its_limit_once(api):
    line = {
        "id": "07700 900002",
        "tariff": "t",
        "limits": {"bill-limit": 25.5},
        "sms": "07700900002",
    }
    assert api.request("POST", "/lines", line).status == 201
    assert api.request("POST", "/lines", line).problem == (409, "conflict")
    (text,) = api.stack.outside.messages
    assert "£25.50" in text.text


def test_changing_addresses_leaves_the_rest(api):
    changed = api.ok("PATCH", f"/lines/{LINE}", {"email": "owner@example.com", "account": None})
    assert (changed["email"], changed["sms"], changed["account"]) == (
        ["owner@example.com"],
        [LINE],
        None,
    )
    assert changed["balance"]["limits"]["spend-cap"]["amount"] == "10.00"
    assert api.get("/lines", account="acme")["items"] == []


def test_importing_again_resets_no_balance_bar_or_limit(api):
    api.act("set-limit", name="spend-cap", amount=5)
    api.use(call("a", 6))
    before = api.get(f"/lines/{LINE}")
    api.set_up()
    assert api.get(f"/lines/{LINE}") == before
    assert (before["bars"], before["balance"]["rated"]) == (["outgoing"], "6.00")


def test_lines_are_paged_searched_and_watched(api):
    rows = "".join(f"07700 9001{n:02},t,10\n" for n in range(12))
    api.ok("POST", "/line-imports", f"id,tariff,limits.spend-cap\n{rows}Trunk-A,t,\n".encode())
    api.use(call("a", 11, "07700900103"), call("b", 9, "07700900104"))
    everyone = ids(api.every("/lines", limit=5))
    assert everyone == [LINE, *(f"+4477009001{n:02}" for n in range(12)), "Trunk-A"]
    assert ids(api.every("/lines", search="07700 90011")) == ["+447700900110", "+447700900111"]
    assert ids(api.every("/lines", search="(07700) 900-105")) == ["+447700900105"]
    assert ids(api.every("/lines", search="tru")) == ["Trunk-A"]
    assert ids(api.every("/lines", watch="barred")) == ["+447700900103"]
    assert ids(api.every("/lines", watch="near-limit")) == ["+447700900104"]
    assert ids(api.every("/lines", account="acme")) == [LINE]
    assert [each["name"] for each in api.every("/accounts")] == ["acme"]

    api.stack.set_clock(datetime(2026, 4, 1, tzinfo=UTC))  # with the schedule down
    assert api.every("/lines", watch="barred") == []


def test_a_dry_run_says_the_consequence_and_changes_nothing(api):
    api.use(call("a", 10), call("b", 61))
    seen = api.act("lift-bar", name="spend-cap", dry_run=True)
    assert seen["consequence"] == (
        "Lifting this bar makes £61.00 chargeable, and no new cap can be set until 1 Apr 2026."
    )
    assert (seen["line"]["bars"], api.get(f"/lines/{LINE}")["bars"]) == ([], ["outgoing"])


@pytest.mark.parametrize(
    ("action", "said"),
    [
        ({"action": "credit", "amount": 2}, "This credit takes £2.00 off this period's bill."),
        (
            {"action": "set-limit", "name": "spend-cap", "amount": 4},
            "Setting this limit bars the line under spend-cap until 1 Apr 2026.",
        ),
        (
            {"action": "change-plan", "rental": 20},
            "Changing the plan takes effect on 1 Apr 2026. "
            "The monthly rental goes from £15.00 to £20.00.",
        ),
        ({"action": "end-line"}, "Giving notice ends the line on 4 Apr 2026."),
        ({"action": "set-channels", "channels": 1}, "Changing the channels changes nothing."),
    ],
)
def test_each_consequence_is_a_sentence(api, action, said):
    api.use(call("a", 5))
    assert api.act(**action, dry_run=True)["consequence"] == said


def test_a_retried_credit_happens_once_and_records_the_keys_name(api):
    def credit(client, amount):
        body = {"action": "credit", "amount": amount, "reason": "goodwill"}
        return client.request("POST", f"/lines/{LINE}/actions", body, {"Idempotency-Key": "1"})

    first, again = credit(api, 5).json, credit(api, 5).json
    assert again == first
    assert (again["line"]["balance"]["credits"], again["events"][0]["by"]) == ("5.00", "admin")
    assert credit(api, 6).problem == (409, "conflict")
    assert (
        credit(Client.with_key(api.stack, "operate"), 5).json["line"]["balance"]["credits"]
        == "10.00"
    )


def test_refusals_carry_the_codes_of_the_rules(api):
    def problem(**body):
        return api.request("POST", f"/lines/{LINE}/actions", body).problem

    api.use(call("a", 10))
    assert problem(action="set-limit", name="spend-cap", amount=50) == (409, "limit-locked")
    assert problem(action="set-limit", name="spend-cap", amount="5GB") == (400, "invalid")
    assert problem(action="remove-limit", name="data-cap") == (404, "not-found")
    assert problem(action="lift") == (400, "invalid")


def test_events_show_each_alerts_delivery(api):
    api.use(call("a", 8))
    api.use(call("b", 2))
    events = api.every(f"/lines/{LINE}/events", limit=1)
    assert [each["event"]["type"] for each in events] == ["bar-placed", "threshold"]
    sent = {(each["channel"], each["to"], each["status"]) for each in events[0]["deliveries"]}
    assert sent == {("sms", LINE, "sent"), ("topic", None, "sent")}
    assert api.every("/events", limit=1) == events


def test_the_network_asks_and_acknowledges(api):
    api.ok("PUT", "/configuration", CONFIGURATION | {"network": {"acknowledge_within": "10min"}})
    network = Client.with_key(api.stack, "network")
    api.use(call("a", 10))
    asked = network.get(f"/lines/{LINE}/permission", kind="call", to="020 7946 0123")
    assert asked == {"allowed": False, "stopped_by": ["spend-cap"]}
    assert network.get(f"/lines/{LINE}/permission", to="999")["allowed"]

    api.stack.advance_to(datetime(2026, 3, 5, 10, 15, tzinfo=UTC))
    assert [command["sequence"] for command in api.stack.outside.commands] == [1, 1]
    assert ids(api.every("/lines", watch="unacknowledged")) == [LINE]
    assert network.get(f"/lines/{LINE}/command")["command"] == api.stack.outside.commands[-1]
    network.ok("POST", f"/lines/{LINE}/acknowledgements", {"sequence": 1})
    assert api.every("/lines", watch="unacknowledged") == []


def test_a_quote_is_what_ending_then_charges(api):
    line = {"id": "trunk", "tariff": "t", "start": "2025-10-01", "term_months": 12, "rental": 15}
    api.ok("POST", "/lines", line)
    quote = api.get("/lines/trunk/termination-quote", on="2026-03-10", waive_notice=True)
    assert (quote["months_left"], quote["charge"]) == (7, "100.645161")
    ended = api.act("end-line", "trunk", on="2026-03-10", waive_notice=True)
    assert ended["line"]["balance"]["fees"] == "100.645161"


def test_an_accounts_plan_changes_for_all_its_lines(api):
    api.ok("POST", "/lines", {"id": "trunk", "tariff": "t", "account": "acme"})
    api.ok("POST", "/accounts/acme/actions", {"action": "change-plan", "options": ["extra"]})
    assert [line["next_plan"]["options"] for line in api.every("/lines")] == [["extra"], ["extra"]]
