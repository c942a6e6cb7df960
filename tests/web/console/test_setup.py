import pytest

from tests.services.support import ANN, Operator, call, capped
from tests.web.console.support import Staff

PRICED = """
[tariffs.basic]
rates = [
  {{ name = "world", kinds = ["call"], deck = [{deck}] }},
  {{ kinds = ["call"], price = {price} }},
]
[feeds.acme]
silent_after = "36h"
"""
DECK = ", ".join(
    [
        *(f'{{ prefix = "+33{n}", price = 0.05 }}' for n in range(100, 200)),
        '{ prefix = "+33", price = 0.02 }',
        '{ prefix = "+33", price = 0.03, since = 2026-04-01 }',
        '{ prefix = "+53", blocked = true }',
    ]
)


def priced(price):
    return PRICED.format(deck=DECK, price=price)


@pytest.fixture
def operator(stack):
    return Operator(stack, priced("0.397"), [capped(amount=20)])


def test_a_reader_sees_each_tariff_limit_and_feed_in_words(stack, operator):
    reader = Staff(stack)
    reader.sign_in("read")
    tariff = reader.get(reader.get("/setup").link("/tariffs/basic"))
    assert "Calls: £0.397 a minute." in tariff.text
    assert "from a deck of 103 rows" in tariff.text
    assert "+33150" not in tariff.text
    assert "Its amount is fixed at 99.00." in reader.get("/setup/limits").text
    assert "silent after 36 hours" in reader.get("/setup/feeds").text
    assert reader.get("/setup/tariffs/none").status == 404
    assert reader.get("/setup/tariffs/basic/decks/2").status == 404


@pytest.mark.slow
def test_a_line_leads_to_its_tariff_as_it_is_priced(staff, operator):
    operator.configure(priced("0.28"))
    tariff = staff.get(staff.get(f"/lines/{ANN}").link("/setup/tariffs/"))
    assert "£0.397 a minute" in tariff.text
    assert "This tariff has changed since." in tariff.text


def test_a_number_is_looked_up_in_a_deck_that_is_never_shown_whole(staff, operator):
    def looked_up(number):
        return staff.get("/setup/tariffs/basic/decks/1", number=number).text

    found = looked_up("0033 1 99 00 12 34")
    assert "+33199001234 goes by the prefix +33199: £0.05 a minute." in found
    assert "+33 £0.03 a minute from 1 Apr 2026" in found
    assert "+331990 goes by the prefix +33199" in looked_up("0033 1990")
    assert "And 77 more rows." in looked_up("+33")
    assert "goes by the prefix +53: blocked." in looked_up("+53 7")
    assert "No row of this deck prices +442079460000" in looked_up("020 7946 0000")


@pytest.mark.slow
def test_a_price_is_checked_on_a_tariff_or_a_line_and_a_mistake_keeps_the_answers(staff, operator):
    def asked(**answers):
        return staff.submit(staff.get("/setup/quote"), "/setup/quote", **answers)

    assert "It would cost £0.125, excluding VAT." in asked(to="+33199001234", quantity="2:30").text
    assert "It takes spend-cap to £3.97 of £20.00." in asked(line=ANN, to="150", quantity="10").text
    mistaken = asked(to="150", quantity="lots")
    assert (mistaken.status, mistaken.form("/setup/quote")["fields"]["to"]) == (400, "150")
    assert "'lots' is not a quantity" in mistaken.text


@pytest.mark.slow
def test_an_operator_previews_a_rerating_and_an_admin_applies_it(stack, staff, operator):
    operator.send([call("a", 60), call("b", 59)])
    operator.configure(priced("0.28"))
    why = "The bill rises from £23.82 to £33.32 because a waiver moves"
    assert why in staff.get(f"/lines/{ANN}/actions/rerate", period="2026-03-01", review=1).text

    waiting = staff.submit(staff.get("/setup/reratings"), "/setup/reratings")
    assert "Counting the lines." in waiting.text
    stack.settle()
    assert why in staff.get(waiting.path).text
    assert "Applying it needs a key with the admin scope." in staff.get(waiting.path).text

    admin = Staff(stack)
    admin.sign_in("admin", "ana")
    admin.submit(admin.get(waiting.path), waiting.path)
    stack.settle()
    assert "Difference +£9.50" in admin.get(waiting.path).text
    assert [event["by"] for event in operator.events("period-rerated")] == ["ana"]
