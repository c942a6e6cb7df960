import json

import pytest
from playwright.sync_api import expect

from billcap.services.admin.keys import NewKey, create_key
from tests.services.support import ANN, BOB, Operator, call, capped, jsonl, line

pytestmark = pytest.mark.slow

LONG_NAME = "a_trunk_with_no_place_to_break_its_name_" * 2

expect.set_options(timeout=20_000)


@pytest.fixture
def operator(server, stack, page):
    """Ann is barred with £61.00 waived, one record is rejected, and the browser is signed in."""
    with server.turn:
        lines = [capped(sms=ANN, account="Acme"), capped(LONG_NAME, account=LONG_NAME)]
        operator = Operator(stack, lines=lines)
        records = [call("a", 10), call("b", 61), call(LONG_NAME, 9, LONG_NAME), call("c", 2, BOB)]
        operator.drop(f"default/{LONG_NAME}.jsonl", jsonl(*records))
        key = create_key(stack.backend, NewKey(name="sam", scope="operate"), "test").key
    page.goto("/")
    expect(page.get_by_label("Key")).to_be_focused()
    page.keyboard.insert_text(key)
    page.keyboard.press("Enter")
    page.wait_for_url("/")
    return operator


def tab_to(page, control):
    for _ in range(30):
        page.keyboard.press("Tab")
        if control.evaluate("e => e === document.activeElement"):
            assert control.evaluate("e => getComputedStyle(e).outlineStyle") == "solid"
            return
    pytest.fail(f"Tab does not reach {control}")


def enter(page):
    with page.expect_navigation():
        page.keyboard.press("Enter")


def test_a_bar_is_found_and_lifted_by_keyboard_alone(page, server, operator):
    tab_to(page, page.get_by_label("Find a line"))
    page.keyboard.insert_text("07700 900 001")
    enter(page)
    expect(page.get_by_text("Barred by spend-cap until 1 Apr 2026.")).to_be_visible()
    expect(page.get_by_role("img", name="Chart of spend-cap")).to_be_visible()

    tab_to(page, page.get_by_role("link", name="Skip to the content"))
    page.keyboard.press("Enter")
    tab_to(page, page.get_by_role("link", name="Lift this bar"))
    enter(page)
    expect(page.get_by_text("Lifting this bar makes £61.00 chargeable")).to_be_visible()
    tab_to(page, page.get_by_label("Reason"))
    page.keyboard.insert_text("Agreed by phone")
    enter(page)
    expect(page.get_by_role("status")).to_contain_text("Done.")
    with server.turn:
        operator.stack.settle()
        assert operator.outside.bars(ANN) == []

    page.get_by_role("link", name="Statements").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download JSON").click()
    assert json.loads(download.value.path().read_text())["total"] == "71.00"

    assert page.evaluate("document.cookie") == ""
    page.get_by_role("button", name="Sign out").click()
    page.wait_for_url("/sign-in")
    page.goto("/lines")
    expect(page.get_by_role("heading")).to_have_text("Sign in")


def test_a_file_is_uploaded_watched_and_its_reject_retried(page, server, operator):
    page.get_by_role("navigation", name="Sections").get_by_text("Imports").click()
    file = {"name": "late.jsonl", "mimeType": "text/plain", "buffer": jsonl(call("d", 5, BOB))}
    page.get_by_label("File").set_input_files(file)
    page.get_by_role("button", name="Upload").click()
    expect(page.get_by_text("Complete", exact=True)).to_be_visible()
    expect(page.get_by_text(f"There is no line '{BOB}'")).to_be_visible()

    with server.turn:
        operator.list(line(BOB))
    page.get_by_role("button", name="Retry row 1").click()
    expect(page.get_by_role("status")).to_contain_text("metered again")
    with server.turn:
        operator.stack.settle()
        assert operator.rated(BOB) == "5.00"


def test_no_page_scrolls_sideways_on_a_small_phone(page, server, operator):
    with server.turn:
        delivery = operator.rejects()[0].delivery
    of_line = ["", "/usage", "/statement", "/timeline", "/actions/set-limit"]
    page.set_viewport_size({"width": 320, "height": 600})
    for path in [
        *("/", "/lines", "/accounts", "/imports", "/rejects", "/rejects/discard?which=all"),
        *(f"/lines/{LONG_NAME}{rest}" for rest in of_line),
        *(f"/lines/{ANN}{rest}" for rest in ("", "/actions/rerate?review=1&period=2026-03-01")),
        *(f"/accounts/{LONG_NAME}{rest}" for rest in ("", "/statements/2026-03")),
        *(f"/imports/{delivery}{rest}" for rest in ("", "/withdrawal")),
    ]:
        assert page.goto(path).status == 200
        assert page.evaluate("document.documentElement.scrollWidth") <= 320, path
