"""Lines, and the actions on them."""

from typing import Any

from billcap.config.posted_lists import read_posted_lines
from billcap.domain.line.actions import AnyAction, read_action
from billcap.domain.line.billing.termination import TerminationQuote, quote_termination
from billcap.domain.line.state import Watch
from billcap.domain.reports.balances import LineReport, line_report
from billcap.domain.rulebook.listings import Line, MaxSessions
from billcap.domain.rulebook.schema import Day, Many, Name, Schema
from billcap.domain.values.errors import Refused
from billcap.domain.values.output import Report
from billcap.services.accounts.listing import ListedAccount, save_accounts
from billcap.services.backend import now
from billcap.services.lines.actions import act, preview
from billcap.services.lines.consequences import consequence
from billcap.services.lines.enrolment import Listed, amend_line, save_lines
from billcap.services.lines.finding import find_line
from billcap.services.lines.search import page_of_lines
from billcap.services.lines.views import view_line
from billcap.services.search.line_rejects import notes_on_late_starts
from billcap.services.search.near_accounts import notes_on_new_accounts
from billcap.web.api.endpoint import Call, endpoint, json_object
from billcap.web.api.paging import Page, Paged, cursor_for
from billcap.web.bodies import unpacked_body


class LineFilter(Paged):
    search: Name | None = None
    account: Name | None = None
    watch: Watch | None = None


class LinePage(Page[LineReport]):
    unreadable_lines: list[str]  # that might have been on it


class Rehearsable(Schema):
    dry_run: bool = False


class ImportOptions(Rehearsable):
    confirm_limits: bool = False
    sheet: Name | None = None


class LinesImported(Report):
    dry_run: bool
    lines: list[Listed]
    notes: list[str]  # how a table was read
    accounts: list[ListedAccount]  # that stood beside the lines


class SavedLine(LineReport):
    notes: list[str]  # such as that its account is new, and named like another


class LineChange(Schema):
    """What is left out stays. Tariff, limits and channels change through actions."""

    account: Name | None = None
    sms: Many[Name] = ()
    email: Many[Name] = ()
    language: Name | None = None
    aliases: Many[Name] = ()
    max_sessions: MaxSessions | None = None


class Acted(Report):
    dry_run: bool
    consequence: str | None  # of a dry run
    events: list[dict[str, Any]]
    line: LineReport


class Ending(Schema):
    on: Day | None = None
    waive_notice: bool = False


def _read_action(body: object) -> AnyAction:
    return read_action(json_object(body))


@endpoint("GET", "/lines", "read")
def list_lines(call: Call, query: LineFilter) -> LinePage:
    """List or search lines. Go on until there is no cursor, since a page can be short."""
    listing, search = query.watch or "lines", query.search or ""
    unread = set[str]()
    drafts, after = page_of_lines(
        call.backend, listing, search, query.account, query.cursor, query.limit, (), unread.add
    )
    items = list(map(line_report, drafts))
    return LinePage(items=items, next_cursor=cursor_for(after), unreadable_lines=sorted(unread))


@endpoint("POST", "/lines", "operate", status=201)
def add_line(call: Call, body: Line) -> SavedLine:
    """Add a line, and confirm its limits to the customer."""
    (listed,) = save_lines(call.backend, [body], call.by, dry_run=True)
    if listed.outcome != "added":
        ends = find_line(call.backend, listed.line, even_erased=True).state.ends
        hint = f"; a new customer needs a start of {ends} or later" if ends else ""
        raise Refused("conflict", f"{listed.line} has been added already{hint}")
    doubts = notes_on_new_accounts(call.backend, [body.account]).get(body.account or "", [])
    doubts += notes_on_late_starts(call.backend, [body], [listed]).get(body.id, [])
    save_lines(call.backend, [body], call.by, confirm_limits=True)
    return SavedLine(**dict(get_line(call, listed.line)), notes=listed.notes + doubts)


@endpoint("POST", "/line-imports", "operate")
def import_lines(call: Call, query: ImportOptions, body: bytes) -> LinesImported:
    """Add or update lines from CSV, a workbook, JSON or TOML. If any is refused, none is stored."""
    configuration = call.backend.configs.newest(now(), fresh=True)
    lines, notes, accounts = read_posted_lines(unpacked_body(body), configuration, query.sheet)
    if accounts and not query.dry_run:
        save_lines(call.backend, lines, call.by, dry_run=True)
    # Accounts go first, so that a new one's limits cover its lines from their starts.
    saved = save_accounts(call.backend, accounts, call.by, query.dry_run)
    unlisted = {line.account for line in lines} - {account.id for account in accounts}
    doubts = notes_on_new_accounts(call.backend, unlisted)
    listed = save_lines(call.backend, lines, call.by, query.confirm_limits, query.dry_run)
    late = notes_on_late_starts(call.backend, lines, listed)
    for line, each in zip(lines, listed, strict=True):
        each.notes.extend(doubts.get(line.account or "", []) + late.get(line.id, []))
    return LinesImported(dry_run=query.dry_run, lines=listed, notes=notes, accounts=saved)


@endpoint("GET", "/lines/<line>", "read")
def get_line(call: Call, line: str) -> LineReport:
    """A line and its current balance, by any spelling of its number or an alias."""
    return line_report(view_line(call.backend, line))


@endpoint("PATCH", "/lines/<line>", "operate")
def patch_line(call: Call, line: str, body: LineChange) -> SavedLine:
    """Change a line's account, addresses, language, aliases or `max_sessions`."""
    head = find_line(call.backend, line)
    notes = notes_on_new_accounts(call.backend, [body.account]).get(body.account or "", [])
    amend_line(call.backend, head, body.model_dump(exclude_unset=True))
    return SavedLine(**dict(get_line(call, head.state.reference)), notes=notes)


@endpoint("POST", "/lines/<line>/actions", "operate", read_body=_read_action, is_idempotent=True)
def act_on_line(call: Call, line: str, query: Rehearsable, body: AnyAction) -> Acted:
    """Take an action, or with `dry_run` see its consequence and change nothing."""
    if query.dry_run:
        seen = preview(call.backend, line, body, call.by)
        events, said, report = seen.events, consequence(body.action, seen), line_report(seen.after)
    else:
        events, said = act(call.backend, line, body, call.by, call.idempotency_key), None
        report = get_line(call, line)
    published = [event.published() for event in events]
    return Acted(dry_run=query.dry_run, consequence=said, events=published, line=report)


@endpoint("GET", "/lines/<line>/termination-quote", "read")
def quote_ending(call: Call, line: str, query: Ending) -> TerminationQuote:
    """What the `end-line` action would charge if notice were given now."""
    return quote_termination(view_line(call.backend, line), query.on, query.waive_notice)
