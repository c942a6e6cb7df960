"""Decks that release 0.1.0 read rightly, by passing over their columns of words."""

import pytest

from billcap.domain.values.errors import Invalid
from tests.config.decks.support import read

ROWS = [{"prefix": "+4420", "price": "0.01"}, {"prefix": "+447", "price": "0.05"}]


def deck(heading, first, second, known="prefix,price"):
    tariff, reading = read(f"{heading},{known}\n{first},4420,0.01\n{second},447,0.05\n")
    return tariff["rates"][0]["deck"], reading.warnings


@pytest.mark.parametrize(
    "column",
    [
        ("notes", "was £0.02", ""),
        ("comment", "reduced from 2p", "was 0.06"),
        ("state", "NY", "CA"),
        ("country", "826", "826"),
    ],
)
def test_a_column_that_only_describes_is_passed_over(column):
    assert deck(*column) == (ROWS, [])


@pytest.mark.parametrize(
    "column",
    [
        ("mobile", "no", "yes"),
        ("eu", "", "yes"),
        ("time", "Anytime", "Anytime"),
        ("vat", "Excluded", "Excluded"),
        ("last reviewed", "2026-01-01", "2026-01-01"),
    ],
)
def test_a_doubtful_column_is_warned_of_under_the_first_headings_and_else_refused(column):
    rows, (warning,) = deck(*column)
    assert rows == ROWS
    assert f"column 1 ({column[0]})" in warning
    with pytest.raises(Invalid, match="could change a price"):
        deck(*column, known="Breakout,Cost")


@pytest.mark.parametrize("column", [("notes", "per call", ""), ("vat", "Included", "Included")])
def test_a_column_that_states_a_term_is_refused_under_any_headings(column):
    with pytest.raises(Invalid, match="could change a price"):
        deck(*column)
