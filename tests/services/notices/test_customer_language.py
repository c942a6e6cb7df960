"""Which language a customer is written to in, through the queues and the real handlers."""

import pytest
from msgspec import json

from billcap.domain.values.errors import BillcapError
from billcap.local.emulator.aws.sns import SMS_PRICE_USD
from tests.services.accounts.support import Reseller
from tests.services.support import ANN, BOB, POUND_A_MINUTE, call, capped, line

CAT, OFFICE = "+447700900003", "+447700900009"
POLISH = """
[languages.pl.texts.threshold]
sms = "Zużyto {used}"
subject = "Zużyto {percent}% limitu"
email = "Połączenia alarmowe działają."
"""


def last_to(stack, address):
    return [each for each in stack.outside.messages if each.to == address][-1]


def test_a_line_has_its_own_language_or_its_accounts_or_the_default(stack):
    lines = [
        capped(ANN, sms=ANN, account="acme", language="English"),
        capped(BOB, sms=BOB, account="acme"),
        capped(CAT, sms=CAT),
    ]
    terms = f'default_language = "sv"\n{POUND_A_MINUTE}'
    account = {"language": "suomi", "sms": OFFICE, "limits": {"bill-limit": 20}}
    operator = Reseller(stack, lines, terms, **account)
    operator.send([call("a", 8, each) for each in (ANN, BOB, CAT)])

    assert "has used £8.00 of its £10.00 spend cap" in last_to(stack, ANN).text
    assert "saldoraja: käytetty 8,00 £ / 10,00 £" in last_to(stack, BOB).text
    assert "har använt 8,00 GBP av 10,00 GBP" in last_to(stack, CAT).text
    assert "laskutusraja: käytetty 16,00 £" in last_to(stack, OFFICE).text
    assert b"language" not in json.encode(operator.view(BOB).state)


def test_a_language_that_is_removed_loses_no_alert(stack):
    listed = capped(sms=ANN, email="ann@example.com", language="polski")
    operator = Reseller(stack, [listed], POUND_A_MINUTE + POLISH)
    operator.send(call("a", 8))
    mail = last_to(stack, "ann@example.com")
    assert (mail.subject, mail.text) == ("Zużyto 80% limitu", "Połączenia alarmowe działają.")
    assert last_to(stack, ANN).text == "Zużyto 8,00\xa0GBP"

    [warning] = operator.configure(POUND_A_MINUTE).warnings
    assert warning.startswith("languages.pl is removed")
    operator.send(call("b", 3))
    assert "has reached its £10.00 spend cap" in last_to(stack, ANN).text
    assert operator.view().state.line.language == "pl"


def test_each_part_of_an_sms_counts_towards_the_months_spend(stack):
    two_parts = POLISH.replace("Zużyto {used}", "ż" * 71)
    lines = [capped(ANN, sms=ANN, language="pl"), capped(BOB, sms=BOB)]
    operator = Reseller(stack, lines, POUND_A_MINUTE + two_parts)
    stack.calls.sns.sms_limit_usd = SMS_PRICE_USD
    operator.send([call("a", 8, ANN), call("a", 8, BOB)])
    assert [message.to for message in stack.outside.messages] == [BOB]


def test_a_language_without_texts_is_refused_and_nothing_is_listed(stack):
    operator = Reseller(stack)
    with pytest.raises(BillcapError, match=r"line \+447700900002: language: .* in 'Polish'"):
        operator.list(line(ANN), line(BOB, language="Polish"))
    with pytest.raises(BillcapError, match="account acme: language: there are no texts in 'de'"):
        operator.list_account(language="de")

    assert operator.list(line(language="Finnish"))[0].outcome == "added"
    assert operator.list(line(language="FI"))[0].outcome == "unchanged"
    assert operator.list(line())[0].outcome == "unchanged"
    assert operator.list(line(language="sv_fi"))[0].changes == ["language"]
