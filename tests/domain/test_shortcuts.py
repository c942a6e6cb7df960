"""Each shortcut that metering takes gives what the long way round would."""

from bisect import bisect_right
from datetime import UTC, datetime, timedelta
from decimal import Decimal
from itertools import product
from zoneinfo import ZoneInfo

import pytest
from hypothesis import given
from hypothesis import strategies as st

from billcap.domain.rating.clauses import Terms
from billcap.domain.rulebook.selectors import Traffic
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values import records
from billcap.domain.values.errors import Invalid
from billcap.domain.values.money import read_money
from billcap.domain.values.numbering.plans import GB
from billcap.domain.values.prefixes import PrefixTable, edges_of
from billcap.domain.values.records import RawRecord, Record, read_record
from tests.domain.support import a_line, call

NUMBERS = [
    *("", "150", "1501", "999", "911", "116123", "118118", "reception"),
    *("+", "+4", "+44", "+442079460123", "+442079460124", "+441134960123", "+443069990123"),
    *("+447700900555", "+447700300555", "+449098790123", "+12025550123", "+12125550123"),
]
SELECTORS = [
    *({"to": to} for to in ("+", "+1", "+1202", "+4420", "+442079460123", "+4477", "150", "911")),
    *({"to": to} for to in ("landline", "mobile", "international", "service", "other")),
    *({"hours": hours} for hours in ("08:00-18:00", "22:00-01:30", "17:59-24:00", "00:00-01:00")),
    {"days": ["sat"]},
    {"since": "2026-03-29"},
    {"until": "2026-03-30"},
    {"roaming": True},
    {"direction": "in"},
    {"kinds": "sms"},
]
# Either side of each half hour, over a weekend on which the clocks change.
STARTS = [
    datetime(2026, 3, 27, tzinfo=UTC) + timedelta(minutes=30 * half_hours, seconds=seconds)
    for half_hours in range(4 * 48)
    for seconds in (-61, -1, 0, 60)
]
RECORDS = [Record("default", "a", start, "call", 1, NUMBERS[-1]) for start in STARTS] + [
    Record("default", "a", STARTS[0], kind, 1, to, direction, visited)
    for kind, to, direction, visited in product(
        ("call", "sms"), NUMBERS, ("out", "in"), (None, "US")
    )
]

TIDY = {"id": "a", "start": "2026-03-05T10:00:00Z", "seconds": 61, "bytes": 5, "to": "+4420"}
ODD = [None, "", " ", " a", "a b", "a\u00a0b", "\0", "é", "a" * 200, "a" * 201, [], ["a"], {}]
ODD += [0, 1, -1, True, False, "0", "12", "1.5", "0.0000001", Decimal("2.0"), 10**6 + 1, 2**60]
ODD += ["call", "Call", "data", "in", "IN", "true", "FR", "GB", "020 7946 0123", "+4402079460123"]
ODD += ["2026-03-05", "2026-03-05T10:00", "2026-03-05t10:00z", "2026-03-05ß10:00Z", STARTS[0]]
ODD += [
    "2026-03-05T10:00+01:00",
    "2026-03-05 10:00:00.5+00:00",
    "1989-12-31T23:59Z",
    "2100-01-01T00Z",
]


def outcome(read, value):
    try:
        return read(value)
    except (Invalid, ArithmeticError):
        return "refused"


@given(st.sets(st.text("019", min_size=1, max_size=4)), st.text("019x", max_size=5))
def test_a_table_finds_the_longest_prefix(prefixes, text):
    table = PrefixTable({prefix: f"of {prefix}" for prefix in prefixes})
    longest = max(filter(text.startswith, prefixes), key=len, default=None)
    assert next(table.matches(text), None) == (longest and (longest, f"of {longest}"))
    assert table.get(text) == (longest and f"of {longest}")


@given(st.sets(st.text("019", min_size=1, max_size=3)), st.lists(st.text("019x", max_size=4)))
def test_texts_between_the_same_edges_have_the_same_prefixes(prefixes, texts):
    edges, found = edges_of(prefixes), {}
    for text in texts:
        begins_with = set(filter(text.startswith, prefixes))
        assert found.setdefault(bisect_right(edges, text), begins_with) == begins_with


@pytest.mark.parametrize("kind", ["call", "sms", "data"])
def test_a_record_is_read_or_refused_as_it_would_be_in_full(kind):
    def read(how, fields):
        try:
            return repr(how(RawRecord(**fields), "feed", ZoneInfo("Europe/Paris"), GB))
        except Invalid as error:
            return str(error)

    assert records._read_if_tidy(RawRecord(**TIDY, kind=kind), "feed", GB)
    for name, value in product(records.FIELDS, ODD):
        fields = TIDY | {"kind": kind, name: value}
        assert read(read_record, fields) == read(records._read_in_full, fields)


@given(
    st.text("019._+- e²٣", max_size=18) | st.from_regex(r"[0-9]{1,11}\.?[0-9]{0,8}", fullmatch=True)
)
def test_money_as_text_is_the_decimal_that_it_spells(text):
    assert outcome(read_money, text) == outcome(lambda each: read_money(Decimal(each)), text)


@pytest.mark.parametrize("selector", SELECTORS, ids=str)
def test_remembered_clauses_are_those_that_select_the_record(selector):
    tariff = Tariff.read({"rates": [selector | {"price": 1}]})
    terms, (rate,) = Terms(tariff, {}, {}), tariff.rates
    for record in RECORDS:
        local_time = record.start.astimezone(tariff.zone)
        traffic = Traffic.of(record.kind, record.direction, record.to, record.visited, GB)
        clauses = terms.clauses_for(record, local_time)
        assert (clauses.flat_rate or (None, None, None)) == clauses.rate_for(record, local_time)
        assert clauses.is_emergency == traffic.is_emergency
        assert traffic.is_emergency or bool(clauses.rates) == rate.selects(traffic, local_time)


@pytest.mark.parametrize("selector", [{"days": ["sun"]}, {"hours": "22:00-01:30"}], ids=str)
def test_records_that_share_a_day_are_rated_as_they_would_be_one_at_a_time(selector):
    tariff = {
        "rates": [selector | {"price": 1}, {"price": 2}],
        "daily_fees": [{"name": "day", "price": 1}],
    }
    calls = [call(1, id=str(n), start=start.isoformat()) for n, start in enumerate(STARTS[::3])]
    together, singly = (a_line(tariff, at="2026-03-31T12:00", start="2026-03-01") for _ in "ab")
    assert set(together.use(*calls).outcomes) == {"counted"}
    for each in calls:
        singly.use(each)
    assert together.state.period.balance == singly.state.period.balance
