from datetime import timedelta

import pytest
from botocore.exceptions import ReadTimeoutError

from billcap.aws.codec import FORMAT
from billcap.domain.rulebook.listings import Account
from billcap.local.emulator.stack import local_stack
from billcap.services.accounts import counting
from billcap.services.accounts.audit import audit_account
from billcap.services.accounts.jobs import do_account_job
from billcap.services.accounts.listing import save_accounts
from billcap.services.accounts.upkeep import count_all_again
from billcap.services.backend import now
from billcap.services.upkeep.redrive import DeadLetterQueues, redrive
from tests.services.accounts.support import DAMAGE, Reseller, member, spoil
from tests.services.support import ANN, BOB, BY, at, call
from tests.web.api.support import Client


@pytest.fixture
def ops(monkeypatch):
    """The first line of a round has used 4, and the second 12. Each is a step of its own."""
    monkeypatch.setattr(counting, "LINES_PER_COUNT", 1)
    with local_stack(at("2026-03-05T22:00"), strict=False) as stack:
        ops = Reseller(stack, [member(ANN), member(BOB)])
        ops.send([call("a", 4), call("b", 12, BOB)])
        yield ops


def first_round_without_ann(ops, how="damaged"):
    ops.on_account("set-limit", name="bill-limit", amount=10, settle=False)
    mend = spoil(ops, how)
    ops.stack.settle()
    return mend


def standing(ops):
    return ops.used(), ops.figures()["is_settled"], ops.outside.bars(ANN), ops.outside.bars(BOB)


@pytest.mark.parametrize("how", DAMAGE)
def test_an_account_bars_on_the_lines_it_can_read_and_counts_the_other_within_a_day(ops, how):
    mend = first_round_without_ann(ops, how)
    assert standing(ops) == ("12.00", False, [], ["outgoing"])
    assert [each.detail for each in audit_account(ops.backend, "acme")] == [
        f"it could not read {ANN}, so its figures are provisional"
    ]
    mend()
    ops.stack.set_clock(at("2026-03-06T00:00"))
    assert [item.pk for item in ops.backend.table.due(now())] == ["books#acme"]
    counting.go_round(ops.backend, "acme")
    ops.stack.settle()
    assert standing(ops) == ("16.00", True, ["outgoing"], ["outgoing"])
    assert audit_account(ops.backend, "acme") == []


def test_a_change_just_after_midnight_does_not_put_off_that_days_try(ops):
    first_round_without_ann(ops)()
    ops.stack.set_clock(at("2026-03-06T00:00"))
    save_accounts(ops.backend, [Account.read({"id": "acme", "sms": "07700 900009"})], BY)
    assert [item.pk for item in ops.backend.table.due(now())] == ["books#acme"]
    counting.go_round(ops.backend, "acme")
    assert list(ops.backend.table.due(now())) == []


@pytest.mark.slow
def test_a_limit_is_previewed_and_contacts_are_set_before_the_damage_has_been_met(ops):
    ops.on_account("set-limit", name="bill-limit", amount=50)
    spoil(ops)
    api, asked = Client.with_key(ops.stack, "operate"), {"name": "credit-limit", "amount": 10}
    seen = api.ok("POST", "/accounts/acme/actions", asked | {"action": "set-limit"}, dry_run=True)
    assert "as its lines are counted" in seen["consequence"]
    assert ops.list_account(sms="07700 900009").outcome == "changed"


@pytest.mark.slow
def test_an_unreadable_line_is_named_and_is_a_dead_letter_that_a_redrive_counts(ops):
    mend, stack = first_round_without_ann(ops), ops.stack
    stack.run_until(now() + timedelta(minutes=110))
    api = Client.with_key(stack, "operate")
    assert api.ok("PATCH", "/accounts/acme", {"sms": "07700 900009"})["unreadable_lines"] == [ANN]
    mend()
    ref = stack.template.ref
    dead = DeadLetterQueues(usage=ref("UsageDeadLetters"), other=ref("OtherDeadLetters"))
    assert redrive(ops.backend, dead).other
    stack.settle()
    assert standing(ops) == ("16.00", True, ["outgoing"], ["outgoing"])


def test_a_count_from_nothing_lifts_no_bar_for_want_of_a_line(ops):
    ops.on_account("set-limit", name="bill-limit", amount=15)
    spoil(ops)
    count_all_again(ops.backend, "acme")
    ops.stack.settle()
    assert (ops.used(), ops.events("bar-lifted")) == ("16.00", [])


def test_news_of_an_unreadable_line_holds_up_no_other_lines(ops, monkeypatch):
    ops.on_account("set-limit", name="bill-limit", amount=20)
    with monkeypatch.context() as lost:
        lost.setattr(counting, "take_reports", lambda *_: {})
        ops.send(call("c", 5, BOB))
    spoil(ops, "newer")
    news = {"task": "account-news", "periods": {key: ["2026-03-01"] for key in [ANN, BOB]}}
    with pytest.raises(Exception, match=f"format {FORMAT + 1}"):
        do_account_job(ops.backend, news)
    assert ops.used() == "21.00"


def test_a_first_round_waits_for_a_line_that_only_timed_out(ops, monkeypatch):
    def time_out(key):
        raise ReadTimeoutError(endpoint_url="dynamodb")

    ops.on_account("set-limit", name="bill-limit", amount=10, settle=False)
    monkeypatch.setattr(ops.backend.lines, "head", time_out)
    with pytest.raises(ReadTimeoutError):
        counting.go_round(ops.backend, "acme")
    state = ops.backend.accounts.head("acme").state
    assert (state.period.is_counted, state.cursor, state.unread) == (False, None, {})
