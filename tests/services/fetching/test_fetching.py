"""What is taken and when, through the template's schedule, role and handlers."""

import json
from datetime import timedelta

import pytest

from billcap.aws.stores.fetch_store import FetchStore
from billcap.aws.stores.loading_store import Loading, LoadingStore
from billcap.local.emulator.stack import local_stack
from billcap.services.backend import now
from billcap.services.upkeep.export import export
from billcap.services.upkeep.loading import load
from tests.services.fetching.support import (
    OFTEN,
    PASSWORD,
    SOURCE,
    minutes,
    names,
    pretend_server,
    receipts,
    status,
    terms,
    ticks,
)
from tests.services.support import Operator, at, call, figures, jsonl, line
from tests.services.upkeep.support import export_to
from tests.web.api.support import Client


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


@pytest.mark.slow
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


@pytest.mark.slow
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
