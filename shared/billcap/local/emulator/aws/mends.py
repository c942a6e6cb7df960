"""What moto gets wrong or does slowly, mended for the pinned version. Each has a test."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from copy import deepcopy
from functools import cache
from threading import RLock
from typing import Any
from unittest.mock import patch

from moto.core import responses
from moto.core.botocore_stubber import BotocoreStubber
from moto.core.model_instances import reset_model_data
from moto.core.serialize import BaseJSONSerializer
from moto.core.utils import camelcase_to_underscores, method_names_from_class
from moto.dynamodb.models import DynamoDBBackend
from moto.dynamodb.models.table import StreamRecord, StreamShard, Table
from moto.sqs import models as sqs_models
from moto.sqs.exceptions import ReceiptHandleIsInvalid

LOCK = RLock()
"""moto is not thread-safe. Hold this to look into one of its backends."""

_process_request = BotocoreStubber.process_request
_transact_write_items = DynamoDBBackend.transact_write_items
_query = Table.query
_serialize_structure = BaseJSONSerializer._serialize_type_structure

# moto works these out afresh for every request.
_method_names = cache(method_names_from_class)
_snake_case = cache(camelcase_to_underscores)


@contextmanager
def mended() -> Iterator[None]:
    with ExitStack() as patches:
        for owner, name, replacement in (
            (BotocoreStubber, "process_request", _one_request_at_a_time),
            (DynamoDBBackend, "transact_write_items", _transact_with_undo_log),
            (Table, "__deepcopy__", lambda table, memo: table),
            (Table, "query", _query_without_sorting_the_table),
            (StreamShard, "add", _add_to_stream),
            (BaseJSONSerializer, "_serialize_type_structure", _serialize_without_guessing),
            (sqs_models.SQSBackend, "change_message_visibility", _change_visibility),
            (responses, "method_names_from_class", _method_names),
            (sqs_models, "camelcase_to_underscores", _snake_case),
        ):
            patches.enter_context(patch.object(owner, name, replacement, create=True))
        yield


def _one_request_at_a_time(stubber: BotocoreStubber, request: Any) -> Any:
    with LOCK:
        try:
            return _process_request(stubber, request)
        finally:
            reset_model_data()  # or it keeps every object that it ever made, for its dashboard


def _transact_with_undo_log(backend: DynamoDBBackend, actions: list[dict[str, Any]]) -> None:
    """moto copies the table for each item, and leaves a cancelled write in the stream."""
    undo: list[tuple[Table, Any, Any, Any]] = []
    shards: dict[StreamShard, int] = {}
    for action in actions:
        ((kind, details),) = action.items()
        table = backend.get_table(details["TableName"])
        pk, sk = backend.get_keys_value(table, details.get("Item") or details["Key"])
        old = table.items.get(pk, {}).get(sk)
        undo.append((table, pk, sk, deepcopy(old) if kind == "Update" else old))
        if table.stream_shard:
            shards[table.stream_shard] = len(table.stream_shard.items)
    try:
        _transact_write_items(backend, actions)
    except Exception:
        for table, pk, sk, old in undo:
            if old is None:
                table.items[pk].pop(sk, None)
            else:
                table.items[pk][sk] = old
        for shard, length in shards.items():
            del shard.items[length:]
        raise


def _query_without_sorting_the_table(table: Table, hash_key: Any, *args: Any, **kwargs: Any) -> Any:
    """moto sorts every item of the table, and only then looks for the partition."""
    index_name = kwargs.get("index_name") or (args[6] if len(args) > 6 else None)
    if index_name:
        items = indexed_items(table, index_name, hash_key)
    else:
        comparison, bounds = args[:2]  # moto also sizes each item before it looks at its key
        partition = table.items.get(hash_key, {}).items()
        items = [
            item for key, item in partition if not comparison or key.compare(comparison, bounds)
        ]
    vars(table)["all_items"] = lambda: items
    try:
        return _query(table, hash_key, *args, **kwargs)
    finally:
        del vars(table)["all_items"]


def note_in_indexes(table: Table, item: Any) -> None:
    """moto has no indexes, and reads the whole table for one. These list where it need look.

    A key is never taken off, so an item can be put back as it was with no word to them.
    """
    for index in table.global_indexes:
        if value := item.attrs.get(index.schema[0]["AttributeName"]):
            keys = vars(index).setdefault("keys", {}).setdefault(value, {})
            keys[item.hash_key, item.range_key] = None


def indexed_items(table: Table, index_name: str, hash_key: Any = None) -> list[Any]:
    """Those in one partition of an index, or else in all of it."""
    index = table.get_index(index_name)
    name, noted = index.schema[0]["AttributeName"], vars(index).get("keys", {})
    return [
        item
        for value in (noted if hash_key is None else [hash_key])
        for pk, sk in noted.get(value, ())
        if (item := table.items[pk].get(sk)) and name in item.attrs and item.attrs[name] == value
    ]


def _add_to_stream(shard: StreamShard, old: Any, new: Any) -> None:
    """As moto's, which also imports its Lambda emulator and Docker."""
    event = "INSERT" if old is None else "REMOVE" if new is None else "MODIFY"
    view = (shard.table.stream_specification or {})["StreamViewType"]
    sequence = shard.starting_sequence_number + len(shard.items)
    shard.items.append(StreamRecord(shard.table, view, event, old, new, sequence))
    if new is not None:
        note_in_indexes(shard.table, new)


def _serialize_without_guessing(
    serializer: BaseJSONSerializer, serialized: Any, value: Any, shape: Any, key: str
) -> None:
    """moto looks for each of an attribute's ten possible types, under several spellings."""
    if shape.name != "AttributeValue" or not isinstance(value, dict):
        _serialize_structure(serializer, serialized, value, shape, key)
        return
    serialized[key] = {}
    for kind, content in value.items():
        serializer._serialize(serialized[key], content, shape.members[kind], kind)


def _change_visibility(
    backend: sqs_models.SQSBackend, queue_name: str, receipt_handle: str, visibility_timeout: int
) -> None:
    """moto refuses once a message is 12 hours old. SQS counts those hours from its receipt."""
    for message in backend.get_queue(queue_name)._messages:
        if message.had_receipt_handle(receipt_handle):
            message.change_visibility(visibility_timeout)
            if not int(visibility_timeout):
                message.visible_at = 0  # or it would stay hidden while the clock stands still
            return
    raise ReceiptHandleIsInvalid
