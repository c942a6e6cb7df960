"""New messages for the rows of a usage message that its meter has no time for.

They are of the same delivery. To fail the old one would bring it nearer to the
dead-letter queue, and keep it waiting for its visibility timeout.
"""

from collections.abc import Collection, Sequence
from hashlib import sha256

from billcap.feeds.rows import Usage
from billcap.services.backend import Backend
from billcap.services.exact_json import given_fields, record_texts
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


def messages_for(message: UsageMessage, rest: Rest, is_retry: bool = False) -> list[str]:
    return _written(message, _named(message, rest), is_retry)


def messages_still_owed(backend: Backend, message: UsageMessage, rest: Rest) -> list[str]:
    """Not for what is on the receipt, or under many failures each copy would breed more."""
    named, delivery = _named(message, rest), message.delivery.id
    unmet = {name: rows for name, rows in named.items() if not backend.imports.part(delivery, name)}
    return _written(message, unmet)


def _named(message: UsageMessage, rest: Rest) -> dict[str, list[int]]:
    """The same rest gets the same names, so it counts once on a receipt however often it goes."""
    part = message.manifest.part if message.manifest else ""
    return {
        f"rest-{sha256(f'{part} {number}'.encode()).hexdigest()[:16]}": rows
        for number, rows in enumerate(rest)
    }


def _written(
    message: UsageMessage, rest: dict[str, list[int]], is_retry: bool = False
) -> list[str]:
    delivery, cut = message.delivery, message.manifest.cut if message.manifest else 1
    parcels = {name: Parcel(rows, _texts(message, rows)) for name, rows in rest.items()}
    return [
        write_message(delivery, message.feed, name, parcel, cut, is_retry)
        for name, parcel in parcels.items()
    ]


def _texts(message: UsageMessage, rows: Sequence[int]) -> list[str]:
    return record_texts([given_fields(message.records[row]) for row in rows])
