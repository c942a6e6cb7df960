"""What can go wrong with an AWS call."""

from collections import Counter
from contextlib import nullcontext
from contextvars import Context, ContextVar
from datetime import timedelta

from botocore.exceptions import ReadTimeoutError

from billcap.local.emulator.aws.quotas import items_in
from billcap.local.emulator.functions import Killed
from billcap.services.backend import now
from billcap.services.deadline import RESERVE_MS
from tests.shortcut import send_quickly
from tests.simulation.staleness import Staleness, showing

_EXPOSED = ContextVar("exposed", default=False)
_COMMITS = {"TransactWriteItems", "PutItem"}
_SENDS = {"SendMessage", "SendMessageBatch", "Publish", "SendEmail"}
_WRITES = {*_COMMITS, *_SENDS, "BatchWriteItem"}
_OUTAGE_HOURS = {
    "sns": [0.2, 0.5, 2, 2, 30],
    "ses": [0.2, 2, 30],
    "webhook": [0.2, 1, 3],
    "dynamodb": [0.2, 2, 3],
    "stream": [2, 30, 72],
    "schedule": [2, 30, 72],
}


class Faults:
    def __init__(self, random):
        self.injected = Counter()
        self.calls_seen = set()
        self.calls_killed = set()
        self.are_on = True
        self.race = None  # given a line's key, does something else while a call waits
        self._random = random
        self._intensity = random.choice([0.5, 1, 1, 2])
        self._down_until = {}
        self._rivals = 0
        self._staleness = Staleness()

    def strike(self, fault, chance):
        strikes = self.are_on and self._random.random() < chance * self._intensity
        self.injected[fault] += strikes
        return strikes

    def maybe_take_something_down(self):
        for part, hours in _OUTAGE_HOURS.items():
            if self.strike(f"{part} down", 0.04):
                self._down_until[part] = now() + timedelta(hours=self._random.choice(hours))

    def is_down(self, part):
        return self.are_on and part in self._down_until and now() < self._down_until[part]

    def expose(self, request):
        """Let faults strike a caller that is not a handler."""
        _EXPOSED.set(True)
        return request()

    def send(self, call):
        if not (self.are_on and (call.invocation or _EXPOSED.get())):
            return self._send(call)
        if self.is_down(call.service):
            raise call.error("ServiceUnavailable", "down")
        self._maybe_kill(call, "before")
        if self.strike("throttled", 0.01):
            raise call.error("ThrottlingException", "slow down")
        if call.operation in _COMMITS and self.strike("transaction conflict", 0.04):
            raise _conflict(call)
        self._maybe_race(call)
        self._maybe_stall(call)

        with showing(self._stale_items(call)) if call.service == "dynamodb" else nullcontext():
            response = self._send_in_part(call) or self._send(call)

        if call.operation in _WRITES:
            if self.strike("timed out after succeeding", 0.02):
                raise ReadTimeoutError(endpoint_url=call.service)
            if call.service in ("dynamodb", "sqs") and self.strike("resent by the SDK", 0.02):
                response = self._send(call)
        self._maybe_kill(call, "after")
        return response

    def maybe_race(self, line, chance):
        if self._rivals < 2 and self.strike("race", chance / (1 + 2 * self._rivals)):
            self._rivals += 1
            Context().run(self.race, line)  # the rival is no part of the waiting handler
            self._rivals -= 1

    def _send(self, call):
        return self._staleness.noting(call, send_quickly)

    def _stale_items(self, call):
        """Any of a transaction's items can be the ones that a read misses."""
        random = self._random
        if "IndexName" in call.params:
            behind = self._staleness.unindexed(random.random())
            return behind if behind and self.strike("index lagged", 0.15) else {}
        unshown = self._staleness.unshown(call)
        if not (unshown and self.strike("stale read", 0.2)):
            return {}
        some = random.sample(list(unshown.items()), random.randint(1, len(unshown)))
        return random.choice([unshown, dict(some)])

    def _maybe_race(self, call):
        """Mostly in the gap between reading a line and acting on what was read."""
        keys = _partitions(call)
        if call.operation == "SendMessage":
            self.maybe_race(call.params["MessageBody"], 0.1)
        elif keys and not keys[0].startswith("config"):  # which is read under a lock
            self.maybe_race(keys[0], 0.08 if call.operation in _COMMITS else 0.004)

    def _maybe_stall(self, call):
        """Leave a meter short of time. A second stall would be only another way to kill it."""
        invocation = call.invocation
        is_meter = invocation and invocation.function.name == "Meter"
        if is_meter and not invocation.waited_s and self.strike("meter short of time", 0.08):
            invocation.waited_s = invocation.function.properties["Timeout"] - RESERVE_MS / 1000 + 1

    def _maybe_kill(self, call, when):
        caller = call.invocation.function.name if call.invocation else "operator"
        about = [*_partitions(call), call.params.get("QueueUrl", "").split("-")[-1]][0]
        place = when, caller, call.operation, about.partition("#")[0]
        chance = 0.006 if place in self.calls_seen else 0.05  # so that rare calls get their turn
        self.calls_seen.add(place)
        if self.strike(f"killed {when} a call", chance):
            self.calls_killed.add(place)
            if call.invocation:
                call.invocation.kill("killed")
            raise Killed("killed")

    def _send_in_part(self, call):
        if "Batch" not in call.operation or not self.strike("batch partly failed", 0.05):
            return None

        def split(requests):
            shuffled = self._random.sample(requests, len(requests))
            cut = self._random.randrange(len(requests))
            return shuffled[:cut], shuffled[cut:]

        def send(**params):
            return self._send(call._replace(params=call.params | params))

        if call.service == "sqs":
            taken, left = split(call.params["Entries"])
            failed = [{"Id": each["Id"], "Code": "InternalError"} for each in left]
            return (send(Entries=taken) if taken else {}) | {"Failed": failed}
        ((table, requests),) = call.params["RequestItems"].items()
        if call.operation == "BatchWriteItem":
            taken, left = split(requests)
            response = send(RequestItems={table: taken}) if taken else {}
            return response | {"UnprocessedItems": {table: left}}
        taken, left = split(requests["Keys"])
        response = send(RequestItems={table: requests | {"Keys": taken}}) if taken else {}
        return {"Responses": {}, **response, "UnprocessedKeys": {table: requests | {"Keys": left}}}


def _partitions(call):
    """The partition keys that a call names."""
    if call.service != "dynamodb":
        return []
    if call.operation == "Query":
        return [call.params.get("IndexName") or call.params["ExpressionAttributeValues"][":0"]["S"]]
    return [item["pk"]["S"] for item in items_in(call.params)]


def _conflict(call):
    if call.operation == "PutItem":
        return call.error("TransactionConflictException", "a transaction is ongoing")
    reasons = [{"Code": "None"} for _ in call.params["TransactItems"]]
    reasons[0] = {"Code": "TransactionConflict"}
    return call.error("TransactionCanceledException", "cancelled", CancellationReasons=reasons)
