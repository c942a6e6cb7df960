import csv
from io import StringIO

import pytest

from billcap.domain.line.network.ticking import RowId
from billcap.domain.values.errors import Invalid
from billcap.local.emulator.stack import local_stack
from billcap.services.worklist import reminder
from billcap.services.worklist.bulk_file import bulk_csv, rows_in
from billcap.services.worklist.rows import page_of_rows, tick_off
from tests.services.support import ANN, BOB, POUND_A_MINUTE, Operator, at, call, capped, line


def rows(stack, kind=None):
    return page_of_rows(stack.backend, kind, None, 50)[0]


def tick(stack, *ids):
    return [each.outcome for each in tick_off(stack.backend, list(map(RowId.read, ids)), "sam")]


def test_rows_come_oldest_first_across_pages_and_shards(stack):
    lines = [f"+44770090001{number}" for number in (7, 2, 5, 1, 4)]
    operator = Operator(stack, lines=list(map(line, lines)))
    for minute, each in enumerate([*lines, lines[0]]):
        stack.set_clock(at(f"2026-03-05T10:1{minute}"))
        operator.act("place-bar", each, name="data" if minute < 5 else "roaming")
    first, after = page_of_rows(stack.backend, None, None, 3)
    rest, end = page_of_rows(stack.backend, None, after, 3)
    assert ([row.line for row in first + rest], end) == (lines, None)


def test_a_tick_acknowledges_what_was_shown_and_says_who_gave_it(stack):
    operator = Operator(stack, lines=[line(ANN), line(BOB)])
    for each in (ANN, BOB):
        operator.act("place-bar", each, name="outgoing")
    shown = [row.id for row in rows(stack)]
    operator.act("lift-bar", BOB, name="outgoing")
    assert tick(stack, *shown) == ["done", "changed-since"]
    assert tick(stack, shown[0], f"command:9:{ANN}", "command:1:nobody") == [
        *("already-done", "not-found", "not-found")
    ]
    stack.settle()
    assert [(row.line, row.steps) for row in rows(stack)] == [(BOB, ["Lift the outgoing bar"])]
    assert [(e["by"], e["command"]) for e in operator.events("command-applied")] == [("sam", 1)] * 2


def test_usage_after_a_bar_is_told_once_and_only_to_the_operator(stack):
    operator = Operator(stack, lines=[capped(sms=ANN)])
    operator.send(call("a", 11))
    stack.set_clock(at("2026-03-05T13:00"))
    late = [call(id, 2, start=f"2026-03-05T12:{id}:00Z") for id in ("30", "10", "30")]
    operator.send(*late)
    assert (len(operator.events("usage-after-bar")), len(operator.texts())) == (1, 1)
    assert [row.action for row in rows(stack)] == ["bar", "check"]
    [row] = rows(stack, "usage-after-bar")
    assert row.cost == "2 records after the bar cost £4.00, of which all was waived"
    assert tick(stack, row.id) == ["done"]
    assert [row.action for row in rows(stack)] == ["bar"]


def test_a_numbers_row_goes_on_under_its_next_customer(stack):
    operator = Operator(stack, lines=[line()])
    operator.act("end-line", on="2026-03-06", waive_notice=True)
    stack.advance_to(at("2026-03-07T10:00"))
    [ceasing] = rows(stack)
    operator.list(line(start="2026-03-07"))
    assert [row.steps[0] for row in rows(stack)] == [
        "Put the number back in service for its new customer"
    ]
    assert tick(stack, ceasing.id) == ["changed-since"]
    assert tick(stack, rows(stack)[0].id) == ["done"]
    assert stack.backend.worklist.page(["command"], None, 5) == ([], None)


