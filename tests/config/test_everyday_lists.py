import pytest

from billcap.config.configuration import Configuration
from billcap.config.line_files import read_lines
from billcap.domain.values.errors import Invalid
from billcap.domain.values.numbering.plans import GB
from tests.feeds.samples import as_csv
from tests.files.workbooks import xlsx

TARIFFS = {"basic": {}, "euro": {"currency": "EUR", "country": "FI"}}


def read(content, **line_list):
    configuration = Configuration.with_built_in_limits({"tariffs": TARIFFS, "line_list": line_list})
    return read_lines(
        content if isinstance(content, bytes) else content.encode(), "l", configuration
    )


def one(heading, cell, tariff="basic"):
    (line,) = read(as_csv([["id", "tariff", heading], ["a", tariff, cell]])).lines
    return {k: v for k, v in line.normalised(GB).written().items() if k not in ("id", "tariff")}


def test_everyday_headings_are_read_and_what_is_passed_over_is_said():
    lines, notes, _ = read(
        "Mobile Number,User Name,Price Plan,Customer,Spend Cap,Contract Length,Start Date\n"
        "Sales\n07700 900001,User One,Basic,Acme,£50,24 months,25/03/2026\n"
        "Total,1 line,,,£50\nExported on 26 March 2026\n"
    )
    assert [line.written() for line in lines] == [
        {
            "id": "07700 900001",
            "tariff": "basic",
            "account": "Acme",
            "start": "2026-03-25",
            "term_months": 24,
            "limits": {"spend-cap": "50.00"},
        }
    ]
    assert "'Mobile Number' as id" in notes[0]
    assert notes[1] == "Columns passed over: 'User Name'."
    assert "2 ('Sales'), 5 ('Exported on" in notes[2]


@pytest.mark.parametrize(
    ("heading", "cell", "keys"),
    [
        *[("Spend Cap", word, {}) for word in ("None", "No cap", "N/A", "-", "Unlimited")],
        ("Spend Cap (£)", "0", {"limits": {"spend-cap": "0.00"}}),
        ("limits.spend-cap (£)", "5", {"limits": {"spend-cap": "5.00"}}),
        ("Credit Limit (pence)", "500", {"limits": {"credit-limit": "5.00"}}),
        ("Data cap (GB)", "1", {"limits": {"data-cap": "1073741824B"}}),
        ("Monthly Rental (ex VAT)", "£12.50 per month", {"rental": "12.50"}),
        ("Spend cap (£/month)", "£1,000 + VAT", {"limits": {"spend-cap": "1000.00"}}),
        ("Spend Manager", "50", {"limits": {"spend-cap": "50.00"}}),
        ("Line Rental", "Free", {}),
        ("Term", "24 month minimum term", {"term_months": 24}),
        ("Term", "2 years", {"term_months": 24}),
        ("Term (years)", "3", {"term_months": 36}),
        ("Term", "30 day rolling", {}),
        ("Customer", "N/A", {}),
        ("Bolt-ons", "None", {}),
        ("Billing day", "15th", {"cycle_day": 15}),
        *[(h, "1", {}) for h in ("SIM Number", "Cost Centre", "Contract End", "Status", "IMEI")],
    ],
)
def test_a_cell_is_read_as_it_was_meant(heading, cell, keys):
    assert one(heading, cell) == keys


@pytest.mark.parametrize(
    "cell",
    [
        "020 7946 0100-0199",
        "020 7946 0100 - 199",
        "02079460100\u201399",
        "020-7946-0100-0199",
        "020 7946 0100\u22120199",
        "020 7946 0100 thru 0199 and",
        "020 7946 01** /",
        "020 7946 0100-020 7946 0199",
        "020 7946 0100 to 020 7946 0199",
        "020-7946-0100 - 020-7946-0199",
        "+44 20 7946 0100-+44 20 7946 0199",
        "+44 (0)20 7946 0100-0199",
        "442079460100-442079460199",
    ],
)
def test_a_range_may_have_a_hyphen(cell):
    assert one("DDI Range", f"{cell} 020 7946 0300")["aliases"] == [
        "+442079460100..+442079460199",
        "+442079460300",
    ]


@pytest.mark.parametrize(
    ("cell", "alias"),
    [
        ("020-7946-0100", "+442079460100"),
        ("07700-900-001", "+447700900001"),
        ("+1-202-555-0100", "+12025550100"),
        ("pbx-1", "pbx-1"),
        ("02079460100-backup", "02079460100-backup"),
    ],
)
def test_a_hyphen_within_a_number_or_a_name_makes_no_range(cell, alias):
    assert one("aliases", cell)["aliases"] == [alias]


