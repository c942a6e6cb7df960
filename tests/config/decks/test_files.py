from contextlib import suppress
from datetime import UTC, datetime

import pytest
from hypothesis import given

from billcap.config.documents import configuration_from, inline_decks
from billcap.domain.values.errors import Invalid
from tests.feeds.damage import damaged, seeded
from tests.feeds.mess import messy_tables
from tests.feeds.samples import as_csv

DECK = [
    ["prefix", "description", "price", "increments", "connection_fee"],
    ["+4420", "London", "0.012", "60/1", ""],
    ["+262", "Réunion, mobile", "1.235", "60/60", "0.15"],
    ["+1", "USA", "0.006", "30/6", ""],
]
MESSY = messy_tables(DECK)


@pytest.fixture(scope="module")
def deck(tmp_path_factory):
    folder = tmp_path_factory.mktemp("decks")

    def deck(content: str | bytes, **tariff: str) -> list[dict]:
        (folder / "deck.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        document = {"tariffs": {"t": {**tariff, "rates": [{"deck": "deck.csv"}]}}}
        return inline_decks(document, folder)["tariffs"]["t"]["rates"][0]["deck"]

    return deck


def test_a_deck_file_prices_by_its_longest_prefix(tmp_path):
    (tmp_path / "deck.csv").write_text("prefix,price\n+1,0.01\n+1876,1.20\n")
    document = {"tariffs": {"t": {"rates": [{"deck": "deck.csv"}]}}}
    [rate] = configuration_from(document, tmp_path / "billcap.toml").tariff("t").rates
    assert rate.price_of("+18765550100", datetime.now(UTC)).each == 1_200_000
    assert document["tariffs"]["t"]["rates"] == [{"deck": "deck.csv"}]


@pytest.mark.parametrize("mess", MESSY)
def test_a_messy_deck_means_what_the_clean_one_does(deck, mess):
    assert deck(MESSY[mess]) == [
        {"prefix": "+4420", "price": "0.012", "increments": [60, 1]},
        {"prefix": "+262", "price": "1.235", "increments": [60, 60], "connection_fee": "0.15"},
        {"prefix": "+1", "price": "0.006", "increments": [30, 6]},
    ]


@pytest.mark.parametrize("spelling", ["020", "4420", "004420", "+44 (0)20", "'+44-20", "4420.0"])
def test_every_spelling_of_a_prefix_is_read(deck, spelling):
    assert deck(f"prefix,price\n{spelling},1\n")[0]["prefix"] == "+4420"


def test_a_national_prefix_is_of_the_tariffs_country(deck):
    content = "Dial code;Rate (€/min)\n040;0,07 €\n"
    assert deck(content, country="FI", currency="EUR") == [{"prefix": "+35840", "price": "0.07"}]


def test_increments_may_be_two_columns_and_a_markup_a_percentage(deck):
    assert deck("prefix,price,first,next,markup\n1,1.2p,60,1\n2,carrier,,,20%\n") == [
        {"prefix": "+1", "price": "0.012", "increments": [60, 1]},
        {"prefix": "+2", "price": "carrier", "markup": "0.20"},
    ]


def test_a_repeated_row_is_harmless_and_so_is_a_column_of_words(deck):
    content = "prefix,price,network\n1,0.1,北京\n+1,0.10,Other\n".encode("gbk")
    assert deck(content) == [{"prefix": "+1", "price": "0.1"}]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        ("prefix,price\n1,ask", "row 2, column 2 (price): 'ask' is not a number"),
        ("prefix,price\n1,", "row 2, column 2 (price): is missing"),
        ("prefix,price\n1,$0.10", "row 2, column 2 (price): '$0.10' is not in GBP"),
        ("prefix,price\n,1", "row 2, column 1 (prefix): is missing"),
        ("prefix,price\n4.47701E+11,1", "a spreadsheet has rounded"),
        ("prefix,price\n1,1\n001,2", "row 3, column 1 (prefix): +1 has another price in row 2"),
        ("prefix,price\n1,0,5", "row 2: has 3 columns, not 2"),
        ("prefix;price\n1;1,234", "row 2, column 2 (price): '1,234' could hold a decimal mark"),
        ("prefix,price,increments\n1,1,01-Jan", "'01-Jan' is not a pair of increments"),
        ("prefix,price,increments\n1,1,1/0", "an increment is from 1 to"),
        ("prefix,price,first,next\n1,1,60,", "row 2, column 4 (next): is missing"),
        ("prefix,price,currency\n1,1,EUR", "is not the tariff's currency, GBP"),
        ("prefix,price,levy\n1,1,0.05", "column 3 (levy): is not a column of a deck"),
        ("prefix,price,rate\n1,1,2", "column 2 also gives the price"),
        ("prefix,price", "has no rows"),
        ("44,0.1", "there is no header with the columns prefix and price"),
    ],
)
def test_a_fault_names_the_file_row_and_column(deck, content, problem):
    with pytest.raises(Invalid, match=r"deck\.csv: ") as refusal:
        deck(content + "\n")
    assert problem in str(refusal.value)


def test_a_deck_that_is_not_there_is_named(tmp_path):
    with pytest.raises(Invalid, match=r"gone\.csv: cannot be read"):
        inline_decks({"tariffs": {"t": {"rates": [{"deck": "gone.csv"}]}}}, tmp_path)


@seeded
@given(content=damaged([as_csv(DECK).encode()]))
def test_a_damaged_deck_is_refused_or_has_a_price_for_each_prefix(deck, content):
    with suppress(Invalid):
        assert all(row["prefix"][1:].isdigit() and row["price"] for row in deck(content))


@pytest.mark.parametrize(
    ("row", "problem"),
    [
        ({"prefix": "+0", "price": 1}, "deck[2].prefix: '+0' is not an international prefix"),
        ({"prefix": "+2", "price": True}, "deck[2].price: 'True' is not a decimal number"),
        ({"price": 1}, "deck[2].prefix: is missing"),
        ({"prefix": "+2", "price": 1, "prise": 1}, "deck[2]: unknown key 'prise'"),
        ({"prefix": "+2", "price": 1, "increments": [0, 1]}, "deck[2].increments[1]: should be"),
        (7, "deck[2]: should be a table"),
        ({"prefix": "001", "price": 2}, "the deck gives two prices for +1"),
    ],
)
def test_a_row_that_shares_its_price_with_a_good_one_is_still_checked(tmp_path, row, problem):
    document = {"tariffs": {"t": {"rates": [{"deck": [{"prefix": "+1", "price": 1}, row]}]}}}
    with pytest.raises(Invalid) as refusal:
        configuration_from(document, tmp_path / "billcap.toml")
    assert problem in str(refusal.value)


def test_rows_that_share_a_price_are_written_out_each_with_its_own_prefix(tmp_path):
    rows = [{"prefix": prefix, "price": "0.10"} for prefix in ("+1", "0033", "+44")]
    document = {"tariffs": {"t": {"rates": [{"deck": rows}]}}}
    [rate] = configuration_from(document, tmp_path / "billcap.toml").tariff("t").rates
    assert rate.written()["deck"] == [{"prefix": p, "price": "0.10"} for p in ("+1", "+33", "+44")]
