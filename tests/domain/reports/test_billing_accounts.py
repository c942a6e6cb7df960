"""An account with a pool and an absorbing limit, through runs between which its past changes."""

from datetime import date

from hypothesis import example, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from billcap.domain.account.draft import blank_period
from billcap.domain.account.figures import Figures
from billcap.domain.account.state import Locale
from billcap.domain.line.membership.shares import Totals, share_of
from billcap.domain.reports.account_charges import account_charges
from billcap.domain.reports.billing import (
    Sums,
    months_for,
    owed_by_account,
    owed_by_line,
    periods_before,
    postings,
)
from billcap.domain.reports.statements import account_statement, statement
from billcap.domain.values.money import MICROS
from tests.domain.support import a_line, call, data, void

MONTHS = [date(2026, month, 1) for month in (1, 2, 3)]
LOCALE = Locale("GBP", "Europe/London", 1)
POOL = {"name": "data", "kinds": ["data"], "amount": "1GB", "pooled": True, "price": "4.995"}
TARIFF = {
    "vat_percent": "17.5",
    "rates": [{"kinds": ["call"], "price": "0.3337"}],
    "allowances": [POOL],
}

uses = st.one_of(
    st.builds(call, st.integers(1, 40)), st.builds(data, st.integers(1, 4)), st.just(void("same"))
)
changes = st.tuples(st.integers(0, 1), st.sampled_from(MONTHS), uses)


def own_charges(drafts, month, limit):
    shares = sum((share_of(draft, draft.period(month)) for draft in drafts), Totals())
    period = blank_period(LOCALE, month, {"bill-limit": limit * MICROS}, 1)
    period.totals = replace(shares, counted={"bill-limit": shares.billable})
    period.is_counted = True
    return account_charges(Figures(period, drafts[0].catalogue), is_settled=True)


@settings(max_examples=15)
@given(st.integers(1, 20), st.lists(st.lists(changes, max_size=3), min_size=2, max_size=4))
@example(12, [[(0, MONTHS[0], data(3))], [(1, MONTHS[0], call(40))], [(1, MONTHS[0], call(1))]])
@example(12, [[(0, MONTHS[0], data(3))], [(0, MONTHS[0], void("same"))]])
def test_over_any_runs_an_account_is_billed_what_its_statements_now_come_to(limit, between_runs):
    lines = [a_line(TARIFF, account="acme", rental="9.99", start="2026-01-01") for _ in range(2)]
    months, billed, in_all = None, {}, Sums()
    for month, changed in zip([*MONTHS, MONTHS[-1]], between_runs, strict=False):
        for line, of_month, use in changed:  # each corrects the last of that line and month
            lines[line].use(use | {"id": str(of_month), "start": f"{of_month}T12:00Z"})
        drafts = [line.view() for line in lines]
        months = months_for(month, months, drafts[0].today)
        own = [own_charges(drafts, each, limit) for each in MONTHS]
        standings = [
            *(list(owed_by_line(draft, periods_before(draft, months.end))) for draft in drafts),
            list(owed_by_account("acme", own, months.end, drafts[0].now)),
        ]
        for subject, standing in enumerate(standings):
            for posting in postings(None, standing, billed.get(subject), months):
                in_all.add(posting)
            billed[subject] = standing

        shown = [
            account_statement("acme", "", [statement(d, d.period(day)) for d in drafts], charges)
            for day, charges in zip(MONTHS, own, strict=True)
            if day <= month
        ]
        assert in_all.total == sum(each.rounded.total for each in shown) * MICROS
        assert in_all.vat == sum(each.rounded.vat for each in shown) * MICROS
