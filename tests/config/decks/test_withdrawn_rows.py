"""Rows that are blocked, deleted or yet to begin, however the deck is laid out."""

from datetime import datetime
from itertools import product

import pytest

from billcap.config.configuration import Configuration
from billcap.domain.rulebook.prices import BLOCKED
from billcap.domain.values.errors import Invalid
from tests.config.decks.support import price_at, read
from tests.files.workbooks import xlsx

MOBILE, FRANCE, MARCH = "+447700900123", "+33123456789", "2026-03-05T10:00"
PEAK_OFF_PEAK_AND_WEEKEND = ("05T10:00", "05T20:00", "07T10:00")

# Headings, the cells of a shorter prefix, and those of the row in question.
KEYS = {
    "prefix": ("Prefix", "44", "4477"),
    "range": ("Prefix", "44", "4476-4478"),
    "list": ("Prefix", "44", "4474; 4477"),
    "two ends": ("Prefix From,Prefix To", "44,", "4476,4478"),
    "areas": ("Country Code,Area Code", "44,", "44,74; 76-78"),
    "charge code": ("Charge Code", "UKN", "UKM"),
}
# Headings, and the rows that a price takes.
BANDS = {
    "flat": ("Rate", ["{0}1"], (1, 1, 1)),
    "columns": ("Peak,Off-peak,Weekend", ["{0}3,{0}2,{0}1"], (3, 2, 1)),
    "rows": ("Time Band,Rate", ["Peak,{0}3", "Off-peak,{0}2"], (3, 2, 2)),
}
# Rows of price, date and status; and what prices a call in March and in April. 1 is the shorter.
HISTORIES = {
    "blocked": ([(2, "", "Blocked")], "blocked", "blocked"),
    "deleted": ([(2, "", "Deleted")], 1, 1),
    "to come": ([(2, "2026-04-01", "New")], 1, 2),
    "to be deleted": ([(2, "2026-04-01", "Deleted")], 2, 1),
    "to be blocked": ([(2, "", ""), (3, "2026-04-01", "Blocked")], 2, "blocked"),
    "priced, then deleted": ([(2, "2026-01-01", ""), (3, "2026-04-01", "Deleted")], 2, 1),
    "unblocked": ([(2, "2026-01-01", "Blocked"), (3, "2026-04-01", "")], "blocked", 3),
    "blocked with no date": ([(2, "2026-01-01", ""), (3, "", "Blocked")], "blocked", "blocked"),
    "blocked, then deleted": ([(2, "", "Blocked"), (3, "2026-04-01", "Deleted")], "blocked", 1),
    "moved": ([(2, "2026-04-01", "Deleted"), (3, "2026-04-01", "New")], 2, 3),
}


@pytest.mark.parametrize("history", HISTORIES)
def test_a_row_out_of_force_falls_back_and_a_blocked_one_never_does(history):
    rows, *in_force = HISTORIES[history]
    for keyed, banded in product(KEYS, BANDS):
        (keys, shorter, key), (prices, forms, units) = KEYS[keyed], BANDS[banded]
        lines = [f"{keys},{prices},Effective Date,Status"]
        lines += [f"{shorter},{form.format(1)},," for form in forms]
        lines += [f"{key},{f.format(p)},{day},{status}" for p, day, status in rows for f in forms]
        tariff = Configuration.read({"tariffs": {"t": read("\n".join(lines))[0]}}).tariff("t")
        for days, tens in zip((("03-05", "03-07"), ("04-02", "04-04")), in_force, strict=True):
            times = (f"{days[0]}T10:00", f"{days[0]}T20:00", f"{days[1]}T10:00")
            for time, unit in zip(times, units, strict=True):
                when = datetime.fromisoformat(f"2026-{time}").replace(tzinfo=tariff.zone)
                price = tariff.rates[0].price_of(MOBILE, when, "UKM")
                if tens == "blocked":
                    assert price is BLOCKED, (keyed, banded, time)
                elif tens == 1 and keyed == "charge code":
                    assert price is None, (banded, time)
                else:
                    assert price.each == (tens * 10 + unit) * 10**6, (keyed, banded, time)


@pytest.mark.parametrize(("status", "price"), [("Blocked", "blocked"), ("Deleted", "1.00")])
def test_a_prefix_can_be_taken_out_of_a_range(status, price):
    content = f"Prefix,Rate,Status\n44,1,\n4477,0,{status}\n4471-4479,2,\n"
    assert price_at(content, MOBILE, MARCH) == price
    assert price_at(content, "+447400900123", MARCH) == "2.00"


def test_a_block_for_all_times_outranks_each_bands_price_with_a_warning():
    content = "Prefix,Time Band,Rate,Status\n447,All,0,Blocked\n447,Peak,2,\n447,Off-peak,1,\n"
    assert price_at(content, MOBILE, MARCH) == "blocked"
    assert "+447 is blocked in row 2 and priced in row 3" in read(content)[1].warnings[0]


def test_a_row_deleted_for_one_band_leaves_the_others():
    content = (
        "Prefix,Time Band,Rate,Effective,Status\n44,All,1,,\n447,Peak,3,,\n447,Off-peak,2,,\n"
        "447,Peak,0,2026-03-01,Deleted\n"
    )
    found = [price_at(content, MOBILE, f"2026-03-{time}") for time in PEAK_OFF_PEAK_AND_WEEKEND]
    assert found == ["1.00", "2.00", "2.00"]


@pytest.mark.parametrize(
    ("heading", "price"),
    [
        ("Blocked", "blocked"),
        ("*** BARRED DESTINATIONS ***,,", "blocked"),
        ("The following destinations are blocked due to fraud:", "blocked"),
        ("Not supported", "blocked"),
        ("Section 3: Blocked destinations", "blocked"),
        ("High risk - do not route", "blocked"),
        ("Deleted codes", "1.00"),
    ],
)
def test_a_heading_marks_the_rows_under_it_as_far_as_the_next(heading, price):
    content = f"Name,Prefix,Rate\nUK,44,1\n{heading}\nCuba,53,\nMobile,447,1\nEurope\nFrance,33,1\n"
    assert [price_at(content, to, MARCH) for to in (MOBILE, FRANCE)] == [price, "1.00"]
    assert read(content)[1].from_notes[0].endswith("as far as row 5, from row 3")


def test_a_blocked_section_outranks_a_status_and_a_price_above_it():
    content = "Prefix,Rate,Status\n447,1,Active\nBlocked\n447,1,\n"
    assert price_at(content, MOBILE, MARCH) == "blocked"


@pytest.mark.parametrize(
    "rows",
    [
        "Blocked\nAfrica\n252,0.9\nAsia\n850,0.9",
        "Blocked\n252,0\nAsia\n850,0",
        "Deleted\n252,0.9\n\n850,0.9",
    ],
)
def test_a_section_whose_end_is_not_clear_is_refused(rows):
    with pytest.raises(Invalid, match=r"row 3: .* may mark the rows below it"):
        read(f"Prefix,Rate\n44,1\n{rows}\n")


def test_a_sheet_of_blocked_prefixes_is_never_taken_for_a_cover():
    content = xlsx(Rates=[["Prefix", "Rate"], [44, 1]], Blocked=[["Prefix"], [4477]])
    with pytest.raises(Invalid, match="'Blocked' seems to list prefixes that are blocked"):
        read(content)
