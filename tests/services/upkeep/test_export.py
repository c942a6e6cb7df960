import json
from collections import defaultdict
from datetime import UTC, datetime

from billcap.local.emulator.stack import local_stack
from billcap.services.upkeep.export import FILES, export
from tests.web.api.support import LINE, Client, call


def exported(backend):
    files = defaultdict(list)
    for name, row in export(backend):
        files[name].append(json.loads(json.dumps(row)))
    return files


def test_the_ledger_keeps_every_version_and_says_which_stands(api):
    api.use(call("a", 3), call("x", 1, "nobody"))
    api.ok("POST", f"/imports/{api.use(call('c', 1))}/withdrawal")
    api.ok("POST", "/accounts", {"id": "bolt"})
    files = exported(api.stack.backend)
    assert set(files) == set(FILES)
    assert [
        (row["record"]["id"], row["record"]["seconds"], row["status"]) for row in files["ledger"]
    ] == [
        ("a", 240, "superseded"),
        ("b", 480, "standing"),
        ("a", 180, "standing"),
        ("c", 60, "withdrawn"),
    ]
    assert [len(files[name]) for name in ("imports", "rejects", "periods")] == [3, 1, 1]


def test_a_limit_that_is_off_until_the_next_period_is_still_listed(api):
    api.act("lift-bar", name="spend-cap")
    assert exported(api.stack.backend)["lines"][0]["limits"] == {"spend-cap": "10.00"}


def test_an_export_fills_an_empty_stack_to_the_same_figures():
    at = datetime(2026, 3, 5, 10, tzinfo=UTC)
    with local_stack(at) as stack:
        old = Client.with_key(stack, "admin")
        old.set_up()
        old.act("set-limit", name="spend-cap", amount="12.50")
        old.use(call("a", 4), call("b", 9) | {"service_charge": "0.000001"})
        files, balance = exported(stack.backend), old.get(f"/lines/{LINE}")["balance"]
    assert files["periods"][0]["limit_changes"]["spend-cap"][-1]["amount"] == "12.50"

    with local_stack(at) as stack:
        new = Client.with_key(stack, "admin")
        new.ok("PUT", "/configuration", files["configurations"][-1]["configuration"])
        new.ok("POST", "/line-imports", files["lines"])
        new.use(*(row["record"] for row in files["ledger"] if row["status"] == "standing"))
        assert new.get(f"/lines/{LINE}")["balance"] == balance
        assert balance["rated"] == "13.000001"
