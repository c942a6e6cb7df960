import json
from datetime import timedelta

import pytest

from billcap.services.accounts import consequences
from billcap.services.accounts.statements import total_from_books
from billcap.services.backend import now
from billcap.services.lines import views
from billcap.web.api.paging import cursor_for
from tests.services.accounts.support import TARIFFS, Reseller, data, member
from tests.services.support import ANN, BOB, call
from tests.web.api.support import Client

ACTIONS = "/accounts/acme/actions"


@pytest.fixture
def api(stack):
    return Client.with_key(stack, "admin")


@pytest.fixture
def barred(stack):
    """Its two lines have used 12 of its 10."""
    ops = Reseller(stack, [member(), member(BOB)], limits={"bill-limit": 10}, email="a@example.com")
    ops.send([call("a", 7), call("b", 5, BOB)])
    return ops


def would(api, action, **keys):
    return api.ok("POST", ACTIONS, {"action": action, **keys}, dry_run=True)["consequence"]


def test_an_account_is_added_before_its_lines_and_found_by_a_word(stack, api):
    Reseller(stack)
    harper = {"id": "Harper Plumbing", "limits": {"bill-limit": 50}, "sms": "07700 900009"}
    added = api.ok("POST", "/accounts", harper)
    assert (added["next_limits"], added["sms"]) == ({"bill-limit": "50.00"}, ["+447700900009"])
    assert api.request("POST", "/accounts", harper).problem == (409, "conflict")
    assert [each["name"] for each in api.every("/accounts", search="plumb")] == [harper["id"]]
    assert api.every("/accounts", search="zinc") == []

    path = "/accounts/Harper%20Plumbing"
    edited = api.ok("PATCH", path, {"email": "it@example.com"})
    assert edited == added | {"email": ["it@example.com"]}
    assert "not an email" in api.request("PATCH", path, {"email": "it"}).json["detail"]
    assert api.request("GET", f"{path}/periods/current").status == 404
    for method, rest in [("PATCH", ""), ("GET", ""), ("GET", "/periods"), ("GET", "/events")]:
        assert api.request(method, f"/accounts/harper{rest}", {}).problem == (404, "not-found")


def test_accounts_are_imported_alone_or_beside_lines_and_a_refusal_stores_none(stack, api):
    Reseller(stack)
    acme, line = {"id": "acme", "limits": {"bill-limit": 5}}, {"id": ANN, "account": "acme"}
    daily = {"id": "other", "limits": {"fraud-guard": 5}}
    assert "account other" in api.request("POST", "/account-imports", [acme, daily]).json["detail"]
    both = {"accounts": [acme], "lines": [line | {"tariff": "none"}]}
    assert api.request("POST", "/line-imports", both).status == 400
    checked = api.ok("POST", "/account-imports", b'[[accounts]]\nid = "acme"', dry_run=True)
    assert (checked["accounts"][0]["outcome"], api.every("/accounts")) == ("added", [])

    both["lines"] = [line | {"tariff": "basic"}]
    assert api.ok("POST", "/line-imports", both)["accounts"][0]["outcome"] == "added"
    assert api.get("/accounts/acme/periods/current")["limits"]["bill-limit"]["amount"] == "5.00"
    assert api.ok("POST", "/account-imports", both)["accounts"][0]["outcome"] == "unchanged"


def test_a_raise_says_what_it_frees_and_charges_and_is_done_once(barred, api):
    assert [each["id"] for each in api.every("/accounts", barred=True)] == ["acme"]
    assert would(api, "lift-bar", name="bill-limit") == (
        "Lifting this bar makes £2.00 chargeable and frees the account's 2 lines from the "
        "bill-limit bar, and bill-limit is off until 1 Apr 2026. A line's own bars stay."
    )
    assert would(api, "set-limit", name="bill-limit", amount=11) == (
        "Setting this limit makes £1.00 chargeable, and its lines stay barred."
    )
    assert barred.outside.bars(ANN) == ["outgoing"]

    raised, key = (
        {"action": "set-limit", "name": "bill-limit", "amount": 30},
        {"Idempotency-Key": "1"},
    )
    first, again = (api.ok("POST", ACTIONS, raised, key) for _ in range(2))
    assert [event["type"] for event in first["events"]] == ["limit-set", "bar-lifted"]
    assert (again["events"], barred.outside.bars(ANN)) == (first["events"], [])
    assert api.request("POST", ACTIONS, raised | {"amount": 40}, key).problem == (409, "conflict")
    assert barred.backend.accounts.watched("barred", None, 5) == ([], None)
    (placed,) = api.every("/accounts/acme/events", type="bar-placed")
    assert ("a@example.com", "sent") in [(d["to"], d["status"]) for d in placed["deliveries"]]
    assert "for a line" in api.request("POST", ACTIONS, {"action": "keep-line"}).json["detail"]


