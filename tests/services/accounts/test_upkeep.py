from datetime import timedelta

from msgspec.structs import replace

from billcap.local.emulator.stack import local_stack
from billcap.services.accounts.audit import audit_accounts
from billcap.services.accounts.changes import change_account
from billcap.services.backend import now
from billcap.services.lines.changes import change_line
from billcap.services.upkeep.loading import load
from tests.services.accounts.support import Reseller, data, member
from tests.services.support import ANN, BOB, call
from tests.services.upkeep.support import export_to


def barred(stack):
    lines = [member(ANN, tariff="pooled"), member(BOB, tariff="pooled")]
    reseller = Reseller(stack, lines, limits={"bill-limit": 30}, email="boss@example.com")
    reseller.send([call("a", 28), data("b", 5, BOB)])
    return reseller


def findings(stack, repair=False):
    return [each.detail for found in audit_accounts(stack.backend, repair) for each in found]


def test_an_audit_finds_totals_that_are_not_the_lines_and_has_them_counted_again(stack):
    reseller = barred(stack)
    right = reseller.figures()
    assert findings(stack) == []

    def spoil(draft):
        draft.state.period.totals = replace(draft.state.period.totals, billable=1_000_000)

    change_account(stack.backend, stack.backend.accounts.head("acme"), spoil)
    assert findings(stack, repair=True) == ["their billable is 1.00, and its lines give 28.00"]
    stack.settle()
    assert (findings(stack), reseller.figures()) == ([], right)
    assert reseller.events("bar-lifted") == []


def test_an_audit_finds_a_line_that_lacks_its_accounts_bar(stack):
    reseller = barred(stack)

    def spoil(draft):
        draft.current.account_terms = replace(draft.current.account_terms, barring=())

    change_line(stack.backend, stack.backend.lines.head(BOB), spoil)
    assert findings(stack, repair=True) == [f"its limits or bars are not as it has them on {BOB}"]
    stack.settle()
    assert (findings(stack), reseller.outside.bars(BOB)) == ([], ["outgoing"])


def test_an_account_goes_on_in_another_stack_with_nothing_counted_or_said_twice(tmp_path):
    with local_stack(now().replace(2026, 3, 5, 10)) as old:
        figures = barred(old).figures()
        folder, moment = export_to(tmp_path, old), now()
    with local_stack(moment + timedelta(minutes=1)) as new:
        load(new.backend, folder)
        new.settle()
        reseller = Reseller(new)
        assert (reseller.figures(), findings(new), new.outside.messages) == (figures, [], [])
        assert new.backend.accounts.watched("barred", None, 5) == (["acme"], None)
        reseller.send(call("c", 1))
        assert reseller.used() == "34.00"
