import json
from pathlib import Path

import pytest

from billcap.local.emulator.server import Server
from billcap.services.bill_runs import downloads
from tests.cli.support import billcap, mistake, succeed
from tests.services.bill_runs.support import Biller, in_small_steps, rented
from tests.web.api.support import Client


@pytest.mark.slow
def test_a_month_is_checked_issued_and_saved_from_a_shell(stack, monkeypatch):
    in_small_steps(monkeypatch)
    monkeypatch.setattr(downloads, "STRETCH_BYTES", 1)
    Biller(stack, *map(rented, range(1, 6)))
    monkeypatch.setenv("BILLCAP_KEY", Client.with_key(stack, "operate").key)
    with Server(0) as server, server.running(stack):
        monkeypatch.setenv("BILLCAP_URL", server.url)
        assert (
            "GBP 0 5 50.05 0.00 50.05 10.00 60.05" in succeed("bill-runs", "check", "2026-01").words
        )
        drafts = succeed("bill-runs", "download", 1).words.split()
        assert drafts == ["run-1-2026-01-draft-bills.csv", "run-1-2026-01-adjustments.csv"]
        assert "add --yes" in billcap("bill-runs", "issue", 1).err
        succeed("bill-runs", "issue", 1, "--yes")
        succeed("bill-runs", "download", 1, "bills")
        assert len(json.loads(Path("bills/run-1-2026-01-bills.json").read_text())["customers"]) == 5

        doubtful = billcap("bill-runs", "check", "2026-02")
        assert (doubtful.status, "5 statements are provisional" in doubtful.words) == (1, True)
        assert "+447700900001 for 2026-02-01" in doubtful.words
        assert "add --regardless REASON" in mistake("bill-runs", "issue", 2, "--yes")
        issued = succeed("bill-runs", "issue", 2, "--yes", "--regardless", "year end")
        assert "by operate: year end" in issued.words
        assert "2 2026-02 issued" in succeed("bill-runs", "list").words
        assert "2026-01 cannot be now" in mistake("bill-runs", "check", "2026-01")
