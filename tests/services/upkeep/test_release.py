"""released.json is what the released commit stored and answered. See `record_release.py`."""

import json
from base64 import b64decode
from datetime import datetime
from pathlib import Path

import pytest

from billcap.local.emulator.stack import local_stack
from billcap.services.upkeep.audit import audit_all
from billcap.services.upkeep.loading import load
from billcap.services.upkeep.redrive import DeadLetterQueues, redrive
from billcap.web.paths import path_segment
from tests.services.upkeep.record_release import (
    CAPPED,
    CARRYING,
    ENDED,
    LEAVING,
    ROAMER,
    at,
    call,
    large_file,
)
from tests.services.upkeep.support import export_to, views
from tests.web.api.support import Client

pytestmark = pytest.mark.slow

DUMP = json.loads((Path(__file__).parent / "released.json").read_text())
AT = datetime.fromisoformat(DUMP["at"])

# Data that a feed marked as incoming was free. Itemised usage prices it at once.
INCOMING_DATA = f"/lines/{ROAMER}/periods/2026-03-01/usage items 0"


def fill(stack):
    backend = stack.backend
    for item in DUMP["items"]:
        body = {"body": {"B": b64decode(item["body"]["B"])}} if "body" in item else {}
        backend.table.client.put_item(TableName=backend.settings.table, Item=item | body)
    stack.triggers["Outbox"].poll(lambda *_: (True, None))  # loading is no change to stream
    return Client(stack, DUMP["key"])


def differences(then, today, where=""):
    """Keys that today's answer has gained are none."""
    if isinstance(then, dict) and isinstance(today, dict):
        for key, value in then.items():
            yield from differences(value, today.get(key, "(missing)"), f"{where} {key}")
    elif isinstance(then, list) and isinstance(today, list) and len(then) == len(today):
        for number, pair in enumerate(zip(then, today, strict=True)):
            yield from differences(*pair, f"{where} {number}")
    elif then != today:
        yield where.strip(), (then, today)


def faults(stack, repair=False):
    return [(each.line, each.kind) for of in audit_all(stack.backend, repair) for each in of]


def figure(api, line, key="rated", period="current"):
    return api.get(f"/lines/{path_segment(line)}/periods/{period}")[key]


def statement(api, line, period, *keys):
    whole = api.get(f"/lines/{line}/periods/{period}/statement")
    return [whole[key] for key in keys]


@pytest.fixture
def api():
    """With all that was in its queues done."""
    with local_stack(AT) as stack:
        client = fill(stack)
        for queue, bodies in DUMP["queues"].items():
            for body in bodies:
                if queue == "BarQueue":
                    stack.backend.queues.send_in_order(stack.template.ref(queue), body, "any")
                else:
                    stack.backend.queues.send(stack.template.ref(queue), [body])
        stack.settle()
        yield client


def test_every_key_that_the_release_answered_has_the_same_value():
    with local_stack(AT) as stack:
        api = fill(stack)
        today = {path: api.get(path) for path in DUMP["answers"]}
        found = dict(differences(DUMP["answers"], today))
        assert found[f"{INCOMING_DATA} rated"] == ("0.00", "10.00")
        assert {key: each for key, each in found.items() if INCOMING_DATA not in key} == {}
        assert faults(stack, repair=True) == [(ROAMER, "balance")]
        assert (figure(api, ROAMER), faults(stack)) == ("11.00", [])


def test_the_work_in_each_of_its_queues_is_finished(api, monkeypatch):
    stack = api.stack
    assert all(DUMP["queues"].values())
    assert [message.to for message in stack.outside.messages] == [CAPPED]
    assert stack.outside.bars(CAPPED) == ["outgoing"]
    assert (figure(api, "paris"), figure(api, "large")) == ("7.00", "108.00")

    usage, other = (stack.template.ref(f"{name}DeadLetters") for name in ("Usage", "Other"))
    assert redrive(stack.backend, DeadLetterQueues(usage=usage, other=other)).left == []
    # As when Lambda tries the file again, whose version is part of its import's id.
    monkeypatch.setattr(
        "billcap.services.usage.ingest.upload_import_id", lambda *_: DUMP["half_sent"]
    )
    stack.drop_file("alpha/half.jsonl", large_file())
    stack.settle()
    assert (figure(api, "paris"), figure(api, "large")) == ("15.00", "108.50")
    assert api.get(f"/imports/{DUMP['half_sent']}")["counted"] == 2010
    assert {each["status"] for each in api.every("/imports")} == {"complete", "withdrawn"}
    assert faults(stack) == [(ROAMER, "balance")]