def test_the_csv_is_safe_in_a_spreadsheet_and_is_read_back_however_it_was_saved(stack):
    operator = Operator(stack, lines=[line(account="=1+1"), line("Büro 1")])
    for each in (ANN, "Büro 1"):
        operator.act("place-bar", each, name="outgoing")
    text = "".join(bulk_csv(rows(stack)))
    mobile, trunk = csv.DictReader(StringIO(text))
    assert list(mobile.values())[:5] == ["447700900001", "07700 900001", "bar", "yes", "no"]
    assert (mobile["account"], trunk["msisdn"], trunk["line"]) == ("'=1+1", "", "Büro 1")
    wanted = [RowId("command", 1, ANN), RowId("command", 1, "büro 1")]
    for delimiter, encoding in [(",", "utf-8-sig"), (";", "cp1252"), ("\t", "utf-16")]:
        saved = StringIO()
        csv.writer(saved, delimiter=delimiter).writerows([*csv.reader(StringIO(text)), ["", ""]])
        assert rows_in("bars.csv", saved.getvalue().encode(encoding)) == wanted
    with pytest.raises(Invalid, match=r"bars.csv, line 3: .*nothing was ticked off"):
        rows_in("bars.csv", text[:-5].encode())


@pytest.mark.parametrize(
    ("content", "problem"),
    [(b"", "has no id column"), (b"\x00\xff", "has no id column"), (b"a,id\n1\n", "line 2: ")],
    ids=["empty", "binary", "short"],
)
def test_another_file_is_refused(content, problem):
    with pytest.raises(Invalid, match=problem):
        rows_in("bars.csv", content)


def test_the_list_is_mailed_at_its_interval_unless_that_is_never_and_until_it_is_empty(monkeypatch):
    monkeypatch.setattr(reminder, "LISTED_OF_A_KIND", 1)
    with local_stack(at("2026-03-05T10:00"), {"OperatorEmail": "ops@example.com"}) as stack:
        mailbox = stack.calls.sns.mailboxes[stack.template.ref("DigestTopic")]

        def mail_by(*times):
            for time in times:
                stack.set_clock(at(f"2026-03-05T{time}"))
                stack.triggers["QuarterHour"].fire()
                stack.settle()
            return [mail for mail in mailbox.mail if "work list" in mail.subject]

        never = f'network.remind_every = "never"\n{POUND_A_MINUTE}'
        operator = Operator(stack, never, [capped(ANN), capped(BOB)])
        operator.send([call("a", 11, each) for each in (ANN, BOB)])
        assert mail_by("10:15") == []
        operator.configure(f'network.remind_every = "4h"\n{POUND_A_MINUTE}')
        [mail] = mail_by("10:30:20", "14:15")
        assert mail.subject == "Billcap: 2 on the work list"
        assert mail.text.splitlines()[:2] == [
            "Bars and lifts to apply: 2, of which the oldest 1 follow",
            f"  2026-03-05 10:00 UTC  {ANN}  Bar outgoing calls, texts and data.",
        ]
        assert len(mail_by("14:30:05")) == 2
        tick(stack, *(row.id for row in rows(stack)))
        assert len(mail_by("20:00")) == 2


def test_with_no_setting_the_list_is_mailed_daily_and_says_how_to_stop_that():
    with local_stack(at("2026-03-05T10:00"), {"OperatorEmail": "ops@example.com"}) as stack:
        Operator(stack, lines=[capped()]).send(call("a", 11))
        for time in ("05T10:15", "06T10:00", "06T10:15"):
            stack.set_clock(at(f"2026-03-{time}"))
            stack.triggers["QuarterHour"].fire()
            stack.settle()
        mailbox = stack.calls.sns.mailboxes[stack.template.ref("DigestTopic")]
        first, _ = (mail for mail in mailbox.mail if "work list" in mail.subject)
        assert 'remind_every = "never"' in first.text


def test_an_old_row_that_is_applied_after_a_newer_one_brings_the_line_back_once(stack):
    operator = Operator(stack, lines=[line()])
    operator.act("place-bar", name="outgoing")
    [downloaded] = rows(stack)
    operator.act("lift-bar", name="outgoing")
    assert tick(stack, rows(stack)[0].id) == ["done"]
    assert tick(stack, downloaded.id) == ["changed-since"]
    [again] = rows(stack)
    assert (again.action, again.steps) == ("lift", ["Lift every bar"])
    assert tick(stack, again.id) + tick(stack, downloaded.id) == ["done", "already-done"]
