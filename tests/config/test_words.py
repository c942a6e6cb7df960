from typing import get_args, get_type_hints

import pytest

from billcap.config.configuration import Configuration
from billcap.config.packaged import packaged_toml
from billcap.config.words.feeds import FEED
from billcap.config.words.general import GENERAL
from billcap.config.words.limits import LIMIT
from billcap.config.words.phrases import texts
from billcap.config.words.tariffs import LISTS, TARIFF, clauses_of, say_option
from billcap.domain.rulebook.limits import Limit
from billcap.domain.rulebook.schema import Schema
from billcap.domain.rulebook.tariffs import Tariff

SELECTED = {
    "kinds": ["sms"],
    "to": ["mobile"],
    "direction": "in",
    "roaming": True,
    "visited": ["FR"],
    "days": ["sat"],
    "hours": "08:00-18:00",
    "since": "2026-03-01",
    "until": "2026-04-01",
}
DECK = {"price": None, "deck": [{"prefix": "+33", "price": 1}]}
SERVER = {"protocol": "ftps", "host": "ftp.example.com", "user": "acme"}
MAPPED = {"id": 1, "start": 2, "line": 3, "seconds": 4, "charge": 5, "service_charge": 6}


def in_tariff(key):
    return lambda table: {"tariffs": {"t": {key: [table]}}}


