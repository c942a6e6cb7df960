"""What is taken and when, through the template's schedule, role and handlers."""

import json
import subprocess
import sys
from datetime import timedelta

import pytest

from billcap.aws.stores.fetch_store import FetchStore
from billcap.aws.stores.loading_store import Loading, LoadingStore
from billcap.feeds.remote.server import Denied, Stamp, Trouble
from billcap.local.emulator.aws.roles import Need
from billcap.local.emulator.aws_endpoint import call_aws
from billcap.local.emulator.functions import RUNNING
from billcap.local.emulator.stack import local_stack
from billcap.local.emulator.template import Template
from billcap.services.backend import now
from billcap.services.upkeep.export import export
from billcap.services.upkeep.loading import load
from billcap.services.upkeep.redrive import DeadLetterQueues, redrive
from tests.infra.support import ROOT, declared, raised
from tests.services.fetching.support import (
    PASSWORD,
    SOURCE,
    pretend_server,
    receipts,
    status,
    store_secret,
    terms,
    ticks,
)
from tests.services.support import Operator, at, call, figures, jsonl, line
from tests.services.upkeep.support import export_to
from tests.web.api.support import Client

OFTEN = SOURCE | {"every": "5min"}


@pytest.fixture
def stack():
    with local_stack(at("2026-03-05T10:00"), strict=False) as running:
        yield running


@pytest.fixture
def server(stack):
    with pretend_server(stack) as pretend:
        yield pretend


@pytest.fixture
def operator(stack, server):
    return Operator(stack, terms(acme=OFTEN), [line()])


def names(stack):
    return [each.name.removeprefix("acme/") for each in receipts(stack)]


