"""Packed, bulky and misshapen bodies. `benchmarks/figures/refusals.py` times them at full size."""

import gzip
import json
import tracemalloc
from hashlib import sha256

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from billcap.config.configuration import Configuration
from billcap.feeds.rows import Usage
from billcap.services.exact_json import read_json, record_text
from billcap.services.usage.messages import as_row
from billcap.web.api.posted_records import record_texts
from tests.web.api.support import CONFIGURATION, call

pytestmark = pytest.mark.slow

USAGE = "/feeds/default/usage"
RECORDS = json.dumps([call("a", 1), call("b", 1)]).encode()
BODIES = {
    ("POST", USAGE): RECORDS,
    ("POST", "/lines"): b'{"id": "new", "tariff": "t"}',
    ("POST", "/line-imports"): b"id,tariff\nnew,t\nnewer,t\n",
    ("PUT", "/configuration"): json.dumps(CONFIGURATION).encode(),
}


def receipt(api, body, path=USAGE, headers=None):
    return api.get(f"/imports/{api.ok('POST', path, body, headers)['import_id']}")


def in_two_members(content):
    return gzip.compress(content[:17]) + gzip.compress(content[17:])


@pytest.mark.parametrize("route", BODIES)
def test_a_gzip_is_read_to_its_last_member_and_refused_without_its_end(api, route):
    packed = in_two_members(BODIES[route])
    cut = api.request(*route, packed[:-4])
    assert (cut.status, cut.json["detail"]) == (400, "the body is a truncated or damaged gzip file")
    api.ok(*route, packed)


def test_a_second_list_in_a_second_member_is_refused_and_not_dropped(api):
    reply = api.request("POST", USAGE, gzip.compress(RECORDS) * 2)
    assert reply.problem == (400, "invalid")
    assert api.get("/imports")["items"] == []


def test_a_posted_file_is_metered_to_its_last_member_and_refused_without_its_end(api):
    packed, path = in_two_members(RECORDS), "/feeds/default/files"
    assert "truncated" in receipt(api, packed[:-4], path)["refusal"]
    assert receipt(api, packed, path)["counted"] == 2


@pytest.mark.parametrize("route", BODIES)
def test_a_million_tiny_numbers_are_refused_without_being_read(api, route):
    packed = gzip.compress(b"[" + b"0.1," * 1_100_000 + b"0.1]")
    tracemalloc.start()
    try:
        assert api.request(*route, packed).status in (400, 413)
        assert tracemalloc.get_traced_memory()[1] < 50_000_000  # read, they take 130 MB
    finally:
        tracemalloc.stop()


def test_a_record_of_a_million_numbers_is_rejected_alone(api):
    bulky = json.dumps([call("a", 1), call("b", 1) | {"extra": [0.1] * 1_100_000}, call("c", 1)])
    found = receipt(api, gzip.compress(bulky.encode()))
    assert (found["counted"], found["rejected"]) == (2, 1)


def test_a_deck_may_hold_more_values_than_any_other_body(api, monkeypatch):
    monkeypatch.setattr("billcap.web.api.administration.MAX_VALUES", 20)
    row = {"price": 1, "increments": [60, 1], "connection_fee": 1}
    deck = [{"prefix": f"+44{n}"} | row for n in range(100)]
    api.ok("PUT", "/configuration", {"tariffs": {"d": {"rates": [{"deck": deck}]}}})
    assert api.request("PUT", "/configuration", {"x": [0] * 20}).problem == (413, "too-large")


def test_a_repeat_is_known_by_the_digest_that_earlier_releases_stored(api):
    odd = {"note": "".join(map(chr, range(200))) + "📞", "more": [1e-9, 1e30, None, {"a": True}]}
    body = json.dumps([call("a", 1) | {"charge": 0.5} | odd, call("b", 1), 7], indent=1)
    found = receipt(api, body.encode(), headers={"Idempotency-Key": "k"})
    rows = [as_row(row, value, "default") for row, value in enumerate(read_json(body), 1)]
    stored = [(row.row, row.fields) if isinstance(row, Usage) else row for row in rows]
    expected = sha256(record_text(stored).encode()).hexdigest()
    assert api.stack.backend.imports.get(found["id"]).digest == expected


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        (b"[]", "send 1 to 50,000 records, not 0"),
        (b"[" + b"{}," * 50_000 + b"{}]", "send 1 to 50,000 records, not more"),
        (b'{"records": [{}], "feed": "a"}', "unknown key 'feed'"),
        (b'{"feed": "a", "records": [{}]}', "unknown key 'feed'"),
        (b'{"records": [1], "records": [2]}', "'records' is given twice"),
        (b'{"records": null}', "records: should be a list"),
        (b"7", "must be a record"),
        (b"[{}, {]", "is not JSON"),
        (b'[{"id": "\xe9"}]', "is not JSON"),
        (b"[" * 100_000, "nested too deeply"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_usage_of_the_wrong_shape_is_refused_whole(body, problem):
    with pytest.raises(ValueError, match=problem):
        record_texts(body)


TEXT = st.text('a,]["\\\ud800£', max_size=4) | st.sampled_from(["NaN", "-Infinity", "\\ud"])
VALUES = st.recursive(
    st.none() | st.integers() | st.floats() | TEXT,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(TEXT, inner, max_size=3),
    max_leaves=6,
)


@given(
    st.lists(VALUES, min_size=1, max_size=4),
    st.booleans(),
    st.sampled_from([None, 2]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16"]),
)
def test_whatever_python_writes_is_cut_into_the_same_records(values, is_wrapped, indent, encoding):
    body = json.dumps({"records": values} if is_wrapped else values, indent=indent)
    texts = record_texts(f" {body}\n".encode(encoding))
    assert json.dumps(list(map(json.loads, texts))) == json.dumps(values)


@pytest.mark.parametrize(
    ("body", "problem"),
    [
        (b"id,tariff\n" + b"a,t\n" * 1001, "has over 1,000 lines"),
        (b"id,tariff\n" + b"\n" * 50_000, "50,000 rows"),
        (b"lines = [" + b"0," * 200_000 + b"]", "200,000 values"),
        (b"lines = []\n" + b"a." * 5000 + b"a = 1", "line 2: is nested deeper"),
    ],
    ids=lambda value: "" if isinstance(value, bytes) else value,
)
def test_a_bulky_list_of_lines_is_refused_by_its_limit(api, body, problem):
    assert problem in api.request("POST", "/line-imports", body).json["detail"]


def test_checking_stops_at_the_first_problem_of_a_list_or_table():
    tariff = {"rates": [{"deck": [0] * 50}] * 50}
    with pytest.raises(ValidationError) as raised:
        Configuration.model_validate({"tariffs": {"a": tariff, "b": tariff}})
    assert raised.value.error_count() == 1
