"""Add a line, and edit its account, contacts and aliases."""

from collections.abc import Mapping
from datetime import date

from aws_lambda_powertools.event_handler import Response

from billcap.config.configuration import Configuration
from billcap.domain.line.state import LineState
from billcap.domain.reports.wording import say_date
from billcap.domain.rulebook.listings import Line
from billcap.domain.values.errors import BillcapError
from billcap.domain.values.numbering.plans import GB
from billcap.domain.values.records import read_text
from billcap.services.backend import now
from billcap.services.lines.enrolment import amend_line, save_lines
from billcap.services.lines.finding import find_line
from billcap.services.search.back_fill import catch_up
from billcap.services.search.line_rejects import (
    earliest_rejected,
    left_behind,
    rejects_of_line,
    retry_rejects_of_line,
)
from billcap.services.search.near_accounts import doubts_about_accounts
from billcap.web.console.links import url
from billcap.web.console.parts.line_forms import (
    Faults,
    Field,
    answers_of,
    details,
    edited_answers,
    fault_of,
    groups_for_new_line,
    read_answers,
)
from billcap.web.console.rendering import redirect
from billcap.web.console.routes import Visit, route


@route("GET", "/lines/-/new", "operate")
def ask_for_line(visit: Visit) -> Response[str]:
    """The query fills the form in. If records wait under its `id`, the start covers them."""
    configuration = visit.backend.configs.newest(now(), fresh=True)
    answers = {"retry": "true", **visit.query}
    if first_day := _first_rejected_on(visit, answers.get("id", ""), configuration):
        answers.setdefault("start", first_day.replace(day=1).isoformat())
    return _new_line_form(visit, configuration, answers, {})


@route("POST", "/lines/-/new", "operate")
def add_line(visit: Visit) -> Response[str]:
    backend, answers = visit.backend, visit.form.fields
    configuration = backend.configs.newest(now(), fresh=True)
    fields = [field for group in groups_for_new_line(configuration) for field in group.fields]
    tariff = configuration.tariffs.get(answers.get("tariff", ""))
    keys, faults = read_answers(fields, answers, tariff.numbering if tariff else GB, configuration)
    if faults := faults or _mistyped_account(visit, keys.get("account")):
        return _new_line_form(visit, configuration, answers, faults)
    try:
        line = Line.read(keys)
        (listed,) = save_lines(backend, [line], visit.by, dry_run=True)
        if is_new := listed.outcome == "added":
            if day := left_behind(backend, line):
                fault = f"give {say_date(day)} or earlier, or a later day to leave its records out"
                return _new_line_form(visit, configuration, answers, {"start": fault})
            save_lines(backend, [line], visit.by, confirm_limits=True)
    except BillcapError as refusal:
        taken = _why_taken(visit, keys["id"]) if "once a line is added" in str(refusal) else None
        return _new_line_form(visit, configuration, answers, taken or fault_of(refusal, fields))

    state = find_line(backend, listed.line, even_erased=True).state
    # A form that is sent twice finds its own line there, just as it describes it.
    if not is_new and (listed.outcome == "changed" or state.ends):
        return _new_line_form(visit, configuration, answers, _why_taken(visit, listed.line))
    is_retried = bool(answers.get("retry")) and any(rejects_of_line(backend, state, None, 1))
    if is_retried:
        retry_rejects_of_line(backend, state, visit.by)
    said = "added" if is_new else "there"
    return redirect(url("lines", listed.line, said=said, started="retry" if is_retried else None))


@route("GET", "/lines/<line>/details", "operate")
def ask_for_details(visit: Visit, line: str) -> Response[str]:
    state = find_line(visit.backend, line).state
    held = answers_of(state.line, _details(visit, state))
    return _details_form(visit, state, held | {f"was.{k}": text for k, text in held.items()}, {})


@route("POST", "/lines/<line>/details", "operate")
def change_details(visit: Visit, line: str) -> Response[str]:
    """Only what was edited is sent on, so that a colleague's change to the rest is kept."""
    backend, answers = visit.backend, visit.form.fields
    head, configuration = find_line(backend, line), backend.configs.newest(now(), fresh=True)
    fields = details(configuration, head.state.line)
    changes = edited_answers(fields, answers)
    edited = [field for field in fields if field.name in changes]
    tariff = configuration.tariffs.get(head.state.coming_plan.tariff)
    _, faults = read_answers(edited, answers, tariff.numbering if tariff else GB, configuration)
    faults = faults or _mistyped_account(visit, changes.get("account"))
    if not faults:
        try:
            amend_line(backend, head, changes)
        except BillcapError as refusal:
            faults = fault_of(refusal, fields)
    if faults:
        return _details_form(visit, head.state, answers, faults)
    return redirect(url("lines", head.state.reference, said="saved"))


def _new_line_form(
    visit: Visit, configuration: Configuration, answers: Mapping[str, str], faults: Faults
) -> Response[str]:
    return visit.show(
        "listing/new_line.html",
        400 if faults else 200,
        groups=groups_for_new_line(configuration) if configuration.tariffs else [],
        answers=answers,
        faults=faults,
        first_rejected_on=_first_rejected_on(visit, answers.get("id", ""), configuration),
    )


def _details(visit: Visit, state: LineState) -> list[Field]:
    return details(visit.backend.configs.newest(now(), fresh=True), state.line)


def _details_form(
    visit: Visit, state: LineState, answers: Mapping[str, str], faults: Faults
) -> Response[str]:
    return visit.show(
        "listing/details.html",
        400 if faults else 200,
        line=state,
        fields=_details(visit, state),
        answers=answers,
        faults=faults,
    )


def _first_rejected_on(visit: Visit, name: str, configuration: Configuration) -> date | None:
    """In whichever tariff's time zone makes it earliest, since none has been chosen yet."""
    catch_up(visit.backend)
    try:
        earliest = earliest_rejected(visit.backend, read_text(name))
    except BillcapError:
        return None
    zones = {tariff.zone for tariff in configuration.tariffs.values()}
    return min(earliest.astimezone(zone).date() for zone in zones) if earliest and zones else None


def _mistyped_account(visit: Visit, name: str | None) -> Faults:
    advice = "Copy its name exactly. If this is another customer, first add it under Accounts"
    doubt = doubts_about_accounts(visit.backend, [name]).get(name or "")
    return {"account": f"{doubt}. {advice}"} if doubt else {}


def _why_taken(visit: Visit, name: str) -> Faults:
    if ends := find_line(visit.backend, name, even_erased=True).state.ends:
        return {
            "start": f"another customer has this line until {say_date(ends)}; start then or later"
        }
    return {"id": "this line has been added already; search for it to change it"}
