"""Records that were, or must be, read otherwise than a line's records are read today."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from msgspec.structs import replace

from billcap.domain.values.errors import Invalid
from billcap.domain.values.numbering.dialling import read_dialled
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.domain.values.numbering.outside_line import behind_dial_prefix
from billcap.domain.values.records import RawRecord, Record, read_text, read_visited

Sent = RawRecord | Mapping[str, Any]


def without_dial_prefix(sent: Sent, prefixes: Sequence[str], plan: NumberingPlan) -> Sent:
    """A copy of a record's fields, in which `to` has lost its feed's outside-line digit."""
    try:
        if _field(sent, "direction").lower() == "in":
            return sent
        to = behind_dial_prefix(_field(sent, "to"), prefixes, plan)
    except Invalid:
        return sent  # reading the record will name the field, if it matters
    return replace(sent, to=to) if isinstance(sent, RawRecord) else {**sent, "to": to}


def in_plan(record: Record, sent: Sent, plan: NumberingPlan) -> Record:
    """For a record of a period from before, or after, its tariff's country was stated."""
    if record.void:
        return record
    place = _field(sent, "visited")
    visited = read_visited(place, plan) if place else None
    return replace(record, to=read_dialled(_field(sent, "to"), plan, visited), visited=visited)


def as_first_taken(
    record: Record, sent: Sent, plan: NumberingPlan, held: Iterable[Record]
) -> Record | None:
    """The held version that this one repeats, if format 1 read its number otherwise.

    It read every number as dialled at home, and kept some caller-id prefixes and any last # or *.
    Were the repeat taken for a new version, it would undo any correction that had come since.
    """
    if record.void or not (dialled := _field(sent, "to")):
        return None
    spellings = {plan.normalise(dialled), dialled, dialled.removeprefix("'")}
    if plan.without_feature_prefix(keys := plan.keys_of(dialled)) != keys:
        spellings |= {keys, "+" + keys}
    respelled = (each for each in held if each.to in spellings)
    return next((each for each in respelled if is_same(replace(each, to=record.to), record)), None)


def is_same(one: Record, other: Record) -> bool:
    """Format 1 kept no charge codes, so a version without one is the same as with any."""
    if one.charge_code and other.charge_code:
        return one == other
    return replace(one, charge_code=other.charge_code) == other


def _field(sent: Sent, name: str) -> str:
    value = getattr(sent, name) if isinstance(sent, RawRecord) else sent.get(name)
    return read_text(value) if value else ""
