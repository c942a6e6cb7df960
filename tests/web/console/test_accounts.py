import json

import pytest

from billcap.web.console.pages.accounts import statements
from tests.services.accounts.support import Reseller, data, member
from tests.services.support import ANN, BOB, call
from tests.web.console.support import Staff

ACME = "/accounts/acme"


@pytest.fixture
def barred(stack):
    """Its calls and its pool have cost 12 of its 10, and Ann has used more data than she brings."""
    lines = [member(id, tariff="pooled", rental=3) for id in (ANN, BOB)]
    ops = Reseller(stack, lines, limits={"bill-limit": 10}, email="it@example.com")
    ops.send([data("a", 4.5), call("b", 7, BOB)])
    return ops


def review(staff, action, **answers):
    return staff.submit(staff.get(f"{ACME}/actions/{action}"), "/actions/", **answers)


def test_an_account_is_added_once_and_its_contacts_are_edited(stack, staff):
    ops, form = Reseller(stack), staff.get("/accounts/-/new")
    assert "fraud-guard" not in form.text
    refused = staff.submit(form, "/new", id="acme", email="it", **{"limits.bill-limit": "5GB"})
    assert (refused.status, refused.body.count(b'class="fault"')) == (400, 2)
    assert "cannot" in staff.submit(form, "/new", id="..").text

    answers = {"id": "acme", "email": "it@example.com", "limits.bill-limit": "£25"}
    assert "Once it has a line bill-limit at 25.00" in staff.submit(form, "/new", **answers).text
    assert "added already" in staff.submit(form, "/new", **answers).text
    assert "of this name already" in staff.submit(form, "/new", id="acme", sms=ANN).text

    contacts = staff.get(f"{ACME}/contacts")
    ops.list_account(email="new@example.com")
    assert staff.submit(contacts, "/contacts", sms="12", email="it@example.com").status == 400
    saved = staff.submit(contacts, "/contacts", sms="07700 900009", email="it@example.com")
    assert "Alerts go to +44 7700 900009new@example.com" in saved.text


def test_a_bar_shows_on_the_account_its_lines_and_the_overview(barred, staff):
    page = staff.get(ACME)
    for words in (
        "Every line is barred by bill-limit until 1 Apr 2026",
        "The 512MB beyond it costs £5.00",
        "Waived £2.00 Billable usage £10.00",
        "Email to it@example.com: sent",
    ):
        assert words in page.text
    assert "Passed 80% of data, which its lines share" in staff.get(f"{ACME}/timeline").text
    assert "Barred bill-limit£12.00 of £10.00" in staff.get("/accounts", barred=1).text

    line = staff.get(f"/lines/{ANN}")
    assert "Barred by its account's bill-limit until 1 Apr 2026" in line.text
    assert (b"lift-bar" in line.body, "4.5GB · shared" in line.text) == (False, True)
    overview = staff.get("/").text
    assert ("Barred accounts acme" in overview, overview.count("By its account")) == (True, 2)

    reader = Staff(barred.stack)
    reader.sign_in("read", "reader")
    assert b"/actions/" not in reader.get(ACME).body
    assert reader.get(f"{ACME}/actions/lift-bar").status == 403


@pytest.mark.slow
def test_a_lift_is_confirmed_as_it_was_shown_and_done_once(barred, staff):
    shown = review(staff, "lift-bar")
    assert "makes £2.00 chargeable and frees the account's 2 lines" in shown.text
    barred.send([call("c", 1)])
    again = staff.submit(shown, "/actions/")
    assert (again.status, "the account changed" in again.text) == (409, True)
    assert "makes £3.00 chargeable" in again.text

    for _ in range(2):
        done = staff.submit(again, "/actions/", reason="paid up")
        assert "Done. bill-limit switched off until 1 Apr 2026." in done.text
    assert "Still counting" in done.text
    barred.stack.settle()
    assert (barred.outside.bars(ANN), len(barred.events("limit-rested"))) == ([], 1)
    assert "Still counting" not in staff.get(ACME).text


@pytest.mark.slow
def test_a_change_of_plan_leaves_what_is_not_filled_in(stack, staff):
    ops = Reseller(stack, [member(rental=3, options=["a"]), member(BOB, rental=4, options=["a"])])
    shown = review(staff, "change-plan", tariff="pooled")
    assert "2 lines will move from basic to pooled" in shown.text
    for _ in range(2):
        assert "from their next period" in staff.submit(shown, "/actions/").text
    plan = ops.view(BOB).state.next_plan
    assert (plan.tariff, plan.rental, plan.options) == ("pooled", 4_000_000, ("a",))
    assert "2 lines will lose a" in review(staff, "change-plan", no_options="true").text
    assert "has another" in review(staff, "change-plan", tariff="euro").text


@pytest.mark.slow
def test_a_large_statement_comes_in_parts(barred, staff, monkeypatch):
    monkeypatch.setattr(statements, "MOST_LINES_PER_PAGE", 1)
    first = staff.get(f"{ACME}/statements/2026-03")
    assert "It comes to £16.00 in all" in first.text
    assert first.text.endswith("Carried forward £3.00")
    last = staff.get(first.link("after="))
    assert "Brought forward £3.00" in last.text
    assert last.text.endswith("Total excluding VAT £16.00")
    assert b"account-total" not in staff.get(first.link("format=csv")).body
    assert json.loads(staff.get(last.link("format=json")).body)["total"] == "16.00"


@pytest.mark.slow
def test_an_uploaded_list_brings_its_accounts(stack, staff):
    ops = Reseller(stack)
    both = {
        "lines": [{"id": ANN, "tariff": "basic", "account": "acme"}],
        "accounts": [{"id": "acme", "limits": {"bill-limit": 10}}],
    }
    page = staff.upload("list.json", json.dumps(both).encode(), to="/lines/-/import")
    stack.settle()
    page = staff.get(page.path)
    assert "limits or contacts of 1 account: acme" in page.text
    assert staff.get(ACME).status == 404
    staff.submit(page, "/import/")
    stack.settle()
    assert ops.figures()["limits"]["bill-limit"]["amount"] == "10.00"


def test_an_account_is_near_a_limit_from_80_percent_until_it_is_raised(stack, staff):
    def listed():
        return stack.backend.accounts.watched("near-limit", None, 5)[0]

    ops = Reseller(stack, [member()], limits={"bill-limit": 10})
    ops.send(call("a", 7))
    assert listed() == []
    ops.send(call("b", 1))
    overview = staff.get("/").text
    assert "1Near a limit" in overview
    assert "Near a limit acme Account of 1 line £8.00 of £10.00" in overview
    assert "acme" in staff.get("/accounts", **{"near-limit": 1}).text
    ops.on_account("set-limit", name="bill-limit", amount=20)
    assert listed() == []
