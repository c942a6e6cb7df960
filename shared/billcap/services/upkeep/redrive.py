"""Return dead letters to work. Each leaves its queue only once it is safely elsewhere."""

import json
from collections.abc import Iterator

from billcap.aws.codec import from_epoch_us
from billcap.aws.queues import Envelope
from billcap.domain.values.output import Report
from billcap.services.backend import Backend
from billcap.services.telemetry import error_name
from billcap.services.upkeep.rollover import roll_over
from billcap.services.usage.ingest import Upload, ingest
from billcap.services.usage.messages import stamped

_HELD_FOR_S = 900  # out of sight, so that a letter which fails again is not met twice
_WAIT_S = 2  # any wait makes SQS ask all its servers, where a short poll asks a few
_EMPTY_ANSWERS = 30  # in a row: a minute, which is as long as SQS's count of a queue lags


class DeadLetterQueues(Report):
    usage: str
    other: str


class Redriven(Report):
    usage: int
    other: int
    left: list[str]  # each letter that is still dead, and why


def redrive(backend: Backend, queues: DeadLetterQueues) -> Redriven:
    sqs = backend.clients.sqs
    returned, left = {"usage": 0, "other": 0}, []
    for name, url in dict(queues).items():
        stuck = []
        for envelope, handle in _letters(backend, url):
            try:
                if name == "usage":
                    backend.queues.send(backend.settings.usage_queue, [stamped(envelope)])
                else:
                    _run_again(backend, envelope.body)
            except Exception as error:
                left.append(f"{envelope.id}: {error_name(error)}")
                stuck.append(handle)
            else:
                sqs.delete_message(QueueUrl=url, ReceiptHandle=handle)
                returned[name] += 1
        if unseen := _waiting(backend, url):
            left.append(f"about {unseen:,} {name} letters that SQS did not hand over; run it again")
        for handle in stuck:
            sqs.change_message_visibility(QueueUrl=url, ReceiptHandle=handle, VisibilityTimeout=0)
    return Redriven(usage=returned["usage"], other=returned["other"], left=left)


def _letters(backend: Backend, url: str) -> Iterator[tuple[Envelope, str]]:
    """Even a long poll can come back empty, so the queue's own count must agree that it is."""
    empty_answers = 0
    while empty_answers < _EMPTY_ANSWERS:
        messages = backend.clients.sqs.receive_message(
            QueueUrl=url,
            MaxNumberOfMessages=10,
            VisibilityTimeout=_HELD_FOR_S,
            WaitTimeSeconds=_WAIT_S,
            MessageSystemAttributeNames=["SentTimestamp"],
        ).get("Messages", [])
        if not messages and not _waiting(backend, url):
            return
        empty_answers = 0 if messages else empty_answers + 1
        for message in messages:
            # A standard queue's dead letter keeps the time at which it was first sent.
            sent = from_epoch_us(int(message["Attributes"]["SentTimestamp"]) * 1000)
            yield (
                Envelope(message["MessageId"], message["Body"], sent, url),
                message["ReceiptHandle"],
            )


def _waiting(backend: Backend, url: str) -> int:
    answer = backend.clients.sqs.get_queue_attributes(
        QueueUrl=url, AttributeNames=["ApproximateNumberOfMessages"]
    )
    return int(answer["Attributes"]["ApproximateNumberOfMessages"])


def _run_again(backend: Backend, body: str) -> None:
    """An invocation that Lambda gave up on is run here, where it has no time limit."""
    match json.loads(body):
        case {"task": _}:
            backend.queues.send(backend.settings.work_queue, [body])
        case {"outbox": _} | {"TopicArn": _}:
            backend.queues.send(backend.settings.dispatch_queue, [body])
        case {"requestPayload": {"Records": records}}:
            for record in records:
                ingest(backend, Upload.from_lambda(record))
        case {"requestPayload": {"fetch": _}}:
            pass  # each fetch does what the last left undone, and from the stack's own address
        case {"requestPayload": _}:
            roll_over(backend)
        case _:
            raise LookupError("not a letter that Billcap knows")
