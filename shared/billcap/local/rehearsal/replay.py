"""Take a scenario's steps on an empty local stack."""

from collections import Counter
from collections.abc import Iterator
from datetime import date
from itertools import count
from pathlib import Path
from typing import Any, NamedTuple

from billcap.domain.account.actions import read_account_action
from billcap.domain.line.actions import read_action
from billcap.domain.line.grants.asking import GrantRequest
from billcap.domain.line.permission import stopped_by
from billcap.domain.values.errors import BillcapError, Invalid
from billcap.domain.values.events import iso
from billcap.local.emulator.stack import LocalStack, local_stack
from billcap.local.rehearsal.expectations import differences
from billcap.local.rehearsal.scenario import Expect, Scenario, Step
from billcap.local.rehearsal.step_reports import Reporter, StepReport
from billcap.services.accounts.actions import act_on_account
from billcap.services.accounts.listing import save_accounts
from billcap.services.admin.configure import apply_configuration
from billcap.services.lines.actions import act
from billcap.services.lines.enrolment import save_lines
from billcap.services.lines.finding import find_line
from billcap.services.lines.grants import grant, release
from billcap.services.lines.views import view_line
from billcap.services.usage.imports import find_import, submit_records

AUTHOR = "scenario"


class Taken(NamedTuple):
    step: Step
    line: str | None  # the id of the step's line, if there is such a line
    report: StepReport
    differences: list[str]  # from what the step expects

    @property
    def period(self) -> date | None:
        """The period that it looks at, if that is not the line's newest."""
        return self.step.expect.period if self.step.expect else None


def replay(scenario: Scenario) -> Iterator[Taken]:
    with local_stack(scenario.steps[0].at) as stack:
        yield from play(stack, scenario)


def play(stack: LocalStack, scenario: Scenario) -> Iterator[Taken]:
    try:
        apply_configuration(stack.backend, scenario.configuration, AUTHOR)
        save_accounts(stack.backend, scenario.accounts, AUTHOR)
        listed = save_lines(stack.backend, scenario.lines, AUTHOR)
    except BillcapError as error:
        raise Invalid(f"{scenario.path}: {error}") from None
    stack.settle()
    reporter, ids = Reporter(stack), count(1)
    first_line = listed[0].line if listed else ""
    # In a test, a refusal that nobody expected must not pass for want of an `expect` on its step.
    least_expected = Expect() if scenario.is_a_test else None

    for step in scenario.steps:
        stack.advance_to(step.at)
        line = step.line or first_line
        answer: dict[str, Any] = {}
        imports: dict[str, str | None] = {}
        try:
            if step.usage is not None:
                records = list(_records(step, line, ids))
                imports[submit_records(stack.backend, records, step.feed, AUTHOR)] = None
            elif step.ask:
                answer["allowed"] = not stopped_by(view_line(stack.backend, line), step.ask)
            elif step.grant is not None:
                given = grant(stack.backend, line, GrantRequest.read(step.grant, "grant"))
                answer = {
                    "allowed": given.allowed,
                    "granted": given.granted,
                    "reason": given.reason,
                    "priced": given.priced,
                }
            elif step.release:
                release(stack.backend, line, step.release)
            elif step.action:
                _act(stack, step.action, step.account, line)
            for name in step.files or ():
                imports[_through_inbox(stack, step.feed, name, scenario.usage_file(name))] = name
        except BillcapError as error:
            answer = {"error": error.code, "error_message": str(error)}
        stack.settle()

        report = reporter.report(imports).model_copy(update=answer)
        found: list[str] = []
        if expect := step.expect or least_expected:
            about = _id_of(stack, expect.line or line, report)
            found += differences(expect, report, about, _retained_alerts(stack, report))
        yield Taken(step, _id_of(stack, line, report), report, found)


def _act(stack: LocalStack, action: dict[str, Any], account: str | None, line: str) -> None:
    if account:
        act_on_account(stack.backend, account, read_account_action(action), AUTHOR)
    else:
        act(stack.backend, line, read_action(action), AUTHOR)


def _records(step: Step, line: str, ids: Iterator[int]) -> Iterator[dict[str, Any]]:
    for record in step.usage or ():
        fields = {key: value for key, value in record.items() if key != "repeat"}
        for _ in range(record.get("repeat", 1)):
            # Padded, so that records with one start are rated in the order that they are written.
            yield {"id": f"auto-{next(ids):09}", "line": line, "start": iso(step.at), **fields}


def _retained_alerts(stack: LocalStack, report: StepReport) -> Counter[str]:
    counts: Counter[str] = Counter()
    for event in report.events:
        if event["type"] == "bar-retained":
            listing = find_line(stack.backend, event["line"]).state.line
            counts.update(sms=len(listing.sms), email=len(listing.email))
    return counts


def _through_inbox(stack: LocalStack, feed: str, name: str, content: bytes) -> str:
    import_id = stack.drop_file(f"{feed}/{Path(name).name}", content)
    stack.settle()
    if refusal := find_import(stack.backend, import_id).refusal:
        raise Invalid(refusal)
    return import_id


def _id_of(stack: LocalStack, name: str, report: StepReport) -> str | None:
    if name in report.lines:
        return name
    try:
        return find_line(stack.backend, name).state.id
    except BillcapError:
        return None
