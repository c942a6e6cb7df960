import json

import pytest

from billcap.services.bill_runs import downloads
from tests.services.bill_runs.support import in_small_steps, number
from tests.web.api.support import call


def test_a_month_is_checked_issued_regardless_and_downloaded(api):
    api.use(call("a", 4))
    started = api.request("POST", "/bill-runs", {"month": "2026-03"})
    assert (started.status, started.json["status"]) == (202, "checking")
    run = api.get("/bill-runs/1")
    assert [c["kind"] for c in run["concerns"]] == ["month-not-over", "provisional-statements"]
    assert api.request("GET", "/bill-runs/1/files/bills.csv").problem == (409, "conflict")
    assert api.request("POST", "/bill-runs/1/issue", {}).problem == (409, "conflict")

    issued = api.ok("POST", "/bill-runs/1/issue", {"regardless": "a trial"})
    assert api.ok("POST", "/bill-runs/1/issue", {"regardless": "again"}) == issued
    assert api.request("GET", "/bill-runs/1/files/bills.csv").body.decode().splitlines()[1:] == [
        '"1","2026-03","account","acme","","","GBP","provisional",'
        '"19.00","0.00","19.00","3.80","22.80"',
        '"1","2026-03","total","","","","GBP","","19.00","0.00","19.00","3.80","22.80"',
    ]
    assert api.get("/bill-runs/1/files/bills.json")["totals"] == issued["totals"]

    api.ok("POST", "/bill-runs", {"month": "2026-03"})
    api.ok("POST", "/bill-runs/2/abandonment")
    assert [run["status"] for run in api.every("/bill-runs", limit=1)] == ["abandoned", "issued"]
    for path in ("/bill-runs/3", "/bill-runs/2026-03", "/bill-runs/1/files/bills.xml"):
        assert api.request("GET", path).problem == (404, "not-found")
    assert api.request("POST", "/bill-runs", {"month": "March"}).problem == (400, "invalid")


@pytest.mark.slow
def test_a_long_file_comes_in_stretches_that_join_end_to_end(api, monkeypatch):
    in_small_steps(monkeypatch)
    monkeypatch.setattr(downloads, "STRETCH_BYTES", 1)
    api.ok("POST", "/line-imports", [{"id": number(n), "tariff": "t"} for n in range(2, 7)])
    api.ok("POST", "/bill-runs", {"month": "2026-03"})
    api.ok("POST", "/bill-runs/1/issue", {"regardless": "a trial"})
    path = "/bill-runs/1/files/bills.json"
    replies = [api.request("GET", path)]
    while cursor := replies[-1].headers.get("Next-Cursor"):
        replies.append(api.request("GET", path, cursor=cursor))
    assert {each.headers["Content-Type"] for each in replies} == {"application/octet-stream"}
    assert len(json.loads(b"".join(each.body for each in replies))["customers"]) == 6
    assert api.request("GET", path, cursor="OTk").problem == (400, "invalid")
