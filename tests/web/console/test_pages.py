import csv
import json
from datetime import timedelta

from billcap.services.backend import now
from billcap.web.console.pages import bills, lines
from tests.services.support import (
    ANN,
    BOB,
    POUND_A_MINUTE,
    Operator,
    call,
    capped,
    jsonl,
    line,
)
from tests.web.console.support import Staff

WATCHFUL = f"""
network.acknowledge_within = "10min"
feeds.carrier.silent_after = "20min"
{POUND_A_MINUTE}
"""
MARKUP = "<script>\"'&</script>"


def test_a_new_stack_says_how_to_begin(staff):
    assert "Upload a configuration" in staff.get("/").text
    assert "There are no lines yet" in staff.get("/lines").text
    assert "There are no accounts yet" in staff.get("/accounts").text
    assert "Nothing has been imported yet" in staff.get("/imports").text
    assert "No rejected record is waiting" in staff.get("/rejects").text


def test_the_overview_shows_what_needs_attention(stack, staff):
    operator = Operator(stack, WATCHFUL, [capped(), capped(BOB), capped("+447700900003")])
    operator.send([call("a", 12), call("b", 9, BOB), call("c", 1, "nobody")])
    stack.advance_to(now() + timedelta(minutes=25))
    text = staff.get("/").text
    assert "1Barred 1Near a limit 0In breach 1Unacknowledged 1Silent feeds 1Rejected" in text
    assert "900001 No account £12.00 of £10.00 spend-cap, until 1 Apr" in text
    assert "900002 No account £9.00 of £10.00" in text
    assert "Issued 25 minutes ago" in text
    assert "carrier Silent" in text
    assert "There is no line 'nobody'" in text
    assert "900003" not in text
    assert "has not acknowledged this line's bars" in staff.get(f"/lines/{ANN}").text


def test_a_line_is_found_by_any_spelling_or_alias(stack, staff):
    Operator(stack, lines=[line(), line(BOB), line("Head Office", aliases=["020 7946 0100"])])
    for spelling in ("07700 900001", "+44 (0)7700-900001", "00447700900001"):
        assert staff.get("/lines", search=spelling).path == f"/lines/{ANN}"
    for spelling in ("head office", "Head", "02079460100"):
        assert staff.get("/lines", search=spelling).path == "/lines/Head%20Office"
    several = staff.get("/lines", search="07700 9").text
    assert ["900001" in several, "900002" in several, "Head" in several] == [True, True, False]
    assert "No line matches 0800" in staff.get("/lines", search="0800").text


def test_lines_are_paged_within_their_list(stack, staff, monkeypatch):
    monkeypatch.setattr(lines, "LINES_PER_PAGE", 2)
    operator = Operator(stack, lines=[capped(f"trunk-{n}") for n in range(4)])
    operator.send([call("a", 10, f"trunk-{n}") for n in (0, 1, 3)])
    first = staff.get("/lines", watch="barred")
    second = staff.get(first.link("after="))
    assert [f"trunk-{n}" in first.text for n in range(4)] == [True, True, False, False]
    assert [f"trunk-{n}" in second.text for n in range(4)] == [False, False, False, True]


def test_a_lines_page_says_why_it_is_barred_and_where_the_alert_went(stack, staff):
    Operator(stack, lines=[capped(sms=ANN)]).send([call("a", 12)])
    text = staff.get(f"/lines/{ANN}").text
    assert "Barred by spend-cap until 1 Apr 2026. It has used £12.00 of £10.00." in text
    assert "It was reached on 5 Mar 2026." in text
    assert "Newest usage 1 hour ago" in text
    timeline = staff.get(f"/lines/{ANN}/timeline").text
    assert "SMS to +44 7700 900001: sent" in timeline
    assert "Network: sent" in timeline


def test_lines_that_have_ended_or_not_begun_or_have_a_limit_of_nothing_have_pages(stack, staff):
    future, limits = line(BOB, start="2026-06-01"), {"spend-cap": 0, "data-cap": "0GB"}
    operator = Operator(stack, lines=[capped(), future, line("zero", limits=limits)])
    operator.send([call("a", 2), call("a", 2, "zero")])
    operator.act("end-line", on="2026-03-06", waive_notice=True)
    stack.advance_to(now() + timedelta(days=2))
    staff.sign_in(name="alex")
    ended = staff.get(f"/lines/{ANN}").text
    assert "This line ended on 6 Mar 2026." in ended
    assert ["Give a credit" in ended, "Set a limit" in ended] == [True, False]
    assert "No usage yet" in staff.get(f"/lines/{BOB}").text
    assert "It has used £2.00 of £0.00." in staff.get("/lines/zero").text
    assert "0B of 0B None has been used" in staff.get("/lines/zero?chart=limit:data-cap").text


def test_a_busy_lines_page_reads_no_ledger_until_its_chart_is_asked_for(stack, staff, monkeypatch):
    monkeypatch.setattr(lines, "CHARTED_UNASKED", 1)
    Operator(stack, lines=[capped()]).send([call("a"), call("b")])
    with monkeypatch.context() as patched:
        patched.delattr("billcap.aws.lines.archive.StoredArchive.entries")
        page = staff.get(f"/lines/{ANN}")
    assert "At this pace it will be reached on" in page.text
    assert not page.all("polyline")
    assert staff.get(page.link("chart=")).all("polyline")


