"""Decks as suppliers write them."""

import io
from decimal import Decimal

import openpyxl
import pytest

from billcap.domain.values.errors import Invalid
from tests.config.decks.support import price_at, read, rows_of

MOBILE, MARCH = "+447700900123", "2026-03-05T10:00"


def refusal(content, **settings):
    with pytest.raises(Invalid) as raised:
        read(content, **settings)
    return str(raised.value)


def prefixes(content, **settings):
    return " ".join(row["prefix"][1:] for row in rows_of(content, **settings))


@pytest.mark.parametrize(
    "header",
    [
        "Network,Dial Codes,Rate/Min",
        "Destination,Dialling Code(s),Price per minute (£)",
        "Country,Code,Cost",
        "rate_name,prefix,rate_cost",
        "Zone,E.164 Prefix,New Rate GBP",
        "Name,Destination,RatePerMin",
        "Route,Country Code,Sell Price (ex VAT)",
        "Charge band,Number range,Tariff",
    ],
)
def test_a_suppliers_own_headings_are_read(header):
    assert rows_of(f"{header}\nUK,44,0.02\n") == [{"prefix": "+44", "price": "0.02"}]


@pytest.mark.parametrize(
    ("headings", "cells", "increments"),
    [
        ("Billing", "60/60", [60, 60]),
        ("Pulse", "60+1", [60, 1]),
        ("Interval (sec)", "6", [6, 6]),
        ("Billing Increment", "30s/6s", [30, 6]),
        ("Rounding", "per second", [1, 1]),
        ("Billing", "Per Minute", [60, 60]),
        ("Increment", "0/1", [1, 1]),
        ("Billed", "per second", [1, 1]),
        ("Whatever", "60/1", [60, 1]),
        ("Min Duration,Increment", "30,6", [30, 6]),
        ("Min Duration,Increment", "0,6", [6, 6]),
        ("Min Duration,Billing", "60,60/1", [60, 1]),
        ("Interval 1,Interval N", "60,1", [60, 1]),
        ("rate_increment,rate_minimum", "6,30", [30, 6]),
        ("Minimum duration (s)", "60", [60, 1]),
    ],
)
def test_increments_are_read_under_any_usual_heading(headings, cells, increments):
    assert rows_of(f"Prefix,Rate,{headings}\n44,0.1,{cells}\n")[0]["increments"] == increments


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("447700-447702", "447700 447701 447702"),
        ("+447700 \u2013 +447701", "447700 447701"),
        ("447708-10", "447708 447709 447710"),
        ("4471-3", "4471 4472 4473"),
        ("441 to 443", "441 442 443"),
        ("0207-0208", "44207 44208"),
        ("01-03", "441 442 443"),
        ("44 71-72", "4471 4472"),
        ("441, 442; 4471-4472", "441 442 4471 4472"),
        ("441,442,443", "441 442 443"),
        ("441 442 443", "441 442 443"),
        ("01 02 03", "441 442 443"),
        ("441\n442", "441 442"),
        ("4474/5/7", "4474 4475 4477"),
        ("61 38, 39", "6138 6139"),
        ("1, 44, 33", "1 44 33"),
        ("4477xx", "4477"),
        *(("44-20", "4420"), ("1-242", "1242"), ("353-87", "35387"), ("212-661", "212661")),
        *(("020-7946", "44207946"), ("0161 496", "44161496"), ("+1 212-555", "1212555")),
    ],
)
def test_a_cell_may_hold_a_list_or_a_range(cell, expected):
    assert prefixes(f'Prefix,Rate\n"{cell}",0.1\n') == expected


