"""Fetching when a server, AWS or the run itself fails, or time is short."""

import json

import pytest

from billcap.feeds.remote.server import Denied, Stamp, Trouble
from billcap.local.emulator.functions import RUNNING
from billcap.services.upkeep.redrive import DeadLetterQueues, redrive
from tests.infra.support import raised
from tests.services.fetching.support import (
    OFTEN,
    PASSWORD,
    SOURCE,
    minutes,
    names,
    status,
    store_secret,
    terms,
    ticks,
)
from tests.services.support import Operator, at, call, jsonl, line
from tests.web.api.support import Client


def break_off(path):
    raise Trouble("it closed the connection")


def deny(path):
    raise Denied(f"could not read {path}")


def crash(path):
    RUNNING.get().kill("out of memory")


def run_out_of_time(path):
    RUNNING.get().waited_s += 820


@pytest.mark.parametrize("fault", [break_off, deny, crash, run_out_of_time])
@pytest.mark.slow
def test_a_copy_that_fails_half_way_stores_nothing_and_is_made_again(operator, server, fault):
    stack = operator.stack
    server.put("a.jsonl", jsonl(call("a")))
    blocks, server.while_reading = server.blocks, fault
    server.blocks = lambda *each: (bytes([b]) for block in blocks(*each) for b in block)
    ticks(stack, 2)
    s3, inbox = stack.backend.clients.s3, stack.backend.settings.inbox
    assert "Versions" not in s3.list_object_versions(Bucket=inbox)
    assert "Uploads" not in s3.list_multipart_uploads(Bucket=inbox)
    server.while_reading = lambda path: None
    ticks(stack, 3)
    assert (names(stack), operator.rated(), status(stack).problem) == (["a.jsonl"], "1.00", None)


@pytest.mark.parametrize("operation", ["PutObject", "BatchWriteItem"])
@pytest.mark.slow
def test_a_fault_of_aws_beside_the_put_loses_nothing_and_counts_once(operator, server, operation):
    def send(each):
        if each.operation == operation:
            raise each.error("InternalError", "down")
        return each.send()

    stack = operator.stack
    server.put("a.jsonl", jsonl(call("a")))
    ticks(stack)
    works, stack.calls.send = stack.calls.send, send
    ticks(stack)
    assert status(stack).problem == "the fault is not the server's (InternalError)"
    stack.calls.send = works
    ticks(stack, 2)
    assert (operator.rated(), status(stack).waiting, status(stack).problem) == ("1.00", 0, None)


def test_a_file_that_is_cut_short_without_a_word_is_not_taken(operator, server):
    server.put("a.jsonl", jsonl(call("a")))
    server.blocks = lambda path, size: [b"{"]
    ticks(operator.stack, 2)
    assert names(operator.stack) == []
    assert status(operator.stack).problem.startswith("the server sent 1 of the ")


@pytest.mark.parametrize("fault", [break_off, deny, crash])
@pytest.mark.slow
def test_one_bad_file_folder_or_feed_holds_up_no_other(stack, server, fault):
    acme = OFTEN | {"folder": ["missing", "."]}
    Operator(stack, terms(absent=OFTEN | {"user": "nobody"}, acme=acme), [line()])
    for name in ("bad", "good", "huge"):
        server.put(name, jsonl(call(name)))
    stamp = server.stamp
    server.stamp = lambda path: (
        Stamp(2**30, stamp(path).modified) if path == "huge" else stamp(path)
    )
    server.while_reading = lambda path: path == "bad" and fault(path)
    ticks(stack, 9 if fault is crash else 4)  # a run that died holds its feed for 14 minutes
    assert (names(stack), status(stack).is_failing) == (["good"], True)
    assert "huge" not in server.reads
    assert "no secret billcap/fetch/127.0.0.1/nobody" in status(stack, "absent").problem


def test_a_connection_that_breaks_once_does_not_put_a_correction_before_its_record(
    operator, server
):
    server.put("daily", jsonl(call("a", 1)), at("2026-03-04T10:00"))
    server.put("corrected", jsonl(call("a", 2)))
    server.while_reading = break_off
    ticks(operator.stack, 2)
    server.while_reading = lambda path: None
    ticks(operator.stack)
    assert server.reads == ["daily", "daily", "corrected"]


def test_a_backlog_goes_on_in_the_next_run_oldest_first(stack, server):
    def slowly(path):
        RUNNING.get().waited_s += 130

    Operator(stack, terms(acme=SOURCE | {"every": "1d"}), [line()])
    for hour, name in enumerate("edcba"):
        server.put(name, jsonl(call(name)), at(f"2026-03-05T0{hour}:00"))
    server.while_reading = slowly
    ticks(stack, 2)
    assert (server.reads, status(stack).waiting) == (["e", "d"], 3)
    ticks(stack, 3)
    assert (server.reads, status(stack).failures, len(server.logins)) == (list("edcba"), 0, 4)


def test_a_run_that_overlaps_another_leaves_its_feed_alone(operator, server):
    stack = operator.stack
    server.put("a.jsonl", jsonl(call("a")))
    server.while_reading = lambda path: stack.invoke(stack.functions["Fetch"], {})
    ticks(stack, 2)
    assert (len(server.logins), names(stack), stack.cloudwatch.faults) == (2, ["a.jsonl"], [])


def test_a_login_that_keeps_failing_backs_off_alarms_and_shows_with_no_secret(stack, server):
    Operator(stack, terms(acme=SOURCE | {"every": "1d"}))
    api, logs = Client.with_key(stack, "operate"), []
    stack.cloudwatch.on_log = logs.append
    store_secret(stack, "hunter2")
    ticks(stack, 3)
    assert "failing-fetches" not in raised(stack)
    ticks(stack, 5)
    assert ("failing-fetches" in raised(stack), minutes(server.logins)) == (True, [5, 10, 20, 40])
    [feed] = api.get("/feeds")["items"]
    shown = feed["fetch"]["is_failing"], feed["fetch"]["problem"]
    assert shown == (True, "the server refused the password ***")
    assert "hunter2" not in json.dumps([logs, api.ok("POST", "/feeds/acme/test")])

    store_secret(stack, {"password": PASSWORD})
    assert api.ok("POST", "/feeds/acme/test")["problem"] is None
    ticks(stack)
    assert status(stack).failures == 0
    ticks(stack, 3)
    assert "failing-fetches" not in raised(stack)


def test_a_crash_leaves_a_dead_letter_that_redrive_clears(operator, server):
    stack = operator.stack
    server.open = crash
    ticks(stack, 4)
    assert status(stack).problem == "the last fetch was cut off"
    usage, other = map(stack.template.ref, ("UsageDeadLetters", "OtherDeadLetters"))
    done = redrive(stack.backend, DeadLetterQueues(usage=usage, other=other))
    assert (done.other, done.left, len(server.logins)) == (2, [], 0)
