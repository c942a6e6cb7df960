import pytest

from billcap.domain.rulebook.rates import Rate
from billcap.domain.values.errors import Invalid
from tests.domain.support import LANDLINE, MOBILE, a_line, call
from tests.domain.switch import answer, refusal

BLOCKING = [{"prefix": "+44", "price": 1}, {"prefix": "+447", "blocked": True}]
BY_CODE = [{"charge_code": "UKM1", "price": 2}, {"charge_code": "UKM2", "price": 3}]


def with_deck(deck, *later, **rate):
    return a_line({"rates": [{"deck": deck, **rate}, *later]})


def test_a_blocked_prefix_falls_to_no_shorter_one_later_rate_or_allowance():
    allowances = [{"name": "all", "amount": "unlimited"}]
    line = a_line({"rates": [{"deck": BLOCKING}, {"price": 5}], "allowances": allowances})
    step = line.use(call(1, to=MOBILE, charge=1))
    assert step.outcomes == ["rejected"]
    assert step.reasons[0].startswith("the prefix +447 is blocked in the deck of rate 1")


def test_a_blocked_prefix_is_neither_granted_nor_permitted():
    line = with_deck(BLOCKING, {"price": 5})
    assert refusal(line, "a", to=MOBILE) == "blocked"
    assert [line.allows(to=to) for to in (MOBILE, LANDLINE, "999")] == [False, True, True]


def test_an_earlier_rate_or_a_newer_version_prices_a_blocked_prefix():
    line = a_line({"rates": [{"to": ["mobile"], "price": 2}, {"deck": BLOCKING}]})
    assert line.allows(to=MOBILE)
    line = with_deck(BLOCKING)
    line.configure({"rates": [{"price": 2}]})
    line.use(call(1, to=MOBILE))
    assert line.balance.rated == "2.00"


def test_calls_of_one_day_and_one_delivery_are_each_priced_in_their_own_band():
    line = with_deck([{"prefix": "+44", "price": 1}, {"prefix": "+44", "price": 3, "band": "peak"}])
    line.wait_until("2026-03-05T20:00:00Z")
    line.use(*(call(1, start=f"2026-03-05T{hour}:00:00Z") for hour in ("07", "08", "18")))
    assert line.balance.rated == "5.00"
    assert "(rate 1, prefix +44, peak)" in line.items()[1].why


def test_a_rows_minimum_charge_applies_even_where_its_minutes_are_free():
    line = with_deck([{"prefix": "+44", "price": 0, "minimum_charge": "0.05"}])
    line.use(call(1))
    assert line.balance.rated == "0.05"
    assert line.items()[0].why.endswith("raised to the minimum charge, 0.05")


def test_a_deck_by_charge_code_prices_by_the_records_code_in_any_case():
    line = with_deck(BY_CODE)
    step = line.use(call(1, charge_code="ukm2"), call(1, charge_code="X"), call(1))
    assert line.balance.rated == "3.00"
    assert sorted(reason.rpartition(", ")[2] for reason in step.reasons) == [
        *("with no charge code", "with the charge code X")
    ]


def test_a_grant_has_no_charge_code_and_is_reckoned_at_the_estimate():
    line = a_line({"rates": [{"deck": BY_CODE, "estimate": 2}]}, limits={"spend-cap": 4})
    assert answer(line, "a", "10min").granted == 120


def test_a_record_stored_without_its_charge_code_is_a_duplicate_when_read_with_it():
    line, fields = a_line(), {"id": "a", "start": "2026-03-01T00:00:00Z"}
    line.use(call(1, **fields))
    line.use(call(2, **fields))
    assert line.use(call(1, charge_code="UKM1", **fields)).outcomes == ["duplicate"]
    assert line.balance.rated == "2.00"


def test_another_charge_code_corrects_a_record():
    line, fields = with_deck(BY_CODE), {"id": "a", "start": "2026-03-01T00:00:00Z"}
    line.use(call(1, charge_code="UKM1", **fields))
    line.use(call(1, charge_code="UKM2", **fields))
    assert line.balance.rated == "3.00"


@pytest.mark.parametrize(
    ("rows", "problem"),
    [
        ([{"prefix": "+1"}], "price: is missing"),
        ([{"prefix": "+1", "price": 1, "blocked": True}], "blocked has no price"),
        ([{"prefix": "+1", "price": 1}, {"charge_code": "A", "price": 1}], "not both"),
        ([{"prefix": "+1", "price": 1, "band": "peak"}], "no off-peak price"),
        ([{"prefix": "+1", "price": 1, "since": "2026-03-01T10:00"}], "with its offset"),
        ([{"prefix": "+1", "price": 1, "since": "2026-03-01", "until": "2026-03-01"}], "later"),
        ([{"prefix": "+1", "price": n, "since": "2026-03-01"} for n in (1, 2)], "two prices"),
    ],
)
def test_rows_that_make_no_sense_are_refused(rows, problem):
    with pytest.raises(Invalid, match=problem):
        Rate.read({"deck": rows})


def test_a_deck_reads_back_as_it_is_written():
    rows = [
        {"charge_code": "A", "price": "1.00", "until": "2026-03-01"},
        {"charge_code": "A", "blocked": True, "since": "2026-06-01T12:00:00+01:00"},
    ]
    assert Rate.read({"deck": rows}).written() == {"deck": rows}
