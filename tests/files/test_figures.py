import pytest

from billcap.domain.values.errors import Invalid
from billcap.files.figures import Figures
from tests.feeds.samples import records

FIGURES = Figures(list, "say which", currency="GBP")


def charges(*cells: str, **settings: str) -> list[str]:
    lines = (f"a;T;sms;2026-03-05T09:00:00Z;{cell}\n" for cell in cells)
    found = records("id;line;kind;start;charge\n" + "".join(lines), **settings)
    return [record["charge"] for record in found]


@pytest.mark.parametrize(
    ("text", "unit", "money"),
    [
        ("0.000001", None, "0.000001"),
        ("£ 1,234.50", None, "1234.50"),
        ("1.234,50 GBP", None, "1234.50"),
        ("1\u202f234,5", None, "1234.5"),
        (".5", None, "0.5"),
        ("1.25E-02", None, "0.0125"),
        ("12.5p", None, "0.125"),
        ("0.0375", "pence", "0.000375"),
        ("£2", "pence", "2"),
    ],
)
def test_money_is_read_exactly(text, unit, money):
    assert FIGURES.money(text, unit) == money


@pytest.mark.parametrize(
    ("text", "problem"),
    [
        ("-0.50", "is negative"),
        ("(0.50)", "is negative"),
        ("€0.50", "is not in GBP"),
        ("NaN", "is not a number"),
        ("1.2.3", "is not a number"),
        ("5 min", "is not an amount of money"),
        ("9999999999", "above the limit"),
    ],
)
def test_what_is_not_a_price_is_refused(text, problem):
    with pytest.raises(Invalid, match=problem):
        FIGURES.money(text)


@pytest.mark.parametrize(
    ("text", "measure", "unit", "quantity"),
    [
        ("01:01:01", "seconds", None, 3661),
        ("61:01", "seconds", "mm:ss", 3661),
        ("1.02", "seconds", "min", 61),
        ("60.2", "seconds", "s", 61),
        ("60001", "seconds", "ms", 61),
        ("2 min", "seconds", None, 120),
        *[(text, "seconds", None, 90) for text in ("1min30", "1 m 30", "1'30", "1:30 min")],
        ("1\u203230\u2033", "seconds", None, 90),
        ("1h05", "seconds", None, 3900),
        ("1h05m30", "seconds", "min", 3930),
        ("1 day, 0:01:30", "seconds", None, 86490),
        ("1'300", "seconds", None, 1300),
        ("1.5", "bytes", "kb", 1536),
        ("0.0001", "bytes", "mb", 105),
        ("123456789012", "bytes", None, 123456789012),
    ],
)
def test_quantities_come_out_in_whole_units(text, measure, unit, quantity):
    assert FIGURES.quantity(text, measure, unit) == quantity


@pytest.mark.parametrize(
    ("text", "measure", "problem"),
    [
        ("01:30", "seconds", "hours or minutes"),
        ("1.5", "seconds", "not a whole number"),
        *[(text, "seconds", "not a number") for text in ("1m5", "1min75", "12:01:30 AM")],
        ("5 MB", "seconds", "not a whole number"),
        ("99999999", "seconds", "above the limit"),
        ("1.23457E+11", "bytes", "spreadsheet has rounded"),
    ],
)
def test_a_doubtful_quantity_is_refused(text, measure, problem):
    with pytest.raises(Invalid, match=problem):
        FIGURES.quantity(text, measure)


def test_the_other_prices_in_a_file_say_what_a_comma_is():
    assert charges("1,234", "0,5")[0] == "1.234"
    assert charges("1,234", "0.5")[0] == "1234"


@pytest.mark.parametrize("cells", [["1,234"], ["1.234"], ["1.234", "0,5"], ["1,234", "0,5", "0.5"]])
def test_without_clear_evidence_the_file_is_refused_and_the_setting_named(cells):
    with pytest.raises(Invalid, match=r"row 2, column 5 \(charge\): .* decimal_mark"):
        charges(*cells)


def test_the_decimal_mark_setting_settles_it():
    assert charges("1,234", decimal_mark=",") == ["1.234"]
