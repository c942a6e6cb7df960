"""Every AWS call passes here on its way to moto, and meets the checks that AWS would make."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from io import BytesIO
from time import thread_time
from typing import Any, NamedTuple, cast
from unittest.mock import patch

from botocore.client import BaseClient
from botocore.exceptions import ClientError
from moto.core.botocore_stubber import BotocoreStubber

from billcap.local.emulator.aws import ses
from billcap.local.emulator.aws.cloudwatch import CloudWatch
from billcap.local.emulator.aws.quotas import Quotas
from billcap.local.emulator.aws.roles import Need, needs_of_call
from billcap.local.emulator.aws.sns import Sns
from billcap.local.emulator.functions import RUNNING, Event, Fault, Invocation
from billcap.local.emulator.template import Template

Response = dict[str, Any]

_make_api_call = BaseClient._make_api_call  # type: ignore[attr-defined]
_emulate = BotocoreStubber.__call__
_MISSING_OBJECT = ("NoSuchKey", "NoSuchVersion")


class Call(NamedTuple):
    client: BaseClient
    operation: str
    params: dict[str, Any]
    invocation: Invocation | None  # None outside any handler

    @property
    def service(self) -> str:
        return self.client.meta.service_model.service_name

    def send(self) -> Response:
        response: Response = _make_api_call(self.client, self.operation, self.params)
        return response

    def error(self, code: str, message: str, **more: Any) -> ClientError:
        """The exception that botocore raises when AWS answers with this code."""
        response: Any = {"Error": {"Code": code, "Message": message}, **more}
        kind = cast(type[ClientError], self.client.exceptions.from_code(code))
        return kind(response, self.operation)


class Calls:
    invoke: Callable[[str, Event], tuple[bool, Any]]  # a function by its name; the stack sets it

    def __init__(self, template: Template, cloudwatch: CloudWatch) -> None:
        self.send: Callable[[Call], Response] = Call.send  # replace it to count calls or fail them
        self.sns = Sns(template, cloudwatch)
        self.short_polls_miss = False  # as any one of them may on AWS
        self._template = template
        self._quotas = Quotas(template)

    @contextmanager
    def checked(self) -> Iterator[None]:
        # Not an event hook: PynamoDB's client is of another session, and a hook cannot wrap a call.
        def make_api_call(client: BaseClient, operation: str, params: dict[str, Any]) -> Response:
            return self._make(Call(client, operation, params, RUNNING.get()))

        with (
            patch.object(BaseClient, "_make_api_call", make_api_call),
            patch.object(BotocoreStubber, "__call__", _emulate_off_the_clock),
        ):
            yield

    def _make(self, call: Call) -> Response:
        if call.invocation:
            call.invocation.check_alive()
            needs = needs_of_call(self._template, call.service, call.operation, call.params)
            _authorise(call, call.invocation, needs)
        if excess := self._quotas.excess(call.service, call.operation, call.params):
            raise call.error(*excess)
        try:
            return self._as_aws_would(call)
        except ClientError as error:
            # S3 admits that an object is missing only to those who may list its bucket.
            if call.invocation and error.response["Error"]["Code"] in _MISSING_OBJECT:
                listing = Need("s3:ListBucket", f"arn:aws:s3:::{call.params['Bucket']}")
                _authorise(call, call.invocation, [listing])
            raise

    def _as_aws_would(self, call: Call) -> Response:
        if call.operation == "ReceiveMessage":
            if self.short_polls_miss and not call.params.get("WaitTimeSeconds"):
                return {}
            # moto would wait with the lock held, and for ever on a clock that stands still.
            if call.client.meta.endpoint_url.endswith(".amazonaws.com"):
                call = call._replace(params=call.params | {"WaitTimeSeconds": 0})
        if call.operation == "Invoke":  # moto would want Docker
            name, event = call.params["FunctionName"], json.loads(call.params["Payload"])
            returned, answer = self.invoke(name, event)
            payload = {"Payload": BytesIO(json.dumps(answer).encode())}
            return payload if returned else payload | {"FunctionError": "Unhandled"}
        if call.operation == "Publish" and self.sns.drops(call.params):
            return {"MessageId": "never-sent"}
        response = self.send(call)
        if call.operation == "Publish":
            self.sns.mail(call.params)
        elif call.operation == "SendEmail":
            ses.report_on(self._template, call.params)
        return response


def _authorise(call: Call, invocation: Invocation, needs: list[Need]) -> None:
    role = invocation.function.role
    for need in needs:
        if not role.allows(need):
            what = f"{role.name} is not authorized to perform {need.action} on {need.resource}"
            is_json = call.service in ("dynamodb", "secretsmanager")
            error = call.error("AccessDeniedException" if is_json else "AccessDenied", what)
            invocation.faults.append(Fault(what, error))  # even if the handler swallows it
            raise error


def _emulate_off_the_clock(stubber: BotocoreStubber, *args: Any, **kwargs: Any) -> Any:
    began = thread_time()
    try:
        return _emulate(stubber, *args, **kwargs)
    finally:
        if invocation := RUNNING.get():
            invocation.emulator_s += thread_time() - began
