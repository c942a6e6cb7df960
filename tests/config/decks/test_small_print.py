"""What decks say in their margins: notes, comments, ticks and zones."""

from datetime import date

import pytest

from billcap.domain.values.errors import Invalid
from tests.config.decks.support import price_at, read, rows_of
from tests.files.workbooks import xlsx

MOBILE, MARCH = "+447700900123", "2026-03-05T10:00"


@pytest.mark.parametrize(
    ("note", "terms"),
    [
        ("Calls are billed per minute.", {"increments": [60, 60]}),
        ("Call durations are rounded up to the next minute", {"increments": [60, 60]}),
        ("All calls are billed in 6 second increments", {"increments": [6, 6]}),
        ("Calls are billed per second with a 60 second minimum", {"increments": [60, 1]}),
        ('"30 second minimum, 6 second increments"', {"increments": [30, 6]}),
        ("Billing increment:,60", {"increments": [60, 60]}),
        ("Prices in GBP per minute excluding VAT billed 60/60", {"increments": [60, 60]}),
        ("All calls are subject to a connection charge of 5p", {"connection_fee": "0.05"}),
        ("Rates apply from 15 March 2026", {"since": "2026-03-15"}),
        ("Effective Date:,2026-03-05 12:00 GMT+1", {"since": "2026-03-05T11:00:00+00:00"}),
        ("Rates in EUR are available on request", {}),
        ("Destinations that are not listed are blocked", {}),
        ("Number of codes,1\nVAT,20%\n1,Rates may change with notice", {}),
    ],
)
def test_a_footer_gives_every_row_what_it_says(note, terms):
    tariff, reading = read(f"Name,Prefix,Rate\nUK,44,1\n{note}\n")
    assert tariff["rates"][0]["deck"] == [{"prefix": "+44", "price": "1"} | terms]
    assert reading.warnings == []


@pytest.mark.parametrize(
    "note",
    [
        "Calls to 07700 are barred",
        "Valid until 15 March 2026",
        "Mexico is billed per minute",
        "Some services are priced per call",
        "Peak: Mon-Sat 8am-6pm",
        "Off-peak: 19:00-07:00",
        "All times are CET",
    ],
)
def test_a_note_that_cannot_be_followed_is_warned_of(note):
    [warning] = read(f"Prefix,Peak,Off-peak,Effective\n44,2,1,2026-01-01\n{note}\n")[1].warnings
    assert f"row 3: '{note}' was not applied" in warning


@pytest.mark.parametrize(
    ("table", "named"),
    [
        ("Prefix,Rate,Comments\n44,6,ppm", "Comments"),
        ("Prefix,Rate,Notes\n44,1,Priced in USD", "Notes"),
        ("Prefix,Rate,Notes\n44,1,Billed per minute", "Notes"),
        ("Prefix,Rate,Notes\n44,1,w.e.f. 15/03/2026", "Notes"),
        ("Prefix,Rate,\n44,1,$", "column 3"),
        ("Prefix,Rate,Type\n44,1,Per event", "Type"),
        ("Prefix,Rate,Billing (min)\n44,1,1/1", "Billing"),
        ("Prefix,Rate,Stopped\n44,1,\n447,0,Y", "Stopped"),
        ("Prefix,Rate,Active\n44,1,Y\n447,1,", "Active"),
        ("Name,Prefix,Rate\nMexico (60/60),52,1", "Name"),
        ("Country Code,Network,Rate\n44,7,1", "Network"),
        ("Country Code,Area Code,Rate\n44,,1\n,7,2", "Country Code"),
        ("Code,Prefix,Rate\n101,447,1", "Code"),
        ("Prefix,First Price,Next Price\n44,2,1", "Next Price"),
        ("Prefix,Rate,Effective,Time Zone\n44,1,2026-01-01,GMT\n33,1,2026-01-01,GMT+1", "Zone"),
        ("Prefix,Rate,Effective\n44,1,2026-01-01 00:00 Etc/GMT+1", "Effective"),
        ("Prefix,Rate,Sunday\n44,1,0", "Sunday"),
        ("Prefix,Rate,Status\n44,1,I", "'I' is not a known status"),
        ("Prefix,Rate,Flag\n44,1,\n447,0,B", "Flag"),
        ("Prefix,Rate\n44,1\nPrices incl. VAT", "include VAT"),
        ("Currency: MAD\nPrefix,Rate\n44,1", "MAD"),
        ("Customer:,Example,Currency:,Euro\nPrefix,Rate\n44,1", "Euro"),
        ("Prices are in tenths of a penny\nPrefix,Rate\n44,1", "tenths"),
        ("Prefix,Rate\n44,1\nCharged per call\n449,1", "per call"),
    ],
)
def test_small_print_that_could_change_a_price_is_refused_by_name(table, named):
    with pytest.raises(Invalid, match=named):
        read(table + "\n")


