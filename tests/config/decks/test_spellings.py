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
        ("447700000000-447899999999", "4477 4478"),
        ("4474 or 4477", "4474 4477"),
        ("['4474', '4477']", "4474 4477"),
        ("07xxx xxxxxx", "447"),
        ("4471 thru 4472", "4471 4472"),
        ("447[14-5]", "4471 4474 4475"),
        ("4477[09-10]", "447709 447710"),
        ("44 (74, 77-78)", "4474 4477 4478"),
        *[(pattern, "447") for pattern in ("_447.", "_447X.", "^447.*")],
    ],
)
def test_ranges_brackets_and_dial_plan_patterns_give_their_prefixes(cell, meant):
    assert prefixes(cell) == meant


@pytest.mark.parametrize(
    ("cell", "reading"),
    [
        *[
            (cell, "one prefix")
            for cell in ("4420-7", "34612 345", "0800 0123", "4474 0012", "447-400")
        ],
        *[(cell, "one prefix") for cell in ("351912-34", "3312-3456", "261-20-21-23", "44-71-75")],
        ("4471-5", "the range +4471 to +4475, and not as +44715"),
        ("44 71-72", "the range +4471 to +4472, and not as +447172"),
        ("4420 44121", "the list +4420, +44121, and not as +442044121"),
    ],
)
def test_a_cell_that_could_be_taken_both_ways_is_warned_of_by_its_row(cell, reading):
    [warning] = read(f"Prefix,Rate\n44-1,1\n{cell},2\n")[1].warnings
    assert f"row 3: '{cell}' is read as {reading}" in warning


@pytest.mark.parametrize(
    "cell",
    ["44 20", "44-20-79460", "4471-4475", "441 442 443", "01-03", "44 71-44 75", "4471 to 5"],
)
def test_a_cell_with_one_likely_reading_is_not_warned_of(cell):
    assert read(f"Prefix,Rate\n{cell},2\n")[1].warnings == []


def test_of_many_cells_in_doubt_the_later_are_given_by_their_rows():
    rows = "".join(f"4477{n:02}1-3,1\n" for n in range(22))
    *named, others = read("Prefix,Rate\n" + rows)[1].warnings
    assert len(named) == 20
    assert others.endswith("in the same doubt: 22, 23")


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
