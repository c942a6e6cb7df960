from decimal import Decimal
from typing import get_args

import pytest

from billcap.config.languages.phrasebook import phrasebook
from billcap.domain.reports.statement_rows import RoundedRow, Section
from billcap.domain.reports.statements import statement
from billcap.domain.rulebook.limits import Bar
from billcap.domain.rulebook.listings import Account
from billcap.domain.values.records import UNIT_OF
from billcap.services.accounts.listing import save_accounts
from billcap.web.console.parts.statement_sheets import Wording
from tests.services.support import ANN, BOB, BY, Operator, call, configuration, line

TARIFF = """
[tariffs.basic]
currency = "EUR"
vat_percent = 25.5
rates = [{ kinds = ["call"], price = 100 }]
"""
POLISH = """
[languages.pl]
names = { basic = "Podstawowa" }
phrases = { statement_title = "Zestawienie" }
texts.threshold.sms = "{used}"
"""


def printed(staff, path):
    """Its language, and its words."""
    page = staff.get(path)
    (paper,) = page.all("article")
    page.reset()
    page._words.clear()
    page.feed("<article" + page.body.decode().partition("<article")[2])
    return paper["lang"], page.text


def test_a_statement_is_printed_in_the_lines_language_or_else_its_accounts(staff, stack):
    lines = [
        line(limits={"bill-limit": 1000}, account="acme", language="fi"),
        line(BOB, account="acme"),
    ]
    operator = Operator(stack, TARIFF, lines)
    save_accounts(stack.backend, [Account.read({"id": "acme", "language": "sv"})], BY)
    operator.send(call("a", 12))

    language, words = printed(staff, f"/lines/{ANN}/statement")
    assert language == "fi"
    for said in [
        "Laskutusjakso 1.3.2026\N{EN DASH}31.3.2026",
        "Kuukausimaksubasic 31 päivää 0,00 €",
        "hinta 1: puhelut 12 min 1 200,00 €",
        "laskutusraja \N{MINUS SIGN}200,00 €",
        "Yhteensä arvonlisäveroineen 1 255,00 €",
    ]:
        assert said in words
    on_screen = staff.get(f"/lines/{ANN}/statement").text
    assert ("Print in Finnish" in on_screen, "Total with VAT €1,255.00" in on_screen) == (True,) * 2

    assert "Period 2026-03-01 till 2026-03-31" in printed(staff, f"/lines/{BOB}/statement")[1]
    language, words = printed(staff, "/accounts/acme/statements/2026-03")
    assert (language, "Månad mars 2026 Status Preliminär" in words) == ("sv", True)
    assert words.endswith("Summa inklusive moms 1 255,00 €")


def test_an_added_language_has_english_for_what_it_lacks_until_it_is_removed(staff, stack):
    operator = Operator(stack, TARIFF + POLISH, [line(language="pl", rental=5)])
    _, words = printed(staff, f"/lines/{ANN}/statement")
    assert words.startswith("Zestawienie Line +44 7700 900001 Period 1.03.2026 to 31.03.2026")
    assert "Tariff Podstawowa" in words
    assert words.endswith("Total with VAT 6,28 €")

    operator.configure(f'default_language = "sv"\n{TARIFF}')
    assert printed(staff, f"/lines/{ANN}/statement")[0] == "sv"


@pytest.mark.parametrize("language", ["fi", "sv"])
def test_no_kind_of_row_is_left_in_english(stack, language):
    names = {
        "usage": [f"rate 1: {kind}" for kind in UNIT_OF],
        "allowance": ["spend-cap (repriced)"],
        "daily-fee": ["daily fee 2"],
        "service": ["third parties' service charges"],
        "fee": ["early termination", *(f"removal of the {bar} bar" for bar in get_args(Bar))],
        "credit": ["credits", "credit brought forward"],
    }
    rows = [
        RoundedRow(section=section, name=name, amount=Decimal("1.00"))
        for section in get_args(Section)
        for name in names.get(section, ["spend-cap"])
    ]
    draft = Operator(stack, TARIFF, [line()]).view()
    whole = statement(draft, draft.current)
    whole = whole.model_copy(update={"rounded": whole.rounded.model_copy(update={"rows": rows})})
    english, translated = (
        Wording("EUR", book).of_line(whole, draft.state.calendar.zone, False).rows
        for book in (None, phrasebook(configuration(TARIFF), language))
    )
    for row, before, after in zip(rows, english, translated, strict=True):
        assert (after.item != before.item, after.detail in (row.name, before.detail)) == (
            True,
            False,
        )
