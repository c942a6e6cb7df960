"""Call records go once they are past retention, and statements stay."""

from datetime import date, timedelta

import pytest

from billcap.aws.items import Item
from billcap.domain.reports.statements import statement
from billcap.domain.values.errors import BillcapError
from billcap.services.backend import now
from billcap.services.upkeep import retention
from billcap.services.upkeep.audit import audit_all
from billcap.services.upkeep.export import export
from billcap.services.usage.withdrawal import withdraw_import
from tests.services.support import (
    ANN,
    BOB,
    BY,
    POUND_A_MINUTE,
    Operator,
    at,
    call,
    figures,
    jsonl,
    line,
)
from tests.web.api.support import Client
from tests.web.console.support import Staff

pytestmark = pytest.mark.slow

MARCH, APRIL = date(2026, 3, 1), date(2026, 4, 1)
MAY_5 = at("2026-05-05T10:00")


def kept(days, terms=POUND_A_MINUTE):
    return f"{terms}\n[retention]\ndays = {days}\n"


def page_days():
    return sorted({item.sk[5:15] for item in Item.scan() if item.sk.startswith("page#")})


def files(ops):
    listed = ops.backend.clients.s3.list_object_versions(Bucket=ops.backend.settings.inbox)
    return [each["Key"] for each in listed.get("Versions", []) + listed.get("DeleteMarkers", [])]


def sweep(ops, days=30, terms=POUND_A_MINUTE):
    ops.configure(kept(days, terms))
    ops.stack.advance_to(now() + timedelta(hours=2))


@pytest.fixture
def ops(stack):
    """It is 5 May. Ann made calls in March and April, and Bob has lain idle since March."""
    operator = Operator(stack, lines=[line(), line(BOB)])
    march = jsonl(call("a", 2), call("b", 3, BOB), call("lost", line="nobody"))
    operator.march = operator.drop("march.jsonl", march).id
    stack.advance_to(at("2026-04-20T10:00"))
    both = jsonl(call("c", 4, start="2026-04-02T09:00:00Z"), call("late", 1))
    operator.april = operator.drop("april.jsonl", both).id
    stack.advance_to(MAY_5)
    return operator


def test_nothing_expires_unless_retention_is_set(ops):
    ops.stack.advance_to(at("2036-01-01T00:00"))
    ops.send(call("ancient"))

    assert (page_days(), len(files(ops))) == (["2026-03-05", "2026-04-02"], 2)
    assert ops.rated(period=MARCH) == "4.00"


def test_old_ledgers_rejects_and_files_go_and_statements_stay(ops):
    def statements():
        return [statement(v, p) for v in map(ops.view, (ANN, BOB)) for p in v.periods()]

    before = statements()

    sweep(ops)

    assert (page_days(), files(ops), ops.rejects()) == (["2026-04-02"], ["april.jsonl"], [])
    assert statements() == before
    assert figures(ops.receipt(ops.march)) == {"counted": 2, "rejected": 1}
    assert not any(audit_all(ops.backend, repair=True))


def test_it_goes_on_every_day_and_reaches_an_ended_lines_last_period(ops):
    ops.send(call("last", start="2026-05-05T09:00:00Z"))
    ops.act("end-line", on="2026-05-06", waive_notice=True)
    sweep(ops)
    ops.stack.set_clock(at("2026-06-05T10:00"))

    ops.stack.advance_to(at("2026-06-07T10:00"))

    assert (page_days(), files(ops), ops.rated()) == ([], [], "1.00")
    ops.act("credit", amount=1)
    staff = Staff(ops.stack)
    staff.sign_in()
    assert "past retention, so there is no chart" in staff.get(f"/lines/{ANN}").text
    assert not any(audit_all(ops.backend))


def test_a_period_that_ends_in_the_middle_of_a_month_goes_alone(stack):
    ops = Operator(stack, lines=[line(cycle_day=15)])
    stack.advance_to(at("2026-03-20T10:00"))
    ops.send([call("a"), call("b", start="2026-03-15T00:00:00Z")])
    stack.advance_to(at("2026-04-20T10:00"))

    sweep(ops)

    assert page_days() == ["2026-03-15"]
    assert [row["record"]["id"] for name, row in export(ops.backend) if name == "ledger"] == ["b"]
    assert not any(audit_all(ops.backend))


def test_a_receipts_notes_go_since_they_quote_records(stack):
    ops = Operator(stack, lines=[line()])
    ops.send(call("a"))
    missed = ops.drop("void.jsonl", jsonl(call("a", void=True, start="2026-03-05T09:00:05Z")))
    assert missed.notes
    stack.advance_to(MAY_5)

    sweep(ops)

    assert not ops.receipt(missed.id).notes


def test_every_version_of_a_file_goes_however_many_pages_they_take(stack, monkeypatch):
    monkeypatch.setattr(retention, "_FILES_PER_JOB", 2)
    ops = Operator(stack, lines=[line()])
    for name in "aabbb":
        ops.drop(f"{name}.jsonl", jsonl(call("a")))
    ops.backend.clients.s3.delete_object(Bucket=ops.backend.settings.inbox, Key="a.jsonl")
    stack.advance_to(MAY_5)
    ops.drop("b.jsonl", jsonl(call("a")))

    sweep(ops)

    assert files(ops) == ["b.jsonl"]


def test_a_record_that_is_too_old_is_rejected_before_anything_has_been_swept(ops):
    ops.configure(kept(30))

    ops.send([call("old", start="2026-04-05T09:59:59Z"), call("young", start="2026-04-05T10:00Z")])

    assert ops.rated(period=APRIL) == "5.00"
    assert [each.reason for each in ops.rejects() if '"old"' in each.text] == [
        "it is past retention, being from before 2026-04-05T10:00:00Z"
    ]