@pytest.mark.parametrize(
    ("cell", "problem"),
    [
        ("447703-447700", "runs backwards"),
        ("4400000-4499998", "limit of 10,000 prefixes"),
        ("351-353", "could be a range of countries"),
        ("4474, 75", "could be a list in which '75'"),
        ("447,700", "thousands mark"),
        ("4474 3312 4930", "one prefix or several"),
    ],
)
def test_prefixes_that_could_be_read_two_ways_are_refused(cell, problem):
    assert problem in refusal(f'Prefix,Rate\n"{cell}",0.1\n')


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ("Country,Code,Rate\n44,20,1\n44,7,2", "4420 447"),
        ('Country Code,Area Code,Rate\n44,,1\n+44,"71-73, 8",2', "44 4471 4472 4473 448"),
        ("CC,City Code,Rate\n44,020,1\n39,06,1\n1-242,357,1", "4420 3906 1242357"),
        ("Country Code,Prefix,Rate\n44,4420,1\n33,331,1\n49,,1", "4420 331 49"),
        ("Country Code,Prefix,Rate\n91,91,1\n91,98,1\n44,7,1", "9191 9198 447"),
        ("Country Code,Prefix,Rate\nGB,4420,1", "4420"),
        ("Prefix From,Prefix To,Rate\n4471,4473,1\n33,,1", "4471 4472 4473 33"),
        ("Code,Area,Rate\n44,20,1", "4420"),
        ("Area code,Rate\n020,1", "4420"),
    ],
)
def test_a_country_and_an_area_may_be_two_columns(table, expected):
    assert prefixes(table + "\n") == expected


@pytest.mark.parametrize(
    "table",
    [
        "Prefix,Rate (p/min)\n44,1.5",
        "Prefix,Rate\n44,\uff10.\uff10\uff11\uff15",
        "Prefix,PPM\n44,1.5",
        "Prefix,Rate\n,pence\n44,1.5",
        "Prefix,Rate\n44,1.5p/min",
        "Prefix,Rate,Currency\n44,1.5,GBp",
        "Prefix,Rate,Unit\n44,0.00025,per second",
        "Prefix,Rate per second\n44,0.00025",
        "Prefix,Rate (pence/sec)\n44,0.025",
        "All prices are in pence per minute, billed per second\nPrefix,Rate\n44,1.5",
        "Prefix,Rate\n44,1.5\nRates in pence, and exclude VAT",
        "Prices in pence from 1.3.2026 with a 2p connection fee\nPrefix,Rate\n44,1.5",
        "Name,Prefix,Rate\nBand of 5p per call,44,0.015\nExample Ltd, 1 High St, 020 7946 0000",
        "Prices are per second\nPrefix,Rate\n44,0.00025",
        "Calls are charged per second\nPrefix,Rate\n44,0.015",
        "Euro Telecom Ltd\nPrefix,Rate\n44,0.015\nTotals are rounded to the nearest pence",
        "Connection fees are in pence\nPrefix,Rate\n44,0.015",
        "Prefix,Rate inc VAT,Rate ex VAT\n44,0.018,0.015",
    ],
)
def test_a_price_in_any_unit_becomes_pounds_a_minute(table):
    assert Decimal(rows_of(table + "\n")[0]["price"]) == Decimal("0.015")


@pytest.mark.parametrize(
    "table",
    [
        "Prefix,Rate (USD)\n44,1",
        "Prefix,Rate €\n44,1",
        "Prefix,Rate (cents)\n44,1",
        "Prefix,Rate\n,(EUR)\n44,1",
        "Prefix,Rate\n44,1.2c",
        "Prefix,Rate\n44,0.1 CHF",
        "Prefix,Rate,Cur\n44,1,USD",
        "Prefix,Rate,Paid in\n44,1,USD",
        "Currency:,USD\nPrefix,Rate\n44,1",
        "Prefix,Rate\n44,1\nAll rates are in US dollars",
        "Prices in euros\nPrefix,Rate\n44,1",
    ],
)
def test_another_currency_is_never_taken_for_the_tariffs(table):
    assert "GBP" in refusal(table + "\n")


def test_rows_that_differ_only_in_price_each_keep_their_own():
    content = "Prefix,Rate (p/sec),Status\n1,0.5,\n2,1.5,\n3,1.5,Blocked\n4,2.5,Blocked\n"
    assert [row.get("price") for row in rows_of(content)] == ["0.300", "0.900", None, None]


