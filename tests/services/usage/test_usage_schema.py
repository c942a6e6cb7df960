"""The published schema against the meter itself, at the edge of each of its rules."""

import json
from pathlib import Path

from jsonschema import Draft202012Validator

from billcap.domain.values.records import FIELDS
from billcap.services.usage.messages import MAX_RECORDS_RECEIVED
from tests.services.support import ANN, Operator, call, line

SCHEMA = json.loads((Path(__file__).parents[3] / "docs/usage-message.schema.json").read_text())
VALIDATOR = Draft202012Validator(SCHEMA)
ANYTHING_GOES = '[tariffs.basic]\nrates = [{ direction = "any", price = 0 }]'

KINDS = {"bytes": "data", "messages": "sms", "running": "data"}
TRIED = {
    "id": ["a b", 7, "x" * 200, "x" * 201, "", " ", "a\0", 1.5, True, None],
    "line": ["07700 900001", 447700900001, "", [ANN]],
    "kind": ["call", "sms", "mms", "data", "fax", None],
    "start": [
        *("2026-03-05T09:00", "2026-03-05 09:00:00.123456789", "2026-03-05T09:00:00+0100"),
        *("2026-03-05T04:00:00-05:00", "2026-03-05", "05/03/2026 09:00", "1989-03-05T09:00", 0),
    ],
    "seconds": [0, 60.0, 31_622_400, 31_622_401, -1, 1.5, True, "a minute"],
    "bytes": [0, 1024**5, 1024**5 + 1, -1],
    "messages": [0, 1_000_000, 1_000_001],
    "to": ["+44 20 7946 0000", 999, "sip:desk@example.com", "1" * 201, 1.5],
    "direction": ["in", "out", "any"],
    "visited": ["fr", "FRA", "UK", "France!", 33],
    "charge": [0, 0.5, "0.1234567", "1000000.00", 1_000_001, "1000000.01", -1, "£1"],
    "service_charge": [1_000_000, "2", -0.01, [1]],
    "charge_code": ["UKN", 7, "x" * 200, "x" * 201, 1.5],
    "void": [True, False, "yes"],
    "running": [True, False, "yes"],
    "revision": [0, 2**53, 2**53 + 1, -1],
}


def test_the_schema_is_one_and_states_the_meters_own_fields_and_limit():
    Draft202012Validator.check_schema(SCHEMA)
    assert SCHEMA["$defs"]["record"]["properties"].keys() - {"feed"} == set(FIELDS) == set(TRIED)
    assert SCHEMA["$defs"]["records"]["maxItems"] == MAX_RECORDS_RECEIVED


def test_the_meter_takes_a_record_just_when_the_schema_does(stack):
    changes = [
        {"kind": KINDS.get(field, "call"), field: value}
        for field, values in TRIED.items()
        for value in values
    ]
    records = [call(f"c{number}") | change for number, change in enumerate(changes)]
    records += [
        {key: value for key, value in call(f"no-{missing}").items() if key != missing}
        for missing in ("id", "kind", "start", "seconds", "to")
    ]
    records += [{"id": "gone", "line": ANN, "start": "2026-03-05T09:00", "void": True}]
    operator = Operator(stack, ANYTHING_GOES, [line()])
    operator.send(records)
    rejected = [records[row - 1] for row in sorted(reject.row for reject in operator.rejects())]
    assert rejected == [record for record in records if not VALIDATOR.is_valid([record])]
    assert 0 < len(rejected) < len(records)


def test_the_meter_takes_a_body_just_when_the_schema_does(stack):
    operator, records = Operator(stack, ANYTHING_GOES, [line()]), [call("a")]
    bodies = [
        *(records, records[0], {"records": records}, {"records": []}),
        {"format": 1, "feed": "default", "received": "2026-03-05T09:30:00Z", "records": records},
        *(7, {}, [records], {"records": records[0]}, records[0] | {"feed": "acme"}),
        *({"records": records, key: 0} for key in ("format", "received", "delivery", "sender")),
    ]
    for body in bodies:
        before = len(operator.rejects())
        operator.send(body)
        assert (len(operator.rejects()) == before) == VALIDATOR.is_valid(body), body
