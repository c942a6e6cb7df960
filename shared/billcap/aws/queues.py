"""Sending to SQS, and what a function is handed from it."""

from collections.abc import Iterable, Iterator, Mapping
from datetime import datetime
from hashlib import sha256
from typing import Any, NamedTuple, Self
from uuid import uuid4

from billcap.aws.clients import Clients
from billcap.aws.codec import from_epoch_us
from billcap.aws.table import Conflict, until_it_commits

MAX_BATCH_MESSAGES = 10
MAX_BATCH_BYTES = 1024 * 1024


class Envelope(NamedTuple):
    id: str
    body: str
    sent: datetime
    queue: str  # its name

    @classmethod
    def from_lambda(cls, record: Mapping[str, Any]) -> Self:
        sent = from_epoch_us(int(record["attributes"]["SentTimestamp"]) * 1000)
        return cls(
            record["messageId"], record["body"], sent, record["eventSourceARN"].split(":")[-1]
        )

    def is_from(self, queue_url: str) -> bool:
        return queue_url.endswith(f"/{self.queue}")


class Queues:
    def __init__(self, clients: Clients) -> None:
        self._clients = clients

    def send(self, url: str, bodies: Iterable[str]) -> None:
        """Returns only once SQS has taken every one. Bodies are ASCII, as `json.dumps` gives."""
        for batch in _batches(bodies):
            self._send_batch(url, {str(number): body for number, body in enumerate(batch)})

    def send_in_order(self, url: str, body: str, group: str) -> None:
        self._clients.sqs.send_message(
            QueueUrl=url,
            MessageBody=body,
            # A line's name may hold characters that this id cannot.
            MessageGroupId=sha256(group.encode()).hexdigest(),
            MessageDeduplicationId=uuid4().hex,  # only the SDK's own retries are to be dropped
        )

    def _send_batch(self, url: str, unsent: dict[str, str]) -> None:
        def attempt(_: int) -> None:
            response = self._clients.sqs.send_message_batch(
                QueueUrl=url,
                Entries=[{"Id": id, "MessageBody": body} for id, body in unsent.items()],
            )
            for sent in response.get("Successful", []):
                del unsent[sent["Id"]]
            if unsent:  # a batch can partly fail under HTTP 200
                raise Conflict(
                    f"SQS refused {len(unsent)} messages: {response['Failed'][0]['Code']}"
                )

        until_it_commits(attempt)


def _batches(bodies: Iterable[str]) -> Iterator[list[str]]:
    batch: list[str] = []
    for body in bodies:
        if len(batch) == MAX_BATCH_MESSAGES or (
            batch and sum(map(len, batch)) + len(body) > MAX_BATCH_BYTES
        ):
            yield batch
            batch = []
        batch.append(body)
    if batch:
        yield batch
