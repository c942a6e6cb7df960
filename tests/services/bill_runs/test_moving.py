"""Runs and re-ratings in an export of a stack that is at work, whose scan is of no one moment."""

from datetime import timedelta

import pytest

from billcap.aws.stores.loading_store import Loading, LoadingStore
from billcap.domain.values.errors import Refused
from billcap.local.emulator.stack import local_stack
from billcap.services.backend import now
from billcap.services.prices.rerating import (
    WhatToRerate,
    apply_rerating,
    rerating_report,
    start_preview,
)
from billcap.services.upkeep.export import stored_items
from billcap.services.upkeep.export_folder import ExportFolder, write_export
from billcap.services.upkeep.loading import load
from billcap.services.upkeep.restore import finish_restore
from tests.services.bill_runs.support import TERMS, Biller, read_file, rented
from tests.services.support import ANN, BY, call
from tests.services.upkeep.support import AT, export_to

pytestmark = pytest.mark.slow


def export_while(folder, stack, work, scanned_last):
    """The scan has passed all but some partitions when the work is done."""
    table, scan = stack.backend.table, stack.backend.table.scan

    def slow_scan():
        yield from [item for item in scan() if not item.pk.startswith(scanned_last)]
        work()
        yield from (item for item in scan() if item.pk.startswith(scanned_last))

    table.scan = slow_scan
    write_export(folder, ["items"], stored_items(table))
    return ExportFolder(folder)


def test_a_run_that_is_issued_during_an_export_is_whole_and_the_next_follows_on(tmp_path):
    with local_stack(AT) as stack:
        biller = Biller(stack, rented(1))
        folder = export_while(tmp_path, stack, lambda: biller.bill("2026-01"), "bill-runs")
        as_issued = read_file(stack.backend, 1, "bills.json")
    with local_stack(AT) as stack:
        load(stack.backend, folder)
        assert read_file(stack.backend, 1, "bills.json") == as_issued
        biller = Biller(stack)
        assert biller.bills(biller.bill("2026-02")) == [(ANN, "10.01", "0.00")]


def test_a_run_that_was_open_must_be_checked_again_on_the_new_stack(tmp_path):
    with local_stack(AT) as stack:
        biller = Biller(stack, rented(1))
        ready = biller.check("2026-01")
        folder = export_to(tmp_path, stack)
    with local_stack(AT) as stack:
        load(stack.backend, folder)
        biller = Biller(stack)
        with pytest.raises(Refused, match="as it was open when its stack was exported; check"):
            biller.issue(ready)
        assert biller.bills(biller.bill("2026-01")) == [(ANN, "10.01", "0.00")]


def test_no_month_is_checked_until_an_import_and_its_restore_are_finished(stack):
    biller, store = Biller(stack, rented(1)), LoadingStore(stack.backend.table)
    store.save(loading := Loading("digest"))
    with pytest.raises(Refused, match="`billcap import` has not finished"):
        biller.check("2026-01")
    loading.is_loaded = loading.is_catching_up = True
    store.save(loading)
    with pytest.raises(Refused, match="billcap finish-restore"):
        biller.check("2026-01")
    list(finish_restore(stack.backend))
    assert biller.check("2026-01").status == "ready"


def begin_rerating(stack):
    biller = Biller(stack, rented(1))
    biller.send(call("a", 10))
    biller.configure(TERMS.replace("0.333", "0.2"))
    asked = start_preview(stack.backend, WhatToRerate(tariff="basic"), BY)
    stack.settle()
    return biller, apply_rerating(stack.backend, asked.id, BY).id


@pytest.mark.parametrize("scanned_last", ["rerating", ("line#", "outbox#")])
def test_a_rerating_that_goes_on_during_an_export_ends_on_the_new_stack(tmp_path, scanned_last):
    with local_stack(AT) as stack:
        _, rerating = begin_rerating(stack)
        folder = export_while(tmp_path, stack, stack.settle, scanned_last)
    with local_stack(AT) as stack:
        load(stack.backend, folder)
        stack.advance_to(now() + timedelta(minutes=31))
        report, biller = rerating_report(stack.backend, rerating), Biller(stack)
        assert (report.status, report.applied) == ("applied", report.preview)
        assert biller.rated(ANN) == "2.00"


def test_a_rerating_that_is_being_applied_is_a_concern(stack):
    biller, _ = begin_rerating(stack)
    assert [each.kind for each in biller.check("2026-01").concerns] == ["pending-reratings"]
    assert biller.check("2026-01").concerns == []
