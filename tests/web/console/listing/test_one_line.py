import pytest

from billcap.domain.rulebook.listings import Line
from billcap.web.console.parts.line_forms import groups_for_new_line
from tests.services.support import ANN, BOB, Operator, at, call, configuration, jsonl, line

NEW = "/lines/-/new"


@pytest.fixture
def ops(stack):
    return Operator(stack, lines=[line(BOB, aliases="pbx", email="bob@example.com", account="Yew")])


def add(staff, **answers):
    return staff.submit(staff.get(NEW), NEW, **{"id": ANN, "tariff": "basic"} | answers)


def marked(page):
    return {each["name"] for _, each in page.elements if each.get("aria-invalid")}


def test_the_form_offers_every_key_of_a_listing():
    rules = configuration('[tariffs.t]\n[limits.l]\ncomes_with = { roaming = "1.00" }')
    names = {field.name for group in groups_for_new_line(rules) for field in group.fields}
    assert {name.partition(".")[0] for name in names} == set(Line.model_fields)


def test_a_form_that_is_sent_twice_adds_one_line_and_tells_its_customer_once(staff, ops):
    answers = {"id": "07700 900001", "sms": "07700 900001", "limits.spend-cap": "£25"}
    answers |= {"email": "a@example.com,b@example.com\r\nc@example.com", "max_sessions": "0"}
    assert "The line has been added." in add(staff, **answers).text
    assert "was not added again" in add(staff, **answers).text
    ops.stack.settle()
    listing = ops.view().state.line
    assert (listing.sms, len(listing.email), listing.max_sessions) == ((ANN,), 3, 0)
    assert (listing.limits, len(ops.texts())) == ({"spend-cap": "25.00"}, 1)


def test_every_fault_is_beside_its_field_and_what_was_typed_is_kept(staff, ops):
    bad = {"email": "ann@", "sms": "soon", "cycle_day": "32", "limits.spend-cap": "5GB"}
    page = add(staff, account="Harper", **bad)
    assert (page.status, marked(page)) == (400, set(bad))
    assert "'ann@' is not an email address" in page.text
    assert page.form(NEW)["fields"]["account"] == "Harper"

    assert marked(add(staff, id="", tariff="gone")) == {"id", "tariff"}
    assert marked(add(staff, aliases="PBX")) == {"aliases"}
    assert marked(add(staff, first_period_ends="2026-04-09")) == {"first_period_ends"}
    for answers in ({"account": "Harper"}, {"start": "2026-01-01"}):
        assert marked(add(staff, id=BOB, **answers)) == {"id"}
    assert ops.view(BOB).state.line.account == "Yew"
    assert staff.get(f"/lines/{ANN}").status == 404


def test_an_edit_changes_only_what_was_edited(staff, ops):
    path = f"/lines/{BOB}/details"
    form, held = staff.get(path), {"email": "bob@example.com", "aliases": "pbx"}
    staff.submit(form, path, **held | {"email": "robert@example.com"})
    refused = staff.submit(form, path, **held | {"aliases": "9..1"})
    assert (refused.status, marked(refused)) == (400, {"aliases"})

    saved = staff.submit(form, path, **held | {"aliases": "", "account": ""})
    listing = ops.view(BOB).state.line
    assert "details have been saved" in saved.text
    assert (listing.email, listing.aliases, listing.account) == (("robert@example.com",), (), None)


def test_a_reject_leads_to_a_form_whose_start_covers_its_lines_earliest_record(staff, ops):
    # Half past midnight on the 1st in London is still September by UTC.
    ops.drop("a.jsonl", jsonl(call("old", 2, start="2025-09-30T23:30:00Z"), call("new", 3)))
    form = staff.get(staff.get("/rejects").link(NEW))
    fields = form.form(NEW)["fields"]
    assert (fields["id"], fields["start"]) == (ANN, "2025-10-01")

    assert "sent to be metered again" in staff.submit(form, NEW).text
    ops.stack.settle()
    assert (ops.rated(), ops.rejects()) == ("3.00", [])


def test_a_lines_page_shows_its_rejects_and_each_ones_mend(staff, ops):
    ops.act("end-line", BOB, on="2026-03-06", waive_notice=True)
    ops.stack.advance_to(at("2026-03-08T10:00"))
    staff.sign_in(name="kit")
    starts = {"early": "2026-02-05", "late": "2026-03-07", "ahead": "2026-09-09"}
    calls = [call(id, line="pbx", start=f"{day}T09:00:00Z") for id, day in starts.items()]
    ops.send([*calls, call("text", line=BOB, kind="sms", seconds=None), call("other's")])

    summary = staff.get(f"/lines/{BOB}")
    assert "4 records could not be counted" in summary.text
    assert "No usage yet" not in summary.text
    page = staff.get(summary.link(f"{BOB}/rejects"))
    assert "start cannot be moved" in page.text
    assert "put the feed's time zone" in page.text
    assert staff.get(page.link("/setup/tariffs/basic")).status == 200
    assert staff.get(page.link(NEW)).form(NEW)["fields"]["start"] == "2026-03-06"
    assert marked(add(staff, id=BOB)) == {"start"}

    after = staff.submit(staff.get(page.link("/rejects/discard")), "/rejects/discard")
    assert (after.path.split("?")[0], len(ops.rejects())) == (f"/lines/{BOB}/rejects", 4)


def test_a_search_shows_accounts_beside_lines(staff, ops):
    ops.list(line(account="Yew Tree Farm"))
    page = staff.get("/lines", search="yew")
    assert {"/accounts/Yew%20Tree%20Farm", f"/lines/{BOB}"} <= {a["href"] for a in page.all("a")}
    assert staff.get("/lines", search="farm").path == f"/lines/{ANN}"
    assert "Yew Tree Farm" in staff.get("/accounts", search="TREE").text
