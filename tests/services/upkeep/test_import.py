"""`billcap import`: a stack's export, into an empty one."""

import json
from datetime import UTC, datetime

import pytest

from billcap.aws.items import Item
from billcap.aws.stores.bounce_store import Bounce, BounceStore
from billcap.aws.stores.session_store import Session, SessionStore
from billcap.domain.values.errors import Invalid, Refused
from billcap.local.emulator.stack import local_stack
from billcap.services.notices.bounces import is_stopped
from billcap.services.upkeep.audit import audit_all
from billcap.services.upkeep.export_folder import ExportFolder
from billcap.services.upkeep.loading import load
from tests.services.upkeep.support import AT, as_restored, export_to, views
from tests.web.api.support import CONFIGURATION, LINE, Client, call

pytestmark = pytest.mark.slow

MAY = datetime(2026, 5, 20, 10, tzinfo=UTC)
CREDIT = {"action": "credit", "amount": 1}, {"Idempotency-Key": "once"}
IN_MAY = call("may", 11, start="2026-05-20T09:00:00Z")


@pytest.fixture(scope="module")
def old(tmp_path_factory):
    """An export, what its stack showed, and its admin key."""
    with local_stack(AT) as stack:
        api = Client.with_key(stack, "admin")
        api.set_up()
        api.ok("POST", "/accounts", {"id": "bolt", "limits": {"bill-limit": 50}})
        trunk = {"id": "trunk", "tariff": "t", "account": "bolt", "aliases": ["02079460100"]}
        api.ok("POST", "/lines", trunk)
        api.use(call("a", 4), call("b", 8), call("x", 1, "nobody"))
        api.ok("POST", f"/imports/{api.use(call('c', 1))}/withdrawal")
        stack.advance_to(MAY)
        api.use(call("a", 1), IN_MAY)
        api.ok("POST", f"/lines/{LINE}/actions", *CREDIT)
        SessionStore(stack.backend.table).add("secret", Session("admin", MAY.replace(day=21)))
        stack.backend.table.write_many([Item("of-a-later-kind", "x", body=b"?")])
        return export_to(tmp_path_factory.mktemp("export"), stack), views(stack), api.key


@pytest.fixture
def new(old):
    with local_stack(MAY) as stack:
        yield Client(stack, old[2])


def test_the_new_stack_shows_all_that_the_old_one_did_and_sends_nothing(old, new):
    folder, shown, _ = old
    loaded = load(new.stack.backend, folder)
    new.stack.settle()
    assert (loaded.lines, loaded.findings, loaded.is_catching_up) == (2, [], False)
    assert views(new.stack) == shown
    assert all(shown.values())
    assert max(each["revision"] for each in shown["revisions"]) == 2
    assert [line["id"] for line in new.every("/lines", watch="barred")] == [LINE]
    assert new.get(f"/lines/{LINE}/command")["command"]["sequence"] == 3
    assert not any(audit_all(new.stack.backend))
    new.stack.advance_to(MAY.replace(hour=20))
    outside = new.stack.outside
    assert (outside.messages, outside.events, outside.commands) == ([], [], [])


def test_duplicate_checks_idempotency_keys_aliases_and_the_schedule_go_on(old, new):
    load(new.stack.backend, old[0])
    sent = new.use(IN_MAY, call("b", 8), call("t", 1, "02079460100"))
    assert [new.get(f"/imports/{sent}")[key] for key in ("duplicate", "counted")] == [2, 1]
    new.ok("POST", f"/lines/{LINE}/actions", *CREDIT)
    assert new.get(f"/lines/{LINE}")["balance"]["credits"] == "1.00"
    new.stack.advance_to(datetime(2026, 6, 2, tzinfo=UTC))
    assert [(each["sequence"], each["bars"]) for each in new.stack.outside.commands] == [(4, [])]
    assert [message.to for message in new.stack.outside.messages] == [LINE]


def test_items_of_any_kind_are_carried_but_not_sessions(old, new):
    load(new.stack.backend, old[0])
    assert Item.get("of-a-later-kind", "x").body == b"?"
    assert "session#" not in (old[0].path / "items.jsonl").read_text()


def test_stopped_addresses_are_there_before_any_line_could_be_woken_and_mailed(stack, tmp_path):
    bounce = Bounce("ann@example.com", "complaint", "abuse", AT)
    Client.with_key(stack, "admin").set_up()
    BounceStore(stack.backend.table).save(bounce)
    folder, seen = export_to(tmp_path, stack), {}
    stack.backend.table.write_many(deletes=[item.key for item in Item.scan()])

    def look(what, done, total):
        seen[what] = is_stopped(stack.backend, bounce.address)

    load(stack.backend, folder, progress=look)
    assert seen["Importing lines"]


def test_a_key_that_the_new_stack_already_has_stays_and_is_reported(old, new):
    own = Client.with_key(new.stack, "admin")
    (finding,) = load(new.stack.backend, old[0]).findings
    assert (finding.subject, finding.outcome) == ("key admin", "to-do")
    assert (own.request("GET", "/lines").status, new.request("GET", "/lines").status) == (200, 401)


