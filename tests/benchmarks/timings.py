"""Speed through the emulator. The runs that are compared take turns, to meet the same noise."""

import gc
from statistics import median
from time import perf_counter, process_time, sleep
from typing import NamedTuple

from tests.benchmarks.baselines import MOST_MARKERS, MarkerCounter
from tests.benchmarks.rig import envelopes_in, rig_for

ROUND_TRIP_S = 0.01


class Rates(NamedTuple):
    """Records a second of CPU, the emulator's included."""

    billcap: float
    baseline: float
    batched: float


def throughput(workload, turns):
    """Billcap and both baselines meter the same file, and must come to the same balances.

    The baselines are so slow that they do it in turns, and in each Billcap meters another day's.
    """
    with rig_for(workload) as rig:
        lines = workload.lines()
        baselines = [MarkerCounter(rig.backend, lines, each) for each in (1, MOST_MARKERS)]
        rig.end_day(1)
        first = rig.event_of(of_first := workload.records(1))
        records, ours = len(of_first), timed(rig.meter, first)
        theirs = [timed(baseline.rate, envelopes_in(first)) for baseline in baselines]
        balances = [rig.balance(line.id).rated for line in lines]
        for turn in range(turns):
            for index, baseline in enumerate(baselines):
                theirs[index] += timed(baseline.commit, turns - turn)
            rig.end_day(day := 2 + turn)
            records += len(of_day := workload.records(day))
            ours += timed(rig.meter, rig.event_of(of_day))
        for baseline in baselines:
            assert [baseline.balance(line.id) for line in lines] == balances
    return Rates(records / ours, *(len(of_first) / seconds for seconds in theirs))


def overlap_gain(workload, rounds=3):
    """How many times sooner a batch is done with its lines overlapped, when calls take time."""

    def slowly(call):
        sleep(ROUND_TRIP_S)
        return call.send()

    with rig_for(workload) as rig:
        rig.stack.calls.send = slowly
        spent = {1: [], rig.backend.threads: []}
        for day, threads in enumerate([*spent] * rounds, 1):
            rig.end_day(day)
            rig.backend.threads = threads
            spent[threads].append(
                timed(rig.meter, rig.event_of(workload.records(day)), perf_counter)
            )
    in_turn, overlapped = map(median, spent.values())
    return in_turn / overlapped


def timed(work, value, clock=process_time):
    """The collector runs, but does not go through the emulator's objects, which AWS is spared."""
    gc.collect()
    gc.freeze()
    began = clock()
    work(value)
    spent = clock() - began
    gc.unfreeze()
    return spent
