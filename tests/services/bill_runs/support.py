"""An operator who bills, on a stack whose runs have small batches and pieces."""

import csv
import json
from collections import Counter
from decimal import Decimal

from billcap.domain.reports.statements import statement
from billcap.services.accounts.views import own_charges
from billcap.services.bill_runs import jobs, reckoning, writing
from billcap.services.bill_runs.downloads import read_stretch
from billcap.services.bill_runs.reports import run_report
from billcap.services.bill_runs.runs import check_month, find_run, issue_run
from billcap.services.lines.views import view_lines
from tests.services.support import BY, Operator, line

TERMS = """
[tariffs.basic]
vat_percent = 20
rates = [{ kinds = ["call"], price = 0.333 }]

[tariffs.pooled]
vat_percent = 20
rates = [{ kinds = ["call"], price = 0.333 }]
allowances = [{ name = "data", kinds = ["data"], amount = "1GB", pooled = true, price = 4.995 }]

[tariffs.euro]
currency = "EUR"
rates = [{ kinds = ["call"], price = 1 }]
"""


def number(n):
    return f"+447700900{n:03}"


def rented(n, **keys):
    """Since 1 January, so that by the `stack` fixture's clock that month is final."""
    return line(number(n), **{"rental": "10.01", "start": "2026-01-01", **keys})


def in_small_steps(monkeypatch):
    monkeypatch.setattr(jobs, "KEYS_PER_BATCH", 2)
    monkeypatch.setattr(jobs, "BATCHES_AT_A_TIME", 2)
    monkeypatch.setattr(reckoning, "_POSTINGS_PER_SHARE", 2)
    monkeypatch.setattr(writing, "POSTINGS_PER_PIECE", 3)


class Biller(Operator):
    def __init__(self, stack, *lines, toml=TERMS):
        super().__init__(stack, toml, lines)

    def check(self, month):
        run = check_month(self.backend, month, BY)
        self.stack.settle()
        return self.report(run.number)

    def issue(self, run, regardless=None):
        return run_report(self.backend, issue_run(self.backend, str(run.number), BY, regardless))

    def bill(self, month):
        return self.issue(self.check(month), "it cannot wait")

    def report(self, number):
        return run_report(self.backend, find_run(self.backend, str(number)))

    def file(self, run, name):
        return read_file(self.backend, run.number, name)

    def rows(self, run, name="bills.csv"):
        return list(csv.DictReader(self.file(run, name).splitlines()))

    def bills(self, run):
        """Each customer's charges and adjustments, having checked that the files add up."""
        document, rows = json.loads(self.file(run, "bills.json")), self.rows(run)
        customers = document["customers"]
        assert [r["total"] for r in rows] == [e["total"] for e in customers + document["totals"]]
        for each in customers:
            assert Decimal(each["total"]) == _sum(each["postings"], "total")
            assert Decimal(each["vat"]) == _sum(each["postings"], "vat")
        for total in document["totals"]:
            alike = [each for each in customers if each["currency"] == total["currency"]]
            assert len(alike) == total["accounts"] + total["lines"]
            for key in ("charges", "adjustments", "total", "vat", "total_with_vat"):
                assert Decimal(total[key]) == _sum(alike, key)
        assert _sum(self.rows(run, "adjustments.csv"), "total") == _sum(customers, "adjustments")
        return [(e["account"] or e["line"], e["charges"], e["adjustments"]) for e in customers]

    def billed_in(self, runs):
        sums = Counter()
        for run in runs:
            for each in json.loads(self.file(run, "bills.json"))["customers"]:
                payer = each["account"] or each["line"]
                sums[payer, each["currency"]] += Decimal(each["total_with_vat"])
        return sums

    def statements_to(self, month):
        sums = Counter()
        for draft in view_lines(self.backend, list(self.backend.directory.every("lines"))):
            for each in (statement(draft, period) for period in draft.periods()):
                if f"{each.first_day:%Y-%m}" <= month:
                    due = each.rounded.total + (each.rounded.vat or 0)
                    sums[each.account or each.line, each.currency] += due
        for account, own in self.own_charges():
            if f"{own.first_day:%Y-%m}" <= month:
                sums[account, own.currency] += own.rounded.total + (own.rounded.vat or 0)
        return sums

    def own_charges(self):
        heads = self.backend.accounts.heads(list(self.backend.directory.every("accounts")))
        return [(name, own) for name in heads for own in own_charges(self.backend, heads[name])]


def read_file(backend, number, name):
    run, text, following = find_run(backend, str(number)), "", 0
    while following is not None:
        stretch, following = read_stretch(backend, run, name, following)
        text += stretch
    return text


def _sum(rows, key):
    return sum(Decimal(each[key]) for each in rows)
