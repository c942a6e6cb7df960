"""A support agent's day, and every page that links lead to, at each width."""

import os
import re
from io import BytesIO
from pathlib import Path
from urllib.parse import urlsplit

import pytest
from openpyxl import Workbook
from playwright.sync_api import expect

from billcap.services.admin.keys import NewKey, create_key
from billcap.web.console.routes import ROUTES
from tests.services.support import ANN, BOB, Operator, call, capped, jsonl

pytestmark = pytest.mark.slow
expect.set_options(timeout=20_000)

WIDTHS = (1280, 1100, 390)

# What is cut off or must be scrolled to sideways, and a second search box.
FAULTS = """() => {
  const faults = [];
  for (const element of document.querySelectorAll("body *")) {
    if (element.closest("svg, option, .skip") || !element.checkVisibility()) continue;
    const { left, right } = element.getBoundingClientRect();
    const isClipped = !element.matches("input, select, textarea") && element.clientWidth
      && element.scrollWidth > element.clientWidth + 1
      && (getComputedStyle(element).overflowX !== "visible" || element.matches("a, button"));
    if (left < -1 || right > innerWidth + 1 || isClipped) faults.push(element.outerHTML);
  }
  if (document.querySelectorAll("[type=search]").length > 1) faults.push("two search boxes");
  return faults.slice(0, 3).map((fault) => fault.slice(0, 80));
}"""


@pytest.fixture
def operator(server, stack, page):
    """Ann is barred and has a reject, Bob has a reject and no line, and an admin is signed in."""
    with server.turn:
        operator = Operator(stack, lines=[capped(sms=ANN, account="Harper Plumbing Ltd")])
        text = call("t", kind="sms", seconds=None)
        early = call("c", 2, BOB, start="2026-02-20T09:00:00Z")
        operator.drop("march.jsonl", jsonl(call("a", 11), text, early, call("d", 3, BOB)))
        key = create_key(stack.backend, NewKey(name="sam", scope="admin"), "test").key
    page.goto("/")
    page.get_by_label("Key").fill(key)
    page.keyboard.press("Enter")
    page.wait_for_url("/")
    return operator


def check_layout(page):
    """Set BILLCAP_SCREENSHOTS to a folder, to look at each page too."""
    for width in WIDTHS:
        page.set_viewport_size({"width": width, "height": 700})
        if (folder := os.environ.get("BILLCAP_SCREENSHOTS")) and width != 1100:
            name = re.sub(r"\W+", "-", f"{urlsplit(page.url).path} {page.title()}")
            page.screenshot(path=Path(folder) / f"{width}{name}.png", full_page=True)
        assert page.evaluate(FAULTS) == [], (page.url, width)


def press(page, name, role="button"):
    with page.expect_navigation():
        page.get_by_role(role, name=name).first.click()


def test_no_page_that_a_link_leads_to_is_clipped_or_has_two_search_boxes(page, operator):
    patterns = [re.sub(r"<\w+>", "[^/]+", each.path) for each in ROUTES if each.method == "GET"]
    seen, waiting = set(), ["/"]
    while waiting:
        path = waiting.pop()
        pattern = next(each for each in patterns if re.fullmatch(each, urlsplit(path).path))
        if pattern not in seen and "html" in page.request.get(path).headers["content-type"]:
            seen.add(pattern)
            assert page.goto(path).status == 200, path
            check_layout(page)
            waiting += page.locator("a[href^='/']").evaluate_all(
                "links => links.map(link => link.getAttribute('href').split('#')[0])"
            )
    assert {"/lines/-/new", "/lines/[^/]+/rejects", "/setup/keys/[^/]+/revocation"} <= seen


def test_the_check_of_layout_sees_a_clipped_tab(page, operator):
    page.goto("/lines")
    page.set_viewport_size({"width": 390, "height": 700})
    page.locator(".tabs").evaluate("e => e.style.cssText = 'flex-wrap: nowrap; overflow-x: auto'")
    page.locator(".tabs a").evaluate_all("tabs => tabs.forEach(tab => tab.style.flex = 'none')")
    assert page.evaluate(FAULTS)


def test_an_agent_mends_a_reject_edits_the_line_imports_a_workbook_and_makes_a_key(
    page, server, operator
):
    press(page, "Rejects", "link")
    press(page, "Add this line", "link")
    expect(page.get_by_label("Start")).to_have_value("2026-02-01")
    page.get_by_label("Account").fill("Yew Tree Café")
    page.get_by_label("Email alerts to").fill("bob@")
    press(page, "Add the line")
    expect(page.get_by_label("Email alerts to")).to_have_accessible_description(
        re.compile("'bob@' is not an email address")
    )
    check_layout(page)
    page.get_by_label("Email alerts to").fill("bob@example.com")
    press(page, "Add the line")
    with server.turn:
        operator.stack.settle()
        assert operator.rated(BOB) == "3.00"

    press(page, "Edit contacts and aliases", "link")
    page.get_by_label("Email alerts to").fill("bob@example.com\nkit@example.com")
    press(page, "Save")
    for search in ("cafe yew", "kit@example.com", "900002"):
        page.get_by_label("Find a line").fill(search)
        with page.expect_navigation():
            page.keyboard.press("Enter")
        expect(page.get_by_role("heading", level=1)).to_have_text("+44 7700 900002")

    book, content = Workbook(), BytesIO()
    for row in [("id", "tariff", "account"), ("trunk", "basic", "Yew"), (BOB, "basic", "Yew")]:
        book.active.append(row)
    book.save(content)
    press(page, "Lines", "link")
    press(page, "Import a list", "link")
    file = {"name": "lines.xlsx", "mimeType": "application/zip", "buffer": content.getvalue()}
    page.get_by_label("File").set_input_files(file)
    press(page, "See what it would do")
    expect(page.get_by_text("This would add 1 line, change 1")).to_be_visible()
    check_layout(page)
    press(page, "Apply the list")
    expect(page.get_by_text("1 line added, and 1 changed")).to_be_visible()
    page.goto("/lines?search=yew")
    check_layout(page)

    page.goto("/setup/keys")
    page.get_by_label("Name").fill("kit")
    page.get_by_label("What it may do").select_option("operate")
    press(page, "Make the key")
    expect(page.get_by_label("The key")).to_contain_text("billcap_kit_")
    check_layout(page)


def test_every_upload_form_explains_a_file_that_is_too_large(page, operator, tmp_path):
    file = tmp_path / "large.csv"
    file.write_bytes(b"x" * 7_000_000)
    for path in ("/imports", "/lines/-/import", "/setup/configuration"):
        page.goto(path)
        page.locator("[type=file]").first.set_input_files(file)
        page.locator("form:has([type=file]) button").first.click()
        expect(page.get_by_text("That comes to 6.7 MB")).to_be_visible()
        check_layout(page)
        press(page, "Go back", "link")
        assert urlsplit(page.url).path == path
