"""An account with a pool and an absorbing limit, through runs between which its past changes."""

from datetime import date

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from msgspec.structs import replace

from billcap.aws.codec import decode, encode
from billcap.domain.account.draft import blank_period
from billcap.domain.account.figures import Figures
from billcap.domain.account.state import Locale
from billcap.domain.line.membership.shares import Totals, share_of
from billcap.domain.reports.account_charges import account_charges
from billcap.domain.reports.billing import (
    Owed,
    Sums,
    months_for,
    owed_by_account,
    owed_by_line,
    periods_before,
    postings,
)
from billcap.domain.reports.statements import account_statement, statement
from billcap.domain.values.money import MICROS
from tests.domain.support import AT_ONE, a_line, call, data, void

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


def figures_of(drafts, month, limit, erased=None):
    shares = sum((share(draft, month) for draft in drafts), Totals())
    period = blank_period(LOCALE, month, {"bill-limit": limit * MICROS}, 1)
    period.totals, period.is_counted = shares, True
    period.erased = erased and share(erased, month)
    return Figures(period, drafts[0].catalogue), True


def share(draft, month):
    totals = share_of(draft, draft.period(month))
    return replace(totals, counted={"bill-limit": totals.billable})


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
        own = [figures_of(drafts, each, limit) for each in MONTHS]
        standings = [
            *(list(owed_by_line(draft, periods_before(draft, months.end))) for draft in drafts),
            list(owed_by_account("acme", own, billed.get(2), months, drafts[0].now)),
        ]
        for subject, standing in enumerate(standings):
            for posting in postings(None, standing, billed.get(subject), months):
                in_all.add(posting)
            billed[subject] = standing

        shown = [
            account_statement(
                "acme", "", [statement(d, d.period(day)) for d in drafts], account_charges(*kept)
            )
            for day, kept in zip(MONTHS, own, strict=True)
            if day <= month
        ]
        assert in_all.total == sum(each.rounded.total for each in shown) * MICROS
        assert in_all.vat == sum(each.rounded.vat for each in shown) * MICROS


def callers(*minutes, vat=(20, 20)):
    lines = [a_line({"rates": [{"price": 1}], "vat_percent": each}, account="acme") for each in vat]
    for line, used in zip(lines, minutes, strict=True):
        line.use(call(used))
    return [line.view() for line in lines]


@pytest.mark.parametrize(("runs_before_it", "waivers"), [(0, [-2, 0, 0]), (1, [-32, 0, 0])])
def test_an_erased_lines_charges_are_waived_only_if_a_run_has_billed_them(runs_before_it, waivers):
    drafts, months, billed, found = callers(30, 12), None, None, []
    for run in range(3):
        months = months_for(MONTHS[-1], months, drafts[0].today)
        kept = figures_of(drafts, MONTHS[-1], 10, drafts[0] if run >= runs_before_it else None)
        standing = list(owed_by_account("acme", [kept], billed, months, drafts[0].now))
        found.append(sum(each.owed.total for each in postings(None, standing, billed, months)))
        billed = decode(list[Owed], encode(standing))
    assert found == [each * MICROS for each in waivers]


@pytest.mark.parametrize(
    ("minutes", "vat"), [((0, 0, 30), "0.00"), ((10, 10, 20), "1.00"), ((15, 15, 0), "2.00")]
)
def test_a_waiver_gives_back_vat_in_the_proportion_that_it_was_charged(minutes, vat):
    drafts = callers(*minutes, vat=(20, 20, 0))
    own = account_charges(*figures_of(drafts, MONTHS[-1], 10))
    whole = account_statement("acme", "", [statement(d, d.current) for d in drafts], own).rounded
    assert (str(whole.total), str(whole.vat)) == ("10.00", vat)


@pytest.mark.parametrize(("tariff", "is_february"), [(TARIFF, True), (AT_ONE, False)])
def test_a_short_first_period_in_a_pool_is_billed_with_its_accounts_period(tariff, is_february):
    line = a_line(tariff, account="acme", cycle_day=15, start="2026-03-03", rental=28)
    draft, months, billed, found = line.view(), None, None, []
    for month in MONTHS[1:]:
        months = months_for(month, months, draft.today)
        standing = list(owed_by_line(draft, periods_before(draft, months.end)))
        found.append([(p.kind, p.owed.total) for p in postings(None, standing, billed, months)])
        billed = standing
    once = [("charge", 12 * MICROS)]
    assert found == ([once, []] if is_february else [[], once])
