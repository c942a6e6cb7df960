import pytest

from billcap.config.changes.compare import compare
from billcap.config.configuration import Configuration

CALLS = {"kinds": ["call"], "price": "0.30"}
TEXTS = {"kinds": ["sms"], "price": "0.20"}
FREEPHONE = {"kinds": ["call"], "to": ["freephone"], "price": 0}
MOBILES = {"kinds": ["call"], "to": ["mobile"], "price": "0.10"}


def compared(before, after, most=200):
    old, new = (Configuration.read({"tariffs": {"t": each}}) for each in (before, after))
    return compare(old, new, most)


def changes(key, before, after):
    found = compared({key: before}, {key: after}).changes
    return [(each.key.removeprefix("tariffs.t."), each.says) for each in found]


def deck(prices, **keys):
    rows = [{"prefix": prefix, "price": price} for prefix, price in prices.items()]
    return {"kinds": ["call"], "deck": rows, **keys}


def test_inserting_two_rates_shows_two_new_rates_and_leaves_texts_alone():
    assert changes("rates", [CALLS, TEXTS], [MOBILES, FREEPHONE, CALLS, TEXTS]) == [
        (
            "rates[1]",
            "New: Calls to mobiles: £0.10 a minute. It prices what it shares with “rate 3”.",
        ),
        (
            "rates[2]",
            "New: Calls to freephone numbers: free. It prices what it shares with “rate 3”.",
        ),
    ]


def test_a_price_that_changes_behind_an_insertion_is_shown_on_its_own_rate():
    found = compared({"rates": [TEXTS]}, {"rates": [CALLS, TEXTS | {"price": "0.25"}]}).changes
    assert (found[1].key, found[1].before, found[1].after, found[1].says) == (
        "tariffs.t.rates[2].price",
        "0.20",
        "0.25",
        "Was: Texts: £0.20 a message. Now: Texts: £0.25 a message.",
    )


def test_a_removed_rate_says_where_its_usage_goes():
    assert changes("rates", [FREEPHONE, CALLS, TEXTS], [CALLS]) == [
        (
            "rates[1]",
            "Removed: Calls to freephone numbers: free. What it priced may now fall to “rate 1”.",
        ),
        (
            "rates[3]",
            "Removed: Texts: £0.20 a message. No other rate takes its place, so such usage may "
            "be rejected.",
        ),
    ]


def test_a_named_rate_is_followed_when_it_selects_something_else():
    named = MOBILES | {"name": "cheap"}
    [(key, says)] = changes("rates", [named], [named | {"to": ["landline"]}])
    assert key == "rates[1].to"
    assert says.startswith("Was: Calls to mobiles: £0.10 a minute. Now: Calls to landlines")


def test_rates_that_swap_names_and_keep_what_they_select_keep_their_prices():
    before = [CALLS | {"name": "a"}, TEXTS | {"name": "b"}]
    after = [CALLS | {"name": "b"}, TEXTS | {"name": "a"}]
    assert [key for key, _ in changes("rates", before, after)] == ["rates[1].name", "rates[2].name"]


@pytest.mark.parametrize(
    ("one", "other", "matters"),
    [
        ({}, {"to": ["freephone"]}, True),
        ({}, {}, True),
        ({"to": ["+44"]}, {"to": ["+4420"]}, True),
        ({"to": ["mobile"]}, {"to": ["+447"]}, True),
        ({"hours": "18:00-08:00"}, {"hours": "07:00-09:00"}, True),
        ({"roaming": True}, {"visited": ["FR"]}, True),
        ({"kinds": ["data"]}, {"kinds": ["data"], "direction": "in"}, True),
        ({"to": ["mobile"]}, {"to": ["landline"]}, False),
        ({"to": ["+33"]}, {"to": ["+34"]}, False),
        ({}, {"kinds": ["sms"]}, False),
        ({}, {"direction": "in"}, False),
        ({"roaming": False}, {"visited": ["FR"]}, False),
        ({"hours": "18:00-08:00"}, {"hours": "08:00-18:00"}, False),
        ({"days": ["sat"]}, {"days": ["mon"]}, False),
        ({"until": "2026-04-01"}, {"since": "2026-04-01"}, False),
    ],
)
def test_a_change_of_order_says_whether_another_rate_now_wins(one, other, matters):
    a, b = CALLS | one | {"name": "a"}, CALLS | other | {"name": "b", "price": 1}
    wins = "It now comes before “a”, so it prices what they share."
    harmless = "It has moved up the list, which changes no charge."
    assert changes("rates", [a, b], [b, a]) == [
        ("rates[1].position", wins if matters else harmless)
    ]


