from zoneinfo import ZoneInfo

import pytest

from billcap.domain.values.errors import Invalid
from billcap.files.dates import Dates
from tests.feeds.samples import as_csv, reasons, records, uk_row

LONDON = Dates(list, "say which", ZoneInfo("Europe/London"))


def starting(*starts: str) -> str:
    lines = (f"a,T,call,{start},61\n" for start in starts)
    return "id,line,kind,start,seconds\n" + "".join(lines)


def days(content: str, **settings: str) -> list[str]:
    return [record["start"][:10] for record in records(content, **settings)]


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-06-25T14:30:00",
        "2026-06-25t14:30:00+01:00",
        "2026-06-25 14:30:00 +0100",
        "2026-06-25 14:30:00 BST",
        "2026-06-25T14:30:00 GMT+1",
        "25/06/2026 14:30 (UTC+01:00)",
        "Thu Jun 25 2026 14:30:00 GMT+0100 (British Summer Time)",
        "2026-06-25 14:30:00 +0100 BST",
        "Thu Jun 25 14:30:00 BST 2026",
        "25 June 2026 at 14h30",
        "2026/6/25 14:30",
        "25/06/2026 2:30:00 PM",
        "6/25/26 2:30 p.m.",
        "25.6.2026 14.30.00",
        "Thu, 25 Jun 2026 14:30:00",
        "25th June 2026, 14:30",
        "20260625143000",
        "20260625 143000",
        "46198.6041666667",
        "25/06/2026 0.6041666667",
    ],
)
def test_every_usual_spelling_of_a_time_is_read(spelling):
    assert LONDON.moment(spelling) == "2026-06-25T14:30:00+01:00"


@pytest.mark.parametrize("spelling", ["1782394200", "1782394200000", "2026-06-25 13:30 UTC"])
def test_a_time_in_utc_is_not_moved_to_the_feeds_zone(spelling):
    assert LONDON.moment(spelling) == "2026-06-25T13:30:00+00:00"


@pytest.mark.parametrize(
    "spelling",
    [
        "2026-06-25",
        "25/06/2026",
        "46198",
        "31/02/2026 09:00:00",
        "25/06/2026 24:00:00",
        "25/06/2026 13:00 PM",
        "25/06/2026 09:00 XYZ",
        "25/06/2026 09:00 CET-1",
        "25/06/2026 09:00 (GMT+00:00) London",
        "1889-06-25 09:00:00",
        "soon",
    ],
)
def test_what_is_not_a_whole_date_and_time_is_refused(spelling):
    with pytest.raises(Invalid, match="is not"):
        LONDON.moment(spelling)


def test_in_an_hour_that_is_skipped_or_repeats_the_old_offset_holds():
    assert LONDON.moment("29/03/2026 01:30:00") == "2026-03-29T01:30:00+00:00"
    assert LONDON.moment("25/10/2026 01:30:00") == "2026-10-25T01:30:00+01:00"


def test_a_row_far_down_the_file_settles_whether_the_month_is_first():
    content = starting(*["03/05/2026 09:00"] * 500, "03/25/2026 09:00")
    assert days(content)[0] == "2026-03-05"


def test_dates_that_could_be_either_way_refuse_the_file_and_name_the_setting():
    with pytest.raises(Invalid) as refusal:
        days(starting("03/03/2026 09:00", "05/03/2026 09:00"))
    assert str(refusal.value) == (
        "usage.csv: row 3, column 4 (start): '05/03/2026' could be day first or month first; "
        'set the feed\'s date_order to "day-first" or "month-first" in [feeds.acme]'
    )


@pytest.mark.parametrize(
    ("order", "day"),
    [("day-first", "2026-03-05"), ("month-first", "2026-05-03"), ("year-first", "2005-03-26")],
)
def test_the_date_order_setting_settles_it(order, day):
    assert days(starting("05/03/26 09:00"), date_order=order) == [day]


def test_a_file_that_mixes_both_orders_is_refused_at_its_first_doubtful_date():
    with pytest.raises(Invalid, match=r"row 4, .* date_order"):
        days(starting("25/03/2026 09:00", "03/25/2026 09:00", "05/03/2026 09:00"))


def test_a_date_against_the_set_order_is_rejected():
    assert reasons(starting("03/25/2026 09:00"), date_order="day-first") == {
        2: "column 4 (start): '03/25/2026' is not a day-first date"
    }


def test_a_uk_standard_date_is_day_first_with_no_evidence():
    assert days(as_csv([uk_row()])) == ["2026-03-05"]


@pytest.mark.parametrize("dates", [["3/5/2026"], ["05/03/2026", "03/25/2026"]])
def test_a_uk_standard_file_that_may_have_been_resaved_is_not_guessed_at(dates):
    with pytest.raises(Invalid, match="date_order"):
        days(as_csv([uk_row(date=date) for date in dates]))


@pytest.mark.parametrize(
    ("zone", "offset"), [("GMT-5", "-05:00"), ("UTC +5:30", "+05:30"), ("(GMT)", "+00:00")]
)
def test_an_offset_from_gmt_outranks_the_feeds_zone(zone, offset):
    assert LONDON.moment(f"25/06/2026 14:30:07 {zone}") == f"2026-06-25T14:30:07{offset}"
