import pytest

from billcap.domain.values.errors import Invalid
from tests.config.decks.support import price_at, read, rows_of
from tests.files.workbooks import xlsx

MOBILE = "+447700900123"


def prefixes(cell):
    return " ".join(row["prefix"][1:] for row in rows_of(f'Prefix,Rate\n"{cell}",1\n'))


@pytest.mark.parametrize(
    "cell",
    [
        *("44-7", "4420-7", "4420-79", "44-20-7", "1242-3", "4477-00", "4479-11", "447700-900"),
        *("91-98", "966 501", "351 212", "4930-9", "1340-6", "352 2712", "356 800"),
        *("234-800-17", "370-312-345", "57-1-8", "995 555 123"),
        *("596 596", "262-269", "385 1 234"),
    ],
)
def test_a_prefix_that_is_only_punctuated_stays_one_prefix(cell):
    assert prefixes(cell) == cell.replace("-", "").replace(" ", "")


@pytest.mark.parametrize(
    ("cell", "meant"),
    [
        ("020-7", "44207"),
        ("+211 1812", "2111812"),
        ("351 352 353", "351 352 353"),
        ("353 35387 35386", "353 35387 35386"),
        ("44-7700-7701", "447700 447701"),
        ("447700-02", "447700 447701 447702"),
        ("447699-701", "447699 447700 447701"),
        ("4471 thru 4472", "4471 4472"),
        ("447[14-5]", "4471 4474 4475"),
        ("4477[09-10]", "447709 447710"),
        ("44 (74, 77-78)", "4474 4477 4478"),
        *[(pattern, "447") for pattern in ("_447.", "_447X.", "^447.*")],
    ],
)
def test_ranges_brackets_and_dial_plan_patterns_give_their_prefixes(cell, meant):
    assert prefixes(cell) == meant


def test_a_hyphen_that_could_be_taken_both_ways_is_warned_of():
    one, several = read("Prefix,Rate\n44-1,1\n4420-7,1\n4471-5,2\n4481-3,2\n")[1].warnings
    assert "'4420-7' is read as one prefix, +44207" in one
    assert "'4471-5' is read as the range +4471 to +4475" in several


@pytest.mark.parametrize(
    "content",
    [
        "Name,E164,Tariff\nUK,447,2",
        "Number Starts With,Net Price\n447,2",
        "Vorwahl;Preis\n447;2",
        "Pattern,Anytime\n447,2",
        "Code,Price (p.p.m.)\n07,200",
        "Prefix,Rate (USD),Rate (GBP),EUR\n447,3,2,4",
        "Destination,From,To,Rate\nUK,4476,4478,2",
        "Country Code,Area Code,Rate\n44,All,2\n44,20,1",
        "Prefix,Rate\n01 and 02 numbers\n441,1\n447,2",
        "Country Code,Operator Code,Rate\n44,7,2\n44,20,1",
        "Prefix,Rate,Round Rules\n447,2,0-60-1",
    ],
)
def test_a_deck_whose_meaning_is_plain_is_read(content):
    assert price_at(content + "\n", MOBILE, "2026-03-05T10:00") == "2.00"


@pytest.mark.parametrize(
    "row", ["Mobile,447,N/A,", "Mobile (BLOCKED),447,0,", "Mobile,447,0,Blocked due to fraud"]
)
def test_a_row_that_is_not_for_sale_does_not_fall_back(row):
    content = f"Destination,Prefix,Rate,Comments\nUK,44,1,\n{row}\n"
    assert price_at(content, MOBILE, "2026-03-05T10:00") == "blocked"


def test_a_sheet_of_contacts_is_a_cover_but_one_of_prefixes_is_not():
    rates = [["Prefix", "Rate"], [447, 2]]
    contacts = [["Name", "Role", "Phone"], ["Desk", "Faults", "020 7946 0000"]]
    assert read(xlsx(Contacts=contacts, Rates=rates))[1].sheet == "Rates"
    with pytest.raises(Invalid, match="has data on the sheets"):
        read(xlsx(Rates=rates, Blocked=[["Cuba", 53, "all"]]))


def test_a_price_of_na_is_warned_of():
    [warning] = read("Prefix,Rate\n44,1\n447,n/a\n")[1].warnings
    assert "row 3 has N/A for a price" in warning


def test_a_time_in_a_column_of_its_own_belongs_to_the_date_before_it():
    content = "Prefix,Rate,Effective Date,Effective Time (GMT)\n44,1,,\n447,2,2026-06-15,12:00\n"
    assert price_at(content, MOBILE, "2026-06-15T12:59") == "1.00"
    assert price_at(content, MOBILE, "2026-06-15T13:00") == "2.00"
    with pytest.raises(Invalid, match="Start Time"):
        read(content.replace("Effective Time", "Start Time"))
