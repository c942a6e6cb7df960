"""A company's first month, as staff see it through: nothing but usage comes from elsewhere."""

import csv

import pytest
from playwright.sync_api import expect

from billcap.services.admin.keys import NewKey, create_key
from tests.services.accounts.support import TARIFFS, data
from tests.services.support import ANN, BOB, Operator, at, call

pytestmark = pytest.mark.slow

HARPER = "Harper Plumbing Ltd"


def test_a_new_customer_goes_through_a_pooled_alert_a_bar_and_a_raise_to_the_bill_run(
    stack, server, page
):
    with server.turn:
        taxed = TARIFFS.replace("[tariffs.pooled]", "[tariffs.pooled]\nvat_percent = 20")
        operator = Operator(stack, taxed)
        key = create_key(stack.backend, NewKey(name="sam", scope="operate"), "test").key

    def sign_in():
        page.goto("/sign-in")
        page.get_by_label("Key").fill(key)
        press("Sign in")

    def follow(link):
        page.get_by_role("link", name=link, exact=True).first.click()

    def press(button):
        page.get_by_role("button", name=button, exact=True).click()

    def shows(words):
        expect(page.get_by_role("main")).to_contain_text(words)

    def carrier_sends(*records):
        with server.turn:
            operator.send(list(records))
        page.reload()

    sign_in()
    follow("Accounts")
    follow("Add an account")
    page.get_by_label("Name").fill(HARPER)
    page.get_by_label("Email alerts to").fill("office@example.com")
    page.get_by_label("bill-limit").fill("20")
    press("Add the account")
    shows("The account has been added.")
    for number in ("07700 900001", "07700 900002"):
        follow("Add a line")
        expect(page.get_by_label("Account")).to_have_value(HARPER)
        page.get_by_label("Number or name").fill(number)
        page.get_by_label("Tariff").select_option("pooled")
        page.get_by_label("Text alerts to").fill(number)
        page.get_by_text("Rental, term and options").click()
        page.get_by_label("Monthly rental").fill("10")
        press("Add the line")
        shows("The line has been added.")
        follow(HARPER)

    carrier_sends(data("a", 3), data("b", 0.5, BOB))
    shows("3.5GB of 4GB")
    alert = page.get_by_role("listitem").filter(has_text="Passed 80% of data")
    expect(alert).to_contain_text("Email to office@example.com: sent")

    carrier_sends(data("c", 1), call("d", 18, BOB))
    shows("Every line is barred by bill-limit until 1 Apr 2026.")
    with server.turn:
        assert [stack.outside.bars(line) for line in (ANN, BOB)] == [["outgoing"]] * 2
    follow("Overview")
    shows("Barred accounts")
    follow("+44 7700 900001")
    shows("Barred by its account's bill-limit")
    follow("Go to the account")

    follow("Raise the limit")
    page.get_by_label("Amount").fill("50")
    press("See what it would do")
    shows("makes £3.00 chargeable and frees the account's 2 lines")
    page.get_by_label("Reason").fill("Asked by the office")
    press("Confirm")
    shows("bill-limit set to £50.00. The bill-limit bar was lifted.")
    with server.turn:
        stack.settle()
        assert [stack.outside.bars(line) for line in (ANN, BOB)] == [[], []]
        assert len([each for each in stack.outside.messages if each.to == ANN]) == 2
        stack.advance_to(at("2026-04-10T09:00"))

    sign_in()
    follow("Bill runs")
    page.get_by_label("Month").select_option("2026-03")
    press("Check")
    follow("Issue this run")
    press("Issue")
    with page.expect_download() as download:
        follow("Download bills.csv")
    bill, _total = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    # Two rentals of 10, 18 minutes at a pound, and a started gigabyte at 5.
    assert (bill["account"], bill["total"], bill["total_with_vat"]) == (HARPER, "43.00", "51.60")

    follow("Accounts")
    follow(HARPER)
    follow("March 2026")
    shows("Shared allowance")
    shows("Total with VAT£51.60")
