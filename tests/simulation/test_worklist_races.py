"""Ticks, and usage after a bar, with something else getting to the line first."""

from contextvars import Context

import pytest
from botocore.exceptions import ReadTimeoutError

from billcap.local.emulator.stack import local_stack
from tests.services.support import Operator, at, call, capped
from tests.services.worklist.test_worklist import rows, tick
from tests.simulation.test_races import die, once, wait

NOON = "2026-03-05T12:00:00Z"


@pytest.fixture
def operator():
    """Its line was barred at 10:00, and it is now 13:00."""
    with local_stack(at("2026-03-05T10:00"), strict=False) as stack:
        stack.backend.threads = 1
        operator = Operator(stack, lines=[capped()])
        operator.send(call("reaches", 11))
        stack.set_clock(at("2026-03-05T13:00"))
        yield operator


def before_the_next_commit(operator, rival):
    lines = operator.backend.lines

    def commit(*arguments):
        del lines.commit
        Context().run(rival)
        return lines.commit(*arguments)

    lines.commit = commit


def test_a_tick_that_is_overtaken_by_a_lift_does_not_cover_it(operator):
    [shown] = rows(operator.stack)
    before_the_next_commit(operator, lambda: operator.act("lift-bar", name="spend-cap"))
    assert tick(operator.stack, shown.id) == ["changed-since"]
    assert [row.steps for row in rows(operator.stack)] == [["Lift the outgoing bar"]]


def test_two_people_who_tick_one_row_at_once_acknowledge_it_once(operator):
    [shown] = rows(operator.stack)
    before_the_next_commit(operator, lambda: tick(operator.stack, shown.id))
    assert tick(operator.stack, shown.id) == ["already-done"]
    operator.stack.settle()
    assert (len(operator.events("command-applied")), rows(operator.stack)) == (1, [])


def test_a_tick_that_is_overtaken_by_more_usage_leaves_the_row(operator):
    operator.send(call("a", 2, start=NOON))
    [shown] = rows(operator.stack, "usage-after-bar")
    before_the_next_commit(operator, lambda: operator.send(call("b", 3, start=NOON)))
    assert tick(operator.stack, shown.id) == ["changed-since"]
    assert rows(operator.stack, "usage-after-bar")[0].usage[0].records == 2


@pytest.mark.parametrize(("fault", "records"), [("raced", 2), ("killed", 1), ("timed out", 1)])
def test_usage_after_a_bar_is_raised_once_whatever_befalls_its_commit(operator, fault, records):
    befell = []

    def instead(request):
        befell.append(fault)
        if fault == "raced":
            operator.send(call("b", 3, start=NOON))
            return request.send()
        request.send()
        if fault == "killed":
            die(request)
        raise ReadTimeoutError(endpoint_url="")

    once(operator, "TransactWriteItems", "list#work-usage-after-bar", instead)
    operator.send(call("a", 2, start=NOON))
    wait(operator)
    assert (befell, len({each["id"] for each in operator.events("usage-after-bar")})) == (
        [fault],
        1,
    )
    listed, _ = operator.backend.worklist.page(["usage-after-bar"], None, 5)
    assert (len(listed), rows(operator.stack, "usage-after-bar")[0].usage[0].records) == (
        1,
        records,
    )