# For each kind of table: where it goes, a plain one, and another value for each of its keys.
# A value in a tuple comes with the other keys that it needs.
TABLES = {
    "Tariff": (
        lambda table: {"tariffs": {"t": table}},
        {},
        {
            "country": "FI",
            "currency": "EUR",
            "timezone": "UTC",
            "minimum_call_charge": "0.05",
            "round_calls_up_to": "0.01",
            "refuse_above": 0,
            "customer_service": ["150"],
            "exempt_services": ["voicemail"],
            "minimum_lines": 2,
            "minimum_term_months": 12,
            "notice_days": 14,
            "rolling_notice_days": 14,
            "settles_after": "36h",
            "vat_percent": 0,
            "carries_credit": True,
            "persistent_roaming": {"percent": 100},
            "rates": [{"price": 1}],
            "allowances": [{"name": "a", "amount": "1GB"}],
            "daily_fees": [{"price": 1}],
            "shares": [{"name": "s", "max_percent": 5}],
            "options": {"o": {}},
        },
    ),
    "PersistentRoaming": (
        lambda table: {"tariffs": {"t": {"persistent_roaming": table}}},
        {},
        {"months": 2, "percent": 60},
    ),
    "Option": (
        lambda table: {"tariffs": {"t": {"options": {"o": table}}}},
        {},
        {"all_or_none": True, "ends_with_term": True},
    ),
    "Rate": (
        in_tariff("rates"),
        {"price": 1},
        SELECTED
        | {
            "name": "other",
            "price": 2,
            "markup": ("0.2", {"price": "carrier"}),
            "estimate": (1, {"price": "carrier"}),
            "increments": [60, 1],
            "connection_fee": "0.10",
            "minimum_charge": "0.05",
            "bands": ({"peak": "07:00-19:00"}, DECK),
            "block": "1MB",
            "deck": (
                [{"prefix": "+33", "price": 2}],
                {"price": None, "deck": [{"prefix": "+33", "price": 1}]},
            ),
        },
    ),
    "Bands": (
        lambda table: in_tariff("rates")(DECK | {"bands": table}),
        {},
        {"peak": "07:00-19:00", "weekend": ["sun"]},
    ),
    "Allowance": (
        in_tariff("allowances"),
        {"name": "a", "amount": "100msg"},
        SELECTED
        | {
            "name": "b",
            "amount": "unlimited",
            "alerts": [80],
            "option": "o",
            "per_channel": True,
            "pro_rata": True,
            "overage": "reprice",
            "pooled": True,
            "price": (1, {"pooled": True}),
            "block": ("10msg", {"pooled": True, "price": 1}),
            "grace_days": (3, {"overage": "reprice"}),
        },
    ),
    "DailyFee": (in_tariff("daily_fees"), {"price": 1}, SELECTED | {"price": 2, "name": "n"}),
    "Share": (
        in_tariff("shares"),
        {"name": "s", "max_percent": 5},
        SELECTED | {"name": "t", "max_percent": 6, "by": "count"},
    ),
    "Limit": (
        lambda table: {"limits": {"l": table}},
        {"bars": "outgoing"},
        {
            "counts": {"roaming": True},
            "ignores": [{"to": ["service"]}],
            "parts": ["usage"],
            "amount": 99,
            "measure": "bytes",
            "counts_from": "activation",
            "window": "day",
            "latches": (True, {"window": "day"}),
            "alerts": [80],
            "bars": ["data"],
            "allows": ["free"],
            "overshoot": "absorb",
            "locks_after_removal": True,
            "raises_per_period": 0,
            "excludes_options": ["o"],
            "suspends_forwardings": [21],
            "comes_with": {"roaming": "9.90"},
        },
    ),
    "LimitSelector": (lambda table: {"limits": {"l": {"counts": table}}}, {}, SELECTED),
    "FetchSettings": (
        lambda table: {"feeds": {"f": {"fetch": table}}},
        SERVER,
        {
            "protocol": "ftps-implicit",
            "host": "other.example.com",
            "port": 2121,
            "user": "other",
            "host_keys": (["SHA256:" + "A" * 43], {"protocol": "sftp", "host_keys": []}),
            "certificates": "AB" * 32,
            "authority": "-----BEGIN CERTIFICATE-----\nAAAA\n-----END CERTIFICATE-----",
            "folder": "/daily",
            "pattern": "*.csv",
            "ignore": "C-*",
            "done_suffix": ".FIN",
            "since": "2026-01-01",
            "every": "1h",
            "still_for": "10min",
        },
    ),
    "Feed": (
        lambda table: {"feeds": {"f": table}},
        {},
        {
            "timezone": "UTC",
            "country": "FI",
            "line": "trunk-1",
            "silent_after": "36h",
            "fetch": SERVER,
            "unique_ids": True,
            "dial_prefix": "9",
            "encoding": "cp1252",
            "sheet": "Calls",
            "date_order": "day-first",
            "decimal_mark": ",",
            "currency": "EUR",
            "columns": MAPPED,
            "charge_includes_service": (True, {"columns": MAPPED}),
            "only": {"Type": "V"},
            "skip": {"Type": "X"},
            "price_unit": "pence",
            "call_types": {"Z": "sms"},
            "sms_rows": {"10": "*text*"},
            "mms_rows": {},
        },
    ),
    "Source": (
        lambda table: {"feeds": {"f": {"columns": {"seconds": table}}}},
        {"column": 1},
        {
            "column": "Length",
            "value": ("2", {"column": [], "value": "1"}),
            "unit": "min",
            "values": {"-": "0"},
        },
    ),
    "Network": (
        lambda table: {"network": table},
        {},
        {"acknowledge_within": "15min", "apply_within": "4h", "remind_every": "never"},
    ),
    "Retention": (lambda table: {"retention": table}, {}, {"days": 90}),
    "LineListSettings": (
        lambda table: {"line_list": table},
        {},
        {"columns": {"id": "Service"}, "ignore": ["Max speed"], "sheet": "Live"},
    ),
    "Language": (
        lambda table: {"languages": {"fi": table}},
        {},
        {
            "sms_parts": 1,
            "names": {"spend-cap": "kulukatto"},
            "phrases": {"or": "taikka"},
            "texts": {"threshold": {"sms": "Varo"}},
        },
    ),
    "Configuration": (
        lambda table: table,
        {},
        {
            "tariffs": {"t": {}},
            "limits": {"l": {}},
            "feeds": {"f": {}},
            "network": {"acknowledge_within": "1h"},
            "retention": {"days": 90},
            "line_list": {"sheet": "Live"},
            "texts": {"threshold": {"sms": "Careful"}},
            "default_language": "fi",
            "languages": {"fi": {"sms_parts": 1}},
        },
    ),
}
ARE_WORDS_ALREADY = {"Text"}


