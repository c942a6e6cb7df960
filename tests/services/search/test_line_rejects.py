from billcap.aws.items import Item
from billcap.aws.table import across_pages
from billcap.services.search.line_rejects import (
    earliest_rejected,
    rejects_of_line,
    retry_rejects_of_line,
)
from billcap.services.usage.rejects import handle_rejects
from tests.services.support import ANN, BOB, BY, Operator, at, call, jsonl, line


def rows_of(ops, name, size=25):
    state = ops.view(name).state
    found = across_pages(lambda after, n: rejects_of_line(ops.backend, state, after, n), size)
    return sorted(reject.row for reject in found)


def slips():
    return [item.pk for item in Item.scan() if item.pk.startswith("rejected#")]


def test_a_line_finds_its_rejects_from_before_it_was_added_under_any_of_its_names(stack):
    ops = Operator(stack)
    names = ["07700 900001", "PBX", "020 7946 0150", "02079460151", "020 7946 0200", BOB]
    early = call("early", line=ANN, start="2026-02-10T09:00:00Z")
    ops.drop("a.jsonl", jsonl(*(call(name, line=name) for name in names), early))
    assert earliest_rejected(ops.backend, "07700900001") == at("2026-02-10T09:00")

    aliases = ["pbx", "020 7946 0100..020 7946 0199"]
    ops.list(line(ANN, aliases=aliases, start="2026-02-01"), line("020 7946 0151"))
    assert rows_of(ops, ANN) == rows_of(ops, ANN, size=1) == [1, 2, 3, 7]
    assert rows_of(ops, "020 7946 0151") == [4]

    retry_rejects_of_line(ops.backend, ops.view().state, BY)
    stack.settle()
    assert (ops.rated(), rows_of(ops, ANN)) == ("3.00", [])
    assert sorted(each.row for each in ops.rejects()) == [4, 5, 6]

    handle_rejects(ops.backend, "discard-rejects", BY)
    stack.settle()
    assert slips() == []


def test_each_customer_of_a_number_has_only_the_rejects_of_their_own_time(stack):
    ops = Operator(stack, lines=[line()])
    ops.act("end-line", on="2026-03-06", waive_notice=True)
    stack.advance_to(at("2026-03-08T10:00"))
    ops.list(line(start="2026-03-07"))
    texts = [
        call(day, kind="sms", seconds=None, start=f"2026-03-{day}T09:00:00Z")
        for day in ("05", "07")
    ]
    ops.drop("a.jsonl", jsonl(*texts))
    assert (rows_of(ops, f"{ANN}@2026-03-01"), rows_of(ops, ANN)) == ([1], [2])


def test_a_reject_that_is_refused_for_a_new_reason_stays_on_its_line(stack):
    ops = Operator(stack)
    ops.send([call("text", kind="sms", seconds=None)])
    ops.list(line())
    retry_rejects_of_line(ops.backend, ops.view().state, BY)
    stack.settle()
    (reject,), _ = rejects_of_line(ops.backend, ops.view().state, None, 25)
    assert "has no rate" in reject.reason
