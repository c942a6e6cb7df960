"""Staff who bill each month and re-rate a tariff, under the same faults as all else."""

import json
from collections import Counter
from datetime import date
from decimal import Decimal

from billcap.aws.stores.bill_run_store import BillRunStore
from billcap.services.admin.configure import apply_configuration
from billcap.services.bill_runs.runs import AT_WORK, check_month, issue_run, last_issued
from billcap.services.lines.views import statement_of_account
from billcap.services.prices.rerating import (
    WhatToRerate,
    apply_rerating,
    rerating_report,
    start_preview,
)
from tests.services.bill_runs.support import read_file

MONTHS = "2026-02", "2026-03", "2026-04"
RERATED = date(2026, 3, 1)


class BillingOffice:
    def __init__(self, stack, clerk, new_prices):
        self._stack, self._backend, self._clerk = stack, stack.backend, clerk
        self._runs, self._new_prices = BillRunStore(stack.backend.table), new_prices
        self._rerating = None

    def go_on_billing(self):
        self._clerk.insist_on(self._next_step)

    def go_on_rerating(self):
        self._clerk.insist_on(self._rerate)

    def finish(self):
        """With no more faults: the re-rating, and then every month and the last one again."""
        for step in [self._rerate] * 2 + [self._next_step] * 2 * (len(MONTHS) + 1):
            step()
            self._stack.settle()

    def violations(self, accounts, lines):
        billed, due = Counter(), Counter()
        for run in (each for each in self._runs.newest(100) if each.stage == "issued"):
            document = json.loads(read_file(self._backend, run.number, "bills.json"))
            for each in document["customers"]:
                billed[each["account"]] += Decimal(each["total_with_vat"])
        for name in accounts:
            for month in MONTHS:
                if any(each.period(_day(month)).account == name for each in lines):
                    shown = statement_of_account(self._backend, name, month)
                    due[name] += shown.rounded.total_with_vat
        if billed != due:
            yield f"the runs have billed {dict(billed)}, and the statements come to {dict(due)}"
        yield from self._check_rerating(lines)

    def _check_rerating(self, lines):
        report = rerating_report(self._backend, self._rerating)
        events = {e["id"]: e for e in self._stack.outside.events if e["type"] == "period-rerated"}
        if report.status != "applied":
            yield f"the re-rating is {report.status}"
        elif len({each["line"] for each in events.values()}) < len(events):
            yield "a line was re-rated twice"
        elif not len(events) <= report.applied.lines <= report.preview.lines:
            previewed, applied = report.preview.lines, report.applied.lines
            yield f"the re-rating previewed {previewed} lines, counted {applied}, did {len(events)}"
        for line in (each for each in lines if each.period(RERATED).version != report.version):
            yield f"{line.state.id} was not re-rated"

    def _next_step(self):
        newest = next(iter(self._runs.newest(1)), None)
        if newest and newest.stage == "ready":
            issue_run(self._backend, str(newest.number), "operator", "it cannot wait")
        elif not (newest and newest.stage in AT_WORK):
            last = last_issued(self._runs, newest)
            month = min(f"{last.months.end:%Y-%m}", MONTHS[-1]) if last else MONTHS[0]
            check_month(self._backend, month, "operator")

    def _rerate(self):
        if self._rerating and rerating_report(self._backend, self._rerating).status != "lapsed":
            apply_rerating(self._backend, self._rerating, "operator")
        else:
            apply_configuration(self._backend, self._new_prices, "operator")
            wanted = WhatToRerate(tariff="t", day=RERATED)
            self._rerating = start_preview(self._backend, wanted, "operator").id


def _day(month):
    return date.fromisoformat(f"{month}-01")
