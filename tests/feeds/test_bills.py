"""Itemised bills, which are laid out for people."""

import pytest

from tests.feeds.samples import reasons, records

FEED = {"line": "T", "columns": {"id": "Ref", "start": "When", "seconds": "Length"}}
HEADER = "Ref;When;Length\n"


def row(length="61"):
    return f"a;2026-03-05 09:00;{length}\n"


@pytest.mark.parametrize(
    ("length", "seconds"),
    [
        *((text, 90) for text in ("1m 30s", "00h01m30s", "90 sec", "PT1M30S", "1.5m", "1'30\"")),
        *((text, 90) for text in ("1 min 30 secs", "1 minute, 30 seconds", "1m 29.2s", "PT90S")),
        *((text, 3720) for text in ("1h 2m", "1 hr 2 mins", "1 Hour and 2 Minutes")),
        ("2 min", 120),
        ("P1DT1S", 86401),
    ],
)
def test_a_duration_may_be_in_words(length, seconds):
    assert records(HEADER + row(length), **FEED)[0]["seconds"] == seconds


@pytest.mark.parametrize("length", ["P1M", "1h 3", "30s 1m", "1m 5ms", "PT", "-1m 30s"])
def test_a_duration_that_is_in_doubt_is_rejected(length):
    assert list(reasons(HEADER + row(length), **FEED)) == [2]


@pytest.mark.parametrize(
    "line", ["Calls to mobiles", "March 2026;;", "Page 1 of 2", "*** End of report ***", "-----"]
)
def test_a_section_title_or_a_footer_is_no_row(line):
    assert len(records(f"{HEADER}{row()}{line}\n{row()}{line}\n", **FEED)) == 2


def test_a_section_that_names_a_number_is_not_passed_over():
    assert list(reasons(f"{HEADER}{row()}Calls from 07700 900002\n{row()}", **FEED)) == [3]
