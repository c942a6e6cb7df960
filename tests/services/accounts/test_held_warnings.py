from billcap.services.accounts import counting
from tests.services.accounts.support import Reseller, member
from tests.services.support import ANN, call


def test_an_action_between_two_counts_of_a_delivery_answers_with_its_own_event(stack, monkeypatch):
    ops = Reseller(stack, [member()], limits={"bill-limit": 10})
    with monkeypatch.context() as held:
        held.setattr(counting, "take_reports", lambda *_: {})
        ops.send(call("a", 9))
    day = ops.view().current.first_day
    counting.count_lines(ops.backend, "acme", day, [ANN], expects_more=True)
    events = ops.on_account("set-limit", name="bill-limit", amount=100)
    assert [event.type for event in events] == ["limit-set"]
