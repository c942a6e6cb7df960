import pytest

from billcap.services.admin.keys import NewKey, create_key
from tests.services.bill_runs.support import Biller, rented
from tests.services.support import ANN, call


@pytest.mark.slow
def test_a_printed_statement_has_the_customers_figures_and_nothing_of_staffs(stack, server, page):
    with server.turn:
        biller = Biller(stack, rented(1, account="acme", limits={"spend-cap": 1}))
        biller.send(call("bars", 9), call("late", 3, start="2026-01-20T10:00:00Z"))
        key = create_key(stack.backend, NewKey(name="sam", scope="read"), "test").key
    page.goto("/sign-in")
    page.fill("[name=key]", key)
    page.keyboard.press("Enter")
    page.get_by_role("button", name="Sign out").wait_for()

    def words(path, media):
        page.emulate_media(media=media)
        page.goto(path)
        return " ".join(page.inner_text("body").split())

    of_line = f"/lines/{ANN}/statement?period=2026-01-01"
    on_screen, on_paper = words(of_line, "screen"), words(of_line, "print")
    assert on_paper.startswith("Statement Line +44 7700 900001 Account acme Period 1 Jan 2026")
    assert on_paper.endswith("Total with VAT £13.21")
    for staffs in ("Sign out", "Barred", "Download", "What revision 2 changed"):
        assert (staffs in on_screen, staffs in on_paper) == (True, False)
    assert "Statement Line" not in on_screen
    words(of_line, "screen")
    page.evaluate("() => { window.print = () => document.title = 'Printed' }")
    page.get_by_role("button", name="Print").click()
    assert page.title() == "Printed"
    assert "Replaced by a later revision" in words(f"{of_line}&revision=1", "print")

    on_paper = words("/accounts/acme/statements/2026-01", "print")
    assert "Print" not in on_paper
    assert on_paper.startswith("Statement Account acme Month January 2026 Status Final")
    assert on_paper.endswith("Total with VAT £13.21")
