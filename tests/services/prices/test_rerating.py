from datetime import date, timedelta
from decimal import Decimal

import pytest

from billcap.aws.stores.rerating_store import ReratingStore
from billcap.domain.values.errors import Invalid, Refused
from billcap.services.backend import now
from billcap.services.deadline import NO_DEADLINE, Deadline
from billcap.services.prices import rerating_jobs
from billcap.services.prices.rerating import (
    WhatToRerate,
    apply_rerating,
    rerating_report,
    start_preview,
)
from billcap.services.upkeep.erasure import erase_line
from tests.services.support import ANN, BOB, BY, Operator, at, call, capped, line

CAROL, DAVE = "+447700900003", "+447700900004"


def priced(basic, other=1):
    return "".join(
        f"[tariffs.{name}]\nrates = [{{ price = {price} }}]\n"
        for name, price in (("basic", basic), ("other", other))
    )


@pytest.fixture
def operator(stack):
    """Ann's cap waives her second call. Bob has no cap, Carol no usage and Dave another tariff."""
    lines = [capped(ANN, 20), line(BOB), line(CAROL), line(DAVE, tariff="other")]
    made = Operator(stack, priced("0.397"), lines)
    made.send([call("a", 60), call("b", 59), call("c", 100, BOB), call("d", 10, DAVE)])
    made.configure(priced("0.28", other=2))
    return made


def previewed(operator, **wanted):
    asked = start_preview(operator.backend, WhatToRerate(tariff="basic", **wanted), BY)
    operator.stack.settle()
    return rerating_report(operator.backend, asked.id)


def applied(operator, report):
    apply_rerating(operator.backend, report.id, BY)
    operator.stack.settle()
    return rerating_report(operator.backend, report.id)


def rated(operator):
    return [operator.rated(each) for each in (ANN, BOB, DAVE)]


def test_a_preview_changes_nothing_and_its_version_is_applied_whatever_has_come_since(operator):
    report = previewed(operator)
    figures = report.preview
    assert (report.status, report.looked_at, report.to_look_at) == ("previewed", 4, 4)
    assert (figures.lines, figures.fall, figures.rise, figures.same) == (3, 1, 1, 1)
    assert (figures.before, figures.after) == (Decimal("63.52"), Decimal("61.32"))
    [rise], [fall] = figures.largest_rises, figures.largest_falls
    assert (rise.line, figures.rise_by_waiver, fall.line, fall.why) == (ANN, 1, BOB, None)
    assert rise.why.startswith("The bill rises from £23.82 to £33.32 because a waiver moves")
    assert rated(operator) == ["47.243", "39.70", "10.00"]

    operator.configure(priced(9))
    done = applied(operator, report)
    assert (done.status, done.applied) == ("applied", figures)
    assert rated(operator) == ["33.32", "28.00", "10.00"]
    assert applied(operator, report) == done
    assert len(operator.events("period-rerated")) == 3


def test_a_job_that_fails_half_way_and_is_repeated_counts_and_changes_each_line_once(
    operator, monkeypatch
):
    report = previewed(operator)
    monkeypatch.setattr(rerating_jobs, "LINES_PER_PAGE", 1)
    monkeypatch.setattr(rerating_jobs, "enqueue", lambda *_: None)  # every job is lost
    apply_rerating(operator.backend, report.id, BY)

    monkeypatch.setattr(ReratingStore, "save", lambda *_: 1 / 0)
    for shard in range(8):
        with pytest.raises(ZeroDivisionError):
            rerating_jobs.go_on_rerating(operator.backend, report.id, f"apply#{shard}", NO_DEADLINE)
    assert rated(operator)[:2] != ["47.243", "39.70"]
    assert rerating_report(operator.backend, report.id).applied.lines == 0

    enqueue = rerating_jobs.queue_lanes
    monkeypatch.undo()
    monkeypatch.setattr(rerating_jobs, "LINES_PER_PAGE", 1)
    monkeypatch.setattr(rerating_jobs, "queue_lanes", lambda b, lanes: enqueue(b, lanes * 2))
    operator.stack.advance_to(now() + timedelta(minutes=31))  # the schedule finds them
    done = rerating_report(operator.backend, report.id)
    figures = done.applied
    assert (done.status, done.looked_at, figures.lines, figures.up_to_date) == ("applied", 4, 3, 0)
    assert (figures.before, figures.after) == (report.preview.before, report.preview.after)
    assert len(operator.events("period-rerated")) == 3


@pytest.mark.slow
def test_a_job_that_is_short_of_time_hands_on_the_rest(stack, monkeypatch):
    operator = Operator(stack, priced(1), [line(f"trunk-{n}") for n in range(12)])
    operator.configure(priced(2))
    monkeypatch.setattr(Deadline, "is_near", lambda _: True)
    report = previewed(operator)
    assert (report.status, report.looked_at, report.preview.lines) == ("previewed", 12, 12)


@pytest.mark.slow
def test_a_line_on_newer_prices_is_never_taken_back(operator):
    report = previewed(operator)
    operator.configure(priced(1))
    operator.act("rerate", BOB, period="2026-03-01", rated=100)
    assert (applied(operator, report).applied.up_to_date, operator.rated(BOB)) == (1, "100.00")
    with pytest.raises(Invalid, match="version: 2 is not from the period's own, 3"):
        operator.act("rerate", BOB, period="2026-03-01", version=2)


@pytest.mark.slow
def test_a_past_period_is_revised_and_one_whose_prices_are_the_same_is_left(operator):
    operator.stack.advance_to(at("2026-04-10T10:00"))
    operator.configure(priced("0.28", other=3))
    assert previewed(operator).preview.up_to_date == 3
    march = previewed(operator, day=date(2026, 3, 31)).preview
    assert (march.lines, march.statements_revised) == (3, 2)


@pytest.mark.slow
def test_only_a_finished_and_recent_preview_can_be_applied(operator):
    asked = start_preview(operator.backend, WhatToRerate(tariff="basic"), BY)
    with pytest.raises(Refused, match="has not finished"):
        apply_rerating(operator.backend, asked.id, BY)
    operator.stack.advance_to(now() + timedelta(hours=25))
    with pytest.raises(Refused, match="over a day old"):
        apply_rerating(operator.backend, asked.id, BY)
    assert operator.rated(BOB) == "39.70"


@pytest.mark.slow
def test_an_erased_line_is_no_longer_named(operator):
    report = previewed(operator)
    operator.act("end-line", on="2026-03-06", waive_notice=True)
    operator.stack.advance_to(at("2026-03-07T10:00"))
    erase_line(operator.backend, ANN, BY)
    operator.stack.settle()
    figures = rerating_report(operator.backend, report.id).preview
    assert (figures.rise, figures.largest_rises, len(figures.largest_falls)) == (1, [], 1)
