"""Add lines or list them again. The whole list is checked before any of it is stored."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Literal, NamedTuple, TypeVar

from billcap.aws.lines.archive import NoArchive
from billcap.aws.lines.heads import Head
from billcap.aws.table import Conflict, until_it_commits
from billcap.config.configuration import Configuration
from billcap.config.languages.naming import with_language_code
from billcap.domain.line.actions.contract import notes_on_options
from billcap.domain.line.decide import decide
from billcap.domain.line.draft import Context, Draft
from billcap.domain.line.life.enrolment import enrol
from billcap.domain.line.life.reassignment import (
    give_up_id,
    holder_meant,
    start_after_aliases,
    why_left_alone,
)
from billcap.domain.line.life.relisting import amend, relist
from billcap.domain.rulebook.listings import Line, Listing, line_id, line_key
from billcap.domain.values.errors import BillcapError, Invalid, Refused
from billcap.domain.values.names import refuse_dot_name
from billcap.domain.values.numbering.plans import GB
from billcap.domain.values.output import Report
from billcap.services.accounts.rules import bears_on_account, check_accounts, turn_at
from billcap.services.backend import Backend, now
from billcap.services.lines.aliases import Claimant, check_aliases
from billcap.services.lines.changes import caught_up, context_for, current_head
from billcap.services.lines.finding import taken_for_british
from billcap.services.lines.holders import Claims, alias_holders, holders_from

T = TypeVar("T")


class Listed(Report):
    line: str
    outcome: Literal["added", "changed", "unchanged"]
    changes: list[str]  # the keys that differ
    notes: list[str]


class _Decided(NamedTuple):
    head: Head | None
    draft: Draft
    notes: list[str]
    former: tuple[Head, Draft] | None = None  # the line whose id a new one takes over

    @property
    def listed(self) -> Listed:
        state, before = self.draft.state, self.head.state if self.head else None
        if before is None:
            return Listed(line=state.id, outcome="added", changes=[], notes=self.notes)
        keys = [k for k in Line.model_fields if getattr(state.line, k) != getattr(before.line, k)]
        is_changed = keys or state.last_listed != before.last_listed
        outcome: Literal["changed", "unchanged"] = "changed" if is_changed else "unchanged"
        return Listed(line=state.id, outcome=outcome, changes=keys, notes=self.notes)


def save_lines(
    backend: Backend,
    lines: Sequence[Line],
    by: str,
    confirm_limits: bool = False,
    dry_run: bool = False,
) -> list[Listed]:
    """`confirm_limits` tells new lines' customers of their limits: leave it off for a migration."""
    claims = cache(backend.directory.claims)
    decide_line = partial(_decide, backend, claims, by=by, confirm_limits=confirm_limits)
    return _save(backend, lines, decide_line, dry_run)


def amend_line(backend: Backend, head: Head, changes: Mapping[str, object]) -> None:
    """Change one line's account, addresses, language or aliases."""

    def decide_line(line: Line, first: Head | None) -> _Decided:
        fresh = current_head(backend, head.state.key)
        if fresh.state.is_erased:
            raise Refused("not-found", f"{line.id} has been erased")
        draft, _ = decide(fresh.state, context_for(backend, fresh), partial(amend, line=line))
        return _Decided(fresh, draft, [])

    listing = head.state.line
    _save(
        backend, [Line.read({"id": listing.id, "tariff": listing.tariff, **changes})], decide_line
    )


def _save(
    backend: Backend,
    lines: Sequence[Line],
    decide_line: Callable[[Line, Head | None], _Decided],  # given the id's first holder
    dry_run: bool = False,
) -> list[Listed]:
    wanted = _normalised(backend, lines)
    firsts = backend.lines.heads(line_key(line.id) for line in wanted)
    decided = backend.overlap(lambda line: decide_line(line, firsts.get(line_key(line.id))), wanted)
    by_key: dict[str, tuple[Line, _Decided]] = {}
    for listed, line, each in zip(lines, wanted, decided, strict=True):
        if by_key.setdefault(each.draft.state.key, (line, each))[1] is not each:
            raise Invalid(f"line {listed.id}: {line.id} is listed twice")
    changed = {key: each for key, (_, each) in by_key.items() if each.listed.outcome != "unchanged"}
    for each in changed.values():
        _refuse_new_dot_names(each)
    states = {key: each.draft.state for key, each in changed.items()}
    heads = {key: each.head for key, each in changed.items() if each.head}
    before = {key: head.state for key, head in heads.items()}
    ruled = {key: each for key, each in states.items() if bears_on_account(each, before.get(key))}
    check_aliases(backend, [Claimant(state, before.get(key)) for key, state in states.items()])
    if dry_run:
        check_accounts(backend, ruled, heads)
        return [each.listed for each in decided]

    def store(key: str) -> None:
        line, first = by_key[key]
        backend.directory.claim_aliases(states[key], before.get(key))

        def attempt(number: int) -> None:
            each = decide_line(line, backend.lines.head(line_key(line.id))) if number else first
            stored = each.former[0] if each.former else each.head
            if stored and caught_up(backend, stored) is not stored:
                raise Conflict(key)
            state = each.draft.state
            if bears_on_account(state, each.head.state if each.head else None):
                if key not in ruled or bears_on_account(state, ruled[key]):
                    raise Refused("conflict", f"line {line.id} changed meanwhile; list it again")
                turn.confirm(each.draft)
            if each.former:
                backend.lines.commit_successor(*each.former, each.draft)
            else:
                backend.lines.commit(each.head, each.draft)

        until_it_commits(attempt)

    with turn_at(backend, (state.line.account for state in ruled.values())) as turn:
        turn.admit(ruled, heads)
        backend.directory.add_accounts(filter(None, (s.line.account for s in states.values())))
        backend.overlap_all(store, list(changed))
    return [each.listed for each in decided]


