import pytest

from billcap.aws.stores.outbox_store import as_history
from billcap.local.emulator.stack import local_stack
from billcap.services.notices import digest
from tests.services.support import ANN, POUND_A_MINUTE, Operator, at, call, capped

LINES = [f"+4477009000{number:02}" for number in range(1, 26)]


@pytest.fixture
def stack():
    parameters = {"OperatorEmail": "operations@example.com"}
    with local_stack(at("2026-03-05T10:00"), parameters, strict=False) as running:
        yield running


def mailbox(stack, topic="DigestTopic"):
    return stack.calls.sns.mailboxes[stack.template.ref(topic)]


def subjects_after_rollovers(stack, *times):
    for time in times:
        stack.set_clock(at(f"2026-03-05T{time}"))
        stack.triggers["QuarterHour"].fire()
        stack.settle()
    return [mail.subject for mail in mailbox(stack).mail]


def test_a_mailbox_that_is_sent_more_than_ten_a_second_is_switched_off(stack):
    for time, messages in [("10:00:00", 10), ("10:00:01", 11), ("11:00:00", 1)]:
        assert mailbox(stack).is_active == (time != "11:00:00")
        stack.set_clock(at(f"2026-03-05T{time}"))
        for _ in range(messages):
            stack.backend.messaging.digest("subject", "text")
    assert len(mailbox(stack).mail) == 20


def test_a_burst_of_events_is_one_mail_and_the_topic_still_carries_each(stack, monkeypatch):
    monkeypatch.setattr(digest, "_PAGE", 7)
    no_work_list = f'network.remind_every = "never"\n{POUND_A_MINUTE}'
    operator = Operator(stack, no_work_list, list(map(capped, LINES)))
    operator.send([call("a", 11, line) for line in LINES])
    operator.act("credit", amount=1)
    assert len(operator.events("bar-placed")) == 25
    assert [each.is_active for each in stack.calls.sns.mailboxes.values()] == [True, True]

    assert subjects_after_rollovers(stack, "11:15") == [
        "Billcap: 26 events up to 2026-03-05 11:00 UTC"
    ]
    rows = mailbox(stack).mail[0].text.splitlines()
    assert rows[2:4] == ["bar-placed: 25", "credited: 1"]
    assert rows[7:11] == [
        "credited",
        f"  2026-03-05 10:00  {ANN}  amount 1.00, currency GBP, by ops@example.com",
        "",
        "bar-placed, the latest 20 of 25",
    ]
    assert len(rows[11:]) == 20
    assert mailbox(stack, "AlarmTopic").mail == []
    assert stack.cloudwatch.faults == []
    unused = {grant.action for grant in stack.functions["Rollover"].role.unused()}
    assert not unused & {"sns:Publish", "kms:Decrypt", "dynamodb:BatchGetItem", "dynamodb:Query"}


def test_each_event_is_in_one_digest_and_a_quiet_hour_has_none(stack):
    operator = Operator(stack, lines=[capped()])
    operator.act("credit", amount=1)
    assert subjects_after_rollovers(stack, "10:15", "11:00") == []
    operator.act("credit", amount=2)  # on the hour
    assert subjects_after_rollovers(stack, "11:15", "11:30", "12:15", "13:15") == [
        "Billcap: 1 event up to 2026-03-05 11:00 UTC",
        "Billcap: 1 event up to 2026-03-05 12:00 UTC",
    ]


def test_a_digest_that_fails_is_made_up_by_a_later_one(stack):
    def refusing_mail(made):
        if made.params.get("TopicArn") == stack.backend.settings.digest_topic:
            raise made.error("InternalError", "down")
        return made.send()

    operator, usual = Operator(stack, lines=[capped()]), stack.calls.send
    operator.act("credit", amount=1)
    stack.calls.send = refusing_mail
    assert subjects_after_rollovers(stack, "10:15", "11:15") == []
    assert stack.cloudwatch.metrics["Rollovers"] == 2
    operator.act("credit", amount=2)
    stack.calls.send = usual
    assert subjects_after_rollovers(stack, "15:15") == [
        "Billcap: 2 events up to 2026-03-05 15:00 UTC"
    ]


def test_a_digest_says_when_there_were_too_many_to_count(stack, monkeypatch):
    monkeypatch.setattr(digest, "MOST_COUNTED", 2)
    operator = Operator(stack, lines=[capped()])
    for amount in (1, 2, 3):
        operator.act("credit", amount=amount)
    assert subjects_after_rollovers(stack, "11:15")[0].startswith("Billcap: at least 2 events")


def test_events_that_were_imported_from_another_stack_are_not_mailed_again(stack):
    operator = Operator(stack, lines=[capped()])
    operator.act("credit", amount=1)
    table = stack.backend.table
    table.write_many([as_history(item) for item in table.scan() if item.pk.startswith("outbox#")])
    operator.act("credit", amount=2)

    assert subjects_after_rollovers(stack, "11:15") == [
        "Billcap: 1 event up to 2026-03-05 11:00 UTC"
    ]
