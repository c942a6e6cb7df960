import gzip
from datetime import UTC, date, datetime, time, timedelta

import pytest

from billcap.domain.values.errors import Invalid
from billcap.files.bounds import TooLarge
from billcap.files.sheets import opened
from tests.files.workbooks import ods_cell, ods_row, raw_ods, raw_xlsx, xls, xlsx, zipped

LIST = [["id", "tariff"], ["head-office", "basic"]]
COVER = [["Price list"], ["Valid from", date(2026, 3, 1)], [1, "Prices exclude VAT"]]
MIDNIGHT = datetime(2026, 3, 5, tzinfo=UTC).replace(tzinfo=None)
CELLS = [
    (0.1 + 0.2, "0.3"),
    (4.47700900001e11, "447700900001"),
    (44.0, "44"),
    (1e-5, "0.00001"),
    (1.234, "1.2340"),
    (8.944110068256271e18, "8.94411006825627E+18"),
    ((7700900001, "00000\\ 000000"), "07700900001"),
    ((4420, "\\+0"), "+4420"),
    ((0.0125, "0.00"), "0.0125"),
    ((50, '"$"#,##0.00'), "$50"),
    ((5, "#,##0.00\\ [$€-407]"), "5 €"),
    ((5, "_-[$£-809]* #,##0.00_-;\\-[$£-809]* #,##0.00_-"), "£5"),
    ((1.5, '0.0"p"'), "1.5p"),
    ((0.07, "0%"), "7%"),
    ((date(2026, 3, 5), "mm/dd/yy"), "2026-03-05"),
    ((MIDNIGHT, "dd/mm/yyyy hh:mm"), "2026-03-05 00:00:00"),
    ((MIDNIGHT + timedelta(seconds=36_001), "dd/mm/yyyy"), "2026-03-05 10:00:01"),
    ((time(0, 1, 30), "mm:ss"), "00:01:30"),
    ((time(1, 30), "h:mm"), "01:30"),
    ((1.25, "[h]:mm:ss"), "30:00:00"),
    (True, "TRUE"),
    (" a\xa0b ", "a b"),
    ("#N/A", "#N/A"),
    ("=1+1", "#UNCALCULATED!"),
]
ONE = 'office:value-type="float" office:value="1"'


def rows_of(content, sheet=None):
    with opened(content, "book", ["id", "tariff"], sheet) as text:
        return text.rows


@pytest.mark.parametrize("write", [xlsx, xls])
def test_each_cell_is_the_text_that_a_person_meant(write):
    values, texts = zip(*CELLS, strict=True)
    assert rows_of(write(Data=[[], [None, *values]]))[1] == ["", *texts]


def test_an_ods_cell_keeps_its_currency_error_and_merge():
    first = ods_row(
        ods_cell('table:number-rows-spanned="2"', "France"),
        ods_cell('office:value-type="currency" office:currency="USD" office:value="0.5"'),
        ods_cell('office:value-type="percentage" office:value="0.2"'),
        ods_cell('office:value-type="time" office:time-value="PT00H01M30S"'),
        ods_cell('office:value-type="date" office:date-value="2026-03-05"'),
        ods_cell('table:number-columns-repeated="16000"'),
    )
    second = ods_row(
        "<table:covered-table-cell/>",
        ods_cell('table:formula="of:=1/0" office:value-type="float" office:value="0"', "#DIV/0!"),
        ods_cell('table:formula="of:=1"'),
        ods_cell(f'{ONE} table:number-columns-repeated="2"'),
    )
    assert rows_of(raw_ods(first + second + ods_row(ods_cell(), times=1_000_000))) == [
        ["France", "$0.5", "20%", "00:01:30", "2026-03-05"],
        ["France", "#DIV/0!", "#UNCALCULATED!", "1", "1"],
    ]


def test_errors_are_found_however_the_xml_is_spelled():
    cells = "<x:c><x:v>1</x:v></x:c><x:c t='e'><x:v>#REF!</x:v></x:c>"
    formulas = "<x:c><x:f>2</x:f><x:v>2</x:v></x:c><x:c><x:f>2</x:f><x:v>0</x:v></x:c>"
    found = rows_of(raw_xlsx(f"<x:row>{cells}{formulas}</x:row>"))
    assert found == [["1", "#REF!", "2", "#UNCALCULATED!"]]


def test_a_merged_value_holds_for_each_row_and_a_title_stays_in_its_place():
    rows = [["Rates"], ["France", 33, 0.1], [None, 336, 0.2, 0.3]]
    assert rows_of(xlsx(merged=["A1:D1", "A2:A3", "C2:D2"], Data=rows)) == [
        ["Rates", "", "", ""],
        ["France", "33", "0.1", "0.1"],
        ["France", "336", "0.2", "0.3"],
    ]


@pytest.mark.parametrize(
    "pack", [gzip.compress, lambda book: zipped({"a": book})], ids=["gz", "zip"]
)
def test_a_cover_and_an_empty_sheet_are_passed_over_even_in_a_packed_workbook(pack):
    assert rows_of(pack(xlsx(Cover=COVER, Lines=LIST, Spare=[]))) == LIST


def test_a_second_sheet_of_data_is_never_passed_over_unless_one_is_named():
    book = xlsx(hidden=["More"], Lines=LIST, More=[["07700 900002", "basic"]])
    with pytest.raises(Invalid, match=r"has data on the sheets 'Lines', 'More' \(hidden\); name"):
        rows_of(book)
    assert rows_of(book, "lines") == LIST
    with pytest.raises(Invalid, match="has no sheet 'Live'; it has 'Lines', 'More'"):
        rows_of(book, "Live")


def test_a_locked_or_damaged_workbook_is_refused_as_such():
    locked = xls(Data=LIST).replace(
        "Workbook\0\0\0\0\0\0\0\0".encode("utf-16-le"), "EncryptedPackage".encode("utf-16-le")
    )
    for book in (locked, raw_ods("", manifest="<manifest:encryption-data/>")):
        with pytest.raises(Invalid, match="under a password"):
            rows_of(book)
    with pytest.raises(Invalid, match="truncated or damaged"):
        rows_of(xls(Data=LIST)[:2000])


@pytest.mark.parametrize(
    ("book", "problem"),
    [
        (lambda: xlsx(Data=[*LIST, *[[]] * 200, [None] * 16_000 + [1]]), "2,000,000 cells"),
        (lambda: raw_xlsx('<row r="999999"><c r="A999999"><v>1</v></c></row>'), "500,000 rows"),
        (lambda: raw_ods(ods_row(ods_cell(ONE), times=10**9)), "500,000 rows"),
        (
            lambda: raw_ods(ods_row(ods_cell(f'{ONE} table:number-columns-repeated="{10**9}"'))),
            "cells",
        ),
        (lambda: raw_xlsx("", "<si><t>a</t></si>" * 1_100_000), "200 times its size"),
    ],
    ids=["far-column", "far-row", "repeated-rows", "repeated-columns", "strings"],
)
def test_a_workbook_past_a_limit_is_refused_by_that_limit(book, problem):
    with pytest.raises(TooLarge, match=problem):
        rows_of(book())


@pytest.mark.slow
def test_one_long_string_in_many_cells_cannot_take_all_the_memory():
    rows = "".join(f'<row><c r="A{n}" t="s"><v>0</v></c></row>' for n in range(1, 50_000))
    with pytest.raises(TooLarge, match="256 MB of memory"):
        rows_of(raw_xlsx(rows, f"<si><t>{'a' * 30_000}</t></si>"))
