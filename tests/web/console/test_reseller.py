from collections import Counter
from datetime import date, timedelta

import pytest

from billcap.domain.reports.accounts import account_report
from billcap.domain.reports.statements import statement
from billcap.local.emulator.stack import local_stack
from billcap.local.sample.customers import CUSTOMERS
from billcap.local.sample.reseller import HISTORY, populate
from billcap.services.accounts.lists import list_accounts
from billcap.services.backend import now
from billcap.services.fetching.reports import feed_reports
from billcap.services.lines.search import page_of_lines
from billcap.services.worklist.rows import page_of_rows
from tests.services.support import at


@pytest.mark.slow
def test_the_sample_reseller_has_something_of_everything_even_on_the_first_of_a_month():
    until = at("2026-04-01T00:10")
    with local_stack(until - HISTORY) as stack:
        populate(stack, until)
        drafts, _ = page_of_lines(stack.backend)
        watches = Counter(watch for draft in drafts for watch in draft.state.watches())
        assert now() == until
        ([company], _) = list_accounts(stack.backend, "", "barred", None, 10)
        assert account_report(company).balance.pool_charge > 0
        assert watches == {"barred": 8, "near-limit": 3, "in-breach": 1}
        assert [f.name for f in feed_reports(stack.backend) if f.is_silent] == ["nordic-partner"]
        rows, _ = page_of_rows(stack.backend, None, None, 50)
        assert {row.action for row in rows} == {"bar", "check"}
        assert len(stack.backend.rejects.page(None, None, 10)[0]) == 3
        assert {each.refusal for each in stack.backend.imports.page(None, 50)[0]} == {None}
        for draft in drafts:
            earlier, current = draft.periods()
            assert statement(draft, earlier).status == "final"
            assert earlier.balance.records > 0 < current.balance.records


def test_on_any_day_each_customer_is_well_into_its_second_period():
    for today in (date(2027, 12, 1) + timedelta(days=n) for n in range(130)):
        for customer in CUSTOMERS:
            first, current = customer.period_starts(today)
            assert today - HISTORY < first
            assert 14 <= (today - current).days < 25
            assert 28 <= (current - first).days <= 31
