import io
from zipfile import ZipFile

import pytest

from billcap.files.bounds import TooLarge
from billcap.files.workbooks import ods
from tests.files.workbooks import ods_cell, ods_row, raw_ods

TEXT = 'office:value-type="string"'
GAP = '<table:table-cell table:number-columns-repeated="2"/>'


def rows_in(xml):
    [(_, _, rows)] = ods.Ods(ZipFile(io.BytesIO(raw_ods(xml)))).sheets()
    return rows


def row(n, words="Place"):
    return ods_row(
        ods_cell(TEXT, f"{words} {n}"),
        GAP,
        ods_cell(f'office:value-type="float" office:value="{n * 1.125}"', "shown"),
        ods_cell(f'office:value-type="currency" office:currency="USD" office:value="{n}"', "$"),
        ods_cell(f'office:value-type="date" office:date-value="2026-03-{n:02}"', "March"),
        GAP,
    )


def test_rows_that_are_matched_are_read_as_the_parser_reads_them(monkeypatch):
    odd = [row(6, "A &amp; B"), ods_row(GAP, times=2), row(7, "<text:span>Bold</text:span>")]
    xml = "".join([*map(row, range(1, 6)), *odd[:2], row(8), odd[2], row(9)])
    parsed, take_row = [], ods.Ods._take_row
    monkeypatch.setattr(ods.Ods, "_take_row", lambda *given: parsed.append(take_row(*given)))
    matched = rows_in(xml)
    assert len(parsed) == 5  # the first two and the odd ones
    assert matched[4] == ["Place 5", "", "", "5.6250", "$5", "2026-03-05"]
    monkeypatch.setattr(ods, "pattern_of", lambda *_: None)
    assert rows_in(xml) == matched


def test_a_sheet_past_a_limit_is_named():
    with pytest.raises(TooLarge, match="sheet 'Data': reaches row 600,000"):
        rows_in(ods_row(ods_cell(TEXT, "a"), times=600_000))
