"""One line at the extremes: contended, very busy, and idle for years."""

import json
from concurrent.futures import ThreadPoolExecutor
from datetime import date, timedelta
from threading import Barrier

import pytest

from billcap.aws import table
from billcap.services.backend import now
from tests.services.support import ANN, Operator, at, call, capped, line
from tests.simulation.table import stored_items
from tests.simulation.trunk import run_trunk

pytestmark = pytest.mark.slow


def test_eight_meters_on_one_line_give_the_exact_total(stack, monkeypatch):
    # Each lost race is another's commit, so with these attempts no message can need redelivery.
    monkeypatch.setattr(table, "MAX_ATTEMPTS", 41)
    operator = Operator(stack, lines=[capped(amount=500)])
    for number in [*range(1, 41), *range(1, 9)]:
        stack.send_message(json.dumps(call(f"c{number}", minutes=number)))
    usage, all_have_read, commits = stack.triggers["Usage"], Barrier(8, timeout=60), []
    usage.batch_size = 1

    def send(request):
        if request.operation == "TransactWriteItems":
            commits.append(request)
            if len(commits) <= 8:
                all_have_read.wait()
        return request.send()

    def meter(_):
        while usage.poll(stack.invoke):
            pass

    stack.calls.send = send
    with ThreadPoolExecutor(8) as pool:
        list(pool.map(meter, range(8)))
    stack.settle()

    assert len(commits) >= 40 + 7  # so races were lost
    assert (operator.view().current.balance.records, operator.rated()) == (40, "820.00")
    assert len(operator.events("bar-placed")) == 1
    assert stack.outside.bars(ANN) == ["outgoing"]


def test_a_busy_trunk_is_metered_corrected_repriced_and_itemised():
    assert run_trunk(10_000).violations == []


def test_calls_that_come_one_at_a_time_share_pages_of_a_kilobyte(stack):
    operator, old_view = Operator(stack, lines=[line()]), None
    for number in range(60):
        operator.send(call(f"c{number}"))
        old_view = operator.view() if number == 9 else old_view
    assert 2 <= len(stored_items(stack, "line#", "page#")) <= 3

    operator.send(call("c0"), call("c59"), call("c58", minutes=6))
    assert operator.rated() == "65.00"
    # A reader that holds an old head sees the ledger as it was then.
    assert len(list(old_view.replay(old_view.current))) == 10


@pytest.mark.parametrize("start", ["23:55:00", "23:55:00.000001", "23:59:59.999999", "00:00:00"])
def test_a_repeat_is_found_in_a_shared_page_at_the_edge_of_a_slot_or_a_day(stack, start):
    operator = Operator(stack, lines=[line()])
    for id in "abab":
        operator.send(call(id, start=f"2026-03-04T{start}Z"))
    assert operator.rated() == "2.00"
    assert len(stored_items(stack, "line#", "page#")) == 1


def test_a_line_idle_for_years_catches_up(stack):
    operator = Operator(stack, lines=[capped()])
    operator.send(call("before", minutes=12))
    assert stack.outside.bars(ANN) == ["outgoing"]

    stack.set_clock(at("2038-07-10T10:00"))  # more periods than one transaction holds
    operator.send(call("after", minutes=3, start=(now() - timedelta(hours=1)).isoformat()))

    assert stack.outside.bars(ANN) == []
    assert len(operator.events("bar-lifted")) == 1
    assert len(list(operator.view().periods())) == 149
    assert (operator.rated(period=date(2026, 3, 1)), operator.rated()) == ("12.00", "3.00")
