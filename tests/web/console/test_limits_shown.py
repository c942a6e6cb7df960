"""A limit or an allowance is never shown as if it were the whole story."""

from billcap.cli.operate.lines.tables import print_line, print_lines
from billcap.domain.reports.balances import line_report
from tests.services.support import ANN, Operator, call, line
from tests.web.console.test_actions import confirmed, reviewed

TERMS = """
[tariffs.basic]
rates = [{ price = 1 }]
allowances = [{ name = "data", amount = "5GB", alerts = [80] }]
"""
OUTSIDE = "£616.00 outside it (service charges £600.00, service numbers £16.00)"


def test_the_console_and_the_command_line_show_what_is_outside_and_beyond(stack, staff, capsys):
    operator = Operator(stack, TERMS, [line(ANN, limits={"spend-cap": 15})])
    premium = call("a", 16, to="09098790123", service_charge=600)
    operator.send([premium, call("b", 12), call("c", kind="data", bytes=6 * 2**30)])
    for path in ("/", "/lines", f"/lines/{ANN}"):
        assert OUTSIDE in (page := staff.get(path)).text
    assert "data 6GB of 5GB" in page.text
    assert "6GB used of 5GB." in page.text
    assert "Outside it: £616.00 (service charges, service numbers)." in page.text

    report = line_report(operator.view()).as_json()
    print_lines([report])
    assert "£616.00 outside it" in capsys.readouterr().out
    print_line(report)
    shown = " ".join(capsys.readouterr().out.split())
    assert f"data 6GB 5GB spend-cap: {OUTSIDE}" in shown


def test_a_bar_can_be_declined_as_its_limit_is_set(stack, staff):
    operator = Operator(stack, TERMS, [line(ANN)])
    answers = {"name": "balance-agreement", "amount": "20", "without_bars": "roaming"}
    page = reviewed(staff, "set-limit", **answers)
    assert "declines the roaming bar free of charge" in page.text
    assert "Bars declined: roaming." in confirmed(staff, page).text
    assert operator.view().state.standing_bars == {}

    operator.act("place-bar", name="roaming")
    assert "leaves the roaming bar" in reviewed(staff, "set-limit", **answers).text
