"""What a new reseller and their agent need to be told, with no terminal to hand."""

import html
import re

import pytest

from tests.services.support import ANN, BOB, Operator, call, capped, jsonl, line
from tests.web.console.support import Staff

NEW, IMPORT = "/lines/-/new", "/lines/-/import"
HARPER = "Harper Plumbing Ltd"


@pytest.fixture
def ops(stack):
    return Operator(stack, lines=[line(BOB, account=HARPER)])


def add(staff, account):
    return staff.submit(staff.get(NEW), NEW, id=ANN, tariff="basic", account=account)


def test_an_empty_console_offers_an_example_that_can_be_uploaded_as_it_is(stack):
    admin, page = Staff(stack), "/setup/configuration"
    admin.sign_in("admin")
    assert admin.get("/").link(NEW) == NEW
    example = admin.get(admin.get(page).link("example"))
    assert "This becomes version 1." in admin.upload("billcap.toml", example.body, to=page).text


@pytest.mark.parametrize("slip", ["harper plumbing ltd", "Harper Plumbing", "Harper Plumbing Ltd."])
def test_a_slip_in_an_accounts_name_does_not_open_a_second_account(staff, ops, slip):
    details = f"/lines/{BOB}/details"
    for page in (add(staff, slip), staff.submit(staff.get(details), details, account=slip)):
        assert (page.status, f"but there is '{HARPER}'" in page.text) == (400, True)
    assert list(ops.backend.directory.every("accounts")) == [HARPER]


def test_a_customer_with_a_like_name_gets_lines_once_its_account_is_added(staff, ops):
    staff.submit(staff.get("/accounts/-/new"), "/accounts/-/new", id="Harper")
    assert "The line has been added." in add(staff, "Harper").text


def test_a_lists_preview_gives_a_new_lines_terms_and_doubts_its_account(staff, ops):
    rows = "id,tariff,account,start,rental,limits,Colour\n"
    rows += f"{ANN},basic,harper plumbing,2026-03-01,8,spend-cap=20;data-cap=5GB,red\n"
    page = staff.upload("lines.csv", rows.encode(), to=IMPORT)
    ops.stack.settle()
    text = staff.get(page.path).text
    assert "Starts 1 Mar 2026, rental 8.00, spend-cap 20.00, data-cap 5GB." in text
    assert f"but there is '{HARPER}'; this would open another." in text
    assert ("'Colour'." in text, ".." in text) == (True, False)


def test_a_reject_says_what_its_record_is_in_words(staff, ops):
    ops.drop("march.jsonl", jsonl(call("a", 2, start="2026-03-02T09:00:00Z", to="020 7946 0123")))
    assert "A call of 2 min to 020 7946 0123, at 2 Mar 2026 09:00 UTC" in staff.get("/rejects").text


def test_the_overview_counts_the_work_list_where_no_network_acknowledges(staff, stack):
    Operator(stack, lines=[capped()]).send([call("a", 11)])
    assert "1On the work list" in staff.get("/").text


@pytest.mark.parametrize("path", ["/imports", IMPORT, "/worklist", "/setup/configuration"])
def test_an_upload_form_states_its_limit_and_too_much_leads_back_to_it(stack, path):
    admin = Staff(stack)
    admin.sign_in("admin")
    page = admin.get(path)
    assert "up to 4 MB" in page.text.replace("Up to", "up to")
    (form,) = [each for each in page.forms if "enctype" in each]
    refusal = admin.get("/too-large", to=form["action"], bytes=7_000_000)
    assert refusal.all("a")[-1]["href"] == path


def test_a_refused_files_receipt_leads_to_the_settings_that_read_it(staff, ops):
    usage = b"Ref,Subscriber,Date,Time,Dialled,Duration,<b>\n"
    usage += b"A-1,07700 900002,13/02/2026,09:15:00,020 7946 0123,00:45:00,x\n"
    receipt = staff.upload("march.csv", usage).path
    ops.stack.settle()

    def advice(content):
        return staff.upload("march.csv", content, to=f"{receipt}/advice", form_at=receipt)

    page = advice(usage)
    assert not page.all("b")
    drafted = html.unescape(re.search(r"<pre>(.*?)</pre>", page.body.decode(), re.DOTALL)[1])
    assert 'line = "Subscriber"' in drafted
    for other in (b"name,colour\nann,red\n", b"PK\x03\x04cut short", bytes(range(256))):
        assert "No feed can read it" in advice(other).text

    Operator(ops.stack, f"[tariffs.basic]\n{drafted}")
    assert "It can be read under the feed carrier." in advice(usage).text
