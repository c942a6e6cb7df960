"""What holds after every step of any history."""

from copy import deepcopy
from datetime import timedelta
from decimal import Decimal

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from billcap.domain.line.review import review
from billcap.domain.reports.balances import period_report
from billcap.domain.reports.itemised import itemise
from billcap.domain.reports.statements import statement
from billcap.domain.values.money import rounded_money
from tests.domain.histories import BEGINS, Player, histories, versions
from tests.domain.support import a_line

pytestmark = pytest.mark.slow

many_histories = settings(max_examples=60, suppress_health_check=list(HealthCheck))


def after_each_step(history):
    tariff, listing, steps = history
    player = Player(tariff, listing)
    for step in steps:
        player.take(*step)
        yield player.line


def reports(line):
    view = line.view()
    return [period_report(view, period) for period in view.periods()]


@many_histories
@given(histories)
def test_billable_is_never_negative_and_no_money_is_made_or_lost(history):
    for line in after_each_step(history):
        periods = reports(line)
        assert min(period.billable for period in periods) >= 0
        assert [p.carried_in for p in periods] == [0, *(p.carried_out for p in periods[:-1])]
        accounted_for = sum(p.billable + p.waived for p in periods) + periods[-1].carried_out
        assert sum(period.rated for period in periods) == accounted_for


@many_histories
@given(histories)
def test_continuing_from_the_stored_balance_equals_the_fold_from_the_start(history):
    for line in after_each_step(history):
        view = line.view()
        for stored in view.periods():
            refolded = deepcopy(stored)
            view.refold(refolded)
            assert refolded.balance == stored.balance


@many_histories
@given(histories)
def test_a_bar_stands_exactly_while_its_limit_is_reached_or_latched(history):
    for line in after_each_step(history):
        view = line.view()
        if view.has_ended:
            continue
        expected = set(view.state.standing_bars)
        for name, shown in period_report(view, view.current).limits.items():
            used = Decimal(shown.used)
            is_reached = shown.amount is not None and used > 0 and used >= Decimal(shown.amount)
            if is_reached or name in view.state.latches:
                expected.update(view.rulebook.limit(name).bars)
        assert set(line.bars) == expected


@many_histories
@given(histories)
def test_only_an_operator_or_the_lines_end_undoes_a_latch(history):
    tariff, listing, steps = history
    player = Player(tariff, listing | {"limits": listing["limits"] | {"fraud-guard": 5}})
    for move, *arguments in steps:
        before = player.line.state.latches
        player.take(move, *arguments)
        is_lifted = move == "do" and arguments[0]["action"] in ("lift-bar", "remove-limit")
        if before and not (is_lifted or player.line.view().has_ended):
            assert player.line.state.latches == before


@many_histories
@given(histories)
def test_the_items_and_the_statement_sum_to_the_balance(history):
    *_, line = after_each_step(history)
    view = line.view()
    for period in view.periods():
        shown, items = period_report(view, period), list(itemise(view, period))
        assert len(items) == shown.records
        assert sum(item.rated for item in items) == shown.rated
        assert sum(sum(item.waived.values()) for item in items) == shown.waived
        # The rest of what is carried out was carried in, and is no item of this period.
        passed_on = shown.carried_out - sum(sum(item.carried.values()) for item in items)
        assert 0 <= passed_on <= shown.carried_in
        bill = statement(view, period)
        credits = shown.credits + period.credit_in
        charges = bill.rows[0].amount + shown.billable + shown.fees
        assert bill.total - bill.credit_unused == charges - credits
        rounded = bill.rounded
        assert sum(row.amount for row in rounded.rows) == rounded.total - rounded.credit_unused
        assert sum(item.rounded for item in items) == rounded_money(shown.rated, bill.currency)


@many_histories
@given(histories, st.sampled_from([1, 24 * 8, 24 * 100]))
def test_nothing_that_others_see_changes_before_a_line_is_due(history, hours):
    for line in after_each_step(history):
        now, due = line.now, line.state.due
        line.sleep_until(due - timedelta(seconds=1) if due else now + timedelta(hours=hours))
        view = line.view()
        review(view)
        assert (view.events, view.sends_command) == ([], False)
        assert view.state.watches() == line.state.watches()
        line.sleep_until(now)


@many_histories
@given(histories)
def test_waking_a_line_when_it_is_due_gives_the_same_as_touching_it_late(history):
    tariff, listing, steps = history
    woken, left = Player(tariff, listing), Player(tariff, listing, is_woken=False)
    has_usage_ahead = False
    for step in steps:
        woken.take(*step)
        left.take(*step)
        view = woken.line.view()
        has_usage_ahead |= (view.state.newest_entry or BEGINS) >= view.span(view.current).end
        if has_usage_ahead and view.state.deadlines != left.line.view().state.deadlines:
            return  # it opened a breach as the period turned, and grace runs from the notice
        assert reports(woken.line) == reports(left.line)
        assert woken.line.bars == left.line.report.bars


@given(st.data(), st.lists(versions, min_size=2, max_size=6))
def test_the_version_that_stands_does_not_depend_on_the_order_of_metering(data, sent):
    def standing(order):
        line = a_line({"rates": [{"direction": "any", "price": 1}]}, at=BEGINS + timedelta(days=1))
        for n in order:
            record = sent[n % len(sent)] | {"id": "a", "start": BEGINS}
            line.use(record, received=BEGINS + timedelta(minutes=n))
        return line.items(), line.balance

    received = range(len(sent) + 2)  # the first two are sent again at the end
    assert standing(data.draw(st.permutations(received))) == standing(received)
