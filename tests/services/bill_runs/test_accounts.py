"""An account's own charges, which are billed beside its lines'."""

from decimal import Decimal

import pytest

from billcap.aws.stores.bill_run_store import BillRunStore
from billcap.cli.operate.statements import _print_account
from billcap.services.accounts.statements import total_from_books
from billcap.services.bill_runs.jobs import do_run_job
from billcap.services.bill_runs.runs import check_month
from billcap.services.lines.views import statement_of_account
from billcap.services.upkeep.erasure import erase_line
from tests.services.accounts.support import TARIFFS, Reseller, data, member
from tests.services.bill_runs.support import Biller
from tests.services.support import ANN, BOB, BY, at, call
from tests.web.console.support import Staff

TERMS = TARIFFS.replace("[tariffs.pooled]", "[tariffs.pooled]\nvat_percent = 20")


def pooled(stack, **account):
    lines = [member(id, tariff="pooled", rental=10) for id in (ANN, BOB)]
    return Reseller(stack, lines, TERMS, **account), Biller(stack, toml=TERMS)


@pytest.mark.slow
def test_pools_and_waivers_are_billed_and_adjusted_as_the_accounts_statement_has_them(stack):
    _, biller = pooled(stack, limits={"bill-limit": 12})
    biller.send(data("a", 4.5))
    stack.advance_to(at("2026-05-10T10:00"))
    march = biller.issue(biller.check("2026-03"))
    assert biller.bills(march) == [("acme", "25.00", "0.00")]

    biller.send(call("late", 9), data("later", 1, BOB))
    april = biller.issue(biller.check("2026-04"))
    assert biller.bills(april) == [("acme", "20.00", "7.00")]
    adjustments = biller.rows(april, "adjustments.csv")
    assert [(row["line"], row["total"]) for row in adjustments] == [
        ("", "-2.00"),
        (f"'{ANN}", "9.00"),
    ]
    shown = (statement_of_account(stack.backend, "acme", m) for m in ("2026-03", "2026-04"))
    due = sum(each.rounded.total_with_vat for each in shown)
    assert biller.billed_in([march, april]) == {("acme", "GBP"): due}
    assert due == Decimal("62.40")
    assert biller.bills(biller.bill("2026-04")) == []


@pytest.mark.slow
def test_a_bill_is_held_to_its_limit_when_a_line_starts_late_in_its_period_or_is_erased(stack):
    lines = [member(ANN, cycle_day=15), member(BOB, cycle_day=15, start="2026-03-03")]
    Reseller(stack, lines, TERMS, limits={"bill-limit": 10})
    biller = Biller(stack, toml=TERMS)
    biller.send(call("a", 5), call("b", 30, BOB))
    biller.act("end-line", BOB, on="2026-03-11", waive_notice=True)
    assert biller.bills(biller.bill("2026-02")) == [("acme", "10.00", "0.00")]
    assert statement_of_account(stack.backend, "acme", "2026-02").rounded.total == 10

    stack.advance_to(at("2026-03-20T10:00"))
    assert [each.line for each in statement_of_account(stack.backend, "acme", "2026-03").lines] == [
        ANN
    ]
    erase_line(stack.backend, BOB, BY)
    stack.settle()
    assert biller.bills(biller.bill("2026-03")) == [("acme", "0.00", "0.00")]
    assert statement_of_account(stack.backend, "acme", "2026-02").rounded.total == 5
    assert total_from_books(stack.backend, "acme", "2026-02") == 5


@pytest.mark.slow
def test_an_account_that_is_still_counting_its_lines_is_a_concern(stack):
    reseller, biller = pooled(stack)
    reseller.on_account("set-limit", name="bill-limit", amount=5, settle=False)
    run = check_month(stack.backend, "2026-03", BY)
    for batch in (None, 0):  # ahead of the account's own jobs
        do_run_job(stack.backend, run.number, batch)
    assert BillRunStore(stack.backend.table).reckoning(run, 0)
    stack.settle()
    assert "accounts-behind" in [each.kind for each in biller.report(1).concerns]
    assert "accounts-behind" not in [each.kind for each in biller.check("2026-03").concerns]


@pytest.mark.slow
def test_the_accounts_own_rows_are_shown_with_its_lines(stack, capsys):
    _, biller = pooled(stack, limits={"bill-limit": 12})
    biller.send(call("a", 9), data("b", 5.5))
    staff = Staff(stack)
    staff.sign_in()
    page = staff.get("/accounts/acme/statements/2026-03").text
    assert "data: 1.5GB beyond it £10.00 Waived above the account's limit" in page
    assert "\N{MINUS SIGN}£7.00 Total excluding VAT £32.00" in page

    _print_account(statement_of_account(stack.backend, "acme", "2026-03").as_json())
    printed = " ".join(capsys.readouterr().out.split())
    assert "pool data 1.5GB 10.00 waived bill-limit -7.00 Account acme, 2026-03: 32.00" in printed
