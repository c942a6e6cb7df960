"""An operator's action on a line, done once however often it is asked for."""

import json
from collections.abc import Callable
from functools import partial
from typing import NamedTuple
from uuid import uuid4

from billcap.aws.lines.heads import Head
from billcap.aws.lines.line_store import Request
from billcap.aws.table import until_it_commits
from billcap.domain.line.actions import AnyAction
from billcap.domain.line.actions.contract import ChangePlan
from billcap.domain.line.bars import acknowledge_command
from billcap.domain.line.decide import as_of_now, decide
from billcap.domain.line.draft import Draft
from billcap.domain.values.errors import Refused
from billcap.domain.values.events import Event
from billcap.services.accounts.rules import check_accounts, turn_at
from billcap.services.backend import Backend
from billcap.services.lines.changes import caught_up, change_line, context_for, current_head
from billcap.services.lines.finding import find_line
from billcap.services.lines.holders import holders_from


class Preview(NamedTuple):
    """A line as it is, and as an action would leave it."""

    before: Draft
    after: Draft

    @property
    def events(self) -> list[Event]:
        return self.after.events[len(self.before.events) :]  # not those that were due anyway


def preview(backend: Backend, name: str, action: AnyAction, by: str) -> Preview:
    return preview_of(backend, find_line(backend, name), action, by)


def preview_of(backend: Backend, head: Head, action: AnyAction, by: str) -> Preview:
    context = context_for(backend, head, is_preview=True)
    after, _ = decide(head.state, context, partial(action.perform, by=by))
    if isinstance(action, ChangePlan):
        check_accounts(backend, {head.state.key: after.state}, {head.state.key: head})
    return Preview(as_of_now(head.state, context), after)


def act(
    backend: Backend,
    name: str,
    action: AnyAction,
    by: str,
    request_key: str | None = None,
    approve: Callable[[Preview], None] | None = None,
) -> list[Event]:
    """The events that it caused, which a repeat under the same `request_key` returns again.

    `approve` is shown exactly what is about to be committed, and raises to stop it.
    """
    return act_on(backend, find_line(backend, name), action, by, request_key, approve)


def acknowledge(backend: Backend, name: str, sequence: int) -> Head:
    """The network's word that it has applied a line's commands up to this one."""
    change = partial(acknowledge_command, sequence=sequence)
    return change_line(backend, commanding(backend, name), change)[0]


def commanding(backend: Backend, name: str) -> Head:
    """The line whose command stands for this name. Even an erased one has its last."""
    return holders_from(backend, find_line(backend, name, even_erased=True))[-1]


def act_on(
    backend: Backend,
    first: Head,
    action: AnyAction,
    by: str,
    request_key: str | None = None,
    approve: Callable[[Preview], None] | None = None,
) -> list[Event]:
    if not isinstance(action, ChangePlan):
        return perform_once(backend, first, action, by, request_key, approve)
    with turn_at(backend, [first.state.line.account]) as turn:
        return perform_once(backend, first, action, by, request_key, approve, turn.admit_one)


def perform_once(
    backend: Backend,
    first: Head,
    action: AnyAction,
    by: str,
    request_key: str | None = None,
    approve: Callable[[Preview], None] | None = None,
    admit: Callable[[Head, Draft], None] | None = None,
) -> list[Event]:
    # There is always a key: a commit can succeed while its caller is told that it failed.
    key, line_key = request_key or uuid4().hex, first.state.key
    asked = as_asked(action)

    def change(draft: Draft) -> int:
        already = len(draft.events)
        action.perform(draft, by)
        return already

    def attempt(number: int) -> list[Event]:
        head = current_head(backend, line_key) if number else first
        if (number or request_key) and (done := backend.lines.request(line_key, key)):
            refuse_reused_key(done.action, asked)
            return done.events
        head = caught_up(backend, head)
        context = context_for(backend, head, is_preview=approve is not None)
        draft, already = decide(head.state, context, change)
        if approve:
            approve(Preview(as_of_now(head.state, context), draft))
        events = draft.events[already:]
        if admit:
            admit(head, draft)
        backend.lines.commit(head, draft, Request(key, asked, events))
        return events

    return until_it_commits(attempt)


def as_asked(action: AnyAction) -> str:
    return json.dumps({"action": action.action} | action.written(), sort_keys=True)


def refuse_reused_key(used_for: str, asked: str) -> None:
    if used_for != asked:
        raise Refused("conflict", "that idempotency key was used for another action")