@pytest.mark.parametrize(
    ("key", "kept", "new"),
    [
        ("allowances", {"name": "texts", "amount": "9msg"}, {"name": "data", "amount": "1GB"}),
        ("daily_fees", {"kinds": ["data"], "price": 2}, {"roaming": True, "price": 5}),
        ("shares", {"name": "a", "max_percent": 5}, {"name": "b", "max_percent": 9}),
    ],
)
def test_an_insertion_in_any_other_list_is_one_change(key, kept, new):
    [(place, says)] = changes(key, [kept], [new, kept])
    assert (place, says[:4]) == (f"{key}[1]", "New:")


def test_allowances_that_swap_are_drawn_on_in_another_order():
    a, b = ({"name": name, "amount": "1GB"} for name in "ab")
    [(_, says)] = changes("allowances", [a, b], [b, a])
    assert says == "It now comes before “a”, so it is drawn on first for what they share."


def test_a_deck_is_summed_up_by_prefix_with_its_largest_moves():
    before = {f"+33{n}": "0.10" for n in range(10)}
    after = before | {"+331": "0.11", "+332": "0.12", "+333": "0.13", "+334": 1, "+335": "0.05"}
    after = {"+49": "0.02"} | {prefix: after[prefix] for prefix in after if prefix != "+339"}
    found = compared({"rates": [deck(before)]}, {"rates": [TEXTS, deck(after)]})
    [summary] = found.decks
    assert summary.says == (
        "Rows of its deck: 4 dearer, 1 cheaper, 1 new and 1 removed, with 4 others unchanged."
    )
    assert summary.examples[0] == "+334: was £0.10 a minute; now £1.00 a minute."
    shown = [each.partition(":")[0] for each in summary.examples]
    assert shown == ["+334", "+333", "+332", "+335", "+49", "+339"]
    assert found.changes[1].key == "tariffs.t.rates[2].deck[+331].price"


def test_a_row_with_a_new_date_is_set_against_the_one_that_it_takes_over_from():
    def dated(since, prices):
        return [row | {"since": since} for row in deck(prices)["deck"]]

    march = dated("2026-03-01", {"+33": 1, "+34": 1, "+39": 1, "+49": 1})
    april = [march[3], *dated("2026-04-01", {"+33": 2, "+34": 1, "+49": "0.5"})]
    [summary] = compared({"rates": [{"deck": march}]}, {"rates": [{"deck": april}]}).decks
    assert summary.says == (
        "Rows of its deck: 1 dearer, 1 cheaper, 1 with only a new date or band and 1 removed, "
        "with 1 other unchanged."
    )


def test_a_new_tariff_and_a_new_text_are_shown_in_their_own_words():
    new = {"tariffs": {"t": {"rates": [TEXTS]}}, "texts": {"threshold": {"sms": "Careful"}}}
    tariff, text = compare(Configuration(), Configuration.read(new), 9).changes
    assert tariff.says == "New, with 1 rate.\nTexts: £0.20 a message."
    assert text.says == 'texts.threshold\nWas: not set\nNow: {"sms": "Careful"}'


def test_a_decks_rows_never_crowd_out_another_change():
    before, after = ({f"+33{n}": price for n in range(50)} for price in (1, 2))
    found = compared({"rates": [deck(before)]}, {"rates": [deck(after), TEXTS]}, most=5)
    assert (found.changes[0].key, found.not_shown) == ("tariffs.t.rates[2]", 46)


def test_a_deck_that_is_inserted_before_another_is_not_compared_with_it():
    old, new = deck({"+33": 1}), deck({"+49": 2})
    found = compared({"rates": [old]}, {"rates": [new, old]})
    assert ([each.after["deck"] for each in found.changes], found.decks) == (["1 prefixes"], [])


def test_a_tariffs_own_setting_is_worded_by_what_differs():
    [change] = compared({"vat_percent": 20}, {"vat_percent": "17.5"}).changes
    assert change.says == (
        "Was: Prices exclude VAT, which is added at 20%. "
        "Now: Prices exclude VAT, which is added at 17.5%."
    )


def test_a_rate_behind_a_wider_one_is_not_said_to_price_what_that_keeps():
    [(_, added)] = changes("rates", [CALLS, TEXTS], [CALLS, TEXTS, MOBILES])
    assert added.endswith("It does not price what it shares with “rate 1”, higher in the list.")
    [(_, removed)] = changes("rates", [CALLS, MOBILES], [CALLS])
    assert removed.endswith("Such usage may be rejected, unless “rate 1” selects it.")


def test_a_prefix_that_comes_or_goes_is_set_against_the_shorter_one_with_the_steepest_first():
    before = {"+33": 1, "+331": "0.10"}
    after = {"+33": 1, "+332": "1.01", "+333": "1.02", "+334": "1.03", "+339": 9}
    [summary] = compared({"rates": [deck(before)]}, {"rates": [deck(after)]}).decks
    assert (summary.examples[0], summary.examples[-1]) == (
        "+339: new, £9.00 a minute. Its numbers came under +33: £1.00 a minute.",
        "+331: removed; was £0.10 a minute. Its numbers now come under +33: £1.00 a minute.",
    )
