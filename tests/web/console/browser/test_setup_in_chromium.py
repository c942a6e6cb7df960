import pytest
from playwright.sync_api import expect

from billcap.services.admin.keys import NewKey, create_key
from tests.services.support import Operator, call, capped

TOML = '[tariffs.basic]\nrates = [{ name = "calls", kinds = ["call"], deck = "rates.csv" }]\n'


def file(name, text):
    return {"name": name, "mimeType": "text/plain", "buffer": text.encode()}


def fits(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")


@pytest.mark.slow
def test_a_price_is_cut_checked_and_rerated_on_a_phone(page, server, stack):
    with server.turn:
        deck = TOML.replace('"rates.csv"', '[{ prefix = "+44", price = 0.397 }]')
        operator = Operator(stack, deck, [capped(amount=20)])
        operator.send([call("a", 60), call("b", 59)])
        key = create_key(stack.backend, NewKey(name="ana", scope="admin"), "test").key
    page.set_viewport_size({"width": 360, "height": 700})
    page.goto("/setup/configuration")
    page.get_by_label("Key").fill(key)
    page.keyboard.press("Enter")

    files = [file("billcap.toml", TOML), file("rates.csv", "prefix,price\n+44,0.28\n")]
    page.get_by_label("The configuration and its decks").set_input_files(files)
    page.get_by_role("button", name="See the changes").click()
    expect(page.get_by_text("+44: was £0.397 a minute; now £0.28 a minute.")).to_be_visible()
    assert fits(page)
    page.get_by_role("button", name="Apply").click()
    page.get_by_role("link", name="Re-rate basic").click()
    page.get_by_role("button", name="Preview").click()
    page.get_by_role("button", name="Re-rate 1 line").wait_for()
    expect(page.get_by_text("The bill rises from £23.82 to £33.32 because")).to_be_visible()
    assert fits(page)
    page.get_by_role("button", name="Re-rate 1 line").click()
    page.get_by_role("heading", name="What changed").wait_for()

    page.get_by_role("link", name="Price check").click()
    page.get_by_label("Number dialled").fill("020 7946 0000")
    page.get_by_label("How much").fill("10")
    page.keyboard.press("Enter")
    expect(page.get_by_text("It would cost £2.80, excluding VAT.")).to_be_visible()
    assert fits(page)
    with server.turn:
        assert operator.rated() == "33.32"
