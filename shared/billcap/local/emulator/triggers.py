"""The template's event sources, each building the event that AWS would and keeping its retries."""

import json
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from hashlib import md5
from secrets import token_hex
from typing import Any
from urllib.parse import quote_plus
from zoneinfo import ZoneInfo

from cronsim import CronSim
from moto.dynamodb.models import dynamodb_backends
from moto.s3.models import s3_backends
from moto.sqs.models import sqs_backends

from billcap.aws.codec import from_epoch_us
from billcap.aws.table import batched
from billcap.domain.values.events import iso
from billcap.local.emulator.aws.mends import LOCK
from billcap.local.emulator.aws.quotas import MAX_PAYLOAD_BYTES
from billcap.local.emulator.functions import Event, Function
from billcap.local.emulator.template import ACCOUNT, REGION
from billcap.services.backend import now

Invoke = Callable[[Function, Event], tuple[bool, Any]]
"""Runs a handler: whether it returned, and what."""


class QueueTrigger:
    def __init__(self, function: Function, properties: dict[str, Any]) -> None:
        self.function = function
        self._arn = properties["Queue"]
        self.batch_size = properties["BatchSize"]
        self._reports_failures = "FunctionResponseTypes" in properties
        self._sqs = sqs_backends[ACCOUNT][REGION]
        self.queue = self._sqs.get_queue(self._arn.split(":")[-1])

    def poll(self, invoke: Invoke) -> bool:
        """Deliver one batch, and say whether there was one."""
        with LOCK:
            count = self._how_many_fit()
            visibility_s = self.queue.visibility_timeout  # type: ignore[attr-defined]
            messages = (
                self._sqs.receive_message(self.queue.name, count, 0, visibility_s) if count else []
            )
        if not messages:
            return False
        returned, response = invoke(self.function, {"Records": list(map(self._record, messages))})
        if returned:
            reported = response["batchItemFailures"] if self._reports_failures else []
            failed = {failure["itemIdentifier"] for failure in reported}
            with LOCK:
                for message in messages:
                    if message.id not in failed:
                        self._sqs.delete_message(self.queue.name, message.receipt_handle or "")
        return True

    def wakes_at(self) -> datetime | None:
        """When a message that failed can be tried again, or one that was delayed is due."""
        with LOCK:
            times = (max(each.visible_at, each.delayed_until) for each in self.queue._messages)
            soonest = min(times, default=None)
        return None if soonest is None else from_epoch_us((int(soonest) + 2) * 1000)

    def _how_many_fit(self) -> int:
        size = 0
        waiting = self.queue.messages[: self.batch_size]
        for count, message in enumerate(waiting):
            size += len(json.dumps(message.body)) + 1000
            if size > MAX_PAYLOAD_BYTES:
                return count
        return len(waiting)

    def _record(self, message: Any) -> Event:
        return {
            "messageId": message.id,
            "receiptHandle": message.receipt_handle,
            "body": message.body,
            "attributes": {
                "ApproximateReceiveCount": str(message.approximate_receive_count),
                "SentTimestamp": str(message.sent_timestamp),
                "SenderId": ACCOUNT,
                "ApproximateFirstReceiveTimestamp": str(
                    message.approximate_first_receive_timestamp
                ),
            },
            "messageAttributes": {},
            "md5OfBody": md5(message.body.encode(), usedforsecurity=False).hexdigest(),
            "eventSource": "aws:sqs",
            "eventSourceARN": self._arn,
            "awsRegion": REGION,
        }


