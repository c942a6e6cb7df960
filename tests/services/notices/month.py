"""A month in which customers are sent every text that there is."""

from functools import cache
from typing import get_args

from billcap.domain.rulebook.limits import Bar
from billcap.local.emulator.stack import local_stack
from tests.services.accounts.support import Reseller
from tests.services.support import ANN, BOB, at, call, capped, line

FINNISH, MEMBER, ACCOUNT = "+358401234567", "+447700900003", "Example Plumbing Ltd"
TERMS = """
[tariffs.perus]
currency = "EUR"
rates = [{ price = 1 }]

[tariffs.basic]
rates = [{ price = 1 }]
allowances = [{ name = "texts", kinds = ["sms"], amount = "10msg", alerts = [50] }]

[tariffs.team]
rates = [{ price = 1 }]
allowances = [{ name = "data", amount = "1GB", pooled = true, price = 5, alerts = [50] }]

[tariffs.sip]
rates = [{ price = 1 }]
allowances = [
  { name = "landline", to = ["landline"], amount = "10min", overage = "reprice" },
  { name = "mobile", to = ["mobile"], amount = "10min", overage = "reprice", per_channel = false },
]
shares = [{ name = "03", to = ["uk-wide"], max_percent = 15 }]

[limits.spend-alert]
alerts = [100]

[limits.fraud-guard]
window = "day"
latches = true
bars = "outgoing"
alerts = [50]

[limits.data-abroad]
measure = "bytes"
bars = "roaming-data"
alerts = [50]
"""


@cache
def a_months_events():
    lines = [
        capped(ANN),
        line(BOB, limits={"bill-limit": 10, "spend-alert": 5}),
        line("tablet", limits={"data-abroad": "1GB"}),
        line("carrier", tariff="perus", limits={"balance-agreement": 50}),
        line("trunk", tariff="sip"),
        line("pbx", limits={"fraud-guard": 50}),
        line(FINNISH, tariff="perus", limits={"balance-agreement": 500}),
    ]
    with local_stack(at("2026-03-05T10:00")) as stack:
        operator = Reseller(stack, lines, TERMS)
        data = call("data", line="tablet", kind="data", bytes=600 * 1024**2)
        dialled = ["02079460000", "07700900002", "03069990000"]
        operator.send(
            [call("a", 8), call("texts", kind="sms", messages=5), call("a", 11, BOB), data]
        )
        operator.send(
            [call("b", 3), data | {"id": "more"}, *(call(n, 11, "trunk", to=n) for n in dialled)]
        )
        operator.send(call("a", 550, FINNISH))
        operator.send(call("a", 30, "pbx"))
        operator.send(call("b", 30, "pbx"))
        operator.act("lift-bar", name="spend-cap")
        operator.act("set-channels", "trunk", channels=2)
        operator.act("remove-limit", "tablet", name="data-abroad")
        operator.act("set-limit", "tablet", name="balance-agreement", amount=50)
        for bar in get_args(Bar):
            operator.act("place-bar", "tablet", name=bar)
        for bar in ("roaming", "outgoing"):
            operator.act("lift-bar", "tablet", name=bar)
        operator.send(call("a", 45, "carrier"))
        operator.send(call("b", 65, "carrier"))
        _an_accounts_month(operator)
        stack.advance_to(at("2026-04-01T10:00"))
        outboxes, _ = stack.backend.outboxes.page(None, None, 200)
    return [event for outbox in outboxes for event in outbox.events if event.is_for_customer]


def _an_accounts_month(operator):
    operator.list(line(MEMBER, tariff="team", account=ACCOUNT))
    operator.list_account(ACCOUNT, limits={"bill-limit": 200, "spend-alert": 100})
    operator.send([call("a", 170, MEMBER), call("b", line=MEMBER, kind="data", bytes=2**29)])
    operator.send(call("c", 40, MEMBER))
    operator.on_account("set-limit", ACCOUNT, name="bill-limit", amount=250)
    operator.send(call("d", 50, MEMBER))
    operator.on_account("remove-limit", ACCOUNT, name="bill-limit")
