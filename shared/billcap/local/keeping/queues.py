"""A queue's messages, whether waiting, delayed or in flight."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Hashable, Iterable, Iterator
from typing import Any

from moto.sqs.models import Message, sqs_backends

from billcap.local.emulator.template import ACCOUNT, REGION
from billcap.local.keeping.folder import Change, Entry, Key
from billcap.local.keeping.keeper import differences, listen

_FOR_EVER_S = 100 * 365 * 86400
_FACTS = {  # and moto's name for each
    "sent_ms": "sent_timestamp",
    "delayed_until_ms": "delayed_until",
    "hidden_until_ms": "visible_at",
    "receives": "approximate_receive_count",
    "first_received_ms": "approximate_first_receive_timestamp",
    "receipt_handle": "receipt_handle",
    "group": "group_id",
    "deduplication_id": "deduplication_id",
    "sequence_number": "sequence_number",
}


class QueueKeeper:
    def __init__(self, name: str) -> None:
        sqs: Any = sqs_backends[ACCOUNT][REGION]
        self._queue: Any = sqs.get_queue(name)
        # Or usage that was accepted just before a week's stop would never be metered.
        self._queue.message_retention_period = _FOR_EVER_S
        self._kept: dict[Key, Hashable] = {}
        self._is_touched = False
        listen(sqs, "get_queue", self._touch)
        listen(self._queue, "add_message", lambda message: self._touch(name))  # as a dead letter

    def put_back(self, entries: Iterable[tuple[Key, Entry]]) -> None:
        for key, (facts, content) in entries:
            message = Message(key[0], content.decode(errors="surrogatepass"))
            for fact, name in _FACTS.items():
                setattr(message, name, facts[fact])
            message.message_attributes = _with_bytes(facts["attributes"], b64decode)
            self._queue._messages.append(message)
            if not message.visible:  # and so holds back the rest of its group
                self._queue.pending_messages.add(message)
            self._kept[key] = _mark(message)

    def changes(self) -> Iterator[Change]:
        if self._is_touched:
            self._is_touched = False
            messages: dict[Key, Message] = {(each.id,): each for each in self._queue._messages}
            marks = {key: _mark(message) for key, message in messages.items()}
            yield from differences(self._kept, marks, lambda key: _entry(messages[key]))

    def _touch(self, name: str) -> None:
        self._is_touched |= name == self._queue.name


def _mark(message: Message) -> Hashable:
    return message.approximate_receive_count, message.visible_at


def _entry(message: Message) -> Entry:
    facts = {fact: getattr(message, name) for fact, name in _FACTS.items()}
    facts |= {fact: int(ms) for fact, ms in facts.items() if isinstance(ms, float)}
    attributes = _with_bytes(message.message_attributes, lambda data: b64encode(data).decode())
    return Entry(facts | {"attributes": attributes}, message.body.encode(errors="surrogatepass"))


def _with_bytes(attributes: dict[str, Any], convert: Callable[[Any], object]) -> dict[str, Any]:
    return {
        name: {k: convert(v) if k == "BinaryValue" else v for k, v in attribute.items()}
        for name, attribute in attributes.items()
    }
