"""The CPU that a record takes. Runs take turns with their yardstick, to meet the same noise."""

import json
from collections import Counter, defaultdict
from datetime import UTC
from functools import partial
from statistics import median
from time import process_time
from typing import NamedTuple

from billcap.aws.codec import encode
from billcap.aws.pages import encode_page
from billcap.domain.calendar import Calendar
from billcap.domain.decide import decide
from billcap.domain.draft import blank_period
from billcap.domain.fold import Fold
from billcap.domain.metering import Arrival, ledger_order, take
from billcap.domain.numbering_plans import GB
from billcap.domain.periods import Plan
from billcap.domain.records import read_line_name, read_record
from billcap.domain.state import Opening
from billcap.domain.terms import Catalogue
from billcap.services.changes import context_for
from billcap.services.exact_json import record_text
from billcap.services.meter import meter
from billcap.services.usage_messages import read_message
from tests.benchmarks.rig import envelopes_in, rig_for
from tests.benchmarks.timings import timed
from tests.benchmarks.workloads import MONTH, configuration

_LOADS_A_TURN = 8  # so that the yardstick's turn is about as long as Billcap's


class Cpu(NamedTuple):
    """Microseconds for one record."""

    steps: float  # to decode, rate, apply limits and encode
    meter: float  # those, with finding, loading and storing lines, and receipts
    json_loads: float


def cpu_per_record(workload, days=4, turns=12):
    spent = Counter()
    with rig_for(workload) as rig:
        ids = [line.id for line in workload.lines()]
        for day in range(1, days + 1):
            rig.end_day(day)
            records = workload.records(day)
            envelopes, texts = envelopes_in(rig.event_of(records)), list(map(record_text, records))
            heads = rig.backend.lines.heads(ids)
            lines = {id: (head.state, context_for(rig.backend, head)) for id, head in heads.items()}
            steps = partial(_decode_rate_limit_and_encode, lines)
            states, _ = steps(envelopes)

            for _ in range(turns):
                spent["steps"] += timed(steps, envelopes) / turns
                spent["json_loads"] += timed(_load, texts * _LOADS_A_TURN) / turns / _LOADS_A_TURN
            spent["meter"] += _outside_aws_calls(rig, envelopes)
            spent["records"] += len(records)
            assert states == {id: head.state for id, head in rig.backend.lines.heads(ids).items()}
        assert sum(state.entries for state in states.values()) == spent["records"]
    return Cpu(*(spent[name] * 1e6 / spent["records"] for name in Cpu._fields))


def deck_slowdown(workload, small=100, large=100_000, days=15):
    """Quoting and folding alone. Each day's numbers are new, so no cache has seen them."""
    folds, ratios = [_trunk_fold(small), _trunk_fold(large)], []
    tariff = folds[0].tariff

    def rate(fold):
        for record, local_time in calls:
            fold.add(record, local_time, 0, fold.quote(record, local_time, ("trunk", 1)))

    for day in range(1, days + 1):
        records = [read_record(each, "", UTC, tariff.numbering) for each in workload.records(day)]
        calls = [(record, record.start.astimezone(tariff.zone)) for record in records]
        with_small, with_large = (timed(rate, fold) for fold in folds)
        ratios.append(with_large / with_small)
    return median(ratios)


def _decode_rate_limit_and_encode(lines, envelopes):
    """From the text of messages to each line's new state, and the bytes of that and its pages."""
    arrivals, states, bodies = defaultdict(list), {}, []
    for message in map(read_message, envelopes):
        for row, fields in message.records.items():
            record = read_record(fields, message.feed, UTC, GB)
            arrivals[read_line_name(fields)].append(Arrival(record, message.delivery, row))
    for id, of_line in arrivals.items():
        draft, _ = decide(*lines[id], partial(take, arrivals=sorted(of_line, key=ledger_order)))
        states[id] = draft.state
        bodies += [encode(draft.state), *map(encode_page, draft.pages.values())]
    return states, bodies


def _load(texts):
    for text in texts:
        json.loads(text)


def _outside_aws_calls(rig, envelopes):
    in_calls = []

    def off_the_clock(call):
        began = process_time()
        try:
            return call.send()
        finally:
            in_calls.append(process_time() - began)

    rig.stack.calls.send, rig.backend.threads = off_the_clock, 1
    return timed(partial(meter, rig.backend), envelopes) - sum(in_calls)


def _trunk_fold(prefixes):
    rulebook = configuration(prefixes)
    calendar = Calendar(MONTH.date(), 1, None, None, rulebook.tariff("trunk").zone)
    span = calendar.span(MONTH.date())
    period = blank_period(Opening(Plan("trunk"), 1, 30, {}), span)
    return Fold(period, span, None, Catalogue([MONTH], lambda version: rulebook))