def test_dollars_and_cents_are_those_of_the_tariff():
    tariff = {"country": "AU", "currency": "AUD"}
    assert rows_of("Prefix,Rate\n61,$0.10\n64,5c\n", tariff=tariff)[1]["price"] == "0.05"


def test_fees_and_minimum_charges_are_read_under_other_headings():
    [row] = rows_of("In pence\nPrefix,Rate,Set-up charge,Min. Call Charge\n44,1,2,3\n")
    assert (row["connection_fee"], row["minimum_charge"]) == ("0.02", "0.03")
    assert rows_of("Prefix,Rate\n44,25p per call\n") == [
        {"prefix": "+44", "price": "0", "connection_fee": "0.25"}
    ]


@pytest.mark.parametrize(
    ("table", "problem"),
    [
        ("Prefix,Rate,Surcharge\n44,1,0.1", "column 3 (Surcharge): is not a column of a deck"),
        ("Prefix,Rate,Origin\n44,1,EEA", "ignore = ['Origin']"),
        ("Prefix,Rate,Notes\n44,1,Blocked from May", "column 3 (Notes)"),
        ("Prefix,Rate,Sold\n44,1,Yes\n53,0,No", "column 3 (Sold)"),
        ("Prefix,Rate,Charge Type\n44,1,Per second", "column 3 (Charge Type)"),
        ("Prefix,Rate,Extra\n44,1,5p per call", "column 3 (Extra)"),
        ("Prefix,Rate,Status\n44,1,D", "'D' is not a known status"),
        ("Prefix,Rate (ppm),Setup\n44,1,5", "column 3 (Setup): has no unit"),
        ("Prefix,Rate inc VAT\n44,1", "includes VAT"),
        ("Prefix,Rate\n44,1\nPrices include VAT", "row 3: 'Prices include VAT'"),
        ("Prefix,Rate\n44,1\nPrices in pence\n33,2", "may not hold for every row"),
        ("Prefix,Rate\n44,1\nBlocked on request\n53,0", "may mark the rows below"),
        ("Prefix,Rate\n44,1\nPrefix,Rate (USD)\n33,2", "row 3: is a header that differs"),
        ("Name,Prefix,Rate\nUK,44,1\nFrance;33;0.2", "row 3, column 2 (Prefix): is missing"),
        ("Name,Prefix,Rate\nUK,44,1\nCuba,53,POA", "'POA' is not a number"),
        ("Name,Prefix,Rate\nUK,44,1\nElsewhere,all,2", "'all' is not a prefix"),
        ("Charge code,Name,Rate\nA1,Local,1\nB1,Mobile,", "row 3, column 3 (Rate): is missing"),
        ("Name,Prefix,Rate\nUK,44,1\nMobile,4471 to 4473,", "row 3, column 3 (Rate): is missing"),
        ("Prefix,Rate,Effective\n44,1,9999-12-31", "is not between 1990 and 2099"),
        ("Prefix,Peak\n44,1", "there is no column 'off_peak'"),
        ("Area code,Rate\n20,1", "no column of country codes"),
        ("Prefix,Rate,Effective\n44,1,01/03/2026", "set the deck's date_order"),
    ],
)
def test_what_could_change_a_price_is_refused_by_name(table, problem):
    assert problem in refusal(table + "\n")


def test_titles_sections_repeated_headers_and_footers_hold_no_prices():
    header = "Destination,Prefix,Rate\n"
    content = (
        f"Example Telecom\nTel:,020 7946 0000\n\n{header}Europe,,\nUK,44,0.01\n{header}"
        "--- Asia ---\nIndia,91,0.02\nPrices exclude VAT, may change, and are final, alas\n"
        "Generated,2026-03-01\n1. Call 020 7946 0000 with questions\nPage 1 of 1\n"
    )
    assert prefixes(content) == "44 91"
    assert read(content)[1].notes == [1, 2, 5, 8, 10, 11, 12, 13]


