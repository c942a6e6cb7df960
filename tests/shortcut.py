"""Hand a DynamoDB call straight to moto. Its trip through HTTP would be most of a run's time."""

from botocore import xform_name
from moto.dynamodb.models.dynamo_type import DynamoType
from moto.dynamodb.responses import DynamoHandler

from billcap.local.emulator.aws.calls import Call
from billcap.local.emulator.aws.mends import LOCK
from billcap.local.emulator.template import ACCOUNT, REGION

_READS = {"GetItem", "Query"}
_send = Call.send


def send_quickly(call):
    if call.service != "dynamodb":
        return call.send()
    handler = DynamoHandler()
    handler.body, handler.current_account, handler.region = _plain(call.params), ACCOUNT, REGION
    try:
        with LOCK:
            return _plain(getattr(handler, xform_name(call.operation))().result or {})
    except Exception:
        return _send(call)  # it changed nothing, and fails again as botocore would report it


def read_quickly(call):
    """Only reads, and only those that are for this process's moto."""
    is_here = call.client.meta.endpoint_url.endswith(".amazonaws.com")
    return send_quickly(call) if call.operation in _READS and is_here else _send(call)


def _plain(value):
    """A copy, with moto's own attribute values as botocore gives them."""
    if isinstance(value, DynamoType):
        return {value.type: value.value}
    if isinstance(value, dict):
        return {key: _plain(each) for key, each in value.items() if each is not None}
    return list(map(_plain, value)) if isinstance(value, list) else value
