import os
import subprocess
import sys
from pathlib import Path

import pytest

from billcap.aws.items import Item
from billcap.aws.lines import directory
from billcap.aws.lines.archive import StoredArchive
from billcap.domain.line import review
from billcap.domain.line.usage.versions import Versions
from tests.simulation.__main__ import report
from tests.simulation.companies import simulate_companies
from tests.simulation.faults import Faults
from tests.simulation.simulation import simulate
from tests.simulation.switches import simulate_switch

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("seed", [2, 3, 4])
def test_nothing_is_lost_counted_twice_or_left_unbarred(seed):
    outcome = simulate(seed)
    assert outcome.violations == []
    assert outcome.records > 30
    assert outcome.faults.total() > 20


def test_a_seed_replays_exactly_in_another_process():
    command = [sys.executable, "-m", "tests.simulation", "--replay", "1"]
    environment = os.environ | {"PYTHONHASHSEED": "1234"}
    root = Path(__file__).parents[2]
    replay = subprocess.run(command, cwd=root, env=environment, capture_output=True, text=True)
    outcome = simulate(1)
    assert f"ends with digest {outcome.digest}" in replay.stdout
    faults = outcome.faults + simulate_switch(1).faults + simulate_companies(1).faults
    assert replay.stdout.endswith(f"{faults.total():,} faults, 0 violations\n")
    assert replay.returncode == 0


def first_seed_to_report(*symptoms):
    outcomes = map(simulate, range(1, 21))
    found = (o for o in outcomes if any(s in each for each in o.violations for s in symptoms))
    return next(found, None)


def test_without_the_version_condition_a_lost_update_is_reported(monkeypatch, capsys):
    precondition = Item.precondition
    monkeypatch.setattr(
        Item, "precondition", lambda item: None if item.sk == "head" else precondition(item)
    )
    outcome = first_seed_to_report("a gap or a repeat", "is not the fold")
    assert report([outcome]) == 1
    assert capsys.readouterr().out.endswith(f" {len(outcome.violations)} violations\n")


def test_without_the_duplicate_check_a_record_counted_twice_is_reported(monkeypatch):
    monkeypatch.setattr(Versions, "_entries_near", lambda *_: [])
    assert first_seed_to_report("is in the ledger 2 times")


def test_without_the_outbox_sweep_an_unsent_event_is_reported(monkeypatch):
    monkeypatch.setattr(Faults, "is_down", lambda faults, part: faults.are_on and part == "stream")
    assert simulate(2).violations == []

    falling_due = Item.falling_due  # the sweep takes whatever is due
    monkeypatch.setattr(
        Item,
        "falling_due",
        lambda item, moment: item if item.pk.startswith("outbox#") else falling_due(item, moment),
    )
    assert any("was never offered" in each for each in simulate(2).violations)


def test_without_the_tally_a_stale_query_is_reported(monkeypatch):
    extent = StoredArchive._extent

    def expecting_nothing(*arguments):
        after_us, _, tallied = extent(*arguments)
        return after_us, 0, tallied

    monkeypatch.setattr(StoredArchive, "_extent", expecting_nothing)
    assert first_seed_to_report("is in the ledger 2 times", "is not the fold")


def test_a_row_that_is_missing_from_the_work_list_is_reported(monkeypatch):
    monkeypatch.setattr(directory, "worklist_keys_of", lambda state: set())
    assert first_seed_to_report("the work list has")


def test_usage_after_a_bar_that_is_raised_again_is_reported(monkeypatch):
    review_leaks = review.review_leaks

    def forgetful(draft, period):
        draft.state.leaks = ()
        review_leaks(draft, period)

    monkeypatch.setattr(review, "review_leaks", forgetful)
    assert first_seed_to_report("usage after the ")