@pytest.mark.parametrize(
    ("heading", "cell", "problem"),
    [
        *[("Spend Cap", cell, "is not in GBP") for cell in ("$50", "50 EUR", "€50", "50c")],
        ("limits", "spend-cap=50 USD", "is not in GBP"),
        ("rental", "$5", "is not in GBP"),
        ("rental ($)", "5", "the line's tariff is in GBP"),
        ("Spend Cap EUR", "5", "the line's tariff is in GBP"),
        *[(h, "5", "the line's tariff is in GBP") for h in ("$ Cap", "Cap ( € )", "Cap $/month")],
        *[(h, "5", "its column is in") for h in ("Spend Cap (¥)", "Cap %")],
        ("Spend Cap", "TBC", "is not a number"),
        *[
            ("DDI", f"020 7946 0100{more}", "is not just a phone number")
            for more in ("/1/2", " (10)", " (main)", " > 0199", " x100")
        ],
        ("Currency", "USD", "the line's tariff is in GBP"),
        ("Spend Cap", "#N/A", "a spreadsheet's error"),
        ("Roaming Cap", "5", "may hold a limit"),
        ("Spend Cap inc VAT", "5", "may hold a limit"),
        ("Spend Cpa", "5", "the nearest is 'limits.spend-cap'"),
        ("emial", "a@example.com", "the nearest is 'email'"),
        ("MSISDN", "07700900001", "column 1 is also 'id'"),
        ("Term", "6 weeks", "is not a term"),
        ("aliases", "020 7946 0199-0100", "is not a range"),
    ],
)
def test_what_could_be_misread_is_refused(heading, cell, problem):
    with pytest.raises(Invalid, match=problem):
        one(heading, cell)


def test_money_is_in_the_currency_of_its_own_line():
    assert one("Spend Cap", "50 EUR", "euro") == {"limits": {"spend-cap": "50.00"}}


@pytest.mark.parametrize("top", ["All amounts in USD\nid,tariff,Cap", "id,tariff,Cap\n,,($)"])
def test_a_title_or_a_row_of_units_may_give_the_currency(top):
    with pytest.raises(Invalid, match=r"row 3, column 3 .*is in 'USD'"):
        read(f"{top}\na,basic,50\n")


def test_a_range_is_no_id():
    with pytest.raises(Invalid, match="belongs in aliases"):
        read("Phone Number,Tariff\n020 7946 0100-0199,basic\n")


@pytest.mark.parametrize(
    "columns", ["DDI\na,basic,200-249", "DDI\na,basic,200 to 249", "DDI,DDI To\na,basic,200,249"]
)
def test_extensions_make_a_range_under_an_everyday_heading(columns):
    (line,) = read(f"id,tariff,{columns}\n").lines
    assert line.normalised(GB).aliases == ("200..249",)


@pytest.mark.parametrize("row", ["07700 900002,", "trunk-2,"])
def test_a_line_without_a_tariff_is_no_section_row(row):
    with pytest.raises(Invalid, match=r"row 3, column 2 \(tariff\): is missing"):
        read(f"id,tariff\ntrunk-1,basic\n{row}\n")


def test_a_mapping_outranks_the_everyday_headings():
    columns = {"id": "Circuit", "tariff": "Deal", "limits.bill-limit": "Cap"}
    content = "ID,Circuit,Deal,Cap,Max speed\n1,07700900001,basic,30,100\n"
    (line,) = read(content, columns=columns, ignore=["max speed"]).lines
    assert (line.id, line.written()["limits"]) == ("07700900001", {"bill-limit": "30.00"})


def test_a_workbook_gives_back_a_lost_zero_and_names_the_sheet_of_a_fault():
    rows = [["MSISDN", "Tariff", "Spend Cap"], [7700900001, "basic", (50, '"£"0')]]
    assert read(xlsx(Live=rows)).lines[0].normalised(GB).id == "+447700900001"
    with pytest.raises(Invalid, match=r"^l: sheet 'Live': row 3, column 3 .*not in GBP"):
        read(xlsx(Live=[*rows, [7700900002, "basic", (50, '"$"0')]]))


@pytest.mark.parametrize(("heading", "cell"), [("ID", "1"), ("Mobile", "Pixel 8")])
def test_a_row_number_or_a_handset_gives_way_to_the_phone_number(heading, cell):
    (line,) = read(f"{heading},Phone Number,Tariff\n{cell},07700 900001,basic\n").lines
    assert line.id == "07700 900001"


def test_a_number_under_id_beside_a_phone_number_is_in_doubt_and_a_name_is_not():
    content = "ID,Phone Number,Tariff\n{},07700 900001,basic\n"
    assert read(content.format("head-office")).lines[0].id == "head-office"
    with pytest.raises(Invalid, match="'Phone Number' could be the id too"):
        read(content.format(1042))


@pytest.mark.parametrize(
    "cell", ["TBC", "07700 900001 (spare)", "07700 900001 / 07700 900002", "O7700 900001"]
)
def test_only_a_column_headed_id_takes_what_is_nearly_a_number_for_a_name(cell):
    assert read(f"id,tariff\n{cell},basic\n").lines[0].id == cell
    with pytest.raises(Invalid, match=r"row 2, column 1 \(Mobile Number\)"):
        read(f"Mobile Number,Tariff\n{cell},basic\n")


@pytest.mark.parametrize("tariff", ["Basic.", "\uff42asic"])
def test_a_tariff_is_found_however_it_was_typed(tariff):
    assert read(f"id,tariff\na,{tariff}\n").lines[0].tariff == "basic"