def test_it_goes_on_metering_and_correcting(api):
    on_a_shared_page = [
        call("p0", CAPPED, 1, "03-10T09:01"),
        call("p1", CAPPED, 3, "03-10T09:02"),
        call("p3", CAPPED, 1, "03-10T09:04"),  # which is void
        call("p4", CAPPED, 1, "03-10T09:05"),
    ]
    api.use(*on_a_shared_page, feed="alpha")
    assert figure(api, CAPPED) == "14.00"

    as_first_sent = call("abroad", ROAMER, 1, "03-10T09:00", to="01 99 00 12 34", visited="FR")
    api.use(as_first_sent)
    assert figure(api, ROAMER, "records") == 2

    api.use(
        call("feb", CAPPED, 4, "02-10T09:00"),
        call("over", CARRYING, 6, "02-10T09:00"),
        call("later", ENDED, 1, "01-11T09:00"),
        call("more", "02079460150", 1, "03-10T09:50"),
        call("more", "..", 1, "03-10T09:50"),
    )
    assert statement(api, CAPPED, "2026-02-01", "revision", "billable") == [3, "4.00"]
    kept = api.get(f"/lines/{CAPPED}/periods/2026-02-01/statement", revision=2)
    assert kept["billable"] == "2.00"
    assert figure(api, CARRYING, "carried_in") == "1.00"
    assert statement(api, ENDED, "2026-01-01", "revision", "billable") == [2, "3.00"]
    assert (figure(api, "large"), figure(api, "..")) == ("109.00", "2.00")

    credit = {"action": "credit", "amount": 1}
    api.ok("POST", f"/lines/{CAPPED}/actions", credit, {"Idempotency-Key": "once"})
    assert figure(api, CAPPED, "credits") == "1.00"
    api.ok("POST", "/lines", {"id": "nobody", "tariff": "t"})
    api.ok("POST", "/rejects/retry", {"all": True})
    assert figure(api, "nobody") == "6.00"
    assert set(faults(api.stack)) <= {(ROAMER, "balance")}


def test_its_deadlines_pass_and_its_months_turn(api):
    stack = api.stack
    stack.advance_to(at("05-10T10:00"))
    assert stack.outside.bars(CAPPED) == []
    assert statement(api, "in-breach", "2026-03-01", "status", "billable") == ["final", "25.00"]
    assert statement(api, "repriced", "2026-02-01", "revision", "billable") == [1, "11.00"]
    assert figure(api, CARRYING, "billable", "2026-04-01") == "3.00"
    # The release quoted nine whole months on top of April's rental.
    assert statement(api, LEAVING, "2026-04-01", "total") == ["270.00"]
    assert stack.outside.command_for(LEAVING)["ended"]
    api.ok("POST", "/line-imports", [{"id": ENDED, "tariff": "t", "start": "2026-05-01"}])
    api.use(call("new", ENDED, 1, "05-10T09:00"), call("old", ENDED, 1, "01-12T09:00"))
    assert (figure(api, ENDED), stack.outside.bars(ENDED)) == ("1.00", [])
    assert figure(api, f"{ENDED}@2026-01-01", period="2026-01-01") == "3.00"
    assert faults(stack) == [(ROAMER, "balance")]


def test_its_table_can_be_exported_and_imported(tmp_path):
    with local_stack(AT) as stack:
        fill(stack)
        folder, shown = export_to(tmp_path, stack), views(stack, "events")
    with local_stack(AT) as stack:
        findings = load(stack.backend, folder).findings
        assert {each.subject.split()[0] for each in findings} == {"import"}
        assert views(stack, "events") == shown
