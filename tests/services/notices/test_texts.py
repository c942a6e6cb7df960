"""Every built-in text, from the events that a real month produces."""

from datetime import date
from itertools import product
from typing import get_args
from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import replace

from billcap.config.configuration import Configuration
from billcap.config.languages.phrasebook import phrasebooks_for
from billcap.config.texts import Text, built_in_texts
from billcap.domain.values.errors import Invalid
from billcap.domain.values.events import CustomerEventType
from billcap.services.notices.alerts import alert_for, text_name
from billcap.services.notices.gsm import PART_SEPTETS, outside_alphabet, septets
from billcap.services.notices.sms_fit import check_sms_fit
from tests.services.notices.month import a_months_events

LONDON = ZoneInfo("Europe/London")
BUILT_IN = phrasebooks_for(Configuration())
NAMES = [
    "+447700900001",
    "+358401234567890",
    "Ääkkös & Søn [EU] ~{|}",
    "Линия 東京 📞 7",
    "t" * 199 + "9",
]
SIZES = {"money": ["0.00", "99999999999.999999"], "other": [1, 10**12 - 1]}


@pytest.fixture(scope="module")
def events():
    return a_months_events()


def english(event, texts=None):
    books = phrasebooks_for(Configuration(texts=texts)) if texts else BUILT_IN
    return alert_for(event, LONDON, books)


def said(events, text, name):
    alerts = (english(e) for e in events if (text_name(e), e.name) == (text, name))
    return next(alerts)


def extremes(event):
    sizes = SIZES["money" if event.facts.get("measure", "money") == "money" else "other"]
    for name, size, currency in product(NAMES, sizes, ["GBP", "EUR", "USD", "CHF"]):
        facts = {key: size for key in ("amount", "used", "previous") if event.facts.get(key)}
        facts |= {key: SIZES["money"][1] for key in ("fee", "charge") if key in event.facts}
        renamed = event.name if event.facts.get("of") == "standing" else name
        whose = {"account" if event.account else "line": name}
        facts |= {"currency": currency} | ({"account": name} if "account" in event.facts else {})
        yield replace(event, name=renamed, facts=event.facts | facts, **whose)


def test_the_month_produces_every_event_and_every_text(events):
    assert {event.type for event in events} == set(get_args(CustomerEventType))
    assert set(map(text_name, events)) == built_in_texts().keys()


def test_usual_texts_are_sent_whole(events):
    for event in events:
        template = built_in_texts()[text_name(event)]["sms"]
        alert = english(event, {text_name(event): Text(email=template)})
        assert alert.sms == alert.email
        assert "None" not in "".join(english(event))


def test_every_sms_fits_one_part_and_ends_with_a_whole_sentence(events):
    for event in (extreme for usual in events for extreme in extremes(usual)):
        sms = english(event).sms
        assert septets(sms) <= PART_SEPTETS, sms
        assert outside_alphabet(sms) is None, sms
        assert sms.endswith("."), sms
        whose = event.line or event.account
        assert whose in sms or not whose.startswith("+"), sms


def test_a_warning_or_a_bar_always_gives_the_amount_the_limit_and_the_date(events):
    names = ("threshold", "threshold-no-bar", "allowance-threshold", "bar-placed")
    for event in (
        each for usual in events if text_name(usual) in names for each in extremes(usual)
    ):
        own = {text_name(event): Text(email="{used}|{amount}")}
        alert = english(event, own)
        for words in [*alert.email.split("|"), "1 Apr 2026"]:
            assert words in alert.sms


def test_a_long_name_is_cut_in_the_middle(events):
    event = next(event for event in events if text_name(event) == "bar-placed")
    sms = english(replace(event, line=f"Acme {'x' * 150} 02")).sms
    assert sms.startswith("Acme x")
    assert "x..x" in sms
    assert "x 02 has reached" in sms


def test_a_text_tells_only_of_the_bar_that_its_limit_has(events):
    assert "bar" not in "".join(said(events, "threshold-no-bar", "spend-alert"))
    assert said(events, "threshold", "data-abroad").sms == (
        "tablet has used 600MB of its 1GB data abroad. "
        "At the limit, data abroad will be barred until 1 Apr 2026."
    )
    assert "and allowances still work" in said(events, "bar-placed", "bill-limit").sms
    assert "allowances" not in said(events, "bar-placed", "spend-cap").sms


