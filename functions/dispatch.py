"""New outbox items and lines' reports from the table's stream, and alerts from their queue."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from billcap.aws.accounts import reports
from billcap.aws.items import Key
from billcap.aws.queues import Envelope
from billcap.services.backend import deployed
from billcap.services.batches import batch_response, failures_of
from billcap.services.notices.dispatch import deliver, send_bars
from billcap.services.telemetry import count, observed
from billcap.services.work_queue import enqueue_reports


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any]:
    backend, records = deployed(), event["Records"]
    if records[0]["eventSource"] == "aws:dynamodb":
        new = (record["dynamodb"]["Keys"] for record in records)
        keys = [Key(key["pk"]["S"], key["sk"]["S"]) for key in new]
        send_bars(backend, [key for key in keys if not key.pk.startswith(reports.PREFIX)])
        enqueue_reports(backend, (key for key in keys if key.pk.startswith(reports.PREFIX)))
        return batch_response([])
    envelopes = [Envelope.from_lambda(record) for record in records]
    return batch_response(failures_of(lambda body: count(deliver(backend, body)), envelopes))
