from unittest.mock import patch

import pytest

from billcap.aws.table import Conflict
from billcap.domain.line.actions import read_action
from billcap.domain.values.errors import Refused
from billcap.services.accounts.plans import change_account_plan
from billcap.services.lines.actions import preview
from tests.services.support import (
    ANN,
    BOB,
    BY,
    POUND_A_MINUTE,
    Operator,
    at,
    call,
    capped,
    line,
)

WITH_OPTION = POUND_A_MINUTE + "options.unlimited = { all_or_none = true }"
UNLIMITED = read_action({"action": "change-plan", "options": ["unlimited"]})


def test_an_action_repeated_under_its_key_is_done_once_and_answers_the_same(stack):
    operator = Operator(stack, lines=[line(ANN), line(BOB)])
    first = operator.act("credit", key="k", amount=5)
    assert operator.act("credit", "07700 900001", key="k", amount="5.00") == first
    with pytest.raises(Refused, match="that idempotency key was used for another action"):
        operator.act("credit", key="k", amount=6)
    operator.act("credit", BOB, key="k", amount=6)
    assert [operator.view(id).current.credits for id in (ANN, BOB)] == [5_000_000, 6_000_000]
    assert len(operator.events("credited")) == 2


def test_a_repeat_answers_the_same_when_the_action_would_now_be_refused(stack):
    operator = Operator(stack, lines=[line()])
    first = operator.act("change-plan", key="k", rental=9)
    operator.act("end-line")
    stack.advance_to(at("2026-04-04T10:00"))
    assert operator.view().has_ended
    assert operator.act("change-plan", key="k", rental=9) == first


def test_a_refusal_does_not_use_up_the_key(stack):
    operator = Operator(stack, lines=[line()])
    with pytest.raises(Refused, match="has no bar"):
        operator.act("lift-bar", key="k", name="data")
    operator.act("place-bar", name="data")
    assert [event.type for event in operator.act("lift-bar", key="k", name="data")] == [
        "bar-lifted"
    ]


def test_a_commit_that_only_seemed_to_fail_is_not_done_again(stack):
    operator, commit = Operator(stack, lines=[line()]), stack.backend.lines.commit

    def commit_and_lose_the_answer(*arguments):
        commit(*arguments)
        raise Conflict("as when botocore tries again after a timeout")

    with patch.object(stack.backend.lines, "commit", commit_and_lose_the_answer):
        assert len(operator.act("credit", amount=5)) == 1
    assert operator.view().current.credits == 5_000_000


def test_a_preview_shows_what_the_action_then_does_and_changes_nothing(stack):
    operator = Operator(stack, lines=[capped()])
    operator.send([call("a", 11), call("b", 4)])
    head = stack.backend.lines.head(ANN)
    seen = preview(stack.backend, ANN, read_action({"action": "lift-bar", "name": "spend-cap"}), BY)
    assert (seen.before.current.billable, seen.after.current.billable) == (11_000_000, 15_000_000)
    assert stack.backend.lines.head(ANN) == head
    assert operator.act("lift-bar", name="spend-cap") == seen.events != []


def test_an_all_or_none_option_changes_for_the_whole_account_or_not_at_all(stack):
    members = [line(id, account="acme") for id in (ANN, BOB, "leaver")]
    operator = Operator(stack, WITH_OPTION, members)
    with pytest.raises(Refused, match="all_or_none"):
        preview(stack.backend, ANN, UNLIMITED, BY)
    with pytest.raises(Refused, match="all_or_none"):
        operator.act("change-plan", options=["unlimited"])
    operator.act("end-line", "leaver")
    stack.set_clock(at("2026-04-10T10:00"))  # it has ended, and the schedule has yet to say so

    events, _ = change_account_plan(stack.backend, "acme", UNLIMITED, BY)
    assert [(event.type, event.line) for event in events] == [
        ("plan-changed", ANN),
        ("plan-changed", BOB),
    ]
    assert change_account_plan(stack.backend, "acme", UNLIMITED, BY) == ([], True)
    with pytest.raises(Refused, match="account 'acne' has no lines"):
        change_account_plan(stack.backend, "acne", UNLIMITED, BY)


def test_one_lines_refusal_names_it_and_changes_no_line_of_the_account(stack):
    members = [line(ANN, account="acme"), line(BOB, account="acme", term_months=24)]
    operator = Operator(stack, lines=members)
    change = read_action({"action": "change-plan", "term_months": 12})
    with pytest.raises(Refused, match=rf"line \{BOB}: term_months"):
        change_account_plan(stack.backend, "acme", change, BY)
    assert operator.view(ANN).state.coming_plan.term_months == 0
