"""A restore can hold any part of a transaction. No part may pass for a whole line."""

import pytest

from billcap.aws.lines.line_copy import LineCopy, Torn, line_of
from billcap.aws.lines.pages import page_entries
from billcap.aws.lines.tally import OldMonth
from billcap.local.emulator.stack import local_stack
from billcap.services.backend import now
from billcap.services.upkeep.audit import audit_all
from billcap.services.upkeep.loading import load
from billcap.services.upkeep.restore import finish_restore
from tests.services.upkeep.cuts import LEAVER, transactions
from tests.services.upkeep.support import as_restored, views
from tests.web.api.support import Client, call

# What each commit is there to hold, beside its head.
COMMITS = {
    "new line": {"word", "list", "account"},
    "first page": {"page"},
    "shared page topped up": {"page", "outbox", "list"},
    "bar": {"page", "outbox", "list"},
    "action": {"request", "outbox", "list"},
    "re-timed call": {"page"},
    "reading": {"readings", "page"},
    "turn": {"period", "page"},
    "late usage": {"period", "page"},
    "turn that files a month": {"period", "tally", "page"},
    "revision": {"period", "revision", "tally", "page", "outbox"},
    "re-rating": {"period", "request", "outbox"},
    "repeat in an old month": {"tally", "page"},
    "new customer": {"word", "outbox", "list"},
    "first base": {"base"},
    "next base": {"base"},
    "checkpoint": {"checkpoints", "page"},
}


def kind_of(key):
    return (key.sk if key.pk.startswith("line#") else key.pk).partition("#")[0]


def content(item):
    if item.sk.startswith("page#"):
        return list(page_entries(item))
    if item.sk.startswith("tally#"):
        return {day: count for day, count in enumerate(item.read(OldMonth).counts) if count}
    return item.body


def figures(items):
    """Checkpoints say for themselves whether they are their period's."""
    kinds = ("checkpoints", "request", "outbox")
    return {item.key: content(item) for item in items if kind_of(item.key) not in kinds}


@pytest.mark.parametrize("name", COMMITS)
def test_a_cut_commit_gives_the_line_as_its_head_has_it_or_is_found_torn(name):
    made = transactions()[name]
    assert {kind_of(key) for key in made.writes} == COMMITS[name] | {"head"}
    for head in (key for key in made.writes if key.sk == "head"):
        line = head.pk.removeprefix("line#")
        own = [key for key in made.writes if key.pk.endswith(head.pk)]
        overwrites = {kind_of(key) for key in own if key in made.before}
        for landed in made.cuts():
            whole = [i for i in made.cut(own if head in landed else []) if line_of(i.pk) == line]
            if head in landed:
                lost = {kind_of(key) for key in own if key not in landed}
                is_beyond_mending = bool(lost - {"checkpoints", "request", "outbox"})
            else:
                lost = {kind_of(key) for key in own if key in landed and key in made.before}
                is_beyond_mending = (
                    bool(lost & {"period", "base", "readings"}) or "head" not in overwrites
                )
            items = [item for item in made.cut(landed) if line_of(item.pk) == line]
            if is_beyond_mending:
                with pytest.raises(Torn):
                    LineCopy(items)
                continue
            copy = LineCopy(items)
            kept = [copy.head_item, *copy.items, *copy.outboxes]
            assert figures(kept) == figures(whole), landed
            orphans = {item.key for item in kept} - {item.key for item in whole}
            assert {kind_of(key) for key in orphans} <= {"checkpoints"}, landed
            differs = {kind_of(key) for key in own if (key in landed) != (head in landed)}
            if differs - {"checkpoints", "request"} and name != "new customer":
                assert copy.mends, landed
            assert differs or not copy.mends


def restored(folder, made, landed):
    """The stack's figures once it has been filled, having checked that it goes on working."""
    later, earlier = (
        as_restored(folder / "a", made.cut(landed)),
        as_restored(folder / "b", made.cut([])),
    )
    with local_stack(made.at) as stack:
        loaded = load(stack.backend, later, earlier)
        stack.settle()
        assert "left-out" not in [finding.outcome for finding in loaded.findings]
        seen = views(stack, "events", "imports", "ledger")
        api = Client.with_key(stack, "admin", "new")
        seen["barred"] = api.every("/lines", watch="barred")
        list(finish_restore(stack.backend))
        for line in (each for each in seen["states"] if each["id"] != LEAVER):
            starts = {now().isoformat(), max(line["start"], "2026-03-05") + "T09:00:00Z"}
            sent = api.use(*(call("new", 1, line["id"], start) for start in starts))
            assert api.get(f"/imports/{sent}")["counted"] == len(starts)
            api.act("credit", line["id"], amount=1)
        api.ok(
            "PUT",
            "/configuration",
            seen["configurations"][0]["configuration"] | {"feeds": {"z": {}}},
        )
        assert not any(audit_all(stack.backend))
        return seen


def check_cuts(folder, made, cuts):
    whole = [restored(folder / str(len(each)), made, each) for each in ([], made.writes)]
    for number, landed in enumerate(cuts):
        assert restored(folder / f"cut-{number}", made, landed) in whole, landed


def test_a_cut_configuration_is_applied_whole_or_not_at_all(tmp_path):
    made = transactions()["configuration"]
    check_cuts(tmp_path, made, made.cuts()[1:-1])


@pytest.mark.slow
@pytest.mark.parametrize("name", COMMITS)
def test_a_stack_filled_from_a_cut_is_as_before_or_after_it_and_goes_on(tmp_path, name):
    """Each item alone and each alone missing, since every cut takes a stack of its own."""
    made = transactions()[name]
    check_cuts(
        tmp_path, made, [cut for cut in made.cuts() if len(cut) in (1, len(made.writes) - 1)]
    )