def _normalised(backend: Backend, lines: Sequence[Line]) -> list[Line]:
    rulebook = backend.configs.newest(now(), fresh=True)
    wanted, kept_ids = [], _ids_taken_for_british(backend, lines, rulebook)
    for listed in lines:
        with naming(listed):
            line = listed.normalised(rulebook.tariff(listed.tariff).numbering)
            if listed.id in kept_ids:
                line = line.model_copy(update={"id": kept_ids[listed.id]})
            wanted.append(with_language_code(line, rulebook))
    return wanted


def _ids_taken_for_british(
    backend: Backend, lines: Sequence[Line], rulebook: Configuration
) -> dict[str, str]:
    """Stating a tariff's country must not make the same list add its lines a second time."""
    own_keys = {}
    for line in lines:
        with naming(line):
            plan = rulebook.tariff(line.tariff).numbering
            if plan is not GB and (own := line_id(line.id, plan)) != line_id(line.id, GB):
                own_keys[line.id] = line_key(own)
    older = taken_for_british(backend, own_keys, rulebook)
    added_since = backend.lines.head_items(own_keys[name] for name in older)
    return {name: line_id(name, GB) for name in older if own_keys[name] not in added_since}


def _decide(
    backend: Backend, claims: Claims, line: Line, first: Head | None, by: str, confirm_limits: bool
) -> _Decided:
    def with_change(head: Head, change: Callable[[Draft], T]) -> tuple[Draft, T]:
        return decide(head.state, context_for(backend, head), change)

    with naming(line):
        notes = notes_on_options(line.tariff, line.options, backend.configs.newest(now()))
        holders = holders_from(backend, first) if first else []
        states = [head.state for head in holders]
        if (meant := holder_meant(line, states, now())) is not None:
            head = holders[meant]
            if why := why_left_alone(line, states, meant):
                return _Decided(head, Draft(head.state, context_for(backend, head)), [why])
            draft, left_alone = with_change(head, partial(relist, line=line, by=by))
            if draft.has_ended and draft.state.line != head.state.line:
                notes.append(
                    f"has ended; a new customer needs a start of {draft.state.ends} or later"
                )
            return _Decided(head, draft, left_alone + notes)

        context = Context(now(), backend.configs.catalogue(now()), NoArchive())
        aliased = [head.state for head in alias_holders(backend, line_key(line.id), claims)]
        line, waited = start_after_aliases(line, aliased, context)
        if not holders:
            return _Decided(None, enrol(line, context, by, confirm_limits), waited + notes)
        former, _ = with_change(holders[-1], give_up_id)
        draft = enrol(line, context, by, confirm_limits, after=former.state)
        taken = f"is a new customer's; the line that ended is now {former.state.reference}"
        return _Decided(None, draft, [taken, *notes], (holders[-1], former))


def _refuse_new_dot_names(decided: _Decided) -> None:
    line, old = decided.draft.state.line, decided.head.state.line if decided.head else None
    if old is None:
        refuse_dot_name(line.id, "id")
    if old is None or line.account != old.account:
        refuse_dot_name(line.account, f"{line.id}: account")
    for alias in set(line.aliases).difference(old.aliases if old else ()):
        refuse_dot_name(alias, f"{line.id}: aliases")


@contextmanager
def naming(line: Line | Listing) -> Iterator[None]:
    """Say which of many lines an error is about."""
    try:
        yield
    except BillcapError as error:
        raise Refused(error.code, f"line {line.id}: {error}") from None
