"""An account's jobs, as they come from the work queue."""

from datetime import date
from typing import Any

from billcap.aws.accounts.reports import Report
from billcap.aws.items import Key
from billcap.services.accounts import counting
from billcap.services.backend import Backend


def do_account_job(backend: Backend, job: dict[str, Any]) -> None:
    failures: counting.Failures = {}
    match job["task"]:
        case "account-news":
            news = job["periods"].items()
            reports = [Report(key, list(map(date.fromisoformat, days))) for key, days in news]
            failures = counting.take_reports(backend, reports)
        case "account-reports":
            failures = counting.take_stored_reports(backend, [Key(*key) for key in job["items"]])
        case "account-count":
            day = date.fromisoformat(job["period"])
            failures = counting.count_lines(backend, job["account"], day, job["lines"])
        case _:
            counting.go_round(backend, job["account"])
    if failures:
        raise failures[min(failures)]