@pytest.mark.parametrize(
    ("heading", "cell"),
    [
        ("Blacklist", "Yes"),
        ("Blocked?", "✓"),
        ("Status", "Blocked - fraud"),
        ("Notes", "Do not route"),
        ("Notes", "Temporarily unavailable"),
        ("Remarks", "Calls not permitted"),
    ],
)
def test_a_row_is_blocked_in_the_suppliers_own_words(heading, cell):
    assert price_at(f"Prefix,Rate,{heading}\n44,1,\n447,0,{cell}\n", MOBILE, MARCH) == "blocked"


@pytest.mark.parametrize(
    "table",
    [
        "Prefix,Rate,Effective\n44,1,2026-03-05 11:30 GMT+1",
        "Prefix,Rate,Effective\n44,1,05.03.2026 05:30 (UTC-5)",
        "Prefix,Rate,Effective (UTC+05:30)\n44,1,2026-03-05 16:00",
        "All times are GMT +2\nPrefix,Rate,Effective\n44,1,2026-03-05 12:30",
        "Prefix,Rate,Effective,Time Zone\n44,1,2026-03-05 11:30,GMT+1",
        "Prefix,Rate,Effective,Time Zone\n44,1,2026-03-05 11:30,Europe/Paris",
    ],
)
def test_a_dates_zone_may_be_in_its_cell_its_heading_a_note_or_a_column(table):
    assert rows_of(table + "\n")[0]["since"] == "2026-03-05T10:30:00+00:00"


def test_a_workbooks_date_counts_in_a_title_a_footer_or_a_column():
    day, table = date(2026, 3, 15), [["Prefix", "Rate"], [44, 1]]
    for rows in (
        [["Effective Date:", day], *table],
        [*table, ["Effective from", day]],
        [["Prefix", "Rate", "Date"], [44, 1, day]],
    ):
        assert rows_of(xlsx(Rates=rows))[0]["since"] == "2026-03-15"
    with pytest.raises(Invalid, match="Comment"):
        read(xlsx(Rates=[["Prefix", "Rate", "Comment"], [44, 1, day]]))


def test_a_last_day_ends_at_midnight_in_its_own_zone():
    [row] = rows_of("Prefix,Rate,End Date\n44,1,2026-03-05 GMT+1\n")
    assert row["until"] == "2026-03-05T23:00:00+00:00"


@pytest.mark.parametrize(
    "table",
    [
        "Country,Prefix,Code,Rate\nUK,44,20,1\nUK,44,7,2",
        "Dial Code,Prefix,Rate\n44,20,1\n44,7,2",
        "Prefix,Price 1,Price N,Forbidden,Grace Period\n447,2,2,0,0",
        "Prefix,Rate,Zone,Band\n447,2,1,fm1",
        "Prefix,Rate,,All prices in pence\n447,200,,",
        "Prefix,Rate,Rate Type\n447,200,PPM",
        "Restricted\nCodes not listed below are blocked\nPrefix,Rate\n447,2",
        "Prefix,Current Peak,Current Off-peak,New Peak,New Off-peak,Effective\n"
        "447,2,1,4,3,2026-03-15",
        "# prefix;rate\n447;2",
        "Prefix,Rate,New Rate,Effective,Status\n447,2,3,2026-03-15,Pending",
        "Effective 15 March 2026\nPrefix,Old Rate,New Rate\n447,2,3",
        "Prefix,On-Peak Mon-Fri 8am-6pm,Off-Peak,Weekend Sat-Sun\n447,2,1,1",
        "Prefix,Peak,Off-Peak\n447,3,2\nPeak is 1100-1900",
        "Prefix,Peak,Off-Peak\n447,3,2\nPeak hours are between 11am and 7pm",
    ],
)
def test_a_common_layout_needs_no_mapping(table):
    assert price_at(table + "\n", MOBILE, MARCH) == "2.00"


def test_the_row_above_a_header_tells_its_repeated_headings_apart():
    content = ",Per minute,,Connection,\nCharge Band,Peak,Off-peak,Peak,Off-peak\nfm1,4,3,2,1\n"
    assert rows_of(content) == [
        {"charge_code": "FM1", "price": "4", "connection_fee": "2", "band": "peak"},
        {"charge_code": "FM1", "price": "3", "connection_fee": "1", "band": "off-peak"},
    ]
