"""Send on the rows of a usage message that its meter has no time for.

They go as new messages of the same delivery. To fail the old one would bring it nearer to the
dead-letter queue, and keep it waiting for its visibility timeout.
"""

from collections.abc import Collection, Sequence
from hashlib import sha256

from billcap.feeds.rows import Usage
from billcap.services.backend import Backend
from billcap.services.exact_json import given_fields, record_texts
from billcap.services.telemetry import logger
from billcap.services.usage.messages import MAX_ROW_BYTES, Parcel, UsageMessage, write_message
from billcap.services.usage.packing import parcels_of

Rest = list[list[int]]  # the rows of each new message


def too_long_to_send(message: UsageMessage, rows: Sequence[int]) -> list[int]:
    """A carrier's record may fill its message, and is longer still in ASCII."""
    texts = zip(rows, _texts(message, rows), strict=True)
    return [row for row, text in texts if len(text) > MAX_ROW_BYTES]


def cut_up(message: UsageMessage, rows: Collection[int]) -> Rest:
    usage = [Usage(row, given_fields(message.records[row])) for row in rows]
    return [parcel.rows for parcel in parcels_of(usage)] if usage else []


def hand_on(backend: Backend, message: UsageMessage, rest: Rest, is_retry: bool = False) -> None:
    _send(backend, message, _named(message, rest), is_retry)


def hand_on_again(backend: Backend, message: UsageMessage, rest: Rest) -> None:
    """But for what is on the receipt, or under many failures each copy would breed more."""
    named, delivery = _named(message, rest), message.delivery.id
    unmet = {name: rows for name, rows in named.items() if not backend.imports.part(delivery, name)}
    _send(backend, message, unmet)


def _named(message: UsageMessage, rest: Rest) -> dict[str, list[int]]:
    """The same rest gets the same names, so it counts once on a receipt however often it goes."""
    part = message.manifest.part if message.manifest else ""
    return {
        f"rest-{sha256(f'{part} {number}'.encode()).hexdigest()[:16]}": rows
        for number, rows in enumerate(rest)
    }


def _send(
    backend: Backend, message: UsageMessage, rest: dict[str, list[int]], is_retry: bool = False
) -> None:
    if not rest:
        return
    cut, bodies = message.manifest.cut if message.manifest else 1, []
    for name, rows in rest.items():
        parcel = Parcel(rows, _texts(message, rows))
        bodies.append(write_message(message.delivery, message.feed, name, parcel, cut, is_retry))
    backend.queues.send(backend.settings.usage_queue, bodies)
    facts = {"message_id": message.envelope.id, "records": sum(map(len, rest.values()))}
    logger.info("handed on", extra=facts)


def _texts(message: UsageMessage, rows: Sequence[int]) -> list[str]:
    return record_texts([given_fields(message.records[row]) for row in rows])
