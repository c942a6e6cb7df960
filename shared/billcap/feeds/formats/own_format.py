"""A record written out in Billcap's own format, which any of its readers takes back."""

from typing import Any

from billcap.domain.values.events import iso
from billcap.domain.values.money import format_money
from billcap.domain.values.records import UNIT_OF, Record


def record_fields(line: str, record: Record) -> dict[str, Any]:
    """Without the fields that are at their defaults."""
    fields: dict[str, Any] = {"id": record.id, "line": line, "start": iso(record.start)}
    if not record.void:
        fields |= {"kind": record.kind, UNIT_OF[record.kind]: record.quantity}
    optional = {
        "to": record.to,
        "direction": record.direction == "in" and "in",
        "visited": record.visited,
        "charge": record.charge is not None and format_money(record.charge),
        "service_charge": record.service_charge and format_money(record.service_charge),
        "charge_code": record.charge_code,
        "void": record.void,
        "revision": record.revision,
        "running": record.running,
    }
    return fields | {key: value for key, value in optional.items() if value}
