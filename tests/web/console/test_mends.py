"""Each reason for a reject, as the meter really words it, and where its mend leads."""

import pytest

from tests.services.support import ANN, BOB, POUND_A_MINUTE, Operator, call, jsonl, line
from tests.web.console.support import Staff

TERMS = """
retention.days = 400
feeds.unique.unique_ids = true
tariffs.finnish.country = "FI"

[tariffs.basic]
rates = [
  { kinds = ["mms"], price = "carrier" },
  { name = "abroad", kinds = ["call"], deck = [{ prefix = "+33", blocked = true }] },
  { kinds = ["call"], price = 1 },
]
"""
MESSAGE = {"seconds": None, "to": "07700900999"}
OLD, LEAVING = "old", "leaving"

# Something of its advice, and of each page that it must lead to.
MENDS = {
    "no-line": (call("a", line=BOB), "Add the line", ["/lines/-/new?id="]),
    "no-feed": ({"feed": "lost", "records": [call("a")]}, "add this feed", ["/configuration"]),
    "no-rate": (call("a", kind="sms", **MESSAGE), "a rate for it", ["/basic", "/configuration"]),
    "no-charge": (call("a", kind="mms", **MESSAGE), "that rate a price", ["/basic", "?feed="]),
    "blocked": (call("a", to="+33199001234"), "replace the deck", ["/decks/2?number=%2B33"]),
    "early": (call("a", start="2026-02-27T09:00:00Z"), "price it", ["/quote?", "#default"]),
    "future": (call("a", start="2026-05-03T09:00:00Z"), "once it has come", ["#default"]),
    "leaving": (call("a", line=LEAVING, start="2026-03-06T09:00:00Z"), "staying", ["/keep-line"]),
    "too-old": (call("a", line=OLD, start="2024-06-01T09:00:00Z"), "can never be counted", []),
    "bad-field": (call("a", start="it is past retention"), "Mend that field", ["?feed=default"]),
    "in-doubt": (call("a", line="02079460123"), "set this feed's country", ["/configuration"]),
    "not-unique": (
        {
            "feed": "unique",
            "records": [call("a", start=f"2026-03-05T08:{m}") for m in range(10, 31)],
        },
        "take unique_ids off",
        ["#unique", "/configuration"],
    ),
    "unreadable": ("{", "have it sent again", ["?feed=default"]),
}


@pytest.fixture
def admin(stack):
    signed_in = Staff(stack)
    signed_in.sign_in("admin")
    return signed_in


@pytest.mark.slow
def test_every_reason_says_what_to_do_and_leads_to_pages_that_open(admin, stack):
    operator = Operator(stack, TERMS, [line(), line(LEAVING), line(OLD, start="2024-01-01")])
    operator.list(line("+442079460123"), line("+3582079460123", tariff="finnish"))
    operator.act("end-line", LEAVING, on="2026-03-06", waive_notice=True)
    for name, (message, advice, leads) in MENDS.items():
        operator.send(message)
        page = admin.get("/rejects")
        assert advice in page.text, name
        for lead in leads:
            assert admin.get(page.link(lead).partition("#")[0]).status == 200, (name, lead)
        stack.backend.rejects.remove(stack.backend.rejects.page(None, None, 10)[0])


def test_a_record_from_before_the_start_is_priced_or_its_import_withdrawn(staff, stack):
    operator = Operator(stack, lines=[line()])
    operator.drop("a.jsonl", jsonl(call("early", 7, start="2026-02-27T09:00:00Z")))
    page = staff.get(f"/lines/{ANN}/rejects")
    assert "It would cost £7.00" in staff.get(page.link("/quote?")).text
    assert staff.get(page.link("/withdrawal")).form("/withdrawal")


def test_a_file_whose_times_were_misread_is_counted_after_the_mend_that_is_advised(staff, stack):
    feed = POUND_A_MINUTE + "[feeds.far]\ntimezone = "
    operator = Operator(stack, feed + '"Asia/Tokyo"', [line()])
    content = jsonl(call("a", 2, start="2026-03-01T03:00"), call("b", 3, start="2026-03-02T03:00"))
    staff.upload("a.jsonl", content, feed="far")
    stack.settle()
    withdrawal = staff.get(staff.get("/rejects").link("/withdrawal"))
    operator.configure(feed + '"Europe/London"')
    staff.submit(withdrawal, "/withdrawal")
    stack.settle()
    staff.upload("a.jsonl", content, feed="far")
    stack.settle()
    assert (operator.rated(), operator.rejects()) == ("5.00", [])


def test_no_default_start_leaves_waiting_records_behind_unsaid(staff, stack):
    Operator(stack).send(call("early", start="2026-02-27T09:00:00Z"))
    new, lists = "/lines/-/new", "/lines/-/import"
    asked = staff.submit(staff.get(new), new, id="07700 900001", tariff="basic")
    assert (asked.status, "Give 27 Feb 2026 or earlier" in asked.text) == (400, True)

    preview = staff.upload("l.csv", f"id,tariff\n{BOB},basic\n{ANN},basic\n".encode(), to=lists)
    stack.settle()
    text = staff.get(preview.path).text
    assert "1 line has a warning" in text
    assert text.index("rejected records from 27 Feb 2026") < text.index("900002")
    assert "has been added" in staff.submit(asked, new, tariff="basic", start="2026-03-01").text


def test_a_blocked_call_is_counted_once_its_deck_prices_it(staff, stack):
    operator = Operator(stack, TERMS, [line()])
    operator.send(MENDS["blocked"][0])
    operator.configure(TERMS.replace("blocked = true", "price = 2"))
    staff.submit(staff.get("/rejects"), "/rejects/retry")
    stack.settle()
    assert (operator.rated(), operator.rejects()) == ("2.00", [])


def test_a_mend_has_no_link_to_a_page_that_the_key_may_not_use(staff, stack):
    Operator(stack, lines=[line()]).send(MENDS["no-rate"][0])
    text = staff.get("/rejects").text
    assert ("See the tariff" in text, "Change the configuration" in text) == (True, False)
