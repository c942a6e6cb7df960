"""The whole way that a reseller on a wholesale network goes, with no script of their own."""

import pytest
from playwright.sync_api import expect

from billcap.services.admin.keys import NewKey, create_key
from tests.services.fetching.real_servers import sshd
from tests.services.fetching.support import store_secret, terms, ticks
from tests.services.support import ANN, Operator, capped

pytestmark = pytest.mark.slow

CALLS = """id,line,kind,start,seconds,to
1,07700900001,call,2026-03-05T08:00:00Z,360,02079460123
2,07700900001,call,2026-03-05T09:00:00Z,300,02079460123
"""


def test_a_file_on_an_sftp_server_becomes_a_bar_that_is_ticked_off(page, server, stack, tmp_path):
    with sshd(tmp_path) as carrier:
        (carrier.files / "daily-20260305.csv").write_text(CALLS)
        with server.turn:
            source = carrier.source | {"pattern": "daily-*.csv"}
            operator = Operator(stack, terms(acme=source), [capped(sms=ANN)])
            key = create_key(stack.backend, NewKey(name="sam", scope="operate"), "test").key
            store_secret(stack, "not the carrier's", source)
            ticks(stack, 4)

        page.goto("/")
        page.get_by_label("Key").fill(key)
        page.keyboard.press("Enter")
        expect(page.get_by_text("Fetching the files of acme keeps failing.")).to_be_visible()
        expect(page.locator("#feeds")).to_contain_text("The server refused the password")

        with server.turn:
            store_secret(stack, carrier.secret, source)
            ticks(stack, 4)

    page.reload()
    expect(page.locator("#feeds")).to_contain_text("Last good fetch")
    expect(page.get_by_text("keeps failing")).to_have_count(0)

    page.get_by_role("navigation").get_by_role("link", name="Work list").first.click()
    expect(page.get_by_text("Bar outgoing calls, texts and data.")).to_be_visible()
    page.get_by_label("Bar: +44 7700 900001").check()
    page.get_by_role("button", name="Tick off the chosen rows").click()
    expect(page.get_by_role("status")).to_contain_text("Ticked off 1 row.")
    expect(page.get_by_text("There is nothing to do.")).to_be_visible()

    with server.turn:
        stack.settle()
        assert operator.rated() == "11.00"
        assert [event["by"] for event in operator.events("command-applied")] == ["sam"]
