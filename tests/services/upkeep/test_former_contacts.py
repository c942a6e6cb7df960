from datetime import timedelta

import pytest
from isal import isal_zlib

from billcap.aws.stores.bounce_store import Bounce, BounceStore
from billcap.services.backend import now
from billcap.services.upkeep.former_contacts import erase_bounces, erase_former_contacts
from tests.services.accounts.support import Reseller, member
from tests.services.support import BOB, call
from tests.web.api.support import Client
from tests.web.console.support import Staff

LEAVER, STAYER = "pat@example.com", "office@example.com"
PATH = "/accounts/acme/contact-erasures"


@pytest.fixture
def ops(stack):
    """Three addresses were told of its bar, and it has since given up two."""
    ops = Reseller(stack, [member()], limits={"bill-limit": 10}, email=[LEAVER, STAYER], sms=BOB)
    ops.send(call("a", 12))
    for address in (LEAVER, STAYER):
        BounceStore(ops.backend.table).save(Bounce(address, "bounce", "General", now()))
    ops.list_account(email=STAYER, sms=[])
    return ops


def holding(ops, text):
    """The kinds of item that do."""
    items = (item for item in ops.backend.table.scan() if item.body and item.sk != "base")
    return {i.pk.split("#")[0] for i in items if text.encode() in isal_zlib.decompress(i.body)}


def test_an_admin_erases_the_addresses_that_an_account_gave_up_and_its_events_stay(ops):
    api = Client.with_key(ops.stack, "admin")
    assert api.ok("POST", PATH, dry_run=True)["addresses"] == [BOB, LEAVER]
    assert holding(ops, LEAVER) == {"outbox", "bounces"}
    assert api.ok("POST", PATH)["addresses"] == [BOB, LEAVER]
    assert holding(ops, LEAVER) | holding(ops, BOB) == set()
    assert holding(ops, STAYER) == {"books", "outbox", "bounces"}
    (placed,) = api.every("/accounts/acme/events", type="bar-placed")
    mails = [(d["to"], d["status"]) for d in placed["deliveries"] if d["channel"] == "email"]
    assert mails == [(None, "sent"), (STAYER, "sent")]
    assert api.ok("POST", PATH)["addresses"] == []
    assert list(ops.backend.table.due(now() + timedelta(hours=1))) == []


def test_an_alert_on_its_way_goes_only_to_the_addresses_that_stay(stack, monkeypatch):
    ops = Reseller(stack, [member()], email=[LEAVER, STAYER])
    with monkeypatch.context() as backlog:
        backlog.setattr(stack, "settle", lambda: None)
        ops.on_account("set-limit", name="bill-limit", amount=10)
        ops.list_account(email=STAYER)
        erase_former_contacts(ops.backend, "acme")
    stack.settle()
    assert [message.to for message in stack.outside.messages] == [STAYER]


def test_a_lines_erasure_leaves_stopped_an_address_that_its_account_uses(ops):
    erase_bounces(ops.backend, ["acme"], [LEAVER, STAYER.upper()])
    assert [each.address for each in BounceStore(ops.backend.table).page(None, 5)[0]] == [STAYER]


def test_the_console_offers_it_to_an_admin_alone(ops):
    agent, admin = Staff(ops.stack), Staff(ops.stack)
    agent.sign_in("operate")
    admin.sign_in("admin", "alex")
    page = agent.get("/accounts/acme/contacts")
    assert f"{LEAVER}. An admin can erase them" in page.text
    assert agent.post(PATH, {"token": page.form("/contacts")["fields"]["token"]}).status == 403
    done = admin.submit(admin.get("/accounts/acme/contacts"), "erasures")
    assert ("have been erased" in done.text, LEAVER in done.text) == (True, False)
