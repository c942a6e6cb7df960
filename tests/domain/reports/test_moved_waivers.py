from datetime import date
from functools import partial

from billcap.domain.line.actions.billing import Rerate
from billcap.domain.line.decide import decide
from billcap.services.lines.actions import Preview
from billcap.services.lines.consequences import consequence
from tests.domain.support import a_line, call

MARCH = date(2026, 3, 1)


def at_price(price):
    return {"rates": [{"price": price}]}


def rerating(old, new, minutes, cap=20):
    line = a_line(at_price(old), limits={"spend-cap": cap})
    for hour, length in enumerate(minutes, 1):
        line.use(call(length, start=f"2026-03-05T0{hour}:00:00Z"))
    line.configure(at_price(new))
    perform = partial(Rerate(period=MARCH).perform, by="ana")
    after, _ = decide(line.state, line._context(is_preview=True), perform)
    return consequence("rerate", Preview(line.view(), after))


def test_a_price_cut_that_leaves_the_cap_unreached_raises_the_bill_and_says_why():
    assert rerating("0.397", "0.28", [60, 59]) == (
        "Re-rating this period makes £9.50 chargeable. "
        "The bill rises from £23.82 to £33.32 because a waiver moves: before waivers, the usage "
        "goes from £47.25 to £33.32. The spend-cap of £20.00 charges a call in full if it begins "
        "below the cap, and waives it whole if not. At the old prices £23.82 had been charged "
        "before the call of 59 min on 5 Mar 2026 02:00 GMT, so the cap was reached, and the call's "
        "£23.43 was waived. At the new prices that is £16.80, so the cap is not reached, and the "
        "call's £16.52 is charged in full."
    )


def test_a_price_rise_that_lowers_the_bill_says_why_too():
    said = rerating("0.28", "0.397", [60, 59])
    assert "The bill falls from £33.32 to £23.82 because a waiver moves" in said
    assert said.endswith("that is £23.82, so the cap is reached, and the call's £23.43 is waived.")


def test_the_dearest_of_several_calls_that_lose_their_waiver_is_the_one_named():
    said = rerating("0.397", "0.28", [60, 1, 59, 5])
    assert "the call of 59 min" in said
    assert said.endswith("The same goes for 1 more.")


def test_a_bill_that_follows_its_prices_needs_no_explaining():
    assert rerating("0.50", "0.40", [60, 59]) == (
        "Re-rating this period takes £6.00 off this period's bill."
    )
    assert rerating("0.40", "0.50", [60, 59]) == "Re-rating this period makes £6.00 chargeable."
