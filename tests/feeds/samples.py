"""Small usage files in each format, and short ways to read them."""

import csv
import io
import json
from collections.abc import Sequence
from contextlib import closing
from typing import Any

from billcap.domain.values.numbering.plans import GB
from billcap.feeds.formats.freeswitch import FreeSwitch
from billcap.feeds.formats.uk_standard import NAMES
from billcap.feeds.inspection import Inspection
from billcap.feeds.reader import UsageFile
from billcap.feeds.rows import Rejected, Row, Usage
from billcap.feeds.settings import Feed

Grid = list[list[str]]

OWN: Grid = [
    ["id", "line", "kind", "start", "seconds", "bytes", "to", "charge", "service_charge"],
    ["a", "+447700900001", "call", "2026-03-05 09:00:00", "61", "", "02079460123", "0.125", ""],
    ["b", "Café trunk", "call", "2026-03-15 19:30:00", "1200", "", "118118", "1.50", "1.235"],
    ["c", "07700900002", "data", "2026-04-16 00:10:00", "", "2048000", "", "12.00", ""],
    ["d", "07700900002", "sms", "2026-04-01 12:00:00", "", "", "+447700900003", "0.04", ""],
]
RECORD = {"id": "a", "line": "T", "kind": "call", "start": "2026-03-05T09:00:00Z", "seconds": 61}


def uk_row(**cells: str) -> list[str]:
    usual = {
        "call_type": "V",
        "customer_identifier": "07700900001",
        "number_dialled": "02079460123",
        "date": "05/03/2026",
        "time": "09:00:00",
        "duration": "61",
        "description": "London",
        "sales_price": "0.125",
        "record_id": "A1",
        "currency": "GBP",
    }
    return [(usual | cells).get(name.replace(" ", "_"), "") for name in NAMES]


UK: Grid = [
    [name.title() for name in NAMES],
    uk_row(),
    uk_row(
        record_id="A2",
        customer_identifier="Café trunk",
        date="15/03/2026",
        time="19:30:00",
        number_dialled="118118",
        sales_price="2.735",
        service_charge="1.235",
    ),
    uk_row(record_id="A3", call_type="G", date="16/04/2026", duration="0", total_bytes="2048000"),
    uk_row(record_id="A4", call_type="M", description="SMS to mobile", duration="0"),
    uk_row(record_id="A5", call_type="U", duration="0", sales_price="0.00"),
]


ASTERISK = {
    "src": "07700900001",
    "dst": "02079460123",
    "dcontext": "from-internal",
    "clid": '"Lee, Ann" <100>',
    "channel": "PJSIP/100-00000001",
    "dstchannel": "PJSIP/trunk-00000002",
    "lastapp": "Dial",
    "lastdata": "PJSIP/trunk,60",
    "start": "2026-03-05 09:00:00",
    "answer": "2026-03-05 09:00:04",
    "end": "2026-03-05 09:01:05",
    "duration": "65",
    "billsec": "61",
    "disposition": "ANSWERED",
    "amaflags": "DOCUMENTATION",
    "uniqueid": "1772701200.10",
}
FREESWITCH = {
    "caller_id_name": "Ann Lee",
    "caller_id_number": "07700900001",
    "destination_number": "02079460123",
    "context": "default",
    "start_stamp": "2026-03-05 09:00:00",
    "answer_stamp": "2026-03-05 09:00:04",
    "end_stamp": "2026-03-05 09:01:05",
    "duration": "65",
    "billsec": "61",
    "hangup_cause": "NORMAL_CLEARING",
    "uuid": "00000000-0000-4000-8000-00000000000a",
}


def master(layout: type, *calls: dict[str, str], width: int | None = None) -> str:
    usual = FREESWITCH if layout is FreeSwitch else ASTERISK
    grid = [[(usual | call).get(name, "") for name in layout.names][:width] for call in calls]
    return as_csv(grid, quoting=csv.QUOTE_ALL)


def as_csv(grid: Sequence[Sequence[str]], **dialect: Any) -> str:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n", **dialect).writerows(grid)
    return text.getvalue()


def as_json_lines(grid: Grid) -> str:
    records = (dict(zip(grid[0], row, strict=True)) for row in grid[1:])
    return "".join(json.dumps(record, ensure_ascii=False) + "\n" for record in records)


def usage_file(content: str | bytes, **settings: Any) -> UsageFile:
    data = content.encode() if isinstance(content, str) else content
    return UsageFile(lambda: io.BytesIO(data), "usage.csv", Feed.read(settings), "acme")


def rows(content: str | bytes, **settings: Any) -> list[Row]:
    return list(usage_file(content, **settings).rows())


def records(content: str | bytes, **settings: Any) -> list[dict[str, Any]]:
    """The fields of a file in which every row is usage."""
    found = rows(content, **settings)
    assert [row for row in found if not isinstance(row, Usage)] == []
    return [row.fields for row in found]


def reasons(content: str | bytes, **settings: Any) -> dict[int, str]:
    return {row.row: row.reason for row in rows(content, **settings) if isinstance(row, Rejected)}


def meaning(content: str | bytes, **settings: Any) -> tuple[dict[str, int], list[object]]:
    """The counts and the normalised records: all that mess must leave as it was."""
    with closing(Inspection(usage_file(content, **settings), Feed.read(settings), GB)) as found:
        kept = [(line.casefold(), record) for _, line, record in found.records()]
        return dict(+found.counts), kept


def detail_entry(minute: int, octets: object, status: str = "Interim-Update") -> str:
    """One entry of a FreeRADIUS detail file, for 4 GB and these octets."""
    return (
        "Thu Mar  5 10:00:00 2026\n"
        f"\tAcct-Status-Type = {status}\n"
        '\tAcct-Session-Id = "A1"\n'
        '\tCalling-Station-Id = "+447700900001"\n'
        '\tUser-Password = "hunter2"\n'
        f'\tEvent-Timestamp = "Mar  5 2026 09:{minute}:00 UTC"\n'
        f"\tAcct-Input-Octets = {octets}\n"
        "\tAcct-Output-Gigawords = 1\n"
        "\tTimestamp = 1772704800\n\n"
    )


def both_legs() -> str:
    """One FreeSWITCH call, logged from each end."""
    other = {"uuid": "00000000-0000-4000-8000-00000000000b", "context": "public"}
    return master(FreeSwitch, {"bleg_uuid": other["uuid"]}, other)
