from tests.feeds.samples import both_legs
from tests.files.workbooks import xlsx
from tests.services.support import Operator, call, line
from tests.web.console.test_imports import refresh_of


def receipt_for(stack, staff, name, content):
    waiting = staff.upload(name, content)
    stack.settle()
    return staff.get(refresh_of(waiting).partition("url=")[2]).text


def test_a_receipt_shows_its_warning_of_both_legs(stack, staff):
    Operator(stack)
    shown = receipt_for(stack, staff, "Master.csv", both_legs().encode())
    assert "Check this file. Rows 1 and 2 seem to be both legs of one call" in shown


def test_a_workbook_of_usage_is_uploaded_and_counted(stack, staff):
    operator = Operator(stack, lines=[line()])
    records = [call("a", 3), call("b", 4)]
    content = xlsx(Calls=[list(records[0]), *(list(each.values()) for each in records)])
    assert "2Rows 2Counted" in receipt_for(stack, staff, "march.xlsx", content)
    assert operator.rated() == "7.00"
