"""Check an uploaded list of lines, and then apply it. Each is a chore, a part to a job.

So no request has to outlast a long list, and the schedule takes up a job that was lost.
"""

from collections import Counter
from contextlib import suppress
from datetime import timedelta
from uuid import uuid4

from billcap.aws.lines.list_uploads import PREFIX, Finding, ListUpload, ListUploads
from billcap.aws.stores.chore_store import Chore, ChoreStore
from billcap.aws.table import Conflict, until_it_commits
from billcap.config.configuration import Configuration
from billcap.config.line_batches import in_batches
from billcap.config.posted_lists import read_posted_lines
from billcap.config.words.phrases import exact
from billcap.domain.reports.wording import say_amount, say_date
from billcap.domain.rulebook.listings import Account, Line, line_id, line_key
from billcap.domain.values.errors import BillcapError, Invalid, Refused, shown
from billcap.domain.values.quantities import Amount
from billcap.services.accounts.listing import save_accounts
from billcap.services.backend import Backend, now
from billcap.services.lines.enrolment import Listed, naming, save_lines
from billcap.services.search.line_rejects import notes_on_late_starts
from billcap.services.search.near_accounts import doubts_about_accounts
from billcap.services.upkeep.chores import carry_on
from billcap.services.work_queue import enqueue

MAX_LINES = 20_000
CHECK_HOLDS_FOR = timedelta(days=1)

_PER_PART = 500
_MAX_NOTES = 50
_MAX_REFUSAL_CHARS = 1000


def upload_list(backend: Backend, name: str, content: bytes, sheet: str | None, by: str) -> str:
    """Returns its id. No line is changed until it is applied."""
    configuration = backend.configs.newest(now(), fresh=True)
    read = read_posted_lines(content, configuration, sheet, MAX_LINES)
    if not read.lines:
        raise Invalid("the list has no lines")
    _refuse_repeats(read.lines, configuration)
    # Only what the file states, since a key that it leaves out is left as it is.
    parts = [
        [line.model_dump(mode="json", exclude_unset=True) for line in batch]
        for batch in in_batches(read.lines, _PER_PART)
    ]
    upload_id, sizes = f"{now():%Y%m%d%H%M%S}-{uuid4().hex[:12]}", list(map(len, parts))
    accounts, notes = _accounts_to_save(backend, read.accounts, by)
    upload = ListUpload(upload_id, name[:200], by, now(), sizes, (notes + read.notes)[:_MAX_NOTES])
    upload.accounts = [each.model_dump(mode="json", exclude_unset=True) for each in accounts]
    ListUploads(backend.table).add_lines(upload, parts)
    _begin(backend, upload, by)
    return upload.id


def find_upload(backend: Backend, upload_id: str) -> ListUpload:
    upload = ListUploads(backend.table).get(upload_id[:100])
    if upload is None:
        raise Refused("not-found", f"there is no list {shown(upload_id)}; it may have expired")
    return upload


def is_out_of_date(upload: ListUpload) -> bool:
    return upload.stage == "checked" and now() > upload.uploaded + CHECK_HOLDS_FOR


def apply_list(backend: Backend, upload_id: str, by: str, confirm_limits: bool) -> None:
    """Asking again does nothing more."""
    upload = find_upload(backend, upload_id)
    if upload.applied_by:
        return
    if upload.stage != "checked" or upload.refusals or is_out_of_date(upload):
        raise Refused("conflict", "a list can be applied only within a day of passing its check")
    upload.stage, upload.done = "applying", 0
    upload.applied_by, upload.confirms_limits = by, confirm_limits
    with suppress(Conflict):  # it was asked for twice at once
        _begin(backend, upload, by)


def go_on_with_list(backend: Backend, chore_name: str) -> None:
    carry_on(backend, chore_name, [_do_part], lambda backend, chore: None)


