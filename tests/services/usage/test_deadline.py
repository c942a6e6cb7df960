"""A meter that has too many lines, or too little time, hands on the rest."""

import json
from datetime import timedelta
from unittest.mock import patch

import pytest

from billcap.aws.queues import Envelope
from billcap.local.emulator.functions import Killed
from billcap.local.emulator.stack import HandlerFailed
from billcap.services.backend import now
from billcap.services.deadline import Deadline
from billcap.services.usage import messages as usage_messages
from billcap.services.usage import meter, withdrawal
from tests.services.support import BY, Operator, at, call, capped, figures, jsonl

pytestmark = pytest.mark.slow

LINES = [f"+4477009000{number:02}" for number in range(12)]
RECORDS = [call(id, 6, line) for id in "ab" for line in LINES] + [call("x", line="nobody")]
WHOLE = {"counted": 24, "rejected": 1}
NO_TIME = Deadline(lambda: 0)


class Watched(Operator):
    """Its stack is strict, so a timeout or a message that fails is an error."""

    def __init__(self, stack):
        super().__init__(stack, lines=map(capped, LINES))
        self.backend.threads = 1
        self.commits = []  # the invocation of each
        self.seconds_for = {}
        stack.calls.send = self._send

    def _send(self, request):
        if request.invocation and request.invocation.function.name == "Meter":
            request.invocation.waited_s += self.seconds_for.get(request.operation, 0)
            if request.operation == "TransactWriteItems":
                self.commits.append(request.invocation)
        return request.send()

    def most_commits(self):
        return max(sum(each is one for each in self.commits) for one in self.commits)

    def held(self, records):
        """Ingest a file, and keep its one message from the queue."""
        bodies = []
        with patch.object(self.backend.queues, "send", lambda _, sent: bodies.extend(sent)):
            receipt = self.drop("a.jsonl", jsonl(*records))
        return receipt.id, [Envelope("1", *bodies, now(), "usage")]

    def balances(self):
        return {self.rated(line) for line in LINES}


@pytest.fixture
def operator(stack):
    return Watched(stack)


@pytest.mark.parametrize(("seconds", "lines_at_once"), [(20, 5), (100, 1)])
def test_a_file_is_finished_at_once_though_each_line_is_slow(operator, seconds, lines_at_once):
    operator.seconds_for["TransactWriteItems"] = seconds
    assert figures(operator.drop("a.jsonl", jsonl(*RECORDS))) == WHOLE
    assert (operator.balances(), len(operator.rejects())) == ({"12.00"}, 1)
    assert (len(operator.commits), operator.most_commits()) == (len(LINES), lines_at_once)
    assert operator.stack.cloudwatch.metrics["RecordsCounted"] == 24


def test_without_the_deadline_that_file_times_out(operator):
    operator.seconds_for["TransactWriteItems"] = 20
    heedless = patch.object(Deadline, "is_near", lambda _: False)
    with heedless, pytest.raises(HandlerFailed, match="timed out after 120 seconds"):
        operator.drop("a.jsonl", jsonl(*RECORDS))


def test_a_carriers_rows_keep_their_delivery_number_and_time_when_handed_on(operator, stack):
    operator.seconds_for["TransactWriteItems"] = 100
    stack.send_message(json.dumps([*RECORDS, call("y", line=LINES[-1], kind="fax")]))
    stack.set_clock((sent := now()) + timedelta(minutes=5))
    stack.settle()
    assert operator.balances() == {"12.00"}
    rejects = operator.rejects()
    assert {(each.row, each.received) for each in rejects} == {(25, sent), (26, sent)}
    assert len({each.delivery for each in rejects}) == 1


def test_a_record_too_long_to_hand_on_is_metered_anyway(operator):
    operator.seconds_for["BatchGetItem"] = 95
    long = call("b", 2, LINES[1], note="é" * 100_000)
    operator.send(json.dumps([call("a", line=LINES[0]), long], ensure_ascii=False))
    assert (operator.rated(LINES[1]), operator.rejects()) == ("2.00", [])


@pytest.mark.parametrize("sender", ["a carrier", "an import"])
def test_an_invocation_takes_a_bounded_number_of_lines(operator, sender):
    import_id, (envelope,) = operator.held(RECORDS)  # with more lines than it may now have
    with (
        patch.object(meter, "MAX_INVOCATION_LINES", 5),
        patch.object(usage_messages, "MAX_MESSAGE_LINES", 2),
    ):
        operator.send(RECORDS if sender == "a carrier" else envelope.body)
    assert (operator.balances(), len(operator.rejects())) == ({"12.00"}, 1)
    assert operator.most_commits() <= 5
    assert sender == "a carrier" or figures(operator.receipt(import_id)) == WHOLE


