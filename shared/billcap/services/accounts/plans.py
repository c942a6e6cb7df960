"""Change the plan of all an account's lines together, as an `all_or_none` option needs.

The change is judged whole and stored before any line is written. From then on it is seen through:
by the request while that has time, and then by the work queue. A line that cannot be read is
passed over, and the schedule tries it until it can be.
"""

import json
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import NamedTuple
from uuid import uuid4

from billcap.aws.accounts.rollouts import PREFIX, Asked, Rollout, Rollouts
from billcap.aws.lines.heads import Head
from billcap.aws.lines.line_store import Request
from billcap.aws.table import until_it_commits
from billcap.domain.line.actions.contract import ChangePlan
from billcap.domain.line.decide import decide
from billcap.domain.line.draft import Draft
from billcap.domain.line.state import LineState
from billcap.domain.values.errors import BillcapError, Refused, shown
from billcap.domain.values.events import Event
from billcap.services.accounts.rules import Busy, Turn, check_accounts, live_heads, turn_at
from billcap.services.backend import Backend, now
from billcap.services.lines.actions import as_asked, perform_once, refuse_reused_key
from billcap.services.lines.changes import caught_up, context_for, current_head
from billcap.services.lines.enrolment import naming
from billcap.services.lines.unreadable import tried
from billcap.services.search.near_accounts import doubts_about_accounts
from billcap.services.work_queue import enqueue

LINES_PER_PAGE = 100
TIME_FOR_PAGES = timedelta(seconds=18)  # in a request, of API Gateway's 29, or in a job


class PlanChange(NamedTuple):
    """One of an account's lines, as it is and as a change to the plan of them all leaves it."""

    head: Head
    after: LineState
    events: list[Event]  # none if it has that plan already


class PlansChanged(NamedTuple):
    events: list[Event]  # so far
    is_finished: bool


def preview_account_plan(
    backend: Backend, account: str, action: ChangePlan, by: str
) -> list[PlanChange]:
    backend.configs.catalogue(now(), fresh=True)
    heads = live_heads(backend, account, backend.directory.members(account))
    if not heads:
        doubt = doubts_about_accounts(backend, [account]).get(account)
        raise Refused("not-found", doubt or f"account {shown(account)} has no lines")
    changes = [_foreseen(backend, head, action, by) for head in heads]
    check_accounts(backend, *_to_be_judged(changes))
    return changes


def change_account_plan(
    backend: Backend,
    account: str,
    action: ChangePlan,
    by: str,
    request_key: str | None = None,
    approve: Callable[[list[PlanChange]], None] | None = None,
) -> PlansChanged:
    """To ask again for a change that is under way only helps it on."""
    until, rollouts = now() + TIME_FOR_PAGES, Rollouts(backend.table)
    earlier = rollouts.asked_under(account, request_key)
    asked = earlier or _accept(backend, account, action, by, request_key, approve)
    refuse_reused_key(asked.action, as_asked(action))
    # Read first, since there may be no time afterwards.
    events = _events_under(backend, account, asked.id) if earlier else []
    if (rollout := rollouts.get(account)) is None or rollout.asked != asked:
        return PlansChanged(events, True)
    more, is_finished = _carry_on(backend, account, until)
    return PlansChanged(list({e.id: e for e in events + more}.values()), is_finished)


def _accept(
    backend: Backend,
    account: str,
    action: ChangePlan,
    by: str,
    key: str | None,
    approve: Callable[[list[PlanChange]], None] | None,
) -> Asked:
    rollouts, asked = Rollouts(backend.table), Asked(as_asked(action), uuid4().hex)
    rollout = rollouts.get(account)
    if rollout and not rollout.is_waiting and rollout.asked.action == asked.action:
        rollouts.note(account, key, rollout.asked, now())
        return rollout.asked
    with turn_at(backend, [account]) as turn:
        if twin := rollouts.asked_under(account, key):  # which had its turn first
            return twin
        changes = preview_account_plan(backend, account, action, by)
        turn.refuse_if_waiting()
        if approve:
            approve(changes)
        turn.keep(account)
        if any(change.events for change in changes):
            until_it_commits(lambda _: rollouts.begin(Rollout(account, asked, by), key, now()))
        else:
            rollouts.note(account, key, asked, now())
    return asked