def _accounts_to_save(
    backend: Backend, accounts: list[Account], by: str
) -> tuple[list[Account], list[str]]:
    """Those that the list adds or changes, with a note on what it leaves alone."""
    listed = save_accounts(backend, accounts, by, dry_run=True)
    notes = [f"account {each.account}: {note}" for each in listed for note in each.notes]
    return [
        a for a, each in zip(accounts, listed, strict=True) if each.outcome != "unchanged"
    ], notes


def _begin(backend: Backend, upload: ListUpload, by: str) -> None:
    """Its chore is stored first, so that no stage is ever without one."""
    chores, name = ChoreStore(backend.table), f"{PREFIX}#{upload.id}"

    def restart(_: int) -> None:
        old = chores.get(name)
        chores.save(Chore(name, now(), by, now(), version=old.version if old else 0), now())

    until_it_commits(restart)
    ListUploads(backend.table).save(upload)
    until_it_commits(restart)  # a job that is left over may have ended it in between
    enqueue(backend, "chore", [{"name": name}])


def _do_part(backend: Backend, chore: Chore) -> str | None:
    store = ListUploads(backend.table)
    upload = store.get(chore.name.removeprefix(f"{PREFIX}#"))
    if upload is None:
        return None
    if upload.stage in ("checking", "applying"):
        try:
            _check_or_apply(backend, store, upload)
        except BillcapError as refusal:
            upload.refusals[upload.done] = str(refusal)[:_MAX_REFUSAL_CHARS]
        upload.done += 1
        if upload.done == len(upload.sizes):
            upload.stage = "applied" if upload.applied_by else "checked"
        with suppress(Conflict):  # another job had this part too
            store.save(upload)
        return str(upload.done)
    if upload.stage == "applied" or upload.refusals:
        store.drop_lines(upload)
    return None


def _check_or_apply(backend: Backend, store: ListUploads, upload: ListUpload) -> None:
    written = store.lines(upload, upload.done)
    if written is None:
        raise Refused("not-found", "the upload expired before these lines were reached")
    lines = list(map(Line.read, written))
    if upload.applied_by:
        if not upload.done:
            save_accounts(backend, list(map(Account.read, upload.accounts)), upload.applied_by)
        save_lines(backend, lines, upload.applied_by, upload.confirms_limits)
        return
    listed = save_lines(backend, lines, upload.by, dry_run=True)
    doubts = doubts_about_accounts(backend, (line.account for line in lines))
    late = notes_on_late_starts(backend, lines, listed)
    findings = [
        _finding(line, each, doubts.get(line.account or ""), late.get(line.id, []))
        for line, each in zip(lines, listed, strict=True)
        if each.outcome != "unchanged" or each.notes
    ]
    store.add_findings(upload, upload.done, findings)
    upload.outcomes = dict(Counter(upload.outcomes) + Counter(each.outcome for each in listed))


def _finding(line: Line, listed: Listed, doubt: str | None, late: list[str]) -> Finding:
    notes = listed.notes + ([f"{doubt}; this would open another"] if doubt else []) + late
    terms = _terms(line) if listed.outcome == "added" else []
    return Finding(
        listed.line, line.account, line.tariff, listed.outcome, listed.changes, notes, terms
    )


def _terms(line: Line) -> list[str]:
    """What a misread column would cost most, and its start, which cannot be changed later."""
    terms = [f"starts {say_date(line.start)}" if line.start else "starts when this period did"]
    terms += [f"rental {exact(line.rental, '')}"] if line.rental else []
    terms += [f"{line.term_months}-month term"] if line.term_months else []
    return terms + [f"{name} {_said(of)}" if of else name for name, of in line.limits.items()]


def _said(amount: Amount) -> str:
    measure, value = amount
    return exact(value, "") if measure == "money" else say_amount(value, measure, "")


def _refuse_repeats(lines: list[Line], configuration: Configuration) -> None:
    """Each part is checked alone, and would not see a line that another part lists too."""
    seen: set[object] = set()
    for line in lines:
        with naming(line):
            key = line_key(line_id(line.id, configuration.tariff(line.tariff).numbering))
            if (key, line.start) in seen:
                raise Invalid("it is listed twice")
        seen.add((key, line.start))
