"""What accounts add to a line's cost, and that an account's size adds nothing to it."""

import gc
from dataclasses import dataclass, replace
from random import Random

from billcap.aws.table import batched
from billcap.config.configuration import Configuration
from billcap.domain.rulebook.listings import Account
from billcap.services.accounts.listing import save_accounts
from billcap.services.accounts.views import view_account
from billcap.services.admin.configure import apply_configuration
from billcap.services.lines.enrolment import save_lines
from billcap.services.usage.imports import find_import, receipt
from billcap.services.work_queue import enqueue
from tests.benchmarks.recording import Recording
from tests.benchmarks.report import Figure
from tests.benchmarks.rig import AUTHOR, rig_for
from tests.benchmarks.units import Tally
from tests.benchmarks.workloads import NEXT_MONTH, Mobiles, as_csv, terms

LARGE = 5000
_POOL = {"pooled": True, "price": "3.00", "block": "1GB"}


@dataclass(frozen=True)
class PooledMobiles(Mobiles):
    """The usual mobiles, whose data is pooled, in accounts that each have a bill limit."""

    size: int = 10  # of an account. Its numbers are scattered among the others'.

    def lines(self):
        places = Random(self.seed).sample(range(self.count), self.count)
        return [
            line.model_copy(update={"tariff": "pooled", "account": f"account-{place // self.size}"})
            for line, place in zip(super().lines(), places, strict=True)
        ]

    def accounts(self):
        limits = {"bill-limit": 40 * self.size}
        listing = {"limits": limits, "email": "accounts@example.com"}
        numbers = range(self.count // self.size)
        return [Account.read({"id": f"account-{n}", **listing}) for n in numbers]


class PooledReseller:
    """Against a recording, with one message to an invocation."""

    def __init__(self, rig, workload):
        self._rig, self._backend = rig, rig.backend
        document = terms(4)
        mobile = document["tariffs"]["mobile"]
        *others, data = mobile["allowances"]
        document["tariffs"]["pooled"] = mobile | {"allowances": [*others, data | _POOL]}
        apply_configuration(rig.backend, Configuration.with_built_in_limits(document), AUTHOR)
        rig.backend.threads, self._recording = 1, Recording(rig)
        save_accounts(rig.backend, workload.accounts(), AUTHOR)
        for some in batched(workload.lines(), 1000):
            save_lines(rig.backend, some, AUTHOR)
            gc.freeze()  # or the collector spends minutes going through what is recorded
        self.settle(stream_batch=100)

    def drop(self, records):
        stack = self._rig.stack
        import_id = stack.drop_file("usage.csv", as_csv(records))
        stack.triggers["File"].poll(stack.invoke)
        self.settle()
        found = receipt(self._backend, find_import(self._backend, import_id))
        assert found.counted == len(records), found

    def settle(self, stream_batch=1):
        recording, settings = self._recording, self._backend.settings
        recording.deliver(settings.usage_queue, "Meter")
        while recording.has_waiting(settings.work_queue, settings.dispatch_queue):
            recording.stream(stream_batch)
            recording.deliver(settings.work_queue, "Meter")
            recording.deliver(settings.dispatch_queue, "Dispatch")

    def turn_month(self, workload):
        """As the schedule would find them, which a recording has no index for."""
        self._rig.stack.set_clock(NEXT_MONTH)
        jobs = ({"account": each.id} for each in workload.accounts())
        enqueue(self._backend, "account-round", jobs)
        self.settle()


def writes_per_record(workload, days, with_turn=False):
    """From the inbox to the last alert, for a file a day."""
    with rig_for(Mobiles(count=0), counted=True) as rig:
        reseller, tally, records = PooledReseller(rig, workload), Tally(), 0
        for day in range(1, days + 1):
            rig.end_day(day)
            with rig.counter.counting(tally):
                reseller.drop(of_day := workload.records(day))
            records += len(of_day)
        drawn = sum(_period(rig, each).totals.drawn["data"] for each in workload.accounts())
        heads = rig.backend.lines.heads(line.id for line in workload.lines()).values()
        assert drawn == sum(head.state.period.balance.allowances.get("data", 0) for head in heads)
        if with_turn:
            with rig.counter.counting(tally):
                reseller.turn_month(workload)
            assert all(_period(rig, each).is_counted for each in workload.accounts())
        gc.unfreeze()
    return tally.write_units / records


def one_lines_batches(size, lines=45):
    """The mean for lone batches, and then a whole day's file, in one account of this size."""
    workload = PooledMobiles(count=size, size=size)
    with rig_for(Mobiles(count=0), counted=True) as rig:
        reseller = PooledReseller(rig, workload)
        rig.end_day(1)
        few = replace(workload, count=lines).records(1)
        with rig.counter.counting() as lone:
            for line in sorted({each["line"] for each in few}):
                reseller.drop([each for each in few if each["line"] == line])
        rig.end_day(2)
        with rig.counter.counting() as day:
            reseller.drop(records := workload.records(2))
        gc.unfreeze()
    return lone, day, len(records)


def account_figures():
    month = writes_per_record(PooledMobiles(count=100), 30, with_turn=True)
    yield Figure("Write units a record: a mobile in a pooled account, a month", month, at_most=0.35)
    scattered = writes_per_record(PooledMobiles(count=2000, size=20), 2)
    name = "... two days of 2,000 lines, in accounts of 20 with scattered numbers"
    yield Figure(name, scattered, at_most=0.35)
    (small, _, _), (large, day, records) = one_lines_batches(50), one_lines_batches(LARGE)
    name = f"... a day of one account of {LARGE:,}"
    yield Figure(name, day.write_units / records, at_most=0.35)
    busiest = max(units for key, units in day.writes.items() if key.startswith("books#"))
    yield Figure("... and the write units that its own key takes that day", busiest)
    for what, of in {
        "write units": lambda tally: tally.write_units,
        "read units": lambda tally: tally.read_units,
        "AWS calls": lambda tally: tally.calls.total(),
    }.items():
        name = f"One line's batch in an account of {LARGE:,}, against 50: {what}"
        yield Figure(name, of(large) / of(small), "x", at_most=1.1)


def _period(rig, account):
    return view_account(rig.backend, account.id).state.period
