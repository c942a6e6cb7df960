"""A table and queues that only record, for more lines than moto can take.

It checks no condition, so give it one writer at a time. Other services are left to moto.
"""

import re
from collections import defaultdict, deque
from operator import eq, ge, gt, le, lt
from uuid import uuid4

from billcap.local.emulator.aws.calls import Call
from billcap.services.backend import now

_COMPARISONS = {"=": eq, "<": lt, "<=": le, ">": gt, ">=": ge}


class Recording:
    """Put it under a rig's counter. What the table held before is still read from moto."""

    def __init__(self, rig):
        self._stack = stack = rig.stack
        self._partitions = defaultdict(dict)
        self.queues = defaultdict(deque)  # by name
        self.new_outboxes = deque()
        answer, counted = self._answer, stack.calls.send

        class RecordedCall(Call):
            def send(self):
                return answer(Call(*self))

        stack.calls.send = lambda call: counted(RecordedCall(*call))

    def deliver(self, queue_url, function):
        """All that is waiting, with a message to an invocation."""
        name = queue_url.rpartition("/")[2]
        while self.queues[name]:
            record = {
                "messageId": uuid4().hex,
                "body": self.queues[name].popleft(),
                "attributes": {"SentTimestamp": f"{now().timestamp() * 1000:.0f}"},
                "eventSource": "aws:sqs",
                "eventSourceARN": f"arn:{name}",
            }
            self._invoke(function, record)

    def stream(self, batch_size=1):
        while changes := self.new_outboxes:
            keys = [changes.popleft() for _ in range(min(batch_size, len(changes)))]
            records = ({"eventSource": "aws:dynamodb", "dynamodb": {"Keys": each}} for each in keys)
            self._invoke("Dispatch", *records)

    def has_waiting(self, *queue_urls):
        return self.new_outboxes or any(self.queues[url.rpartition("/")[2]] for url in queue_urls)

    def _invoke(self, function, *records):
        outcome = self._stack.invoke(self._stack.functions[function], {"Records": list(records)})
        assert outcome == (True, {"batchItemFailures": []})

    def _answer(self, call):
        params = call.params
        match call.operation:
            case "SendMessage" | "SendMessageBatch":
                entries = params.get("Entries", [params])
                queue = self.queues[params["QueueUrl"].rpartition("/")[2]]
                queue.extend(each["MessageBody"] for each in entries)
                return {"Successful": [{"Id": each.get("Id")} for each in entries]}
            case "Publish" | "SendEmail":
                return {"MessageId": uuid4().hex}
        if call.service != "dynamodb" or "IndexName" in params or _is_of_configuration(params):
            return call.send()
        return self._table(call.operation, params)

    def _table(self, operation, params):
        match operation:
            case "GetItem":
                return {"Item": item} if (item := self._get(params["Key"])) else {}
            case "BatchGetItem":
                ((table, request),) = params["RequestItems"].items()
                return {"Responses": {table: list(filter(None, map(self._get, request["Keys"])))}}
            case "Query":
                return self._query(params)
            case "PutItem":
                writes = [params]
            case "BatchWriteItem":
                (requests,) = params["RequestItems"].values()
                writes = [action for request in requests for action in request.values()]
            case "TransactWriteItems":
                writes = [action for each in params["TransactItems"] for action in each.values()]
            case other:
                raise NotImplementedError(f"{other} is not recorded")
        for write in writes:
            self._write(write)
        return {}

    def _get(self, key):
        return self._partitions.get(key["pk"]["S"], {}).get(key["sk"]["S"])

    def _write(self, write):
        key = write.get("Item") or write["Key"]
        pk, sk = key["pk"]["S"], key["sk"]["S"]
        if "Item" not in write:
            self._partitions[pk].pop(sk, None)
            return
        if pk.startswith(("outbox#", "report#")) and sk not in self._partitions[pk]:
            self.new_outboxes.append({"pk": key["pk"], "sk": key["sk"]})
        self._partitions[pk][sk] = write["Item"]

    def _query(self, params):
        assert "ExclusiveStartKey" not in params
        pk, *bounds = (value["S"] for value in params["ExpressionAttributeValues"].values())
        partition = self._partitions.get(pk, {})
        wanted = _sort_key_test(params["KeyConditionExpression"], *bounds)
        keys = sorted(filter(wanted, partition), reverse=not params.get("ScanIndexForward", True))
        items = [partition[key] for key in keys[: params.get("Limit")]]
        return {"Items": items, "Count": len(items), "ScannedCount": len(items)}


def _is_of_configuration(params):
    key = params.get("Key", {}).get("pk") or params.get("ExpressionAttributeValues", {}).get(":0")
    return bool(key) and key.get("S", "").startswith("config")


def _sort_key_test(expression, *bounds):
    if not bounds:
        return lambda sk: True
    if "BETWEEN" in expression:
        return lambda sk: bounds[0] <= sk <= bounds[1]
    if "begins_with" in expression:
        return lambda sk: sk.startswith(bounds[0])
    compare = _COMPARISONS[re.search(r"(\S+) :1", expression)[1]]
    return lambda sk: compare(sk, bounds[0])
