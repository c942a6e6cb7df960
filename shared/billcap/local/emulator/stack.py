"""The template's resources on moto, its handlers driven by its triggers, on a clock that moves."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from datetime import UTC, datetime, timedelta
from typing import Any

import time_machine
from moto.dynamodb.models import dynamodb_backends

from billcap.aws.codec import from_epoch_us
from billcap.domain.values.errors import Invalid
from billcap.domain.values.events import iso
from billcap.local.emulator.aws.calls import Calls
from billcap.local.emulator.aws.cloudwatch import CloudWatch
from billcap.local.emulator.aws.mends import LOCK, indexed_items
from billcap.local.emulator.aws.roles import Role
from billcap.local.emulator.functions import Event, Fault, Function, Invocation, Killed
from billcap.local.emulator.outside import Outside
from billcap.local.emulator.resources import create_resources
from billcap.local.emulator.sandbox import sandbox
from billcap.local.emulator.template import ACCOUNT, REGION, Template
from billcap.local.emulator.triggers import TRIGGERS, Schedule
from billcap.services.backend import deployed, now
from billcap.services.usage.ingest import upload_import_id

_INSTANT = timedelta(microseconds=1)
_PARAMETERS = {"EmailSender": "alerts@example.com"}


class HandlerFailed(Exception):
    """A fault in Billcap itself: on AWS it would be retried, and would raise an alarm."""


@contextmanager
def local_stack(
    at: datetime | None = None, parameters: Mapping[str, str] | None = None, strict: bool = True
) -> Iterator["LocalStack"]:
    """An empty stack. It takes over the process's clock and AWS calls, so there is one at a time.

    The clock stands still at `at`, or runs from the real time if that is None. A handler's
    failure is raised if `strict`, and is otherwise left to the queues' retries.
    """
    template = Template({**_PARAMETERS, **(parameters or {})})
    functions = [
        Function(name, properties, Role(template, properties["Role"]))
        for name, properties in template.resources("AWS::Serverless::Function")
    ]
    cloudwatch = CloudWatch()
    calls = Calls(template, cloudwatch)
    with (
        sandbox(functions[0].properties["Environment"]["Variables"]),
        time_machine.travel((at or now()).astimezone(UTC), tick=at is None) as clock,
        cloudwatch.listening(),
        calls.checked(),
    ):
        deployed.cache_clear()
        try:
            create_resources(template, deployed().clients)
            yield LocalStack(template, functions, clock, cloudwatch, calls, strict)
        finally:
            deployed.cache_clear()


class LocalStack:
    def __init__(
        self,
        template: Template,
        functions: list[Function],
        clock: time_machine.Traveller,
        cloudwatch: CloudWatch,
        calls: Calls,
        strict: bool,
    ) -> None:
        self.template = template
        self.backend = deployed()
        self.cloudwatch = cloudwatch
        self.calls = calls
        self.outside = Outside(self.backend)
        self.functions = {function.name: function for function in functions}
        self.triggers = {
            name: TRIGGERS[event["Type"]](function, event["Properties"])
            for function in functions
            for name, event in function.properties["Events"].items()
            if event["Type"] in TRIGGERS
        }
        self.fetches = False  # or trying out a configuration would log in to its carriers' servers
        self.keep: Callable[[], None] | None = None  # writes the stack to its data folder, if any
        schedules = [each for each in self.triggers.values() if isinstance(each, Schedule)]
        self._schedules = [each for each in schedules if each.function.name != "Fetch"]
        self._fetch_schedules = [each for each in schedules if each.function.name == "Fetch"]
        by_name = {template.name_of(function.name): function for function in functions}
        calls.invoke = lambda name, event: self.invoke(by_name[name], event)
        self._clock = clock
        self._strict = strict
        self._ticked_until = now()

    def drop_file(self, key: str, content: bytes) -> str:
        """Put a file in the inbox, and return the id that its import will have."""
        bucket = self.backend.settings.inbox
        stored = self.backend.clients.s3.put_object(Bucket=bucket, Key=key, Body=content)
        return upload_import_id(key, stored["VersionId"])

    def send_message(self, body: str) -> None:
        """As a carrier would, straight to the usage queue."""
        self.backend.clients.sqs.send_message(
            QueueUrl=self.backend.settings.usage_queue, MessageBody=body
        )

    def step(self) -> bool:
        """Give each trigger one turn, and say whether any had work."""
        worked = False
        for trigger in self.triggers.values():
            worked |= trigger.poll(self.invoke)
            if self.keep:  # before the next handler can tell the world what this one did
                self.keep()
        self.outside.collect()
        return worked

    def catch_up(self) -> None:
        """After a stop, fire the schedules now, so that nothing waits for their next ticks."""
        for schedule in (self._schedules[-1], *(self._fetch_schedules if self.fetches else ())):
            schedule.fire()

    def settle(self) -> None:
        """Run the handlers until nothing more can happen without time passing."""
        while self.step():
            pass

    def advance_to(self, moment: datetime) -> None:
        """Move the clock on, stopping wherever something is due, so that it happens in order."""
        if moment < now():
            raise Invalid(f"the clock is at {iso(now())}, and cannot go back to {iso(moment)}")
        self.run_until(moment)
        self.set_clock(moment)
        # On AWS, what falls due between ticks waits for the next. Here the caller would miss it.
        if (due := self._first_due()) and due <= moment:
            self._schedules[-1].fire()
        self.settle()

    def run_until(self, moment: datetime) -> None:
        """Fire the ticks up to then at which something is due, and retry what has failed."""
        self.settle()
        while True:
            ticks = self._next_ticks()
            retries = (trigger.wakes_at() for trigger in self.triggers.values())
            stop = min(filter(None, [*ticks.values(), *retries]), default=None)
            if stop is None or stop > moment:
                break
            self.set_clock(stop)
            reached = min(now(), moment)  # past `stop` if the machine slept: one tick does for all
            for schedule, tick in ticks.items():
                if tick <= reached:
                    schedule.fire()
            self._ticked_until = max(self._ticked_until, reached)
            self.settle()
        self._ticked_until = max(self._ticked_until, moment)

    def set_clock(self, moment: datetime) -> None:
        """Move the clock on and run nothing, as if the schedule had been down until then."""
        if moment > now():
            self._clock.move_to(moment.astimezone(UTC))
            self._ticked_until = max(self._ticked_until, moment - _INSTANT)

    def invoke(self, function: Function, event: Event) -> tuple[bool, Any]:
        """Whether the handler returned, and what. Any thread may call this."""
        invocation = Invocation(function)
        try:
            outcome = True, invocation.run(event)
        except (Exception, Killed) as error:
            self.cloudwatch.log_raised(error)
            invocation.faults.append(Fault(f"{function.name} failed", error))
            outcome = False, None
        self.cloudwatch.faults += invocation.faults
        if self._strict and invocation.faults:
            what, cause = invocation.faults[0]
            raise HandlerFailed(f"{what}: {cause!r}") from cause
        return outcome

    def _next_ticks(self) -> dict[Schedule, datetime]:
        fetching = self._fetch_schedules if self.fetches else []
        ticks = {schedule: schedule.tick_after(self._ticked_until) for schedule in fetching}
        due = self._first_due()
        if due is None:
            return ticks
        after = max(self._ticked_until, due - _INSTANT)
        return ticks | {schedule: schedule.tick_after(after) for schedule in self._schedules}

    def _first_due(self) -> datetime | None:
        table = dynamodb_backends[ACCOUNT][REGION].get_table(self.backend.settings.table)
        with LOCK:
            items = indexed_items(table, "due")
            due = min((int(item.attrs["due_at"].value) for item in items), default=None)
        return None if due is None else from_epoch_us(due)