def test_usage_is_paged_newest_first_and_downloaded_in_parts(stack, staff, monkeypatch):
    monkeypatch.setattr(bills, "RECORDS_PER_PAGE", 2)
    monkeypatch.setattr(bills, "RECORDS_PER_FILE", 3)
    Operator(stack, lines=[capped()]).send([call(f"call-{n}", 4) for n in range(1, 6)])
    newest = staff.get(f"/lines/{ANN}/usage")
    assert "Records 4 to 5 of 5" in newest.text
    assert newest.text.index("call-5") < newest.text.index("call-4")
    assert "waived by spend-cap" in newest.text
    older = staff.get(newest.link("usage?to=3"))
    assert "Records 2 to 3 of 5" in older.text
    files = [staff.get(page.link("format=csv")).body.decode() for page in (older, newest)]
    ids = [row["id"] for file in files for row in csv.DictReader(file.splitlines())]
    assert ids == [f"call-{n}" for n in range(1, 6)]


def test_an_earlier_period_has_its_own_figures_and_statement(stack, staff):
    listed = [line(each, start="2026-02-01", rental=5, account="Acme & Co") for each in (ANN, BOB)]
    Operator(stack, lines=listed).send([call("a", 7, start="2026-02-10T09:00:00Z"), call("b", 2)])
    february = staff.get(staff.get(f"/lines/{ANN}/statement").link("period=2026-02-01"))
    assert "Total excluding VAT £12.00" in february.text
    assert json.loads(staff.get(february.link("format=json")).body)["total"] == "12.00"
    sheet = staff.get(february.link("format=csv"))
    assert b'"total excluding VAT","","","12.00"' in sheet.body
    assert "statement-447700900001-2026-02-01.csv" in sheet.headers["Content-Disposition"]
    assert "Billable usage £7.00" in staff.get(february.link(f"{ANN}?period=")).text

    account = staff.get(staff.get("/accounts").link("/accounts/Acme"))
    whole = staff.get(account.link("/statements/2026-02"))
    assert "Total excluding VAT £17.00" in whole.text
    assert json.loads(staff.get(whole.link("format=json")).body)["total"] == "17.00"


def test_text_from_feeds_and_people_stays_text_on_every_page(stack, staff):
    name = f"trunk/{MARKUP}?#"
    operator = Operator(stack, lines=[capped(name, account=MARKUP)])
    records = jsonl(call(MARKUP, 12, name), call("b", 1, MARKUP))
    receipt = operator.drop(f"default/{MARKUP}", records)
    operator.act("credit", name, amount=1, reason=MARKUP)
    summary = staff.get(staff.get("/lines").link("/lines/trunk"))
    links = ["/usage", "/statement", "/timeline", "/accounts/", "lift-bar?", "/credit"]
    paths = ["/", "/lines", "/accounts", "/imports", f"/imports/{receipt.id}", "/rejects"]
    pages = [summary, *map(staff.get, [*paths, *map(summary.link, links)])]
    for page in [*pages, staff.get("/lines", search=MARKUP)]:
        assert page.status == 200, page.path
        assert "<script>" in page.text, page.path
        assert [each["src"].split("?")[0] for each in page.all("script")] == ["/static/console.js"]
        assert not [tag for tag, attributes in page.elements if "style" in attributes]


def test_a_read_key_is_offered_nothing_to_do(stack):
    operator = Operator(stack, lines=[capped()])
    receipt = operator.drop("default/a.jsonl", jsonl(call("a", 12), call("b", 1, "nobody")))
    reader = Staff(stack)
    reader.sign_in("read")
    for path in (f"/lines/{ANN}", "/imports", f"/imports/{receipt.id}", "/rejects"):
        page = reader.get(path)
        assert page.status == 200
        assert [form["action"] for form in page.forms if "method" in form] == ["/sign-out"]
        for word in (b"/actions/", b"/withdrawal", b"/discard"):
            assert word not in page.body


def test_a_mangled_address_gets_a_page_that_says_what_is_wrong(stack, staff):
    Operator(stack, lines=[line()])
    for path, status, said in [
        ("/lines/nobody", 404, "There is no line 'nobody'."),
        (f"/lines/{ANN}?period=soon", 400, "'soon' is not a first date"),
        (f"/lines/{ANN}?period=2026-03-02", 404, "begins on 2026-03-02"),
        (f"/lines/{ANN}/usage?to=-1", 400, "'-1' is not a whole number"),
        (f"/lines/{ANN}/timeline?after={'x' * 2000}", 400, "is not a place in this list"),
        (f"/lines/{ANN}/actions/explode", 404, "There is no action 'explode'."),
        ("/lines?search=%00", 400, "control character"),
        ("/accounts/nobody", 404, "no account"),
        ("/accounts/nobody/statements/march", 404, "nobody"),
        ("/imports/nothing", 404, "There is no import"),
    ]:
        page = staff.get(path)
        assert (page.status, said in page.text) == (status, True), (path, page.text)
