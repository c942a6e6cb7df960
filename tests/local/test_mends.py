import sys
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from unittest.mock import patch

import pytest
from moto.core import responses
from moto.core.model_instances import model_data
from moto.core.serialize import ResponseSerializer
from moto.dynamodb.models import dynamodb_backends
from moto.dynamodb.models.dynamo_type import Item as StoredItem
from moto.sqs import models as sqs_models

from billcap.aws.items import Item, Key
from billcap.aws.table import Conflict
from billcap.local.emulator.template import ACCOUNT, REGION
from billcap.services.backend import now


def stored(stack):
    return dynamodb_backends[ACCOUNT][REGION].get_table(stack.backend.settings.table)


def test_racing_writers_cannot_both_win(stack):
    table = stack.backend.table

    def wins(attempt):
        try:
            table.transact([Item(f"p{attempt // 8}", "s", version=1), Item("other", str(attempt))])
        except Conflict:
            return False
        return True

    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(8) as pool:
            assert sum(pool.map(wins, range(80))) == len(list(table.query("other"))) == 10
    finally:
        sys.setswitchinterval(interval)


def test_moto_does_not_keep_every_object_that_it_made(stack):
    stack.backend.table.put(Item("p", "s"))
    assert not any(kind.instances_tracked for kind in model_data["dynamodb"].values())


def test_a_cancelled_transaction_leaves_the_table_and_the_stream_as_they_were(stack):
    table = stack.backend.table
    table.write_many(Item("p", sk, body=b"old") for sk in ("changed", "deleted"))
    streamed = len(stored(stack).stream_shard.items)
    puts = [Item("p", "changed", body=b"new"), Item("p", "added"), Item("p", "late", version=2)]
    with pytest.raises(Conflict):
        table.transact(puts, [Key("p", "deleted")])
    assert {item.sk: item.body for item in table.query("p")} == dict.fromkeys(
        ("changed", "deleted"), b"old"
    )
    table.put(Item("outbox#a", "1"))
    assert len(stored(stack).stream_shard.items) == streamed + 1
    assert len(stack.triggers["Outbox"].take()) == 1


def test_a_transaction_copies_no_other_item(stack):
    stack.backend.table.put(Item("other", "s"))
    with patch.object(StoredItem, "__deepcopy__", create=True) as copied:
        stack.backend.table.transact([Item("p", "s")])
    assert not copied.called


def test_a_query_looks_at_no_other_partition(stack):
    table = stack.backend.table
    table.write_many([Item("p", "b"), Item("p", "a").falling_due(now()), Item("other", "s")])
    with patch.object(type(stored(stack)), "all_items", side_effect=AssertionError):
        assert [item.sk for item in table.query("p")] == ["a", "b"]
        assert [item.key for item in table.due(now())] == [("p", "a")]


def test_the_stream_tells_each_change_without_importing_an_emulator_of_lambda(stack):
    table = stack.backend.table
    with patch.dict(sys.modules, {"moto.awslambda.utils": None}):
        table.put(Item("p", "s"))
        table.put(Item("p", "s", body=b"x"))
        table.write_many(deletes=[Key("p", "s")])
    changes = [each.to_json()["eventName"] for each in stored(stack).stream_shard.items]
    assert changes == ["INSERT", "MODIFY", "REMOVE"]


def test_attributes_of_every_type_come_back_with_no_guessing(stack):
    key = {"pk": {"S": "p"}, "sk": {"S": "s"}}
    nested = {"M": {"list": {"L": [{"N": "1"}, {"BOOL": False}, {"NULL": True}]}}}
    item = key | {"bytes": {"B": b"\0\xff"}, "set": {"SS": ["a"]}, "nested": nested}
    client, name = stack.backend.table.client, stack.backend.settings.table
    client.put_item(TableName=name, Item=item)
    get_value = ResponseSerializer.get_value
    with patch.object(ResponseSerializer, "get_value", autospec=True, side_effect=get_value) as spy:
        assert client.get_item(TableName=name, Key=key)["Item"] == item
    assert "BS" not in {each.args[2] for each in spy.call_args_list}


def test_an_old_message_can_be_made_visible_again(stack):
    sqs, url = stack.backend.clients.sqs, stack.backend.settings.usage_queue
    stack.send_message("old")
    stack.set_clock(now() + timedelta(days=1))
    (message,) = sqs.receive_message(QueueUrl=url)["Messages"]
    assert "Messages" not in sqs.receive_message(QueueUrl=url)
    sqs.change_message_visibility(
        QueueUrl=url, ReceiptHandle=message["ReceiptHandle"], VisibilityTimeout=0
    )
    assert sqs.receive_message(QueueUrl=url)["Messages"][0]["Body"] == "old"


def test_names_are_worked_out_once(stack):
    cached = responses.method_names_from_class, sqs_models.camelcase_to_underscores
    stack.send_message("first")
    before = [each.cache_info() for each in cached]
    stack.send_message("second")
    for each, earlier in zip(cached, before, strict=True):
        assert each.cache_info().misses == earlier.misses
        assert each.cache_info().hits > earlier.hits


def test_an_index_is_queried_without_reading_the_table_and_follows_its_items(stack):
    table, tomorrow = stack.backend.table, now() + timedelta(days=1)
    table.write_many(Item("p", sk).falling_due(now()) for sk in ("due", "done", "later", "gone"))
    table.write_many([Item("p", "done"), Item("p", "later").falling_due(tomorrow), Item("q", "s")])
    table.write_many(deletes=[Key("p", "gone")])
    with pytest.raises(Conflict):
        table.transact([Item("p", "late", version=2)], [Key("p", "due")])
    (other,) = (partition for pk, partition in stored(stack).items.items() if pk.value == "q")
    other.update(dict.fromkeys(other, "not to be looked at"))
    assert [item.sk for item in table.due(now())] == ["due"]
    assert {item.sk for item in table.due(tomorrow)} == {"due", "later"}
