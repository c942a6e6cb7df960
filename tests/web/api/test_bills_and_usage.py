import csv
import gzip
import json
from datetime import UTC, datetime

from tests.web.api.support import CONFIGURATION, LINE, call


def test_posted_usage_is_queued_and_gets_a_receipt(api):
    reply = api.request("POST", "/feeds/alpha/usage", [call("a", 1), call("a", 1), 7, {"id": "x"}])
    assert reply.status == 202
    receipt = api.get(f"/imports/{reply.json['import_id']}")
    assert [receipt[key] for key in ("rows", "counted", "duplicate", "rejected")] == [4, 1, 1, 2]
    assert api.every("/imports") == [receipt]


def test_money_in_a_body_never_passes_through_a_float(api):
    api.ok("POST", f"/lines/{LINE}/actions", b'{"action": "credit", "amount": 100000000.000001}')
    assert api.get(f"/lines/{LINE}/periods/current")["credits"] == "100000000.000001"


def test_a_post_that_is_retried_is_one_import(api):
    def post(*records):
        return api.request("POST", "/feeds/alpha/usage", records, {"Idempotency-Key": "k"})

    assert post(call("a", 1)).json == post(call("a", 1)).json
    assert [receipt["counted"] for receipt in api.every("/imports")] == [1]
    assert post(call("b", 1)).problem == (409, "conflict")
    api.ok("POST", f"/imports/{post(call('a', 1)).json['import_id']}/withdrawal")
    assert post(call("a", 1)).problem == (409, "conflict")


def test_a_file_is_uploaded_counted_and_withdrawn(api):
    content = gzip.compress(json.dumps(call("a", 12)).encode())
    import_id = api.ok("POST", "/feeds/alpha/files", content, name="march.jsonl.gz")["import_id"]
    receipt = api.get(f"/imports/{import_id}")
    assert (receipt["name"], receipt["by"], receipt["counted"]) == (
        "alpha/march.jsonl.gz",
        "admin",
        1,
    )
    assert api.stack.outside.bars(LINE) == ["outgoing"]
    assert api.ok("POST", f"/imports/{import_id}/withdrawal")["status"] == "withdrawn"
    assert (api.stack.outside.bars(LINE), api.get(f"/lines/{LINE}")["balance"]["rated"]) == (
        [],
        "0.00",
    )


def test_an_upload_is_pending_until_it_has_been_read(api, monkeypatch):
    monkeypatch.setattr(api.stack, "settle", lambda: None)
    import_id = api.ok("POST", "/feeds/alpha/files", json.dumps(call("a", 1)).encode())["import_id"]
    assert api.get(f"/imports/{import_id}")["status"] == "pending"


def test_rejects_are_listed_retried_and_discarded(api):
    import_id = api.use(*(call(id, 1, "trunk") for id in "abc"))
    first, second, _ = api.every("/rejects", delivery=import_id, limit=2)
    assert first["reason"] == "there is no line 'trunk'"
    api.ok("POST", "/lines", {"id": "trunk", "tariff": "t"})
    api.ok("POST", "/rejects/discard", {"id": first["id"]})
    api.ok("POST", "/rejects/retry", {"id": second["id"]})
    assert len(api.every("/rejects")) == 1
    api.ok("POST", "/rejects/retry", {"all": True})
    assert (api.every("/rejects"), api.get("/lines/trunk")["balance"]["rated"]) == ([], "2.00")
    done = [(e["type"], e["name"], e["by"]) for e in api.stack.outside.events]
    assert done == [
        ("rejects-discarded", first["id"], "admin"),
        ("rejects-retried", second["id"], "admin"),
        ("rejects-retried", "all", "admin"),
    ]
    assert api.request("POST", "/rejects/discard", {}).problem == (400, "invalid")


def test_feeds_say_when_they_were_last_heard(api):
    api.use(call("a", 1), feed="alpha")
    api.stack.advance_to(datetime(2026, 3, 7, tzinfo=UTC))
    alpha, beta = api.get("/feeds")["items"]
    assert (alpha["last_heard"], alpha["is_silent"]) == ("2026-03-05T10:00:00Z", True)
    assert (beta["last_heard"], beta["is_silent"]) == (None, False)


def test_statements_come_as_json_and_csv_for_a_line_and_an_account(api):
    api.use(call("a", 3))
    api.stack.advance_to(datetime(2026, 5, 7, tzinfo=UTC))
    periods = api.every(f"/lines/{LINE}/periods", limit=2)
    assert [period["first_day"] for period in periods] == ["2026-05-01", "2026-04-01", "2026-03-01"]
    march = api.get(f"/lines/{LINE}/periods/2026-03-01/statement")
    assert (march["status"], march["total"], march["vat"]) == ("final", "18.00", "3.60")
    assert api.get("/accounts/acme/statements/2026-03")["lines"] == [march]
    reply = api.request("GET", "/accounts/acme/statements/2026-03", format="csv")
    assert reply.headers["Content-Type"].startswith("text/csv")
    assert list(csv.DictReader(reply.body.decode().splitlines()))[-1]["charge"] == "21.60"
    assert api.request("GET", f"/lines/{LINE}/periods/2026-03-02").problem == (404, "not-found")


def test_a_void_between_pages_of_usage_hides_no_other_record(api):
    api.use(*(call(id, 1) for id in "abcde"))
    path = f"/lines/{LINE}/periods/current/usage"
    first = api.get(path, limit=2)
    api.use(call("a", 1) | {"void": True})
    rest = api.get(path, cursor=first["next_cursor"])
    assert [item["id"] for item in first["items"] + rest["items"]] == list("abcde")


def test_a_configuration_is_diffed_versioned_and_read_back(api):
    dearer = CONFIGURATION | {
        "tariffs": {"t": {"vat_percent": 20, "rates": [{"kinds": ["call"], "price": 2}]}}
    }
    seen = api.ok("PUT", "/configuration", dearer, dry_run=True)
    assert seen["changes"] == [
        {
            "key": "tariffs.t.rates[1].price",
            "before": "1.00",
            "after": "2.00",
            "about": "Rate 1 of tariff t",
            "says": "Was: Calls: £1.00 a minute. Now: Calls: £2.00 a minute.",
        }
    ]
    assert (
        api.ok("PUT", "/configuration", gzip.compress(json.dumps(dearer).encode()))["version"] == 2
    )
    assert [each["number"] for each in api.get("/configuration/versions")["items"]] == [2, 1]
    first = api.get("/configuration", version=1)["configuration"]
    assert api.ok("PUT", "/configuration", first)["changes"][0]["after"] == "1.00"


def test_a_change_that_was_previewed_against_an_older_version_is_refused(api):
    ours, theirs = (CONFIGURATION | {"retention": {"days": days}} for days in (90, 60))
    assert api.ok("PUT", "/configuration", theirs, if_version=1)["version"] == 2
    assert api.request("PUT", "/configuration", ours, if_version=1).problem == (409, "conflict")
    assert api.ok("PUT", "/configuration", theirs, if_version=1)["version"] == 2  # as a retry


def test_a_configuration_cannot_name_a_file_on_the_server(api):
    reply = api.request(
        "PUT", "/configuration", {"tariffs": {"t": {"rates": [{"deck": "deck.csv"}]}}}
    )
    assert reply.problem == (400, "invalid")
    assert "tariffs.t.rates[1].deck" in reply.json["detail"]