def minutes(moments):
    return [(each - at("2026-03-05T10:00")) // timedelta(minutes=1) for each in moments]


def test_a_file_is_taken_once_it_has_stopped_growing_and_again_if_it_changes(operator, server):
    stack, rows = operator.stack, jsonl(call("a"), call("b", 2))
    for size in (20, 40, len(rows)):
        server.put("a.jsonl", rows[:size])
        ticks(stack)
    assert (server.reads, status(stack).waiting) == ([], 1)
    ticks(stack, 2)
    assert (server.reads, operator.rated()) == (["a.jsonl"], "3.00")

    server.put("a.jsonl", rows)  # only its time is new
    ticks(stack, 2)
    server.put("a.jsonl", jsonl(call("a"), call("b", 5)))  # re-issued, at the same size
    ticks(stack, 2)
    assert list(map(figures, receipts(stack))) == [{"counted": 2}, {"duplicate": 1, "corrected": 1}]
    assert (operator.rated(), status(stack).last_file) == ("6.00", "a.jsonl")
    assert stack.cloudwatch.faults == []


def test_a_server_is_looked_at_as_often_as_is_set_and_again_soon_for_a_new_file(stack, server):
    Operator(stack, terms(acme=SOURCE | {"every": "20min"}), [line()])
    ticks(stack, 2)
    server.put("a.jsonl", jsonl(call("a")))
    ticks(stack, 8)
    assert (minutes(server.logins), names(stack)) == ([5, 25, 30, 50], ["a.jsonl"])


def test_trying_out_a_configuration_connects_to_no_server(operator, server):
    operator.stack.advance_to(now() + timedelta(hours=1))
    assert server.logins == []


@pytest.mark.parametrize("changed", [[call("a", 9)], [call("a", 9), call("b", 0)]])
def test_a_file_that_changes_as_it_is_copied_is_left_until_it_is_still(operator, server, changed):
    server.put("a.jsonl", jsonl(call("a", 2)))
    server.while_reading = lambda path: server.put(path, jsonl(*changed))
    ticks(operator.stack, 2)
    assert (names(operator.stack), status(operator.stack).problem) == ([], None)
    server.while_reading = lambda path: None
    ticks(operator.stack, 2)
    assert (names(operator.stack), operator.rated()) == (["a.jsonl"], "9.00")


def test_a_file_that_the_server_removes_once_it_is_read_is_kept(operator, server):
    server.put("a.jsonl", jsonl(call("a")))
    blocks = server.blocks
    server.blocks = lambda path, size: (list(blocks(path, size)), server.files.pop(path))[0]
    ticks(operator.stack, 2)
    assert operator.rated() == "1.00"


def test_the_first_run_takes_this_month_and_later_ones_take_whatever_comes(operator, server):
    stack = operator.stack
    for day in ("2019-06-01", "2026-02-28", "2026-03-01"):
        server.put(day, jsonl(call(day)), at(f"{day}T12:00"))
    ticks(stack, 2)
    server.put("late", jsonl(call("late")), at("2025-01-01T00:00"))
    ticks(stack, 2)
    assert names(stack) == ["2026-03-01", "late"]

    server.put("monthly/2018", jsonl(call("2018")), at("2018-01-01T00:00"))
    operator.configure(terms(acme=OFTEN | {"since": "2026-02-01", "folder": [".", "monthly"]}))
    ticks(stack, 2)
    assert names(stack)[2:] == ["2026-02-28"]


def test_only_finished_files_that_match_are_taken(stack, server):
    only = {"pattern": "*.json*", "ignore": "C-*", "done_suffix": ".FIN"}
    Operator(stack, terms(acme=OFTEN | only), [line()])
    for name in ("a.JSONL", "b.jsonl", "unmarked.jsonl", "C-d.jsonl", "e.jsonl.filepart", "f.txt"):
        server.put(name, jsonl(call(name)))
    server.put("empty.jsonl", b"")
    for name in ("a.JSONL", "b", "C-d.jsonl", "e.jsonl.filepart", "f.txt", "empty"):
        server.put(f"{name}.FIN", b"done")
    ticks(stack, 2)
    assert (names(stack), status(stack).waiting) == (["a.JSONL", "b.jsonl"], 1)


def break_off(path):
    raise Trouble("it closed the connection")


def deny(path):
    raise Denied(f"could not read {path}")


def crash(path):
    RUNNING.get().kill("out of memory")


def run_out_of_time(path):
    RUNNING.get().waited_s += 820


@pytest.mark.parametrize("fault", [break_off, deny, crash, run_out_of_time])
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


def test_a_test_lists_what_would_be_taken_and_changes_nothing(operator, server):
    stack, api = operator.stack, Client.with_key(operator.stack, "operate")
    server.put("taken", jsonl(call("a")))
    ticks(stack, 2)
    for name, content in {"new": b"1", "new.part": b"1", "empty": b""}.items():
        server.put(name, content)
    before = FetchStore(stack.backend.table).files("acme"), status(stack)
    found = api.ok("POST", "/feeds/acme/test")
    verdicts = [(each["path"], each["verdict"]) for each in found["files"]]
    assert verdicts == [("new", "settling"), ("empty", "empty"), ("taken", "taken")]
    assert (found["ignored"], server.reads) == (1, ["taken"])
    assert (FetchStore(stack.backend.table).files("acme"), status(stack)) == before

    assert api.request("POST", "/feeds/acne/test").problem == (404, "not-found")
    assert api.request("POST", "/feeds/default/test").problem == (409, "conflict")
    assert Client.with_key(stack, "read").request("POST", "/feeds/acme/test").status == 403


def test_the_record_outlasts_a_short_absence_and_is_then_forgotten(operator, server):
    def days_later(days):
        stack.set_clock(now() + timedelta(days=days))
        ticks(stack, 2)

    stack, store = operator.stack, FetchStore(operator.backend.table)
    server.put("a.jsonl", jsonl(call("a")))
    server.put("b.jsonl", jsonl(call("b")))
    ticks(stack, 2)
    hidden, server.files = server.files, {}
    ticks(stack)
    server.files = {"a.jsonl": hidden["a.jsonl"]}
    days_later(34)
    assert (len(server.reads), len(store.files("acme"))) == (2, 2)
    days_later(2)
    assert len(store.files("acme")) == 1
    operator.configure(terms())
    days_later(36)
    assert (store.all(), store.files("acme")) == ({}, {})


def test_nothing_is_fetched_until_an_import_has_loaded_what_was_taken(operator, server):
    LoadingStore(operator.backend.table).save(Loading("digest"))
    ticks(operator.stack)
    assert server.logins == []


def test_a_stack_that_is_filled_from_an_export_takes_only_what_is_new(tmp_path):
    with local_stack(at("2026-03-05T10:00")) as old, pretend_server(old) as server:
        Operator(old, terms(acme=OFTEN), [line()])
        server.put("a.jsonl", jsonl(call("a")))
        ticks(old, 2)
        assert PASSWORD not in json.dumps(list(export(old.backend)), ensure_ascii=False)
        folder, files = export_to(tmp_path / "export", old), server.files
    with local_stack(at("2026-03-05T11:00")) as new, pretend_server(new) as server:
        load(new.backend, folder)
        server.files = files
        server.put("b.jsonl", jsonl(call("b")), at("2020-01-01T00:00"))
        ticks(new, 2)
        assert server.reads == ["b.jsonl"]


def test_a_crash_leaves_a_dead_letter_that_redrive_clears(operator, server):
    stack = operator.stack
    server.open = crash
    ticks(stack, 4)
    assert status(stack).problem == "the last fetch was cut off"
    usage, other = map(stack.template.ref, ("UsageDeadLetters", "OtherDeadLetters"))
    done = redrive(stack.backend, DeadLetterQueues(usage=usage, other=other))
    assert (done.other, done.left, len(server.logins)) == (2, [], 0)


def test_only_the_fetch_function_reads_a_feeds_secret_and_only_of_its_own_stack(stack):
    def readers(name):
        arn = f"arn:aws:secretsmanager:eu-west-2:123456789012:secret:{name}"
        need = Need("secretsmanager:GetSecretValue", arn)
        return [name for name, each in stack.functions.items() if each.role.allows(need)]

    assert readers("billcap/fetch/sftp.example.com/reseller-AbCdEf") == ["Fetch"]
    assert readers("billcap-2/fetch/sftp.example.com/reseller") == readers("billcap/other") == []


def test_the_local_port_stores_a_secret_and_never_gives_it_back(stack):
    def ask(operation, **body):
        headers = {
            "authorization": "AWS4-HMAC-SHA256 Credential=a/20260305/eu-west-2/secretsmanager/x",
            "x-amz-target": f"secretsmanager.{operation}",
        }
        return call_aws("POST", "/", headers, json.dumps(body).encode()).status

    assert ask("CreateSecret", Name="a", SecretString="b") == 200
    assert ask("GetSecretValue", SecretId="a") == 400


def test_only_the_fetch_function_joins_a_vpc_and_only_if_it_is_given_one():
    given = {"FetchSubnetIds": "subnet-1,subnet-2", "FetchSecurityGroupIds": "sg-1"}
    plain, joined = Template(), Template(given)
    functions = joined.resources("AWS::Serverless::Function")
    assert {name: each["VpcConfig"] for name, each in functions if "VpcConfig" in each} == {
        "Fetch": {"SubnetIds": ["subnet-1", "subnet-2"], "SecurityGroupIds": ["sg-1"]}
    }
    assert "VpcConfig" not in plain.properties("Fetch")
    assert ["ec2:" in str(each.properties("FetchRole")) for each in (plain, joined)] == [
        False,
        True,
    ]


@pytest.mark.slow
def test_no_other_function_loads_the_libraries_that_reach_servers():
    def loaded(*modules):
        # botocore loads pyOpenSSL if it can. The tests' FTPS server needs it; the bundle lacks it.
        script = "import sys; sys.modules['OpenSSL'] = None\n"
        script += f"import {', '.join(modules)}; print(*sys.modules)"
        printed = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True)
        return {"asyncssh", "bcrypt", "cryptography", "ftplib"} & set(printed.split())

    functions = declared("AWS::Serverless::Function")
    others = [each["Handler"].rpartition(".")[0] for n, each in functions.items() if n != "Fetch"]
    assert loaded(*others, "billcap.web.app", "billcap.web.console", "boto3") == set()
    assert len(loaded("billcap.feeds.remote.sftp", "billcap.feeds.remote.ftps")) == 4