def test_an_import_that_dies_at_any_write_is_finished_by_running_it_again(old, new):
    stack, send, allowed = new.stack, new.stack.calls.send, 0

    def dying(sent):
        nonlocal writes
        is_write = sent.operation in ("PutItem", "BatchWriteItem", "TransactWriteItems")
        if is_write and (writes := writes + 1) > allowed:
            raise KeyboardInterrupt
        return send(sent)

    stack.backend.threads, loaded = 1, None
    while loaded is None:
        stack.calls.send, writes, allowed = dying, 0, allowed + 1
        try:
            loaded = load(stack.backend, old[0])
        except KeyboardInterrupt:
            stack.calls.send = send
            stack.settle()
    stack.calls.send = send
    assert allowed > 4
    stack.settle()  # in which its account is counted again
    assert views(stack) == old[1]


def test_running_it_again_undoes_nothing_that_has_been_done_since(old, new):
    load(new.stack.backend, old[0])
    new.use(call("since", 1))
    new.ok("POST", "/rejects/discard", {"all": True})
    shown = views(new.stack)
    assert load(new.stack.backend, old[0]).lines == 2
    assert views(new.stack) == shown


def test_a_stack_that_is_in_use_or_holds_another_export_is_refused(old, tmp_path):
    with local_stack(MAY) as stack:
        Client.with_key(stack, "admin").set_up()
        with pytest.raises(Refused, match="has a configuration or lines"):
            load(stack.backend, old[0])
        other = export_to(tmp_path, stack)
    with local_stack(MAY) as stack:
        load(stack.backend, other)
        with pytest.raises(Refused, match="from another export"):
            load(stack.backend, old[0])


def test_a_command_that_was_waiting_goes_and_its_alert_does_not(tmp_path):
    with local_stack(AT) as stack:
        api = Client.with_key(stack, "admin")
        api.set_up()
        del stack.triggers["Outbox"]
        api.use(call("a", 11))
        folder = export_to(tmp_path, stack)
    with local_stack(AT) as stack:
        load(stack.backend, folder)
        stack.advance_to(AT.replace(hour=12))
        assert (stack.outside.bars(LINE), stack.outside.messages) == (["outgoing"], [])
        assert not any(audit_all(stack.backend))


def test_lines_that_are_erased_or_past_retention_stay_so(tmp_path):
    september = datetime(2026, 9, 20, 10, tzinfo=UTC)
    with local_stack(AT) as stack:
        api = Client.with_key(stack, "admin")
        api.set_up()
        api.ok("POST", "/lines", {"id": "leaver", "tariff": "t"})
        api.use(call("a", 1), call("b", 1, "leaver"))
        api.act("end-line", "leaver")
        stack.advance_to(september)
        api.ok("POST", "/lines/leaver/erasure")
        api.ok("PUT", "/configuration", CONFIGURATION | {"retention": {"days": 100}})
        stack.advance_to(september.replace(hour=14))
        folder, shown = export_to(tmp_path, stack), views(stack)
    assert (len(shown["states"]), shown["ledger"]) == (1, [])
    with local_stack(september.replace(hour=14)) as stack:
        assert load(stack.backend, folder).findings == []
        assert views(stack) == shown
        api = Client(stack, api.key)
        assert api.get("/lines/leaver/erasure")["status"] == "erased"
        assert api.get(f"/imports/{api.use(call('a', 1))}")["rejected"] == 1


@pytest.mark.parametrize("kind", ["head", "page#", "period#"])
def test_a_line_with_a_damaged_item_is_left_out_and_stops_no_other(old, new, tmp_path, kind):
    items = [*old[0].others(), *(item for _, of_line in old[0].lines() for item in of_line)]
    next(i for i in items if i.pk == f"line#{LINE}" and i.sk.startswith(kind)).body = b"rubbish"
    loaded = load(new.stack.backend, as_restored(tmp_path, items))
    assert (loaded.lines, [each.outcome for each in loaded.findings]) == (1, ["left-out"])
    assert "one of its items is damaged" in loaded.findings[0].detail


def test_a_line_that_commits_while_it_is_exported_is_as_of_one_commit(tmp_path):
    with local_stack(AT) as stack:
        api, send = Client.with_key(stack, "admin"), stack.calls.send
        api.set_up()
        api.use(call("a", 1))
        stale = []

        def missing_a_page_once(sent):
            answer = send(sent)
            items = answer.get("Items", []) if sent.operation == "Query" else []
            if not stale and "head" in [item["sk"]["S"] for item in items]:
                stale.append(items.pop())
                answer["Count"] -= 1
            return answer

        stack.calls.send = missing_a_page_once
        folder = export_to(tmp_path, stack)
    assert stale[0]["sk"]["S"].startswith("page#")
    with local_stack(AT) as stack:
        assert load(stack.backend, folder).findings == []


@pytest.mark.parametrize(
    ("name", "change", "problem"),
    [
        ("items.jsonl", lambda text: text[:-200], "items.jsonl has changed since it was exported"),
        ("items.jsonl", None, "items.jsonl: cannot be read"),
        ("manifest.json", None, "one that was cut short"),
        ("manifest.json", lambda text: "[]", "manifest.json is not as it was exported"),
        (
            "manifest.json",
            lambda text: text.replace('"format": 2', '"format": 99'),
            "newer release",
        ),
        (
            "manifest.json",
            lambda text: json.dumps({"format": 1, "rows": {"lines": 2}}),
            "Export again with this one.*--table OLD_TABLE",
        ),
    ],
)
def test_a_folder_that_cannot_be_imported_says_why(old, tmp_path, name, change, problem):
    for file in old[0].path.iterdir():
        if file.name != name or change:
            text = file.read_text()
            (tmp_path / file.name).write_text(change(text) if file.name == name else text)
    with pytest.raises(Invalid, match=problem):
        ExportFolder(tmp_path)
