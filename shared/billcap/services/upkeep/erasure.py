"""Erase an ended line: its head at once, and then every other place that mentions it."""

from datetime import date, datetime, timedelta
from typing import Literal

from billcap.aws.lines.directory import alias_blocks
from billcap.aws.lines.purging import delete_past, outboxes_of
from billcap.aws.stores.chore_store import Chore, ChoreStore, erasure_of
from billcap.aws.stores.import_store import Part
from billcap.aws.table import Conflict, until_it_commits
from billcap.domain.line.draft import Draft
from billcap.domain.line.life.erasure import Traces, check_erasable, erase, traces_of
from billcap.domain.line.state import LineState
from billcap.domain.rulebook.listings import Alias, alias_ranges
from billcap.domain.values.money import rounded_money
from billcap.domain.values.output import Report
from billcap.services.accounts.upkeep import forget_line_in
from billcap.services.backend import Backend, now
from billcap.services.bill_runs.reckoning import unbilled
from billcap.services.lines.changes import context_for, current_head, wake
from billcap.services.lines.finding import find_line
from billcap.services.lines.views import view
from billcap.services.prices.rerating import forget_line
from billcap.services.upkeep.chores import Step, carry_on
from billcap.services.upkeep.erased_rejects import erase_refusals, erase_rejects
from billcap.services.upkeep.former_contacts import erase_bounces
from billcap.services.upkeep.remains import Remnant, remains
from billcap.services.work_queue import enqueue

# By then a meter that read the head as it was has finished, and the indexes have caught up.
SECOND_LOOK_AFTER = timedelta(minutes=10)

_PER_JOB = 200
_IMPORTS_PER_JOB = 25


class Erasure(Report):
    reference: str  # goes on naming this line, whoever has its id later
    line: str
    start: date
    status: Literal["not-erased", "erasing", "erased"]
    asked_at: datetime | None
    by: str | None
    warnings: list[str]  # before it is asked for
    remains: list[Remnant]


def erasure_report(backend: Backend, name: str) -> Erasure:
    """How far it has got, or else what it would do."""
    head = find_line(backend, name, even_erased=True)
    state, chore = head.state, ChoreStore(backend.table).get(erasure_of(head.state.key))
    chore = None if chore and _is_void(chore, state) else chore
    is_asked = chore is not None or state.is_erased
    return Erasure(
        reference=state.dated_id,
        line=state.id,
        start=state.start,
        status="erasing" if chore and chore.not_before else "erased" if is_asked else "not-erased",
        asked_at=chore.asked_at if chore else None,
        by=chore.by if chore else None,
        warnings=[] if is_asked else _warnings(backend, view(backend, head)),
        remains=remains(backend.configs.newest(now(), fresh=True).retention.days),
    )


def erase_line(backend: Backend, name: str, by: str) -> Erasure:
    """Safe to repeat. Once its chore is stored, the schedule sees it through."""
    head, store = find_line(backend, name, even_erased=True), ChoreStore(backend.table)
    state = head.state
    check_erasable(view(backend, head))

    def begin(_: int) -> Chore:
        chore = store.get(erasure_of(state.key))
        if chore is None or _is_void(chore, state):
            traces, version = traces_of(state), chore.version if chore else 0
            traces.aliases.extend(backend.directory.abandoned_aliases(state))
            chore = Chore(erasure_of(state.key), now(), by, now(), traces, version=version)
            store.save(chore, now())
        return chore

    chore = until_it_commits(begin)
    if chore.not_before:
        _leave_stub(backend, chore)
        enqueue(backend, "chore", [{"name": chore.name}])
    return erasure_report(backend, state.dated_id)


def go_on_erasing(backend: Backend, name: str) -> None:
    steps: list[Step] = [
        _leave_stub,
        _erase_lookups,
        _erase_past,
        _erase_events,
        lambda backend, chore: erase_rejects(backend, _traces(chore), chore.cursor),
        _erase_from_receipts,
        lambda backend, chore: forget_line(backend, _traces(chore).key),
    ]
    carry_on(backend, name, steps, _second_look)


