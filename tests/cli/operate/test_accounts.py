from pathlib import Path

import pytest

from billcap.cli.operate import statements
from billcap.local.emulator.server import Server
from tests.cli.support import billcap, mistake, succeed
from tests.services.accounts.support import Reseller, data
from tests.services.support import ANN, BOB, call
from tests.web.api.support import Client

LIST = f"""
accounts = [{{ id = "acme", limits = {{ bill-limit = 10 }} }}]
lines = [
  {{ id = "{ANN}", tariff = "pooled", account = "acme" }},
  {{ id = "{BOB}", tariff = "pooled", account = "acme" }},
]
"""


@pytest.mark.slow
def test_an_account_is_added_barred_raised_and_billed_from_a_shell(stack, monkeypatch):
    ops, api = Reseller(stack), Client.with_key(stack, "admin")
    monkeypatch.setenv("BILLCAP_KEY", api.key)
    monkeypatch.setattr(statements, "_LINES_PER_PAGE", 1)
    Path("lines.toml").write_text(LIST)
    Path("contacts.json").write_text('[{"id": "acme", "email": "it@example.com"}]')
    with Server(0) as server, server.running(stack):
        monkeypatch.setenv("BILLCAP_URL", server.url)
        added = succeed(
            "accounts", "add", "Zinc Ltd", "--limit", "credit-limit=50", "--language", "Swedish"
        )
        assert "in Swedish Once it has a line: credit-limit at 50.00" in added.words
        assert "already" in mistake("accounts", "add", "Zinc Ltd")
        assert "Accounts: 1 added" in succeed("lines", "import", "lines.toml").words
        assert "add --yes" in billcap("accounts", "import", "contacts.json").err
        assert "1 changed" in succeed("accounts", "import", "contacts.json", "--yes").words
        Path("slip.json").write_text('[{"id": "ACME", "email": "it@example.com"}]')
        slip = billcap("accounts", "import", "slip.json")
        assert ("but there is 'acme'" in slip.words, "add --yes" in slip.err) == (True, True)
        with server.turn:
            ops.send([data("a", 4.5), call("b", 7, BOB)])
            whole = api.get("/accounts/acme/statements/2026-03")

        shown = succeed("accounts", "show", "acme").words
        assert "Every line is barred (outgoing) by bill-limit, until 2026-04-01" in shown
        assert "its lines' usage 7.00, beyond its pools 5.00, waived 2.00, billable 10.00" in shown
        listed = succeed("accounts", "list", "--barred").words
        assert ("data 4.5GB of 4GB" in listed, "Zinc" in listed) == (True, False)
        of_line = succeed("show", ANN).words
        assert "by its account's bill-limit" in of_line
        assert "4.5GB the pool, to which it adds 2GB" in of_line
        assert "account acme bar-placed" in succeed("events", "--account", "acme").words

        statement = "statement", "acme", "2026-03", "--account"
        (gathered,) = succeed(*statement, "--json").reports
        assert gathered | {"next_cursor": None} == whole
        assert "waived bill-limit -2.00 Account acme, 2026-03: 10.00" in succeed(*statement).words

        raised = succeed(
            "accounts", "act", "acme", "set-limit", "name=bill-limit", "amount=30", "-y"
        )
        assert "makes £2.00 chargeable and frees" in raised.words
        assert "bill-limit £12.00 £30.00" in raised.words

        assert "no former address" in succeed("accounts", "erase-contacts", "acme").words
        with server.turn:
            ops.list_account(email=[])
        assert "add --yes" in billcap("accounts", "erase-contacts", "acme").err
        erased = succeed("accounts", "erase-contacts", "acme", "-y").words
        assert "This erases it@example.com. It cannot be undone. Erased." in erased