@pytest.mark.slow
def test_a_bar_leaves_the_list_with_its_period_whose_figures_stay(barred, api):
    barred.stack.advance_to(now() + timedelta(days=30))
    assert barred.backend.accounts.watched("barred", None, 5) == ([], None)
    april, march = api.every("/accounts/acme/periods", limit=1)
    assert (april["billable"], march["billable"], march["waived"]) == ("0.00", "10.00", "2.00")
    assert api.get("/accounts/acme/periods/2026-03-01") == march


def test_a_first_limit_foresees_its_bar_unless_the_lines_are_too_many(stack, api, monkeypatch):
    ops = Reseller(stack, [member(), member(BOB)])
    ops.send([call("a", 7), call("b", 5, BOB)])
    assert would(api, "set-limit", name="bill-limit", amount=10) == (
        "Setting this limit bars the account's 2 lines under bill-limit until 1 Apr 2026."
    )
    assert "changes no charge so far" in would(api, "set-limit", name="bill-limit", amount=13)
    assert (api.get("/accounts/acme")["balance"], ops.outside.bars(ANN)) == (None, [])
    monkeypatch.setattr(consequences, "MOST_LINES_FORESEEN", 1)
    assert "If they have reached it already" in would(api, "set-limit", name="bill-limit", amount=9)


def test_a_line_that_its_account_bars_says_so_and_where_to_lift_it(barred, api):
    assert api.get(f"/lines/{ANN}/permission", kind="data")["stopped_by"] == ["account:bill-limit"]
    for name in ("bill-limit", "account:bill-limit"):
        refused = api.request("POST", f"/lines/{ANN}/actions", {"action": "lift-bar", "name": name})
        assert "of its account, 'acme'; lift that bar" in refused.json["detail"]
    barred.act("place-bar", name="data")
    assert "still bars" in api.act("lift-bar", name="data", dry_run=True)["consequence"]
    answer = api.ok(
        "POST",
        "/radius/authorize",
        {"Calling-Station-Id": {"value": [ANN]}},
    )
    assert answer["reply:Reply-Message"]["value"] == ["barred by its account's bill-limit, data"]


@pytest.mark.slow
def test_a_change_of_plan_is_previewed_and_its_repeat_gets_the_same_events(stack, api):
    Reseller(stack, [member(rental=10), member(BOB, tariff="pooled", rental=12)])
    change, key = {"tariff": "pooled", "rental": 12}, {"Idempotency-Key": "1"}
    assert would(api, "change-plan", **change) == (
        "Changing the plan takes effect for 1 of the account's 2 lines on 1 Apr 2026. 1 line will "
        "move from basic to pooled. Their monthly rental goes from £10.00 to £12.00 in all."
    )
    assert api.get(f"/lines/{ANN}")["next_plan"] is None
    first, again = (api.ok("POST", ACTIONS, change, key)["events"] for _ in range(2))
    assert ([event["line"] for event in first], again) == ([ANN], first)


def test_a_statements_pages_come_to_the_whole_of_it(stack, api, monkeypatch):
    taxed = TARIFFS.replace("[tariffs.pooled]", "[tariffs.pooled]\nvat_percent = 17.5")
    lines = [member(f"sim-{n}", tariff="pooled", rental="3.333333") for n in range(4)]
    lines[0] = member("sim-0", tariff="pooled", start="2026-04-01")
    ops = Reseller(stack, lines, taxed, limits={"bill-limit": "7.77"})
    ops.act("credit", "sim-2", amount=5)
    ops.send([data("a", 8, "sim-1")])
    path = "/accounts/acme/statements/2026-03"
    whole, sheet = api.get(path), api.request("GET", path, format="csv").body
    assert [row["section"] for row in whole["own"]["rows"]] == ["pool", "waived"]
    assert str(total_from_books(stack.backend, "acme", "2026-03")) == whole["rounded"]["total"]

    monkeypatch.setattr(views, "MOST_LINES_UNPAGED", 3)
    assert api.request("GET", path).problem == (413, "too-large")
    pages, sheets, cursor = [], [], {}
    while not pages or pages[-1]["next_cursor"]:
        pages.append(api.get(path, limit=1, **cursor))
        sheets.append(api.request("GET", path, limit=1, format="csv", **cursor).body)
        cursor = {"cursor": pages[-1]["next_cursor"]}
    assert [len(page["lines"]) for page in pages] == [1, 1, 1]
    assert pages[-1] | {"lines": [line for page in pages for line in page["lines"]]} == whole
    assert b"".join(sheets) == sheet

    huge = json.dumps(["a", "2026-03", "GBP", "final", *[[10**40, 0, 0, None]] * 2])
    for wrong in ("sim-1", "[]", huge):
        assert api.request("GET", path, cursor=cursor_for(wrong)).problem == (400, "invalid")
    assert api.request("GET", path[:-1] + "4", cursor=pages[0]["next_cursor"]).status == 400