def go_on_changing_plans(backend: Backend, chore: str) -> None:
    _carry_on(backend, chore.removeprefix(PREFIX), now() + TIME_FOR_PAGES, is_job=True)


def _carry_on(
    backend: Backend, account: str, until: datetime, is_job: bool = False
) -> PlansChanged:
    rollouts, events = Rollouts(backend.table), list[Event]()
    hand_on = partial(enqueue, backend, "chore", [{"name": PREFIX + account}])
    try:
        with turn_at(backend, [account], is_rolling_out=True) as turn:
            while rollout := rollouts.get(account):
                keys = _next_page(backend, rollout)
                events += _change_page(backend, turn, rollout, keys)
                turn.keep(account)
                rollout.cursor = keys[-1] if len(keys) == LINES_PER_PAGE else None
                if not (rollout.cursor or rollout.unread):
                    rollouts.end(account)
                    continue
                rollout.is_waiting |= rollout.cursor is None
                rollouts.save(rollout, now())
                if rollout.cursor is None or now() >= until:
                    break
    except Busy:  # its holder goes on with it, or else the schedule does
        return PlansChanged(events, False)
    except Exception as error:
        if is_job:  # which comes again by itself
            raise
        hand_on()
        if not isinstance(error, BillcapError):
            raise
        return PlansChanged(events, False)  # a line changed meanwhile, which refuses no request
    if rollout and rollout.cursor:
        hand_on()
    return PlansChanged(events, rollout is None)


def _next_page(backend: Backend, rollout: Rollout) -> list[str]:
    if rollout.is_waiting:
        return [key for key in rollout.unread if key > (rollout.cursor or "")][:LINES_PER_PAGE]
    return backend.directory.members(rollout.account, rollout.cursor, LINES_PER_PAGE)


def _change_page(backend: Backend, turn: Turn, rollout: Rollout, keys: list[str]) -> list[Event]:
    """Also brings the rollout's `unread` up to date."""
    action, by = ChangePlan.read(json.loads(rollout.asked.action)), rollout.by
    backend.configs.catalogue(now(), fresh=True)
    unread, changes, events = set(rollout.unread).difference(keys), [], []
    for head in live_heads(backend, rollout.account, keys, unread.add):
        key = head.state.key
        try:
            change = tried(key, partial(_foreseen, backend, head, action, by), unread.add)
            changes += [change] if change and change.events else []
        except BillcapError as refusal:  # it has changed since they were judged
            events += until_it_commits(partial(_skip, backend, rollout, key, str(refusal)))
    turn.admit(*_to_be_judged(changes), is_part=True)

    def confirm(_: Head, draft: Draft) -> None:
        if draft.state.line.account != rollout.account:
            raise Refused("conflict", f"{draft.state.id} has just changed account")
        turn.confirm(draft)

    def perform(change: PlanChange) -> list[Event]:
        once = partial(perform_once, backend, change.head, action, by, rollout.asked.id)
        return tried(change.after.key, partial(once, admit=confirm), unread.add) or []

    events += [event for each in backend.overlap(perform, changes) for event in each]
    rollout.unread = sorted(unread)
    return events


def _skip(backend: Backend, rollout: Rollout, key: str, why: str, _attempt: int) -> list[Event]:
    def say(draft: Draft) -> Event:
        return draft.emit("plan-change-skipped", None, draft.current, why=why, by=rollout.by)

    head = caught_up(backend, current_head(backend, key))
    if done := backend.lines.request(key, rollout.asked.id):
        return done.events
    draft, event = decide(head.state, context_for(backend, head), say)
    backend.lines.commit(head, draft, Request(rollout.asked.id, rollout.asked.action, [event]))
    return [event]


def _events_under(backend: Backend, account: str, key: str) -> list[Event]:
    members = backend.directory.members(account)
    done = backend.overlap(lambda line: backend.lines.request(line, key), members)
    return [event for request in filter(None, done) for event in request.events]


def _foreseen(backend: Backend, head: Head, action: ChangePlan, by: str) -> PlanChange:
    with naming(head.state.line):
        draft = decide(head.state, context_for(backend, head), partial(action.perform, by=by))[0]
    return PlanChange(head, draft.state, [e for e in draft.events if e.type == "plan-changed"])


def _to_be_judged(changes: list[PlanChange]) -> tuple[dict[str, LineState], dict[str, Head]]:
    return {c.after.key: c.after for c in changes}, {c.after.key: c.head for c in changes}