@pytest.mark.parametrize("later", [POUND_A_MINUTE, kept(3650)])
def test_it_is_never_counted_again_if_retention_is_lengthened_or_switched_off(ops, later):
    sweep(ops)
    ops.configure(later)
    ops.stack.advance_to(now() + timedelta(days=2))

    again = jsonl(call("a", 2), call("a", void=True), call("d", start="2026-04-03T09:00:00Z"))

    assert figures(ops.drop("again.jsonl", again)) == {"rejected": 3}
    assert (ops.rated(period=MARCH), ops.rated(period=APRIL)) == ("3.00", "4.00")


def test_switching_it_off_within_the_hour_deletes_nothing(ops):
    ops.configure(kept(30))
    ops.stack.advance_to(now() + timedelta(minutes=50))
    ops.configure(POUND_A_MINUTE)

    ops.stack.advance_to(now() + timedelta(days=3))

    assert (page_days(), len(files(ops))) == (["2026-03-05", "2026-04-02"], 2)


def test_pages_that_outlive_their_ledger_change_nothing_and_go_the_next_day(ops, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(retention, "delete_expired", lambda *_: None)
        sweep(ops)
    assert "2026-03-05" in page_days()
    assert not any(audit_all(ops.backend))

    ops.stack.advance_to(now() + timedelta(days=1))

    assert page_days() == ["2026-04-02"]


def test_a_period_with_no_ledger_cannot_be_rerated(ops):
    sweep(ops)
    with pytest.raises(BillcapError, match="2026-03-01 is past retention, so its figures cannot"):
        ops.act("rerate", period="2026-03-01", rated=0)
    assert ops.rated(period=MARCH) == "3.00"


def test_a_withdrawal_leaves_such_a_period_alone_and_says_so(ops):
    sweep(ops)
    with pytest.raises(BillcapError, match="is past retention, so cannot be withdrawn"):
        withdraw_import(ops.backend, ops.march, BY)

    withdraw_import(ops.backend, ops.april, BY)
    ops.stack.settle()

    assert (ops.rated(period=MARCH), ops.rated(period=APRIL)) == ("3.00", "0.00")
    assert [(e["name"], e["period"]) for e in ops.events("withdrawal-skipped")] == [
        (ops.april, "2026-03-01")
    ]


def test_what_such_a_period_carried_over_stays_carried(stack):
    terms = POUND_A_MINUTE + '[limits.carry]\novershoot = "carry"\n'
    ops = Operator(stack, terms, [line(limits={"carry": 10})])
    ops.send(call("a", 14))
    stack.advance_to(MAY_5)
    sweep(ops, terms=terms)

    ops.send([call("b", 2, start="2026-04-20T09:00:00Z")])
    ops.send([call("b", 1, start="2026-04-20T09:00:00Z")])

    assert (page_days(), ops.view().period(APRIL).billable) == (["2026-04-20"], 5_000_000)
    assert not any(audit_all(ops.backend))


def test_an_open_breach_keeps_its_ledger_until_its_deadline(stack):
    terms = """
    [tariffs.basic]
    rates = [{ kinds = ["call"], price = 1 }]
    allowances = [{ name = "fair", kinds = ["call"], amount = "1min", overage = "reprice" }]
    """
    ops = Operator(stack, terms, [line()])
    stack.advance_to(MAY_5)
    ops.send(call("late", 5))
    sweep(ops, terms=terms)
    assert page_days() == ["2026-03-05"]

    stack.advance_to(MAY_5 + timedelta(days=8, hours=2))

    assert (page_days(), ops.rated(period=MARCH)) == ([], "5.00")
    with pytest.raises(BillcapError, match="give a credit"):
        ops.act("waive-breach", name="fair", period="2026-03-01")


def test_an_audit_still_finds_entries_lost_from_what_is_kept(ops):
    sweep(ops)
    pages = [item.key for item in Item.scan() if item.sk.startswith("page#")]
    ops.backend.table.write_many(deletes=pages)

    assert [each.kind for found in audit_all(ops.backend) for each in found] == ["ledger"]


def test_the_api_the_console_and_the_export_say_that_itemised_usage_has_gone(ops):
    sweep(ops)
    api, staff = Client.with_key(ops.stack, "read"), Staff(ops.stack)
    staff.sign_in()

    gone = api.request("GET", f"/lines/{ANN}/periods/2026-03-01/usage")
    assert (gone.status, "past retention" in gone.json["detail"]) == (404, True)
    assert [p["is_itemised"] for p in api.every(f"/lines/{ANN}/periods")] == [True, True, False]
    for tab in ("", "/usage"):
        page = staff.get(f"/lines/{ANN}{tab}", period="2026-03-01")
        assert (page.status, "past retention" in page.text) == (200, True)
    rows = list(export(ops.backend))
    assert [row["record"]["id"] for name, row in rows if name == "ledger"] == ["c"]
    assert sum(not row["balance"]["is_itemised"] for name, row in rows if name == "periods") == 2


def test_the_reason_for_refusing_a_file_goes_since_it_quotes_a_row(stack):
    ops = Operator(stack, lines=[line()])
    old = ops.drop("old.csv", b"07700900001,02079460777,60\n")
    stack.advance_to(MAY_5)
    new = ops.drop("new.csv", b"07700900001,02079460888,60\n")
    assert "02079460777" in old.refusal

    sweep(ops)

    assert "02079460777" not in ops.receipt(old.id).refusal
    assert (ops.receipt(old.id).status, ops.receipt(new.id)) == ("refused", new)
