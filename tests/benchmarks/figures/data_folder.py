"""`billcap serve --data` with a month of a reseller's usage.

moto would take many minutes over the whole month. So the first day is metered, what it added to
the folder is copied under other keys for the days between, and the last day is metered on top.
"""

import resource
import sys
from concurrent.futures import ProcessPoolExecutor
from datetime import timedelta
from pathlib import Path
from tempfile import TemporaryDirectory
from time import perf_counter, process_time
from typing import NamedTuple

from billcap.local.emulator.aws.gateway import call_api
from billcap.local.emulator.stack import local_stack
from billcap.local.keeping.folder import DATABASE, Entry, opened
from billcap.local.keeping.stack import KeptStack
from billcap.services.admin.configure import apply_configuration
from billcap.services.admin.keys import NewKey, create_key
from billcap.services.lines.enrolment import save_lines
from tests.benchmarks.report import Figure
from tests.benchmarks.rig import AUTHOR, Rig
from tests.benchmarks.workloads import Mobiles, configuration, start_of

RESELLER, DAYS = Mobiles(1000), 30

_LONE_RECORDS = 20
_ADDED_DAILY = ("page#", "import#", "outbox#", "usage.csv")


class Day(NamedTuple):
    open_s: float
    meter_s: float
    keep_s: float
    lone_keep_s: float
    lone_wait_s: float
    list_s: float
    peak_bytes: int


def data_folder_figures():
    with TemporaryDirectory() as name, ProcessPoolExecutor(1, max_tasks_per_child=1) as pool:
        path = Path(name)
        first = pool.submit(meter_day, path, 1).result()
        _copy_first_day(path)
        last = pool.submit(meter_day, path, DAYS).result()
        size = (path / DATABASE).stat().st_size
    yield Figure(f"A data folder with a month of {RESELLER.count:,} mobiles", size / 1e6, " MB")
    yield Figure("... CPU to open it", last.open_s, " s")
    yield Figure("... peak memory", last.peak_bytes / 1e6, " MB")
    yield Figure("CPU to meter the last day's file", last.meter_s, " s")
    yield Figure("... of which keeping, for each line", last.keep_s / RESELLER.count * 1000, " ms")
    yield Figure("... against the first day", last.keep_s / first.keep_s, "x", at_most=2)
    yield Figure("CPU to keep a lone record, in both its writes", last.lone_keep_s * 1000, " ms")
    yield Figure("... against the first day", last.lone_keep_s / first.lone_keep_s, "x", at_most=2)
    yield Figure("... and elapsed, with the waits for the disk", last.lone_wait_s * 1000, " ms")
    yield Figure("CPU to list the newest events", last.list_s, " s")


def meter_day(path, day):
    evening, spent = start_of(day) + timedelta(hours=22), [0, 0]

    def keep():
        began = process_time(), perf_counter()
        kept.keep()
        spent[:] = spent[0] + process_time() - began[0], spent[1] + perf_counter() - began[1]

    with local_stack(evening) as stack:
        began = process_time()
        with opened(path) as folder:
            kept, open_s = KeptStack(stack, folder), process_time() - began
            if day == 1:
                apply_configuration(stack.backend, configuration(), AUTHOR)
                save_lines(stack.backend, RESELLER.lines(), AUTHOR)
            key = create_key(stack.backend, NewKey(name=f"day-{day}", scope="read"), AUTHOR).key
            stack.settle()
            kept.keep()

            stack.keep, records, began = keep, RESELLER.records(day), process_time()
            Rig(stack, None).drop(records[:-_LONE_RECORDS])
            meter_s, keep_s, spent[:] = process_time() - began, spent[0], (0, 0)
            for record in records[-_LONE_RECORDS:]:
                Rig(stack, None).send(evening, record)

            for _ in range(2):  # the first loads the API's code
                began = process_time()
                answer = call_api(stack, "GET", "/v1/events", {"authorization": f"Bearer {key}"})
                assert answer.status == 200
            list_s = process_time() - began
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_bytes = peak if sys.platform == "darwin" else peak * 1024
    lone = (each / _LONE_RECORDS for each in spent)
    return Day(open_s, meter_s, keep_s, *lone, list_s, peak_bytes)


def _copy_first_day(path):
    with opened(path) as folder:
        daily = [
            (holder, key, entry)
            for holder in ("table/Table", "bucket/Inbox")
            for key, entry in folder.read(holder)
            if any(part.startswith(_ADDED_DAILY) for part in key)
        ]
        for day in range(2, DAYS):
            copies = [(holder, _copy(key, entry, day)) for holder, key, entry in daily]
            folder.write(copies, start_of(day))


def _copy(key, entry, day):
    if "pk" not in entry.facts:
        return (key[0], f"{day}-{key[1]}"), entry
    facts = {name: value for name, value in entry.facts.items() if not name.startswith("due_")}
    pk = f"{key[0]}-{day}"
    return (pk, key[1]), Entry(facts | {"pk": {"S": pk}})