def test_a_note_of_all_calls_is_applied_and_one_of_some_is_a_warning():
    table = "Prefix,Rate\n44,0.1\n"
    notes = "Billing: 60/1\nMinimum call charge 1.5p\nEffective 1 March 2026\n"
    assert rows_of(notes + table) == [
        {"prefix": "+44", "price": "0.1", "increments": [60, 1], "minimum_charge": "0.015"}
        | {"since": "2026-03-01"}
    ]
    tariff, reading = read(table + "Mexico is billed 60/60\n")
    assert "increments" not in tariff["rates"][0]["deck"][0]
    assert "row 3: 'Mexico is billed 60/60' was not applied" in reading.warnings[0]


def test_a_short_code_among_national_prefixes_is_a_warning():
    [warning] = read("Code,Rate\n020,1\n150,2\n")[1].warnings
    assert "'150' is read as an international prefix" in warning


DATED = """Prefix,Rate,Effective Date,End Date,Status
447,0.05,2026-01-01,9999-12-31,Unchanged
447700,0.50,15/03/2026,,New
447700,0.60,2026-04-01 12:00,2026-04-30,Increase
447700,0,2026-06-01,,Deleted
447700,0,2026-07-01,,Blocked
"""


@pytest.mark.parametrize(
    ("when", "price"),
    [
        ("2025-12-31T23:59", None),
        ("2026-03-14T23:59", "0.05"),
        ("2026-03-15T00:00", "0.50"),
        ("2026-04-01T11:59", "0.50"),
        ("2026-04-01T12:00", "0.60"),
        ("2026-04-30T23:59", "0.60"),
        ("2026-05-01T00:00", "0.50"),
        ("2026-06-01T00:00", "0.05"),
        ("2026-07-01T00:00", "blocked"),
    ],
)
def test_a_call_is_priced_by_the_row_in_force_when_it_starts(when, price):
    assert price_at(DATED, MOBILE, when) == price


def test_the_old_price_holds_until_the_new_one_takes_effect():
    content = "Prefix,Current Rate,New Rate,Effective (GMT)\n447,0.1,0.2,2026-07-01\n"
    times = ("2026-07-01T00:59", "2026-07-01T01:00")
    assert [price_at(content, MOBILE, when) for when in times] == ["0.10", "0.20"]


@pytest.mark.parametrize(
    ("heading", "usual", "cell", "price"),
    [
        ("Status", "Active", "BLOCKED", "blocked"),
        ("Status", "No change", "Closed", "blocked"),
        ("Change", "-5%", "Code removed", "0.02"),
        ("Change", "Decrease", "Increase", "0.50"),
        ("Blocked", "N", "Y", "blocked"),
        ("Block", "No", "Yes", "blocked"),
        ("Enabled", "1", "0", "blocked"),
        ("Comments", "Landlines", "Barred", "blocked"),
        ("Flag", "", "deleted", "0.02"),
    ],
)
def test_a_blocked_prefix_has_no_price_and_a_deleted_one_has_the_shorters(
    heading, usual, cell, price
):
    content = f"Prefix,Rate,{heading}\n44,0.02,{usual}\n447700,0.5,{cell}\n"
    assert price_at(content, MOBILE, MARCH) == price


@pytest.mark.parametrize(
    "table",
    [
        "Prefix,Peak,Off-Peak,Weekend\n44,3,2,1",
        "Prefix,Daytime Rate,Evening Rate,W/E Rate\n44,3,2,1",
        "Prefix,Rate,,\n,Peak,Off peak,Weekend\n44,3,2,1",
        "Prefix,Time Band,Rate\n44,Peak,3\n44,Offpeak,2\n44,Weekend,1",
    ],
)
def test_a_deck_may_have_a_price_for_each_time_band(table):
    times = ("05T07:59", "05T08:00", "06T17:59", "06T18:00", "07T12:00")
    found = [price_at(table + "\n", MOBILE, f"2026-03-{time}") for time in times]
    assert found == ["2.00", "3.00", "3.00", "2.00", "1.00"]


