"""What has yet to reach a function: a stream's records, and the calls in Lambda's own queue."""

from collections.abc import Hashable, Iterable, Iterator
from datetime import datetime

from billcap.local.emulator.triggers import AsyncCall, AsyncTrigger, StreamTrigger
from billcap.local.keeping.folder import Change, Entry, Key
from billcap.local.keeping.keeper import differences
from billcap.local.keeping.tables import item_of


class StreamKeeper:
    """Only the records that pass the trigger's filter."""

    def __init__(self, trigger: StreamTrigger) -> None:
        self._trigger = trigger
        self._kept: dict[Key, Hashable] = {}

    def put_back(self, entries: Iterable[tuple[Key, Entry]]) -> None:
        shard = self._trigger.shard
        for key, (facts, _) in entries:
            item, change = item_of(shard.table, facts["keys"]), facts["change"]
            shard.add(None if change == "INSERT" else item, None if change == "REMOVE" else item)
            shard.items[-1].record["eventID"] = key[0]
            self._kept[key] = None

    def changes(self) -> Iterator[Change]:
        entries: dict[Key, Entry] = {
            (each["eventID"],): Entry(
                {"change": each["eventName"], "keys": each["dynamodb"]["Keys"]}
            )
            for each in self._trigger.waiting()
        }
        return differences(self._kept, dict.fromkeys(entries), entries.__getitem__)


class CallKeeper:
    def __init__(self, trigger: AsyncTrigger) -> None:
        self._trigger = trigger
        self._kept: dict[Key, Hashable] = {}

    def put_back(self, entries: Iterable[tuple[Key, Entry]]) -> None:
        for key, (facts, _) in entries:
            at = datetime.fromisoformat(facts["at"])
            self._trigger.calls.append(AsyncCall(at, facts["event"], facts["attempts"], key[0]))
            self._kept[key] = None

    def changes(self) -> Iterator[Change]:
        calls: dict[Key, AsyncCall] = {(call.id,): call for call in self._trigger.calls}
        return differences(self._kept, dict.fromkeys(calls), lambda key: _entry(calls[key]))


def _entry(call: AsyncCall) -> Entry:
    return Entry({"at": call.at.isoformat(), "attempts": call.attempts, "event": call.event})