@patch.object(usage_messages, "MAX_MESSAGE_LINES", 1)
def test_rejects_that_there_is_no_time_to_write_are_handed_on(operator):
    operator.seconds_for["BatchWriteItem"] = 25
    receipt = operator.drop("a.jsonl", jsonl(*(call("a", line=f"nobody-{n}") for n in range(9))))
    assert (figures(receipt), len(operator.rejects())) == ({"rejected": 9}, 9)


def test_the_rest_is_not_lost_if_the_meter_dies_before_it_is_sent(operator, stack):
    import_id, envelopes = operator.held(RECORDS)
    with patch.object(stack.backend.queues, "send", side_effect=TimeoutError):
        assert meter.meter(stack.backend, envelopes, NO_TIME).failed == ["1"]
    assert figures(operator.receipt(import_id)) == {"counted": 2, "rejected": 1, "pending": 22}
    operator.send(envelopes[0].body, envelopes[0].body)
    assert (figures(operator.receipt(import_id)), operator.balances()) == (WHOLE, {"12.00"})


@pytest.mark.parametrize("hurried", ["the first to finish", "the second"])
def test_two_meters_that_stop_at_different_rows_give_one_receipt(operator, stack, hurried):
    import_id, envelopes = operator.held(RECORDS)
    deadlines = [NO_TIME, Deadline(lambda: 120_000)][:: 1 if hurried == "the second" else -1]
    close_dockets = meter.close_dockets

    def after_a_rival(*arguments):
        with patch.object(meter, "close_dockets", close_dockets):
            meter.meter(stack.backend, envelopes, deadlines[1])
        close_dockets(*arguments)

    with patch.object(meter, "close_dockets", after_a_rival):
        assert meter.meter(stack.backend, envelopes, deadlines[0]).failed == []
    stack.settle()
    assert (figures(operator.receipt(import_id)), operator.balances()) == (WHOLE, {"12.00"})
    assert len(operator.rejects()) == 1


def test_a_message_that_missed_its_withdrawal_undoes_itself_in_stages(operator, stack):
    import_id, envelopes = operator.held(RECORDS)
    close_dockets = meter.close_dockets

    def after_a_withdrawal(*arguments):
        withdrawal.withdraw_import(stack.backend, import_id, BY)
        stack.settle()
        close_dockets(*arguments)

    with patch.object(meter, "close_dockets", after_a_withdrawal):
        assert meter.meter(stack.backend, envelopes).failed == ["1"]
    operator.seconds_for["TransactWriteItems"] = 100
    operator.send(envelopes[0].body)
    assert (operator.balances(), operator.rejects()) == ({"0.00"}, [])
    assert figures(operator.receipt(import_id)) == WHOLE


@patch.object(usage_messages, "MAX_MESSAGE_LINES", 3)
@patch.object(withdrawal, "_PARTS_AT_A_TIME", 1)
def test_a_withdrawal_is_finished_though_there_is_only_ever_time_for_one_step(operator, stack):
    receipt = operator.drop("a.jsonl", jsonl(*RECORDS))
    with patch.object(Deadline, "is_near", lambda _: True):
        withdrawal.withdraw_import(stack.backend, receipt.id, BY)
        stack.settle()
    assert (operator.balances(), operator.rejects()) == ({"0.00"}, [])
    assert list(stack.backend.table.due(now() + timedelta(days=1))) == []


def test_every_bar_lifts_on_the_first_though_each_line_is_slow(operator, stack):
    operator.drop("a.jsonl", jsonl(*RECORDS))
    assert all(map(operator.outside.bars, LINES))
    operator.seconds_for["TransactWriteItems"] = 20
    stack.advance_to(at("2026-03-31T23:00"))
    assert not any(map(operator.outside.bars, LINES))


def test_a_copy_of_a_message_does_not_hand_on_again_what_has_been_dealt_with(operator):
    _, envelopes = operator.held(RECORDS)
    meter.meter(operator.backend, envelopes, NO_TIME)
    operator.stack.settle()
    with patch.object(operator.backend.queues, "send") as send:
        assert meter.meter(operator.backend, envelopes).failed == []
    send.assert_not_called()


def test_a_meter_that_a_slow_table_times_out_has_handed_nothing_on(operator):
    envelopes = [
        Envelope(line, json.dumps([call("a", line=line), call("x", line="nobody")]), now(), "usage")
        for line in LINES
    ]
    with (
        patch.object(operator.backend.rejects, "held", side_effect=Killed("timed out")),
        patch.object(operator.backend.queues, "send") as send,
        pytest.raises(Killed),
    ):
        meter.meter(operator.backend, envelopes, NO_TIME)
    send.assert_not_called()