class StreamTrigger:
    def __init__(self, function: Function, properties: dict[str, Any]) -> None:
        self.function = function
        self._properties = properties
        self._patterns = [json.loads(f["Pattern"]) for f in properties["FilterCriteria"]["Filters"]]
        table = dynamodb_backends[ACCOUNT][REGION].get_table(properties["Stream"].split("/")[1])
        self.shard: Any = table.stream_shard

    def poll(self, invoke: Invoke) -> bool:
        records = self.take()
        for batch in batched(records, self._properties["BatchSize"]):
            self._deliver(invoke, batch, self._properties["MaximumRetryAttempts"])
        return bool(records)

    def take(self) -> list[Event]:
        """Empty the stream, and return the records that pass the filter."""
        with LOCK:
            records = self.waiting()
            self.shard.starting_sequence_number += len(self.shard.items)
            self.shard.items.clear()
        return records

    def waiting(self) -> list[Event]:
        records = (each.to_json() for each in self.shard.items)
        return [self._record(r) for r in records if any(_matches(p, r) for p in self._patterns)]

    def wakes_at(self) -> None:
        return None

    def _deliver(self, invoke: Invoke, records: list[Event], retries: int) -> None:
        if invoke(self.function, {"Records": records})[0]:
            return
        if len(records) > 1 and self._properties.get("BisectBatchOnFunctionError"):
            self._deliver(invoke, records[: len(records) // 2], retries)
            self._deliver(invoke, records[len(records) // 2 :], retries)
        elif retries:
            self._deliver(invoke, records, retries - 1)

    def _record(self, record: Event) -> Event:
        created = record["dynamodb"]["ApproximateCreationDateTime"].replace(tzinfo=UTC)
        change = record["dynamodb"] | {"ApproximateCreationDateTime": int(created.timestamp())}
        source = self._properties["Stream"]
        return record | {"dynamodb": change, "awsRegion": REGION, "eventSourceARN": source}


@dataclass
class AsyncCall:
    at: datetime
    event: Event
    attempts: int = 0
    id: str = field(default_factory=token_hex)


class AsyncTrigger:
    """Lambda's own queue for S3 and Scheduler: it retries, and then reports the failure."""

    def __init__(self, function: Function) -> None:
        self.function = function
        self.calls: list[AsyncCall] = []

    def call(self, event: Event, delay: timedelta = timedelta()) -> None:
        self.calls.append(AsyncCall(now() + delay, event))

    def poll(self, invoke: Invoke) -> bool:
        call = next((call for call in self.calls if call.at <= now()), None)
        if call is None:
            return False
        self.calls.remove(call)
        if not invoke(self.function, call.event)[0]:
            self._failed(call)
        return True

    def wakes_at(self) -> datetime | None:
        return min((call.at for call in self.calls), default=None)

    def _failed(self, call: AsyncCall) -> None:
        config = self.function.properties["EventInvokeConfig"]
        attempts = call.attempts + 1
        if attempts <= config["MaximumRetryAttempts"]:
            self.calls.append(AsyncCall(now() + timedelta(minutes=attempts), call.event, attempts))
            return
        context = {"condition": "RetriesExhausted", "approximateInvokeCount": attempts}
        report = {"version": "1.0", "requestContext": context, "requestPayload": call.event}
        queue = config["DestinationConfig"]["OnFailure"]["Destination"].split(":")[-1]
        with LOCK:
            sqs_backends[ACCOUNT][REGION].send_message(queue, json.dumps(report))


class BucketTrigger(AsyncTrigger):
    def __init__(self, function: Function, properties: dict[str, Any]) -> None:
        super().__init__(function)
        self.bucket = s3_backends[ACCOUNT]["aws"].get_bucket(properties["Bucket"])
        self._seen: set[str] = set()

    def poll(self, invoke: Invoke) -> bool:
        self.notify()
        return super().poll(invoke)

    def notify(self) -> None:
        for version in self.take_new():
            self.call({"Records": [self._record(version)]})

    def take_new(self) -> list[Any]:
        """The versions that have been put since this was last asked. A delete marker is none."""
        with LOCK:
            stored = [each for _, versions in self.bucket.keys.iterlists() for each in versions]
        new = [v for v in stored if hasattr(v, "size") and v.version_id not in self._seen]
        self._seen.update(version.version_id for version in new)
        return new

    def _record(self, version: Any) -> Event:
        name = self.bucket.name
        return {
            "eventVersion": "2.1",
            "eventSource": "aws:s3",
            "awsRegion": REGION,
            "eventTime": iso(version.last_modified.replace(tzinfo=UTC)),
            "eventName": "ObjectCreated:Put",
            "s3": {
                "s3SchemaVersion": "1.0",
                "bucket": {"name": name, "arn": f"arn:aws:s3:::{name}"},
                "object": {
                    "key": quote_plus(version.name, safe="/"),
                    "size": version.size,
                    "eTag": version.etag.strip('"'),
                    "versionId": version.version_id,
                },
            },
        }


class Schedule(AsyncTrigger):
    def __init__(self, function: Function, properties: dict[str, Any]) -> None:
        super().__init__(function)
        fields = properties["ScheduleExpression"].removeprefix("cron(").removesuffix(")").split()
        self._cron = " ".join(fields[:5]).replace("?", "*")
        self._zone = ZoneInfo(properties["ScheduleExpressionTimezone"])
        self._input = json.loads(properties.get("Input", "null"))

    def tick_after(self, moment: datetime) -> datetime:
        return next(CronSim(self._cron, moment.astimezone(self._zone))).astimezone(UTC)

    def fire(self) -> None:
        self.call(
            self._input
            or {
                "version": "0",
                "detail-type": "Scheduled Event",
                "source": "aws.scheduler",
                "account": ACCOUNT,
                "time": iso(now()),
                "region": REGION,
                "detail": "{}",
            }
        )


Trigger = QueueTrigger | StreamTrigger | AsyncTrigger

TRIGGERS: dict[str, Callable[[Function, dict[str, Any]], Trigger]] = {
    "SQS": QueueTrigger,
    "DynamoDB": StreamTrigger,
    "S3": BucketTrigger,
    "ScheduleV2": Schedule,
}


def _matches(pattern: Any, value: Any) -> bool:
    """Lambda's event filtering, as far as the template uses it: exact values and prefixes."""
    if isinstance(pattern, dict):
        return all(key in value and _matches(inner, value[key]) for key, inner in pattern.items())
    return any(
        value.startswith(choice["prefix"]) if isinstance(choice, dict) else value == choice
        for choice in pattern
    )
