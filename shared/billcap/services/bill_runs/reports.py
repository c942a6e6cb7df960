"""A run as the API, the command line and the console show it."""

from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from billcap.aws.stores.bill_run_store import BillRunStore, Concern, ConcernKind, Run
from billcap.domain.values.output import Report
from billcap.services.backend import Backend
from billcap.services.bill_runs.concerns import WORDS, concerns_now, say_concern
from billcap.services.bill_runs.downloads import files_of, size_of
from billcap.services.bill_runs.runs import AT_WORK, LAPSES_AFTER
from billcap.services.bill_runs.writing import figures


class BillRunTotal(Report):
    currency: str
    accounts: int
    lines: int  # without an account
    charges: Decimal
    adjustments: Decimal
    total: Decimal
    vat: Decimal
    total_with_vat: Decimal


class BillRunExample(Report):
    kind: Literal["line", "account", "import", "feed"]
    name: str
    period: date | None


class BillRunConcern(Report):
    kind: ConcernKind
    count: int
    problem: str
    mend: str
    until: datetime | None  # when waiting will have mended it
    examples: list[BillRunExample]


class BillRunProgress(Report):
    step: str
    done: int
    total: int | None
    failed_at: datetime | None  # when a job last did; it is tried again
    failed_on: str | None


class BillRunFile(Report):
    name: str
    bytes: int


class BillRunSummary(Report):
    number: int
    month: str
    status: Literal["checking", "ready", "issued", "abandoned"]
    is_repeat: bool  # its month has had a run already, so it holds only adjustments
    follows: int | None
    checked_at: datetime
    checked_by: str
    closed_at: datetime | None  # when it was issued or abandoned
    closed_by: str | None
    reason: str | None  # for issuing it regardless, or for its being abandoned
    totals: list[BillRunTotal]


class BillRun(BillRunSummary):
    progress: BillRunProgress | None
    lapses_at: datetime | None
    billed_elsewhere: int  # statements from before the first run's month, met for the first time
    concerns: list[BillRunConcern]
    files: list[BillRunFile]


def run_summary(run: Run) -> BillRunSummary:
    closed, has_figures = run.closed, run.stage in ("ready", "issued")
    return BillRunSummary.model_validate(
        {
            "number": run.number,
            "month": f"{run.months.this:%Y-%m}",
            "status": "checking" if run.stage in AT_WORK else run.stage,
            "is_repeat": run.months.is_repeat,
            "follows": run.follows,
            "checked_at": run.started.at,
            "checked_by": run.started.by,
            "closed_at": closed and closed.at,
            "closed_by": closed and closed.by,
            "reason": closed and closed.reason,
            "totals": [
                {"currency": currency, "accounts": each.accounts, "lines": each.lines}
                | figures(each.sums, currency)
                for currency, each in sorted(run.takings.items() if has_figures else ())
            ],
        }
    )


def run_report(backend: Backend, run: Run) -> BillRun:
    files = files_of(run)
    concerns = [] if run.stage == "abandoned" else concerns_now(backend, run)
    return BillRun(
        **dict(run_summary(run)),
        progress=_progress(BillRunStore(backend.table), run) if run.stage in AT_WORK else None,
        lapses_at=None if run.closed else run.started.at + LAPSES_AFTER,
        billed_elsewhere=run.findings.billed_elsewhere,
        concerns=list(map(_concern, concerns)),
        files=[BillRunFile(name=name, bytes=size_of(file)) for name, file in files.items()],
    )


def _concern(concern: Concern) -> BillRunConcern:
    return BillRunConcern(
        kind=concern.kind,
        count=concern.count,
        problem=say_concern(concern),
        mend=WORDS[concern.kind].mend,
        until=concern.until,
        examples=[BillRunExample(**each._asdict()) for each in concern.examples],
    )


def _progress(store: BillRunStore, run: Run) -> BillRunProgress:
    total: int | None
    if run.stage == "listing":
        step, done, total = "Listing accounts and lines", run.listed, None
    elif run.stage == "reckoning":
        batches, step, total = max(1, len(run.bounds)), "Reading accounts and lines", run.listed
        done = run.listed * (batches - len(store.waiting(run))) // batches
    else:
        step, done, total = "Adding up statements", run.writing.postings, run.findings.postings
    trouble = store.trouble(run)
    return BillRunProgress(
        step=step,
        done=done,
        total=total,
        failed_at=trouble.at if trouble else None,
        failed_on=trouble.subject if trouble else None,
    )
