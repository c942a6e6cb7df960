import pytest

from billcap.domain.values.errors import Refused
from billcap.local.emulator.stack import local_stack
from billcap.services.lines.views import statement_of_account
from billcap.services.worklist.reminder import mail_worklist
from tests.services.accounts.support import DAMAGE, Reseller, member, spoil
from tests.services.support import ANN, BOB, at
from tests.web.api.support import Client
from tests.web.console.support import Staff


@pytest.fixture
def ops():
    mailbox = {"OperatorEmail": "ops@example.com"}
    with local_stack(at("2026-03-05T10:00"), mailbox, strict=False) as stack:
        yield Reseller(stack, [member(ANN), member(BOB)])


@pytest.mark.parametrize("how", DAMAGE)
def test_a_list_has_the_other_lines_and_names_it_and_a_statement_is_refused(ops, how):
    spoil(ops, how)
    api = Client.with_key(ops.stack, "read")
    for query, others in [({}, [BOB]), ({"search": "acme"}, [BOB]), ({"search": ANN}, [])]:
        page = api.ok("GET", "/lines", **query)
        assert ([each["id"] for each in page["items"]], page["unreadable_lines"]) == (others, [ANN])
    with pytest.raises(Refused, match=f"{ANN[1:]} cannot be read"):
        statement_of_account(ops.backend, "acme", "2026-03")


@pytest.mark.slow
def test_each_page_that_lists_lines_shows_the_others_and_names_it(ops):
    for line in (ANN, BOB):
        ops.act("place-bar", line, name="outgoing")
    spoil(ops)
    staff = Staff(ops.stack)
    staff.sign_in()
    for path in ("/", "/lines", "/worklist", "/accounts/acme"):
        text = staff.get(path).text
        assert "1 line could not be read: +44 7700 900001." in text
        assert "+44 7700 900002" in text


def test_staff_are_still_reminded_of_the_other_lines_bars(ops, monkeypatch):
    for line in (ANN, BOB):
        ops.act("place-bar", line, name="outgoing")
    spoil(ops)
    mails = []
    monkeypatch.setattr(ops.backend.messaging, "digest", lambda *mail: mails.append(mail))
    mail_worklist(ops.backend)
    ((subject, text),) = mails
    assert subject == "Billcap: 2 on the work list"
    assert BOB in text
    assert f"{ANN} cannot be read" in text