def _is_void(chore: Chore, state: LineState) -> bool:
    """An import can bring a line from before its erasure, and the chore from after it."""
    return chore.not_before is None and not state.is_erased


def _warnings(backend: Backend, draft: Draft) -> list[str]:
    check_erasable(draft)
    warnings = ["Its statements go too, so save any that you must keep."]
    if any(period.account for period in draft.periods()):
        warnings.append("Its account's statements will no longer include it, even for past months.")
    if draft.now < draft.settles_at(draft.current) or draft.state.deadlines:
        warnings.append("Its last bill is still provisional, and late usage will not be charged.")
    if draft.rulebook.network.remind_every and draft.state.waiting():
        warnings.append("It will leave the work list, so deal with its row there first.")
    for currency, total in unbilled(backend, draft).items():
        amount = f"{rounded_money(abs(total), currency)} {currency}"
        what = f"{amount} of its charges" if total > 0 else f"{amount} that is owed to it"
        warnings.append(f"No bill run has had {what} yet, and none will once it is erased.")
    return warnings


def _second_look(backend: Backend, chore: Chore) -> datetime | None:
    return now() + SECOND_LOOK_AFTER if chore.rounds == 0 else None


def _traces(chore: Chore) -> Traces:
    if chore.traces is None:
        raise LookupError(f"{chore.name} has finished")
    return chore.traces


def _leave_stub(backend: Backend, chore: Chore) -> None:
    def attempt(_: int) -> None:
        head = current_head(backend, _traces(chore).key)
        if head.state.is_erased:
            return
        if not head.state.network.command.ended:  # the schedule is late
            wake(backend, head)
            raise Conflict(head.state.key)
        draft = Draft(head.state, context_for(backend, head))
        erase(draft, chore.by, _passed_on(backend, head.state))
        backend.lines.commit(head, draft)

    until_it_commits(attempt)


def _passed_on(backend: Backend, state: LineState) -> list[Alias]:
    """Its aliases that another line has too."""
    claims = (backend.directory.claims(block) for block in alias_blocks(state.line))
    others = {alias for of_block in claims for owner, alias in of_block if owner != state.key}
    return [mine for mine in alias_ranges(state.line) if any(map(mine.overlaps, others))]


def _erase_lookups(backend: Backend, chore: Chore) -> None:
    traces = _traces(chore)
    backend.directory.forget_aliases(current_head(backend, traces.key).state, traces.aliases)
    for account in traces.accounts:
        if not forget_line_in(backend, account, traces.key):
            backend.directory.drop_account_if_empty(account)
    erase_bounces(backend, traces.accounts, traces.email)


def _erase_past(backend: Backend, chore: Chore) -> str | None:
    return delete_past(backend.table, _traces(chore).key, chore.cursor, _PER_JOB)


def _erase_events(backend: Backend, chore: Chore) -> str | None:
    """All but the erasure's own. They alone know the addresses that it has given up."""
    traces = _traces(chore)
    outboxes = outboxes_of(backend.table, traces.key, chore.cursor, _PER_JOB)
    erase_bounces(
        backend, traces.accounts, {to for outbox in outboxes.values() for to in outbox.email}
    )
    own = {key for key, each in outboxes.items() for e in each.events if e.type == "line-erased"}
    backend.table.write_many(deletes=sorted(outboxes.keys() - own))
    return max(outboxes).sk if len(outboxes) == _PER_JOB else None


def _erase_from_receipts(backend: Backend, chore: Chore) -> str | None:
    """Any import may name it, even one from before its start, since rejects can be retried."""
    stub = current_head(backend, _traces(chore).key).state

    def forget(part: Part) -> None:
        if part.periods.pop(stub.key, None) is not None:
            part.notes = {row: note for row, note in part.notes.items() if stub.id not in note}

    imports, cursor = backend.imports.page(chore.cursor, _IMPORTS_PER_JOB)
    backend.overlap_all(lambda about: backend.imports.edit_parts(about.id, forget), imports)
    erase_refusals(backend, _traces(chore), imports)
    return cursor
