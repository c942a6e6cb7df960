import csv
import json
from datetime import timedelta

import pytest

from billcap.domain.values.errors import Invalid, Refused
from billcap.local.emulator.stack import local_stack
from billcap.services.backend import now
from billcap.services.bill_runs import downloads
from billcap.services.bill_runs.runs import find_run
from billcap.services.upkeep.loading import load
from tests.services.bill_runs.support import TERMS, Biller, in_small_steps, read_file, rented
from tests.services.support import ANN, call
from tests.services.upkeep.support import AT, export_to

FILES = "bills.csv", "bills.json", "adjustments.csv"


@pytest.mark.slow
def test_volumes_each_open_alone_and_hold_every_customer_once(stack, monkeypatch):
    in_small_steps(monkeypatch)
    biller = Biller(stack, *(rented(n, account="=1+1" if n < 8 else None) for n in range(1, 16)))
    issued = biller.bill("2026-01")
    whole = {name: biller.file(issued, name) for name in FILES}
    assert {each.name: each.bytes for each in issued.files} == {n: len(whole[n]) for n in FILES}
    assert biller.rows(issued)[0]["account"] == "'=1+1"

    monkeypatch.setattr(downloads, "STRETCH_BYTES", 1)
    monkeypatch.setattr(downloads, "VOLUME_BYTES", 1)
    assert {name: biller.file(issued, name) for name in FILES} == whole
    run = find_run(stack.backend, "1")

    def volumes(name):
        count = len(downloads.volumes(run.files[name]))
        assert count > 1
        return [downloads.read_volume(stack.backend, run, name, n + 1) for n in range(count)]

    customers = [each for text in volumes("bills.json") for each in json.loads(text)["customers"]]
    assert customers == json.loads(whole["bills.json"])["customers"]
    rows = [row for text in volumes("bills.csv") for row in csv.DictReader(text.splitlines())]
    assert rows == biller.rows(issued)
    with pytest.raises(Invalid, match="comes in 4 parts"):
        downloads.read_volume(stack.backend, run, "bills.csv", None)


@pytest.mark.slow
def test_a_runs_bills_can_be_had_only_as_a_draft_until_it_is_issued(stack):
    biller = Biller(stack, rented(1))
    biller.bill("2026-01")
    biller.send(call("late", 3, start="2026-01-30T10:00:00Z"))
    ready = biller.check("2026-01")
    assert [row["total"] for row in biller.rows(ready, "adjustments.csv")] == ["1.00"]
    draft = biller.rows(ready, "draft-bills.csv")
    assert [(row["type"], row["total"]) for row in draft] == [("line", "1.00")]
    with pytest.raises(Refused, match="has not been issued"):
        biller.file(ready, "bills.csv")


@pytest.mark.slow
def test_runs_outlast_retention_and_a_move_and_the_next_follows_on(tmp_path):
    with local_stack(AT) as stack:
        biller = Biller(stack, rented(1), toml=TERMS + "[retention]\ndays = 40")
        biller.send(call("a", 3, start="2026-01-30T10:00:00Z"))
        january = biller.bill("2026-01")
        files = [biller.file(january, name) for name in FILES]
        stack.advance_to(later := now() + timedelta(days=12))
        assert biller.view().state.ledger_from
        folder = export_to(tmp_path, stack)
    with local_stack(later) as stack:
        load(stack.backend, folder)
        assert [read_file(stack.backend, 1, name) for name in FILES] == files
        biller = Biller(stack)
        assert biller.bills(biller.bill("2026-02")) == [(ANN, "10.01", "0.00")]
