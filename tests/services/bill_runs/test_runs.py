from datetime import timedelta

import pytest

from billcap.aws.stores.bill_run_store import BillRunStore
from billcap.domain.values.errors import Refused
from billcap.services.backend import now
from billcap.services.bill_runs.runs import abandon_run, check_month
from billcap.services.lines.views import statement_of_account
from billcap.services.upkeep.erasure import erase_line, erasure_report
from billcap.services.usage.rejects import handle_rejects
from billcap.services.usage.withdrawal import withdraw_import
from tests.services.bill_runs.support import TERMS, Biller, in_small_steps, number, rented
from tests.services.support import ANN, BOB, BY, at, call, jsonl
from tests.simulation.table import stored_items

IN_JANUARY = "2026-01-20T10:00:00Z"


def test_a_run_has_each_account_and_each_line_without_one_as_their_statements_do(
    stack, monkeypatch
):
    in_small_steps(monkeypatch)
    lines = [rented(n, account="acme") for n in (1, 3, 4, 6, 8)]
    others = rented(2), rented(5, account="Bolt"), rented(7, account="Bolt", tariff="euro")
    biller = Biller(stack, *lines, *others, rented(9, start="2026-02-01"))
    biller.send(call("a", 1, start=IN_JANUARY), call("b", 1, number(3), start=IN_JANUARY))

    run = biller.issue(biller.check("2026-01"))
    assert biller.bills(run) == [
        ("Bolt", "10.01", "0.00"),
        ("Bolt", "10.01", "0.00"),
        ("acme", "50.73", "0.00"),
        (BOB, "10.01", "0.00"),
    ]
    row, shown = biller.rows(run)[2], statement_of_account(stack.backend, "acme", "2026-01").rounded
    assert (row["total"], row["vat"]) == (str(shown.total), str(shown.vat))
    assert [(t.currency, str(t.total_with_vat)) for t in run.totals] == [
        ("EUR", "10.01"),
        ("GBP", "84.89"),
    ]


def test_each_later_change_is_an_adjustment_in_the_next_run_alone(stack):
    biller = Biller(stack, rented(1, account="acme"), rented(2))
    wrong = biller.drop("wrong.jsonl", jsonl(call("a", 10, BOB, start=IN_JANUARY)))
    january = biller.bill("2026-01")
    as_issued = biller.file(january, "bills.json")

    biller.send(call("late", 3, start=IN_JANUARY))
    withdraw_import(stack.backend, wrong.id, BY)
    biller.list(rented(3, start="2025-06-01"))
    february = biller.bill("2026-02")
    assert biller.bills(february) == [
        ("acme", "10.01", "1.00"),
        (BOB, "10.01", "-3.33"),
        (number(3), "10.01", "10.01"),
    ]
    assert february.billed_elsewhere == 7
    late = biller.rows(february, "adjustments.csv")[0]
    assert (late["period"], late["revision"], late["billed_before"]) == ("2026-01-01", "2", "10.01")
    assert biller.bills(biller.bill("2026-02")) == []
    assert biller.file(january, "bills.json") == as_issued


@pytest.mark.slow
def test_each_holder_of_a_number_is_billed_apart_and_an_ended_line_no_further(stack):
    biller = Biller(stack, rented(1, rental=31, start="2026-03-01"))
    biller.act("end-line", on="2026-03-11", waive_notice=True)
    stack.advance_to(at("2026-05-10T10:00"))
    biller.list(rented(1, rental=31, start="2026-03-22"))
    march = biller.bill("2026-03")
    assert [(row["line_start"], row["total"]) for row in biller.rows(march)] == [
        ("2026-03-01", "10.00"),
        ("2026-03-22", "10.00"),
        ("", "20.00"),
    ]
    assert biller.bills(biller.bill("2026-04")) == [(ANN, "31.00", "0.00")]


@pytest.mark.slow
def test_erasure_warns_of_what_is_unbilled_and_takes_nothing_back(stack):
    biller = Biller(stack, rented(1, rental=31, start="2026-02-01"), rented(2))
    biller.act("end-line", on="2026-03-11", waive_notice=True)
    stack.advance_to(at("2026-04-10T10:00"))
    february = biller.bill("2026-02")
    as_issued = biller.file(february, "bills.csv")
    assert "10.00 GBP of its charges" in erasure_report(stack.backend, ANN).warnings[-1]
    biller.bill("2026-03")
    assert "bill run" not in " ".join(erasure_report(stack.backend, ANN).warnings)

    erase_line(stack.backend, ANN, BY)
    stack.advance_to(now() + timedelta(hours=2))
    assert biller.bills(biller.bill("2026-03")) == []
    assert biller.file(february, "bills.csv") == as_issued


