from datetime import UTC, datetime

from tests.files.workbooks import xlsx
from tests.web.api.support import LINE


def test_a_list_of_lines_is_posted_as_a_workbook(api):
    header = ["Mobile Number", "Tariff", "User"]
    book = xlsx(Old=[header, [7700900003, "t", "A"]], New=[header, [7700900002, "t", "B"]])
    assert "'Old', 'New'" in api.request("POST", "/line-imports", book).json["detail"]
    imported = api.ok("POST", "/line-imports", book, sheet="New")
    assert [each["line"] for each in imported["lines"]] == ["+447700900002"]
    assert "Columns passed over: 'User'." in imported["notes"]


def test_usage_is_uploaded_as_a_workbook_and_an_error_cell_rejects_its_row(api):
    start = (datetime(2026, 3, 5, 9, tzinfo=UTC).replace(tzinfo=None), "dd/mm/yyyy hh:mm")
    rows = [
        ["id", "line", "start", "kind", "to", "seconds"],
        [1, int(LINE), start, "call", 2079460123, 60],
        [2, int(LINE), start, "call", "#N/A", 60],
    ]
    import_id = api.ok("POST", "/feeds/alpha/files", xlsx(Calls=rows), name="march")["import_id"]
    assert api.get(f"/imports/{import_id}")["counted"] == 1
    (reject,) = api.every("/rejects")
    assert "sheet 'Calls': column 5: '#N/A' is a spreadsheet's error" in reject["reason"]