def test_the_hours_of_peak_come_from_the_rate_or_else_from_the_file():
    content, early = "Prefix,Peak (7am-7pm),Off-peak\n44,3,2\n", "2026-03-05T07:30"
    assert price_at(content, MOBILE, early) == "3.00"
    assert price_at(content, MOBILE, early, rate={"bands": {"peak": "09:00-17:00"}}) == "2.00"
    assert price_at(content, MOBILE, "2026-03-07T12:00") == "2.00"


def test_a_deck_may_go_by_charge_code_with_a_fee_for_each_band():
    content = "Chargecode,Description,Peak,Off Peak,Peak Setup\nMobiles,,,,\nukm1,EE,3,2,1\n"
    assert rows_of(content) == [
        {"charge_code": "UKM1", "price": "3", "connection_fee": "1", "band": "peak"},
        {"charge_code": "UKM1", "price": "2", "band": "off-peak"},
    ]


def test_a_mapping_settles_what_the_file_leaves_open():
    content = "Ziel;Cost;Ours;Ab;Lage;Score\n44;1;1,234;01/03/2026;;7\n33;1;2;01/03/2026;zu;7\n"
    columns = {"prefix": "Ziel", "price": {"column": 3, "unit": "pence"}, "since": "Ab"}
    assert rows_of(
        content,
        columns=columns | {"status": "Lage"},
        ignore="Score",
        statuses={"ZU": "blocked"},
        date_order="month-first",
        decimal_mark=",",
    ) == [
        {"prefix": "+44", "price": "0.01234", "since": "2026-01-03"},
        {"prefix": "+33", "blocked": True, "since": "2026-01-03"},
    ]


def test_a_deck_with_no_header_is_mapped_by_position():
    assert prefixes("UK,44,1\nFrance,33,2\n", columns={"prefix": 2, "price": 3}) == "44 33"


def test_a_mapping_is_checked():
    assert "unknown key 'prise'" in refusal("", columns={"prise": 1})
    assert "no column 'Sell'" in refusal("Prefix,Rate\n44,1\n", columns={"price": "Sell"})


def test_the_reading_says_what_was_used_and_ignored_the_unit_and_the_dates():
    content = "In pence per minute\nName,Code,Rate,Valid from\nUK,4471-3,1,2026-03-15\n"
    facts = dict(read(content)[1].facts())
    assert facts["Columns used"] == "Code as prefix, Rate as price, Valid from as since"
    assert facts["Columns ignored"] == "Name (words)"
    assert facts["Unit"] == "pence per minute, from row 1"
    assert facts["Dates"].startswith("rows begin on 2026-03-15")
    assert facts["Lists and ranges"].endswith("3 prefixes from +4471 to +4473")


def workbook(**sheets):
    book, content = openpyxl.Workbook(write_only=True), io.BytesIO()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(content)
    return content.getvalue()


def test_a_workbooks_numbers_are_read_as_shown_and_its_cover_gives_the_unit():
    rates = [["Prefix", "Rate"], [4420, 0.1 + 0.2], [447, 1.234]]
    rows = rows_of(workbook(Cover=[["Prices are in pence"]], Rates=rates))
    assert {row["prefix"]: Decimal(row["price"]) for row in rows} == {
        "+4420": Decimal("0.003"),
        "+447": Decimal("0.01234"),
    }


def test_one_of_several_sheets_must_be_named_and_its_name_may_give_its_currency():
    content = workbook(GBP=[["Prefix", "Rate"], [44, 1]], USD=[["Prefix", "Rate"], [1, 2]])
    assert "name the one to read" in refusal(content)
    assert prefixes(content, sheet="GBP") == "44"
    assert "sheet 'USD': its name: 'USD' is not in" in refusal(content, sheet="USD")
