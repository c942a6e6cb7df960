"""A query that is served from just before a commit, at each place where the meter makes one."""

import json

import pytest

from billcap.aws.items import Item
from billcap.services.deadline import NO_DEADLINE
from billcap.services.upkeep.audit import audit_all
from billcap.services.work_queue import work_on_lines
from tests.services.support import ANN, Operator, at, call, line
from tests.simulation.staleness import Staleness, showing
from tests.simulation.table import stored_items


@pytest.fixture
def operator(stack, monkeypatch):
    """`operator.stale` is how many of the coming queries for pages miss the last commits."""
    monkeypatch.setattr("time.sleep", lambda seconds: None)
    operator, staleness = Operator(stack, lines=[line(start="2025-12-01")]), Staleness()
    operator.stale = 0

    def send(request):
        is_for_pages = request.operation == "Query" and "page#" in str(request.params)
        if not (operator.stale and is_for_pages):
            return staleness.noting(request, type(request).send)
        operator.stale -= 1
        with showing(staleness.unshown(request)):
            return request.send()

    stack.calls.send = send
    return operator


def is_sound(operator):
    return list(audit_all(operator.backend)) == [[]]


@pytest.mark.parametrize("stale", [1, 2, 9])
@pytest.mark.parametrize("batch", [1, 8])
def test_a_repeat_is_not_charged_twice(operator, stale, batch):
    calls = [call(f"c{number}") for number in range(batch)]
    operator.send(calls)
    operator.stale = stale
    operator.send(calls)
    assert (operator.stale, operator.rated(), is_sound(operator)) == (0, f"{batch}.00", True)


@pytest.mark.parametrize("is_conditional", [True, False])
def test_only_its_condition_keeps_a_topped_up_page_from_losing_a_call(
    operator, monkeypatch, is_conditional
):
    if not is_conditional:
        monkeypatch.setattr(Item, "over", lambda item, read: item)
    for second in range(3):
        operator.send(call(f"c{second}", start=f"2026-03-05T09:01:0{second}Z"))
    operator.stale = 1
    operator.send(call("last", start="2026-03-05T09:01:09Z"))
    assert (operator.stale, operator.rated(), is_sound(operator)) == (0, "4.00", is_conditional)


def test_a_correction_folds_every_call_of_its_period(operator):
    for day in (1, 2, 3, 4):
        operator.send(call(f"c{day}", start=f"2026-03-0{day}T09:00:00Z"))
    operator.stale = 2  # the duplicate check's, which loses nothing by it, and the fold's
    operator.send(call("c1", minutes=5, start="2026-03-01T09:00:00Z"))
    assert (operator.stale, operator.rated(), is_sound(operator)) == (0, "8.00", True)


def test_a_month_that_the_head_no_longer_counts_is_checked_too(operator):
    march = call("a")
    operator.send(march)
    operator.stack.advance_to(at("2026-06-02T10:00"))
    operator.send(call("june", start="2026-06-02T09:00:00Z"))
    assert [item.sk for item in stored_items(operator.stack, "line#", "tally#")] == [
        "tally#2026-03"
    ]
    operator.send(call("late"))
    operator.stale = 1
    operator.send([march, call("late")])
    assert (operator.stale, operator.rated(period=at("2026-03-01").date())) == (0, "2.00")


def test_a_reader_never_shows_part_of_a_ledger(operator):
    operator.send(call("a"), call("b", start="2026-03-04T09:00:00Z"))
    view, operator.stale = operator.view(), 1
    assert (len(list(view.replay(view.current))), operator.stale) == (2, 0)


@pytest.mark.parametrize("kind", ["page#", "period#", "tally#"])
def test_no_item_is_written_over_one_that_the_commit_did_not_read(operator, kind):
    """Were the head's own condition ever met in error, these would still hold."""
    stack, overwritten = operator.stack, []
    operator.send(call("a"))
    stack.advance_to(at("2026-06-02T10:00"))
    operator.send(call("june", start="2026-06-02T09:00:00Z"))
    existing = {item.sk for item in stored_items(stack, f"line#{ANN}", kind)}

    def send(request):
        for action in request.params.get("TransactItems", ()):
            if action["Put"]["Item"]["sk"]["S"] in existing:
                values = action["Put"]["ExpressionAttributeValues"].values()
                stored = Item.get(*(action["Put"]["Item"][key]["S"] for key in ("pk", "sk")))
                overwritten.append(list(values) == [{"B": stored.body}])
        return request.send()

    stack.calls.send = send
    operator.send(json.dumps(call("late")))
    assert overwritten == [True]


def test_a_job_passes_over_no_line_for_having_only_just_been_added(stack):
    staleness, done = Staleness(), []

    def send(request):
        with showing(staleness.unshown(request) if done else {}):
            return staleness.noting(request, type(request).send)

    stack.calls.send = send
    backend = Operator(stack, lines=[line()]).backend
    done.append("set-up")
    assert backend.lines.head_items([ANN]) == {}
    work_on_lines(backend, [ANN, "nobody"], lambda head: done.append(head.state.id), NO_DEADLINE)
    assert done == ["set-up", ANN]