def all_words(document):
    configuration = Configuration.read(document)
    words = texts(GENERAL, configuration)
    for tariff in configuration.tariffs.values():
        words += texts(TARIFF, tariff, tariff.currency)
        words += [clause for key in LISTS for clause in clauses_of(tariff, key)]
        words += map(say_option, tariff.options.values())
    words += [texts(LIMIT, limit) for limit in configuration.limits.values()]
    return words + [texts(FEED, feed) for feed in configuration.feeds.values()]


def tables_within(hint):
    if isinstance(hint, type) and issubclass(hint, Schema):
        yield hint
        hints = get_type_hints(hint)
        yield from (table for key in hint.model_fields for table in tables_within(hints[key]))
    for argument in get_args(hint):
        yield from tables_within(argument)


KEYS = sorted(
    {
        (table.__name__, key)
        for table in tables_within(Configuration)
        for key in table.model_fields
        if table.__name__ not in ARE_WORDS_ALREADY
    }
)


@pytest.mark.parametrize(("table", "key"), KEYS)
def test_every_setting_changes_the_words(table, key):
    remedy = f"give {table}.{key} words in config/words/, and a value in TABLES here"
    assert key in TABLES.get(table, (None, None, {}))[2], remedy
    place, plain, values = TABLES[table]
    value, needs = values[key] if isinstance(values[key], tuple) else (values[key], {})
    assert all_words(place(plain | needs | {key: value})) != all_words(place(plain | needs)), remedy


def said(key, table, **tariff):
    [clause] = clauses_of(Tariff.read({key: [table], **tariff}), key)
    return clause.text


def test_a_rate_reads_as_a_sentence_with_its_exact_price():
    rate = {
        "kinds": ["call"],
        "to": ["landline", "+33"],
        "days": ["mon", "tue", "wed", "thu", "fri"],
        "hours": "8:00-18:00",
        "until": "2026-04-01",
        "price": "0.0125",
        "connection_fee": "0.1",
        "increments": [60, 1],
    }
    assert said("rates", rate) == (
        "Calls to landlines and numbers beginning +33 on weekdays between 08:00 and 18:00 up to "
        "31 Mar 2026: £0.0125 a minute, plus £0.10 to connect, charged for at least 60 seconds "
        "and then by the second."
    )


def test_a_quantity_is_said_to_select_only_its_own_unit():
    assert said("rates", {"price": 5, "block": "1MB"}, currency="EUR").startswith("Data: €5.00")
    assert said("allowances", {"name": "a", "amount": "500min", "roaming": False}) == (
        "500 min each period, for calls while at home. Any more is charged at the tariff's rates."
    )


def test_a_pool_says_what_its_account_pays_beyond_it():
    pool = {"name": "p", "amount": "100min", "pooled": True, "price": "0.05", "block": "10min"}
    assert said("allowances", pool) == (
        "100 min each period, for calls. Each line of the account adds that much to a pool, which "
        "they all share. Any more is charged to the account at £0.05 a minute, in whole blocks of "
        "10 min."
    )


def test_a_deck_is_summed_up_and_never_listed():
    deck = [{"prefix": f"+33{n}", "price": f"0.{n:03}"} for n in range(1, 501)]
    assert said("rates", {"kinds": ["call"], "deck": deck}) == (
        "Calls: priced by the number dialled, from a deck of 500 rows at £0.001 to £0.50 a minute."
    )


def test_a_built_in_limit_says_what_it_counts_bars_and_waives():
    words = texts(LIMIT, Limit.read(packaged_toml("limits.toml")["worldwide-cap"]))
    assert words[0] == "It counts the charges for data while abroad."
    assert "Reaching it bars outgoing calls, messages and data until the next period." in words
    assert "Nothing beyond the limit is charged." in words
