import pytest

from billcap.domain.rulebook.listings import Account
from billcap.domain.values.errors import Invalid
from billcap.domain.values.money import format_money
from billcap.services.accounts.listing import save_accounts
from billcap.services.prices.quotes import Use, UseOnTariff, quote_for_line, quote_on_tariff
from tests.services.support import ANN, BOB, BY, Operator, call, capped, line

TARIFF = """
[tariffs.basic]
vat_percent = 20
minimum_call_charge = 0.05
round_calls_up_to = 0.01
allowances = [
  { name = "minutes", amount = "10min", to = ["landline"] },
  { name = "mobiles", amount = "unlimited", kinds = ["call"], to = ["mobile"], option = "extra" },
]
daily_fees = [{ name = "roaming pass", roaming = true, price = 2 }]
rates = [
  { name = "world", kinds = ["call"], increments = [60, 60], deck = [
    { prefix = "+1", price = 0.0125, connection_fee = 0.10 },
    { prefix = "+1202", price = 0.0333 },
    { prefix = "+53", blocked = true },
  ] },
  { name = "premium", to = ["service"], price = "carrier", markup = 0.2 },
  { name = "calls", kinds = ["call"], price = 1 },
  { name = "data", price = 1024, block = "1MB" },
]
"""
LANDLINE, MOBILE = "020 7946 0000", "07700 900555"


@pytest.fixture
def operator(stack):
    return Operator(stack, TARIFF, [capped()])


def why(quotation):
    return [f"{each.about}: {each.says}" for each in quotation.why]


def test_a_quote_on_a_tariff_gives_each_step_from_the_number_to_vat(operator):
    def quoted(**use):
        return quote_on_tariff(operator.backend, "basic", UseOnTariff.read(use))

    abroad = quoted(to="+1 202 555 0143", quantity="61s", visited="FR")
    assert abroad.says == "It would cost £2.07, or £2.484 with VAT."
    assert why(abroad) == [
        "Number: +12025550143 is classed among international numbers.",
        "Where: The line is abroad, in France.",
        "Allowance: No allowance covers it.",
        "Rate: “world”, by its prefix +1202: £0.0333 a minute, charged by the whole minute.",
        "Increments: 1 min 1s is charged as 2 min.",
        "Usage: 2 min comes to £0.0666.",
        "Rounding: That is rounded up to £0.07.",
        "Daily fee: “roaming pass” adds £2.00, as the day's first use.",
        "VAT: 20% adds £0.414.",
    ]
    assert quoted(to=LANDLINE, quantity="5min").says == (
        "It would cost nothing. With no allowance left, it would be £5.00 excluding VAT."
    )
    assert "Allowance: “mobiles” would cover it, but needs the option “extra”." in why(
        quoted(to=MOBILE)
    )
    assert quoted(to=MOBILE, options="extra").cost == 0
    assert why(quoted(to="999"))[-1] == "Rate: Emergency calls and messages are always free."
    assert why(quoted(to="+53 7 555 0100"))[-1] == "Rate: The deck of “world” blocks prefix +53."
    assert quoted(kind="sms", to=MOBILE).says.startswith("It has no price")
    assert quoted(to="0909 879 0123").says.startswith("Its price is the carrier's")
    assert quoted(to="0909 879 0123", charge="1", service_charge="3").cost == 4_200_000

    mistakes = {
        "to: give the number": {},
        "quantity: for call": {"to": MOBILE, "quantity": "1GB"},
        "no option 'exrta'; the nearest is 'extra'": {"to": MOBILE, "options": "exrta"},
        "visited: ": {"to": MOBILE, "visited": "XX"},
    }
    for message, use in mistakes.items():
        with pytest.raises(Invalid, match=message):
            quoted(**use)


def test_a_quote_for_a_line_is_what_its_record_then_costs(operator):
    uses = [
        ({"to": LANDLINE, "quantity": "8min"}, call("a", 8)),
        ({"to": LANDLINE, "quantity": "5min"}, call("b", 5)),
        ({"kind": "data", "quantity": "10B"}, call("c", kind="data", bytes=10, to="")),
        ({"kind": "data", "quantity": "10B"}, call("d", kind="data", bytes=10, to="")),
        ({"to": MOBILE, "quantity": "7min"}, call("e", 7, to=MOBILE)),
        ({"to": MOBILE, "quantity": "2min"}, call("f", 2, to=MOBILE)),
    ]
    costs = []
    for use, record in uses:
        before = operator.view().current.billable
        quotation = quote_for_line(operator.backend, ANN, Use.read(use))
        operator.send(record)
        assert operator.view().current.billable - before == quotation.cost
        costs.append(format_money(quotation.cost))
    assert costs == ["0.00", "3.00", "1.00", "0.00", "7.00", "0.00"]
    assert quotation.says.startswith("The line is barred from this by spend-cap.")
    assert why(quotation)[-1] == "Limit: It takes spend-cap to £13.00 of £10.00. £2.00 is waived."


def test_a_line_keeps_its_own_prices_until_its_next_period(operator):
    operator.configure(TARIFF.replace("price = 1 }", "price = 2 }"))
    today, later = (
        quote_for_line(operator.backend, ANN, Use(to=MOBILE, start=start))
        for start in (None, "2026-04-01T00:30")
    )
    assert [(each.version, each.cost) for each in (today, later)] == [(1, 10**6), (2, 2 * 10**6)]
    with pytest.raises(Invalid, match="starts on 2026-03-01"):
        quote_for_line(operator.backend, ANN, Use(to=MOBILE, start="2026-02-27T10:00"))


def test_a_quote_says_what_a_pool_covers_what_the_account_pays_and_when_it_bars(stack):
    pooled = """
    [tariffs.basic]
    allowances = [{ name = "minutes", amount = "10min", pooled = true, price = 2 }]
    """
    operator = Operator(stack, pooled, [line(each, account="Acme") for each in (ANN, BOB)])
    save_accounts(stack.backend, [Account.read({"id": "Acme", "limits": {"bill-limit": 5}})], BY)
    operator.send(call("a", 18, BOB))

    def quoted():
        return quote_for_line(operator.backend, ANN, Use(to=LANDLINE, quantity="6min"))

    assert quoted().says == (
        "It would cost nothing. But it adds £8.00 to the account's charge beyond its pool. "
        "The account's limit would then waive £3.00."
    )
    assert why(quoted())[1:] == [
        "Pool: The account's pool “minutes” covers 6 min. That takes it to 24 min of 20 min. "
        "Beyond the pool, use is charged to the account at £2.00 a minute.",
        "Limit: It takes the account's bill-limit to £8.00 of £5.00.",
    ]
    operator.send(call("b", 6))
    assert quoted().says.startswith("The line is barred from this by its account's bill-limit.")
