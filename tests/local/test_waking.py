"""What the local stack does when time has passed."""

import json
from unittest.mock import patch

from billcap.services.backend import now
from tests.services.support import Operator, at, call, capped


def test_a_delayed_message_holds_nothing_up_and_is_metered_when_its_delay_ends(stack):
    operator, usage = Operator(stack, lines=[capped()]), stack.triggers["Usage"]
    stack.backend.clients.sqs.send_message(
        QueueUrl=stack.backend.settings.usage_queue,
        MessageBody=json.dumps(call("a", 3)),
        DelaySeconds=900,
    )
    assert round((usage.wakes_at() - now()).total_seconds()) == 900
    stack.run_until(now())
    assert operator.rated() == "0.00"
    stack.advance_to(usage.wakes_at())
    assert operator.rated() == "3.00"


def test_after_the_machine_has_slept_each_schedule_runs_once_and_a_bar_lifts(stack):
    operator = Operator(stack, lines=[capped()])
    operator.send(call("a", 11))
    stack.fetches = True
    stack._clock.move_to(at("2026-04-01T09:01"))
    with patch.object(stack, "invoke", wraps=stack.invoke) as invoke:
        stack.run_until(now())
    assert [each.args[0].name for each in invoke.call_args_list].count("Fetch") == 1
    assert [command["bars"] for command in stack.outside.commands] == [["outgoing"], []]
