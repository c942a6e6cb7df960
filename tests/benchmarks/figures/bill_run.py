"""A bill run at full size, from its check to its downloads, against a recording."""

import gc
import json
import tracemalloc
from copy import copy
from datetime import UTC, datetime
from itertools import count
from random import Random
from time import process_time
from typing import NamedTuple

from msgspec.structs import replace

from billcap.aws.items import Item, Key
from billcap.aws.lines.archive import period_key
from billcap.aws.lines.directory import list_keys_of
from billcap.aws.lines.heads import next_head
from billcap.config.configuration import Configuration
from billcap.domain.rating.periods import RateTotal
from billcap.domain.rulebook.listings import Line
from billcap.local.emulator.aws.gateway import call_api
from billcap.services.admin.configure import apply_configuration
from billcap.services.bill_runs.downloads import volumes
from billcap.services.bill_runs.runs import find_run
from billcap.services.lines.enrolment import save_lines
from billcap.services.lines.views import view_line
from tests.benchmarks.recording import Recording
from tests.benchmarks.report import Figure
from tests.benchmarks.rig import AUTHOR, rig_for
from tests.benchmarks.units import Tally
from tests.benchmarks.workloads import MONTH, Mobiles, terms
from tests.web.api.support import Client
from tests.web.console.support import Staff

LINES, LARGE_ACCOUNT = 100_000, 5000

_TRACED_EVERY = 20  # of the batches, since tracing makes a job several times slower


class Billed(NamedTuple):
    tally: Tally
    job_bytes: int  # the most that any job allocated at once
    download_bytes: int  # likewise
    answer_bytes: int
    job_s: float


def bill_run_figures():
    tenth, full = bill(LINES // 10), bill(LINES)
    name = f"A bill run of {LINES:,} lines: the most memory that a job takes"
    yield Figure(name, full.job_bytes / 1e6, " MB")
    yield Figure("... against a tenth as many", full.job_bytes / tenth.job_bytes, "x", at_most=1.5)
    yield Figure("... and that a download takes", full.download_bytes / 1e6, " MB", at_most=256)
    yield Figure("... its largest answer", full.answer_bytes / 1e6, " MB", at_most=3.5)
    yield Figure("... jobs", full.tally.invocations["Meter"])
    yield Figure("... CPU of the longest batch", full.job_s, " s")
    yield Figure("... read units a line", full.tally.read_units / LINES)
    yield Figure("... write units a line", full.tally.write_units / LINES)


def bill(lines):
    with rig_for(Mobiles(count=0), counted=True) as rig:
        stack, backend = rig.stack, rig.backend
        stack.set_clock(datetime(2026, 4, 10, tzinfo=UTC))
        pattern = _a_mobile(backend)
        backend.threads, recording = 1, Recording(rig)
        api, staff = Client.with_key(stack, "operate"), Staff(stack)
        staff.sign_in()
        owed = _store_lines(backend, pattern, lines)
        gc.freeze()  # or the collector spends minutes going through what is recorded
        watch = _Watch(stack)
        with rig.counter.counting() as tally:
            api.ok("POST", "/bill-runs", {"month": "2026-03"})
            recording.deliver(backend.settings.work_queue, "Meter")
            (totals,) = api.ok("POST", "/bill-runs/1/issue", {})["totals"]
        assert int(totals["total"].replace(".", "")) == owed

        cookie = "; ".join(f"{name}={each.value}" for name, each in staff.cookies.items())
        browser = {"host": "localhost", "cookie": cookie, "accept-encoding": "gzip"}
        for name, file in find_run(backend, "1").files.items():
            assert api.request("GET", f"/bill-runs/1/files/{name}").status == 200
            for part in range(len(volumes(file))):
                path = f"/bill-runs/1/files/{name}?part={part + 1}"
                assert call_api(stack, "GET", path, browser).status == 200
        gc.unfreeze()
    return Billed(tally, watch.peaks["Meter"], watch.peaks["Api"], watch.answer_bytes, watch.job_s)


class _Watch:
    def __init__(self, stack):
        self.peaks, self.answer_bytes, self._batches = {"Meter": 0, "Api": 0}, 0, count()
        self.job_s = 0
        self._invoke, stack.invoke = stack.invoke, self._watched

    def _watched(self, function, event):
        is_batch = any("batch" in each["body"] for each in event.get("Records", []))
        if not is_batch or next(self._batches) % _TRACED_EVERY == 1:
            tracemalloc.start()
        began = process_time()
        returned, answer = self._invoke(function, event)
        if not tracemalloc.is_tracing():
            self.job_s = max(self.job_s, process_time() - began)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        self.peaks[function.name] = max(self.peaks[function.name], peak)
        self.answer_bytes = max(self.answer_bytes, len(json.dumps(answer)))
        return returned, answer


def _a_mobile(backend):
    document = terms()
    document["tariffs"]["mobile"]["vat_percent"] = 20
    apply_configuration(backend, Configuration.with_built_in_limits(document), AUTHOR)
    listing = {"id": "pattern", "tariff": "mobile", "start": "2026-03-01", "rental": 12}
    save_lines(backend, [Line.read(listing | {"limits": {"spend-cap": 100}})], AUTHOR)
    return view_line(backend, "pattern"), backend.lines.head("pattern").tally


def _store_lines(backend, pattern, lines):
    """Copies, since adding each would take longer than the run. Returns their March, in pence.

    One account has 5,000 of them. Half of the rest are in accounts of about five, and no account's
    lines have numbers that are near each other.
    """
    (draft, tally), random, owed = pattern, Random(lines), 0
    state, march = draft.state, draft.period(MONTH.date())
    large, accounts = set(random.sample(range(lines), LARGE_ACCOUNT)), set()
    for n, digits in enumerate(random.sample(range(10**9), lines)):
        small = f"Customer {random.randrange(lines // 10)} Ltd" if n % 2 else None
        account, pence = "Large plc" if n in large else small, random.randrange(6000)
        draft = copy(draft)
        draft.state = replace(
            state, line=replace(state.line, id=f"+447{digits:09}", account=account)
        )
        rates = {"calls": {"call": RateTotal(1, 60, pence * 10_000)}}
        period = replace(march, account=account, balance=replace(march.balance, rates=rates))
        head, *_ = items = next_head(None, draft, tally)[1]
        items.append(Item.holding(Key(head.pk, period_key(period.first_day)), period))
        items += [Item(*key) for key in list_keys_of(draft.state) if key.pk.startswith("list#")]
        backend.table.write_many(items)
        owed += 1200 + pence
        accounts.add(account)
    backend.directory.add_accounts(filter(None, accounts))
    return owed