@pytest.mark.slow
def test_what_would_make_a_run_wrong_stops_it_until_a_reason_is_recorded(stack):
    fair_use = """
    [feeds.quiet]
    silent_after = "1h"
    [tariffs.fair]
    rates = [{ price = 1 }]
    allowances = [{ name = "bundle", amount = "1min", overage = "reprice" }]
    """
    biller = Biller(stack, rented(1), rented(2, tariff="fair"), toml=TERMS + fair_use)
    biller.send(call("over", 5, BOB), call("stray", 1, "nobody"))
    stack.advance_to(now() + timedelta(hours=2))
    run = biller.check("2026-03")
    assert [(c.problem, [e.name for e in c.examples]) for c in run.concerns] == [
        ("the month has not ended", []),
        ("3 statements are provisional", [f"{n}@2026-01-01" for n in (ANN, ANN, BOB)]),
        ("1 statement has an open fair-use breach", [f"{BOB}@2026-01-01"]),
        ("1 rejected record is waiting", []),
        ("1 feed is silent", ["quiet"]),
    ]
    assert run.concerns[1].until == at("2026-04-05T23:00")
    with pytest.raises(Refused, match="may be wrong: the month has not ended; 3 statements"):
        biller.issue(run)

    issued = biller.issue(run, "the auditors are here")
    assert (issued.closed_by, issued.reason) == (BY, "the auditors are here")
    assert issued.concerns == run.concerns
    assert '"regardless": "the auditors are here"' in biller.file(run, "bills.json")


@pytest.mark.slow
def test_a_reject_stops_a_run_whether_it_came_after_the_check_or_was_mended_after_it(stack):
    biller = Biller(stack, rented(1))
    clean = biller.check("2026-01")
    biller.send(call("stray", 1, "nobody"))
    with pytest.raises(Refused, match="1 rejected record"):
        biller.issue(clean)

    stale = biller.check("2026-01")
    handle_rejects(stack.backend, "discard-rejects", BY)
    stack.settle()
    with pytest.raises(Refused, match="1 rejected record"):
        biller.issue(stale)
    assert biller.issue(biller.check("2026-01"), "needless").reason is None


@pytest.mark.slow
def test_a_run_that_is_replaced_abandoned_or_left_bills_nothing_and_leaves_nothing(stack):
    biller = Biller(stack, rented(1))
    replaced, abandoned = biller.check("2026-01"), biller.check("2026-01")
    abandon_run(stack.backend, str(abandoned.number), BY)
    left = biller.check("2026-02")
    stack.advance_to(now() + timedelta(days=2))
    for run, why in (replaced, "a newer check"), (abandoned, "chose to"), (left, "within a day"):
        with pytest.raises(Refused, match=why):
            biller.issue(run, "even so")
    assert stored_items(stack, "bill-run#") == []
    assert ANN not in repr(BillRunStore(stack.backend.table).newest(3))
    assert biller.bills(biller.bill("2026-01")) == [(ANN, "10.01", "0.00")]


@pytest.mark.slow
def test_only_the_files_and_the_newest_runs_reckoning_are_kept(stack):
    biller = Biller(stack, rented(1))
    biller.bill("2026-01"), biller.bill("2026-02")
    stack.advance_to(now() + timedelta(hours=2))
    kept = {item.pk for item in stored_items(stack, "bill-run#")}
    assert kept == {"bill-run#1#files", "bill-run#2#files", "bill-run#2#reckonings#0"}
    assert biller.bills(biller.bill("2026-02")) == []


def test_a_second_check_of_a_month_joins_the_one_at_work(stack):
    Biller(stack, rented(1))
    assert [check_month(stack.backend, "2026-01", by).number for by in ("ann", "bob")] == [1, 1]


@pytest.mark.slow
def test_a_check_that_races_an_issue_is_reckoned_against_it(stack, monkeypatch):
    biller = Biller(stack, rented(1))
    first, newest = biller.check("2026-01"), BillRunStore.newest

    def then_issued(*arguments):
        monkeypatch.undo()
        found = newest(*arguments)
        biller.issue(first)
        return found

    monkeypatch.setattr(BillRunStore, "newest", then_issued)
    second = biller.bill("2026-01")
    assert (second.follows, biller.bills(second)) == (first.number, [])
    with pytest.raises(Refused, match="has been issued, and stays"):
        abandon_run(stack.backend, str(first.number), BY)
