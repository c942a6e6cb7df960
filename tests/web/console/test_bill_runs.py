import pytest

from tests.services.bill_runs.support import Biller, rented
from tests.services.support import call
from tests.web.console.support import Staff


@pytest.mark.slow
def test_staff_check_a_month_follow_its_concerns_and_issue_it_regardless(stack, staff):
    biller = Biller(stack, rented(1, account="acme"), rented(2))
    biller.send(call("stray", 1, "nobody"))
    page = staff.submit(staff.get("/bill-runs"), "/bill-runs")
    assert "Bill run for February 2026" in page.text
    assert "This page refreshes itself" in page.text
    stack.settle()

    page = staff.get(page.path)
    assert "2 statements are provisional" in page.text
    assert "Total with VAT £24.02" in page.text
    assert "Provisional" in staff.get(page.link("/statement")).text
    assert "nobody" in staff.get(page.link("/rejects")).text

    assert b'"10.01"' in staff.get(page.link("draft-bills.csv")).body

    form = staff.get(page.link("/issue"))
    assert staff.submit(form, "/issue", regardless=" ").status == 409
    page = staff.submit(form, "/issue", regardless="The carrier is late")
    assert "regardless: The carrier is late" in page.text
    for name in ("bills.csv", "bills.json", "adjustments.csv"):
        file = staff.get(page.link(name))
        assert file.body.decode() == biller.file(biller.report(1), name)
        assert f'"run-1-2026-02-{name}"' in file.headers["Content-Disposition"]
    assert "February 2026 again: adjustments only" in staff.get("/bill-runs").text


@pytest.mark.slow
def test_a_reader_sees_runs_and_cannot_start_or_issue_one(stack):
    Biller(stack, rented(1)).check("2026-01")
    reader = Staff(stack)
    reader.sign_in("read")
    page = reader.get("/bill-runs/1")
    assert "The check found nothing" in page.text
    assert not [form for form in page.forms if "bill-runs" in form["action"]]
    assert reader.get("/bill-runs/1/issue").status == 403
