import gzip

import pytest

from billcap.web.console.links import url
from tests.web.api.support import LINE, Client
from tests.web.api.test_gateway import CSV, NAMES, add
from tests.web.console.support import BOUNDARY, Staff


@pytest.fixture
def api(stack):
    client = Client.with_key(stack, "admin")
    client.set_up()
    return client


def test_the_links_to_a_line_and_an_account_of_any_name_lead_there(api, staff):
    add(api, NAMES)
    for name in NAMES:
        account = staff.get(url("accounts", name))
        line = staff.get([a["href"] for a in account.all("a") if "/lines/" in a["href"]][-1])
        for page in (account, line, staff.get(line.link("/timeline"))):
            assert (page.status, name in page.text) == (200, True)


def test_signing_in_leads_on_to_the_line_that_was_asked_for(api):
    add(api, ["£10 plan/2?"])
    visitor = Staff(api.stack)
    page = visitor.submit(visitor.get(url("lines", "£10 plan/2?")), "/sign-in", key=api.key)
    assert (page.status, "£10 plan/2?" in page.text) == (200, True)


@pytest.mark.parametrize(
    "content",
    [
        CSV.encode("cp1252"),
        CSV.encode("utf-16"),
        gzip.compress(CSV[:50].encode()) + gzip.compress(CSV[50:].encode()),
    ],
    ids=["Windows-1252", "UTF-16", "two gzip members"],
)
def test_an_upload_arrives_byte_for_byte(api, staff, content):
    assert "März.csv" in staff.upload("März.csv", content).text
    api.stack.settle()
    [metered] = api.get(f"/lines/{LINE}/periods/current/usage")["items"]
    assert metered["id"] == "café"


@pytest.mark.parametrize(
    ("content_type", "body"),
    [
        ("application/x-www-form-urlencoded", b"a=1&" * 100_000),
        (f"multipart/form-data; boundary={BOUNDARY}", f"--{BOUNDARY}\r\n\r\n\r\n".encode() * 99),
    ],
    ids=["fields", "parts"],
)
def test_a_form_that_no_page_could_send_is_refused_unread(staff, content_type, body):
    assert staff.send("POST", "/sign-in", {"content-type": content_type}, body).status == 413
