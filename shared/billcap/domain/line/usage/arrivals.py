"""A record as it arrives at a line, and the verdict on it."""

from collections.abc import Sequence
from datetime import date, timedelta
from operator import attrgetter

from msgspec import Struct
from msgspec.structs import replace

from billcap.domain.rating.ledger import Delivery, Entry, Outcome
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.domain.values.records import Record
from billcap.domain.values.rereading import Sent, as_first_taken, is_same

MAX_AHEAD = timedelta(days=1)


class Arrival(Struct, frozen=True, gc=False):
    record: Record
    delivery: Delivery
    row: int

    def as_sent(self) -> Sent | None:
        """The fields that the record was read from, if they are at hand."""
        return None


class Verdict(Struct, frozen=True, gc=False):
    outcome: Outcome
    period: date | None = None  # set if the ledger holds this row
    reason: str = ""  # for a rejection, or what its sender should know of a row that was taken


ERASED = Verdict("rejected", reason="its line has been erased")

ledger_order = attrgetter("delivery.received", "record.start", "record.id", "row")


def as_held(arrival: Arrival, versions: Sequence[Entry], plan: NumberingPlan) -> Arrival:
    record, held = arrival.record, [entry.record for entry in versions]
    if record in held:
        return arrival
    if same := next((each for each in held if is_same(each, record)), None):
        return replace(arrival, record=same)
    if any(each.to != record.to for each in held):
        sent = arrival.as_sent()
        if sent and (first := as_first_taken(record, sent, plan, held)):
            return replace(arrival, record=first)
    return arrival


def makes_redundant(held: Entry, arrival: Arrival) -> bool:
    """Whether a repeat of a held version can be forgotten.

    It is written down if it shows that the version was received earlier, or if what is held
    could be withdrawn with its import and leave this delivery's copy out of the bill.
    """
    if held.delivery.id == arrival.delivery.id:
        return held.row < arrival.row
    return not held.delivery.is_import and held.delivery.received <= arrival.delivery.received