def test_no_text_promises_a_date_that_carry_over_could_rule_out(events):
    for name in ("threshold-carry", "bar-placed-carry", "bar-retained"):
        alert = said(events, name, "balance-agreement")
        assert "barred until at least 1 " in alert.sms
        assert "barred until at least 1 " in alert.email
        assert "by itself" not in alert.email


def test_a_latch_promises_no_date(events):
    assert said(events, "threshold-latch", "fraud-guard").sms.endswith("until we lift the bar.")
    assert said(events, "bar-placed-latch", "fraud-guard").sms == (
        "pbx used £60.00 on 5 Mar 2026, so its fraud guard bars outgoing use until you contact us. "
        "Emergency calls work."
    )


def test_an_operators_wording_stands_for_its_carry_over_variant_too(events):
    event = next(event for event in events if text_name(event) == "bar-placed-carry")
    own = {"bar-placed": Text(sms="Esto", subject="Esto"), "bar-placed-carry": Text(sms="Siirto")}
    assert english(event, own)[:2] == ("Siirto", "Esto")


def test_an_allowances_text_gives_all_that_was_used(events):
    event = next(event for event in events if text_name(event) == "allowance-threshold")
    facts = {"measure": "bytes", "amount": 5 * 2**30, "used": 5 * 2**30, "beyond": 1177 * 2**20}
    alert = english(replace(event, facts=event.facts | facts))
    assert "has used 6.15GB of its texts allowance of 5GB" in alert.sms


def test_a_text_says_what_was_spent_outside_the_limit(events):
    event = next(e for e in events if (text_name(e), e.name) == ("bar-placed", "spend-cap"))
    facts = {"outside": "616.50", "outside_reasons": "service charges, service numbers"}
    alert = english(replace(event, facts=event.facts | facts))
    assert alert.sms.endswith("Emergency calls still work. £616.50 more is outside it.")
    assert "£616.50 is outside this limit: service charges, service numbers." in alert.email


def test_a_fee_is_mentioned_only_when_there_is_one(events):
    assert "The fee for this is £9.90." in said(events, "standing-bar-lifted", "roaming").sms
    assert "fee" not in said(events, "standing-bar-lifted", "outgoing").sms


def test_a_replacement_can_use_every_placeholder_and_is_cut_to_one_part(events):
    for event in events:
        name = text_name(event)
        known = ["line", "name", "date", "period", *built_in_texts()[name]["placeholders"]]
        own = {"email": "|".join(f"{{{key}}}" for key in known), "sms": "{line}" * 12}
        texts = Configuration.read({"texts": {name: own}}).texts
        alert = english(replace(event, line="x" * 200, period=date(2026, 3, 1)), texts)
        assert "None" not in alert.email
        assert septets(alert.sms) == PART_SEPTETS


def test_the_built_in_texts_would_pass_as_an_operators_own():
    own = {
        name: {key: text[key] for key in Text.model_fields}
        for name, text in built_in_texts().items()
    }
    assert Configuration.read({"texts": own}).written()["texts"] == own


@pytest.mark.parametrize(
    ("texts", "message"),
    [
        ({"treshold": {}}, "unknown key 'treshold'; the nearest is 'threshold'"),
        ({"threshold": {"text": "x"}}, "texts.threshold: unknown key 'text'"),
        ({"threshold": "x"}, "texts.threshold: should be a table"),
        (
            {"threshold": {"sms": "{amout}"}},
            "sms: unknown placeholder 'amout'; the nearest is 'amount'",
        ),
        ({"limit-set": {"email": "{used}"}}, "limit-set.email: unknown placeholder 'used'"),
        ({"threshold": {"sms": "{line.upper}"}}, "unknown placeholder 'line.upper'"),
        ({"threshold": {"sms": "{line:>9}"}}, "only a name in braces"),
        ({"threshold": {"sms": "{line"}}, "has a brace with no partner"),
        ({"threshold": {"sms": "You\u2019ve used {used}"}}, "is not in the GSM-7 alphabet"),
        ({"threshold": {"sms": "€" * 81}}, "about 162 characters, and one SMS holds 160"),
        ({"threshold": {"sms": " "}}, "threshold.sms: is blank"),
        ({"threshold": {"subject": "a\nb"}}, "threshold.subject: must be one line"),
        ({"threshold": {"subject": "x" * 201}}, "longer than the limit of 200 characters"),
    ],
)
def test_a_bad_replacement_is_refused_by_name(texts, message):
    with pytest.raises(Invalid) as refusal:
        check_sms_fit(Configuration.read({"texts": texts}))
    assert message in str(refusal.value)
