"""Opening an account of 5,000 lines, and reading its statement for a month that has ended."""

import gc
from time import process_time

from tests.benchmarks.figures.accounts import LARGE, PooledMobiles, PooledReseller
from tests.benchmarks.report import Figure
from tests.benchmarks.rig import rig_for
from tests.benchmarks.workloads import Mobiles
from tests.web.api.support import Client
from tests.web.console.support import Staff

_ACCOUNT = "/accounts/account-0"
_STATEMENT = f"{_ACCOUNT}/statements/2026-03"


def account_page_figures():
    workload = PooledMobiles(count=LARGE, size=LARGE)
    with rig_for(Mobiles(count=0), counted=True) as rig:
        reseller = PooledReseller(rig, workload)
        rig.end_day(1)
        reseller.drop(workload.records(1))
        reseller.turn_month(workload)
        api, staff = Client.with_key(rig.stack, "read"), Staff(rig.stack)
        staff.sign_in()
        staff.get(_ACCOUNT)  # which loads the templates
        rig.stack.settle = lambda: None  # a recording is not polled
        for name, request in {
            f"An account of {LARGE:,} lines: its page": lambda: staff.get(_ACCOUNT),
            "... 1,000 lines of its statement": lambda: api.request("GET", _STATEMENT, limit=1000),
        }.items():
            with rig.counter.counting() as tally:
                began, answer = process_time(), request()
                spent = process_time() - began
            assert answer.status == 200
            yield Figure(f"{name}, CPU", spent, " s", at_most=5)
            yield Figure("... AWS calls", tally.calls.total())
            yield Figure("... its answer", len(answer.body) / 1e6, " MB", at_most=3.5)
        gc.unfreeze()
