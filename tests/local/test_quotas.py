from itertools import count

import pytest
from botocore.exceptions import ClientError

from billcap.local.emulator.aws.quotas import KB, MB
from billcap.local.emulator.functions import RUNNING
from billcap.local.emulator.stack import HandlerFailed
from tests.local.support import run_as


def item(pk="p", sk="s", size=1, **more):
    keys = {"pk": pk, "sk": sk, **more}
    return {name: {"S": text} for name, text in keys.items()} | {"body": {"B": b"x" * size}}


def transact(stack, items):
    table = stack.backend.settings.table
    puts = [{"Put": {"TableName": table, "Item": each}} for each in items]
    stack.backend.table.client.transact_write_items(TransactItems=puts)


@pytest.mark.parametrize(
    ("fits", "too_much", "complaint"),
    [
        ([item(size=290 * KB)], [item(size=400 * KB)], "the limit is 400 KB"),
        ([item(pk="é" * 1024)], [item(pk="é" * 1025)], "key pk is 2,050 bytes"),
        ([item(sk="é" * 512)], [item(sk="é" * 513)], "key sk is 1,026 bytes"),
        ([item(position="x")], [item(position="x" * 1025)], "key position is 1,025 bytes"),
        ([item(shelf="x")], [item(shelf="")], "key shelf is 0 bytes"),
        (
            [item(sk=str(n)) for n in range(100)],
            [item(sk=str(n)) for n in range(101)],
            "has 101 items",
        ),
        (
            [item(sk=str(n), size=250 * KB) for n in range(16)],
            [item(sk=str(n), size=250 * KB) for n in range(17)],
            "the limit is 4 MB",
        ),
    ],
)
def test_dynamodb_refuses_what_passes_its_limits(stack, fits, too_much, complaint):
    transact(stack, fits)
    with pytest.raises(ClientError, match=f"ValidationException.*{complaint}"):
        transact(stack, too_much)


def test_sqs_counts_the_bytes_of_a_message_and_of_a_batch(stack):
    stack.send_message("é" * (MB // 2))
    with pytest.raises(ClientError, match="InvalidParameterValue"):
        stack.send_message("é" * (MB // 2 + 1))
    entries = [{"Id": id, "MessageBody": "é" * (MB // 4 + 1)} for id in "ab"]
    with pytest.raises(ClientError, match="BatchRequestTooLong"):
        stack.backend.clients.sqs.send_message_batch(
            QueueUrl=stack.backend.settings.usage_queue, Entries=entries
        )


def test_lambda_carries_no_event_or_response_above_six_megabytes(stack):
    fits = "x" * (6 * MB - 100)
    assert run_as(stack, "Api", lambda: fits, {"body": fits}) == fits
    with pytest.raises(HandlerFailed, match="the event is"):
        run_as(stack, "Api", lambda: None, {"body": "x" * 6 * MB})
    with pytest.raises(HandlerFailed, match="the response is"):
        run_as(stack, "Api", lambda: "x" * 6 * MB)


def test_a_queues_batch_is_cut_to_fit_the_payload(stack):
    sizes = []
    for _ in range(8):
        stack.send_message(" " * 1_000_000)
    while stack.triggers["Usage"].poll(
        lambda _, event: (not sizes.append(len(event["Records"])), {"batchItemFailures": []})
    ):
        pass
    assert sizes == [6, 2]


def test_a_handler_that_outlasts_its_timeout_is_killed_whatever_it_catches(stack):
    def stubborn():
        for _ in count():
            try:
                stack.backend.lines.head("a")
            except Exception:
                pytest.fail("it was caught")

    stack.functions["Meter"].properties["Timeout"] = 0.05
    with pytest.raises(HandlerFailed, match=r"timed out after 0\.05 seconds"):
        run_as(stack, "Meter", stubborn)


def test_the_emulators_time_is_not_the_handlers(stack):
    def read():
        stack.backend.lines.head_items(["a"])  # a batch, which takes no shortcut to moto
        return RUNNING.get().emulator_s

    assert run_as(stack, "Meter", read) > 0
