"""Print each figure beside its target, and then the plan. Exit with 1 if a target is missed."""

import platform
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from itertools import product
from os import cpu_count
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter

from tests.benchmarks.baselines import MOST_MARKERS
from tests.benchmarks.figures import counts, processes, timings
from tests.benchmarks.figures.account_pages import account_page_figures
from tests.benchmarks.figures.accounts import account_figures
from tests.benchmarks.figures.bill_run import bill_run_figures
from tests.benchmarks.figures.cpu import cpu_per_record, deck_slowdown
from tests.benchmarks.figures.data_folder import data_folder_figures
from tests.benchmarks.figures.fetching import fetch_figures
from tests.benchmarks.figures.grants import grant_figures
from tests.benchmarks.figures.ingesting import ingest_each_format, ingest_large_file
from tests.benchmarks.figures.large_files import run_day
from tests.benchmarks.figures.large_line import lone_record_writes
from tests.benchmarks.figures.large_period import large_period
from tests.benchmarks.figures.rerating import rerating_figures
from tests.benchmarks.figures.workbooks import workbook_figures
from tests.benchmarks.plan import Plan
from tests.benchmarks.release import NoRelease, released
from tests.benchmarks.report import FIGURES_HEADING, Figure, plan_tables
from tests.benchmarks.workloads import Mobiles, Trunks

TRUNKS, MOBILES, BUSY_TRUNK = Trunks(), Mobiles(), Trunks(1, 5000)
SCALES = (1000, 10_000, 100_000)


@cache
def counted():
    """No target here depends on the clock, so they can run side by side."""
    runs = {
        "trunk trickle": (counts.run_trickle, BUSY_TRUNK, [BUSY_TRUNK]),
        "mobile": (counts.run_month, MOBILES),
        "trunk": (counts.run_month, TRUNKS),
        # On day 30, when a balance is at its largest.
        "mobile trickle": (counts.run_trickle, Mobiles(10), [Mobiles(10)] * 29),
        "large line": (lone_record_writes,),
        "turn": (counts.run_turn, 200),
    }
    with ProcessPoolExecutor() as pool:
        started = {name: pool.submit(*run) for name, run in runs.items()}
    return {name: future.result() for name, future in started.items()}


def units():
    for name, target in (("trunk", 0.069), ("mobile", 0.25)):
        month = counted()[name]
        yield Figure(f"Write units a record: {name}", month.writes_per_record, at_most=target)
    for name, markers in (("baseline", 1), ("batched baseline", MOST_MARKERS)):
        writes = counts.baseline_writes_per_record(Trunks(1, 2 * MOST_MARKERS), markers)
        yield Figure(f"Write units a record: {name}", writes)
    trunk, mobile = counted()["trunk trickle"], counted()["mobile trickle"]
    most = max(trunk.most_writes, mobile.most_writes)
    yield Figure("Write units for a lone record that triggers nothing, worst", most, at_most=4)
    name = "... on a line with 10 contacts of each kind, 100 aliases and 30 rates in use"
    yield Figure(name, max(counted()["large line"]), at_most=4)
    most = max(tally.write_units for tally in trunk.checkpoints)
    yield Figure("... and for the one in 5,000 of a period's that triggers a checkpoint", most)
    for name in ("trunk", "mobile"):
        growth = counted()[name].read_growth
        yield Figure(f"Read units for a batch, day 30 against day 1: {name}", growth, "x", 1.2)
    most = max(trunk.recent_reads)
    yield Figure("Read units for a lone, recent record among 5,000, worst", most, at_most=10)


@cache
def days():
    """By the number of lines, and whether the file is in order of time."""
    sizes = [*reversed(SCALES), MOBILES.count]
    with ProcessPoolExecutor(max_tasks_per_child=1) as pool:
        started = {run: pool.submit(run_day, *run) for run in product(sizes, (True, False))}
    return {run: future.result().writes_per_record for run, future in started.items()}


def scale():
    for lines in SCALES:
        in_order, grouped = days()[lines, True], days()[lines, False]
        name = f"Write units a record: a day of {lines:,} mobiles, in order of time"
        yield Figure(name, in_order, at_most=0.25)
        yield Figure("... against the same rows grouped by line", in_order / grouped, "x", 1.1)


