"""An operator whose customers have accounts."""

from billcap.aws.codec import FORMAT
from billcap.aws.lines.heads import head_key
from billcap.domain.account.actions import read_account_action
from billcap.domain.rulebook.listings import Account
from billcap.domain.values.quantities import GB
from billcap.services.accounts.actions import act_on_account
from billcap.services.accounts.listing import save_accounts
from billcap.services.accounts.views import period_reports, view_account
from tests.services.support import ANN, BY, Operator, line

TARIFFS = """
[tariffs.basic]
rates = [{ kinds = ["call"], price = 1 }, { kinds = ["data"], price = 2 }]

[tariffs.pooled]
rates = [{ kinds = ["call"], price = 1 }]
allowances = [
  { name = "data", kinds = ["data"], amount = "2GB", pooled = true, price = 5, block = "1GB", alerts = [80] },
]

[tariffs.euro]
currency = "EUR"
country = "FI"
timezone = "Europe/Helsinki"
rates = [{ price = 1 }]
"""  # noqa: E501

DAMAGE = {"damaged": {"body": b"rubbish"}, "newer": {"format": FORMAT + 1}}


def spoil(ops, how="damaged", line=ANN):
    """Gives what mends it."""
    table = ops.backend.table
    sound, spoilt = table.get(head_key(line)), table.get(head_key(line))
    spoilt.attribute_values |= DAMAGE[how]
    table.write_many([spoilt])
    return lambda: table.write_many([sound])


def member(id=ANN, **keys):
    return line(id, **{"account": "acme", **keys})


def data(id, gb, line=ANN, start="2026-03-05T09:00:00Z"):
    return {"id": id, "line": line, "kind": "data", "bytes": int(gb * GB), "start": start}


class Reseller(Operator):
    def __init__(self, stack, lines=(), toml=TARIFFS, **account):
        super().__init__(stack, toml)
        if account:
            self.list_account(**account)
        self.list(*lines)

    def list_account(self, id="acme", **keys):
        (listed,) = save_accounts(self.backend, [Account.read({"id": id, **keys})], BY)
        self.stack.settle()
        return listed

    def on_account(self, action, account="acme", settle=True, key=None, **fields):
        action = read_account_action({"action": action, **fields})
        events = act_on_account(self.backend, account, action, BY, key)
        if settle:
            self.stack.settle()
        return events

    def figures(self, account="acme", period=None):
        """As JSON."""
        reports = period_reports(self.backend, view_account(self.backend, account))
        return reports[period or max(reports)].as_json()

    def used(self, limit="bill-limit", **which):
        return self.figures(**which)["limits"][limit]["used"]
