"""Pass a request from the AWS CLI or an SDK to this process's moto."""

import json
import re
import time
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext, suppress

from botocore.awsrequest import AWSRequest
from moto.core.models import botocore_stubber

from billcap.local.emulator.aws.gateway import Answer
from billcap.local.emulator.template import REGION

SERVICES = ("sqs", "s3", "dynamodb")
# A carrier's password is real even here, so it can be stored through this port but never read.
_SECRETS_STORED = ("secretsmanager.CreateSecret", "secretsmanager.PutSecretValue")

_SIGNED_FOR = re.compile(
    r"AWS4-HMAC-SHA256 Credential=[^/]*/\d+/(?P<region>[^/]*)/(?P<service>[^/]*)/"
)
_LONGEST_POLL_S = 20


def is_for_aws(headers: Mapping[str, str]) -> bool:
    return _SIGNED_FOR.match(headers.get("authorization", "")) is not None


def call_aws(
    method: str,
    target: str,
    headers: Mapping[str, str],
    body: bytes,
    turn: Callable[[], AbstractContextManager[None]] = nullcontext,
) -> Answer:
    """Header names are in lower case. Any credentials and any region will do.

    moto is called within a `turn`, and a long poll waits outside one.
    """
    signed = _SIGNED_FOR.match(headers["authorization"])
    offered = ("secretsmanager",) if headers.get("x-amz-target") in _SECRETS_STORED else SERVICES
    if signed is None or signed["service"] not in offered or not target.startswith("/"):
        message = f"the local stack offers only {', '.join(SERVICES)}, and the storing of secrets"
        return Answer(400, [("Content-Type", "text/plain")], message.encode())
    host = f"{signed['service']}.{REGION}.amazonaws.com"
    passed_on = {name.title(): value for name, value in headers.items()} | {
        "Host": host,
        "Authorization": headers["authorization"].replace(
            f"/{signed['region']}/", f"/{REGION}/", 1
        ),
    }

    # moto would wait out a long poll while it holds the lock that the whole stack needs.
    wait_s = 0
    if headers.get("x-amz-target") == "AmazonSQS.ReceiveMessage":
        with suppress(ValueError, TypeError, AttributeError):
            request = json.loads(body)
            wait_s = min(_LONGEST_POLL_S, int(request.pop("WaitTimeSeconds", 0)))
            body = json.dumps(request).encode()
            passed_on["Content-Length"] = str(len(body))
    give_up = time.monotonic() + wait_s
    while True:
        with turn():
            answer = _process(AWSRequest(method, f"https://{host}{target}", passed_on, body))
        if answer.status != 200 or b'"MessageId"' in answer.body or time.monotonic() >= give_up:
            return answer
        time.sleep(0.2)


def _process(request: AWSRequest) -> Answer:
    status, headers, body = botocore_stubber.process_request(request.prepare()) or (404, {}, "")
    content = body if isinstance(body, bytes) else (body or "").encode()
    return Answer(status, [(name, str(value)) for name, value in dict(headers).items()], content)