def ingest():
    rows, large = ingest_large_file()
    yield Figure(f"CPU to ingest a row, of {rows:,} for 40,000 lines", large.row_us, " us")
    yield Figure("... against the release", large.share_of_release, "x", at_most=1 / 3)
    yield Figure("... and the peak memory", large.peak_bytes / 1e6, " MB", at_most=256)
    for format, each in ingest_each_format().items():
        yield Figure(f"CPU to ingest a row: `{format}`", each.row_us, " us")
        yield Figure("... against the release", each.share_of_release, "x", at_most=1 / 3)


def speed():
    for workload, turns, target in ((TRUNKS, 24, 100), (MOBILES, 4, 8)):
        name, rates = workload.name, timings.throughput(workload, turns)
        yield Figure(f"Records a second through `meter`: {name}", rates.billcap)
        yield Figure("... against the baseline", rates.billcap / rates.baseline, "x", None, target)
        yield Figure("... against the batched baseline", rates.billcap / rates.batched, "x")
        as_deployed = rates.as_deployed / rates.baseline
        yield Figure("... through the handler, on threads, against the baseline", as_deployed, "x")
    gain = timings.overlap_gain(Mobiles(50))
    yield Figure("Gain from overlapping lines, with 10 ms added to each call", gain, "x")


def cpu():
    for workload, target in ((TRUNKS, 7), (MOBILES, 10)):
        spent = cpu_per_record(workload)
        name = f"CPU of the whole meter for a record, less its AWS calls: {workload.name}"
        yield Figure(name, spent.meter, " us")
        yield Figure("... against `json.loads`", spent.meter / spent.json_loads, "x", target)
        spent = cpu_per_record(workload, days=4, on_threads=True)
        yield Figure("... and on threads, beside moto", spent.meter / spent.json_loads, "x")
    slowdown = deck_slowdown(TRUNKS)
    yield Figure("Rating with 100,000 prefixes, against 100", slowdown, "x", at_most=1.5)


def whole_processes():
    with TemporaryDirectory() as name:
        folder = Path(name)
        start = processes.cold_start(folder)
        yield Figure("Import of the `meter` handler", start.handler * 1000, " ms")
        yield Figure("... against `import boto3`", start.handler / start.boto3, "x", at_most=2)
        deferred = start.first_invocation - start.second_invocation
        yield Figure("... and what is left to its first invocation", deferred * 1000, " ms")
        usual, tenfold = processes.run_seconds(folder)
        yield Figure("`billcap run` on 10,000 records", usual, " s")
        yield Figure("... and on ten times as many", tenfold / usual, "x", at_most=11)


PARTS = {
    "units": units,
    "scale": scale,
    "ingest": ingest,
    "speed": speed,
    "cpu": cpu,
    "period": large_period,
    "grants": grant_figures,
    "accounts": account_figures,
    "account-pages": account_page_figures,
    "bill-run": bill_run_figures,
    "rerating": rerating_figures,
    "workbooks": workbook_figures,
    "fetch": fetch_figures,
    "data-folder": data_folder_figures,
    "processes": whole_processes,
}
BESIDE_THE_RELEASE = {"ingest", "period"}


def main(names):
    if unknown := set(names) - PARTS.keys():
        sys.exit(f"there is no part {min(unknown)!r}; choose from {', '.join(PARTS)}")
    names = names or list(PARTS)
    if BESIDE_THE_RELEASE.intersection(names):
        try:
            released()
        except NoRelease as error:
            sys.exit(str(error))
    began, missed = perf_counter(), 0
    print(
        f"On moto. Python {platform.python_version()}, {cpu_count()} {platform.machine()} CPUs.\n"
    )
    print(FIGURES_HEADING)
    for name in names:
        for figure in PARTS[name]():
            print(figure.row(), flush=True)
            missed += figure.is_missed
    if {"units", "scale"} <= set(names):
        by_size = {lines: units for (lines, in_order), units in days().items() if in_order}
        plan = Plan(counted()["mobile"], counted()["turn"], counted()["mobile trickle"], by_size)
        print("", *plan_tables(plan), sep="\n\n")
    print(f"\nTargets missed: {missed}. That took {perf_counter() - began:.0f} s.")
    return 1 if missed else 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
