"""The texts in Finnish, in Swedish, and in a language of the operator's own."""

import re
import subprocess
import sys
from itertools import product
from zoneinfo import ZoneInfo

import pytest
from msgspec.structs import replace

from billcap.config.configuration import Configuration
from billcap.config.languages.phrasebook import phrasebooks_for
from billcap.config.texts import built_in_texts
from billcap.services.notices.alerts import alert_for, text_name
from billcap.services.notices.gsm import outside_alphabet, parts, plainly
from billcap.services.notices.samples import sample
from billcap.services.notices.sms_fit import check_sms_fit
from tests.services.notices.month import a_months_events

HELSINKI = ZoneInfo("Europe/Helsinki")
SHIPPED = ["fi", "sv", "sv-FI"]
LONG_NAME = "Esimerkin Kiinteistöhuolto ja Isännöintipalvelut Pohjois-Pohjanmaa Oy"
UKRAINIAN = "{line}: ліміт {amount} вичерпано ({used}) до {resets_on}. Екстрені виклики працюють."


def books(language, **languages):
    return phrasebooks_for(Configuration.read({"languages": languages}), language)


def event_for(text, **facts):
    event = next(each for each in a_months_events() if text_name(each) == text)
    return replace(event, facts=event.facts | {"currency": "EUR"} | facts)


def said(language, template, text="bar-placed", **facts):
    own = books(language, **{language: {"texts": {text: {"email": template}}}})
    return alert_for(event_for(text, **facts), HELSINKI, own).email.replace("\xa0", " ")


def at_its_longest(event, name, currency):
    size = {"money": "99999.99", "bytes": 1023 * 2**30 + 2**28}.get(event.facts.get("measure"))
    facts = {k: size or 5_999_999 for k in ("amount", "used", "previous") if event.facts.get(k)}
    facts |= {key: "99999.99" for key in ("fee", "charge") if key in event.facts}
    facts |= {"outside": "99999.99", "outside_reasons": "roaming", "currency": currency}
    facts |= {"allows": "allowances", "still_barred": True}
    facts |= {"bars": "information-services"} if event.facts.get("bars") else {}
    whose = {"account" if event.account else "line": name}
    renamed = event.name if event.facts.get("of") == "standing" else name
    return replace(event, name=renamed, facts=event.facts | facts, **whose)


def with_sms_as_email(language):
    """So that an alert's email shows its SMS with nothing cut."""
    book = books(language)[0]
    book.texts |= {(name, "email"): book.texts[name, "sms"] for name, _ in book.texts}
    return [book]


@pytest.mark.parametrize("language", SHIPPED)
def test_a_usual_sms_is_whole_and_takes_one_part(language):
    own = with_sms_as_email(language)
    for event in a_months_events():
        alert = alert_for(event_for(text_name(event)), HELSINKI, own)
        assert (alert.sms, parts(alert.sms)) == (plainly(alert.email), 1)


@pytest.mark.parametrize("language", SHIPPED)
def test_the_longest_sms_takes_two_parts_and_loses_only_the_middle_of_a_name(language):
    own = with_sms_as_email(language)
    for usual, currency in product(a_months_events(), ["EUR", "SEK"]):
        alert = alert_for(at_its_longest(usual, LONG_NAME, currency), HELSINKI, own)
        assert (outside_alphabet(alert.sms), parts(alert.sms) <= 2) == (None, True), alert.sms
        for between_names in plainly(alert.email).split(LONG_NAME):
            assert between_names in alert.sms


def test_the_longest_english_sms_takes_one_part_and_loses_at_most_what_is_outside_the_limit():
    one = Configuration.read({"tariffs": {"t": {}}})
    two = Configuration.read({"tariffs": {"t": {}}, "languages": {"en": {"sms_parts": 2}}})
    for name in built_in_texts():
        sms, whole = (sample(c, phrasebooks_for(c), name, "sms", True) for c in (one, two))
        needed = whole.removesuffix(" £99,999.99 more is outside it.")
        assert parts(sms) == 1
        assert needed.rpartition("Limited")[2] in sms


@pytest.mark.parametrize(("language", "notice"), [("fi", "Hätäpuhelut"), ("sv", "Nödsamtal")])
def test_a_translation_tells_of_emergency_calls_wherever_the_english_does(language, notice):
    translated, english = books(language), books("en")
    for event in a_months_events():
        alerts = (alert_for(event, HELSINKI, each) for each in (translated, english))
        for text, original in zip(*alerts, strict=True):
            assert (notice in text) == ("Emergency calls" in original), text
            assert "None" not in text


def test_a_bar_reads_as_each_language_would_put_it():
    event = event_for("bar-placed", amount="1000.00", used="1234.501", allows="")
    event = replace(event, line="+447700900001", name="spend-cap")
    assert alert_for(event, HELSINKI, books("fi")).sms == (
        "Liittymän +447700900001 saldoraja täyttyi (1 234,51 € / 1 000,00 €): "
        "lähtevä liikenne on estetty 1.4.2026 asti. Hätäpuhelut toimivat."
    )
    assert alert_for(event, HELSINKI, books("sv")).sms == (
        "+447700900001 har använt 1 234,51 € av 1 000,00 € (kostnadstak): "
        "utgående trafik är spärrad till 2026-04-01. Nödsamtal fungerar."
    )
    assert "till 1.4.2026." in alert_for(event, HELSINKI, books("sv-FI")).sms


@pytest.mark.parametrize(
    ("language", "facts", "words"),
    [
        ("fi", {"measure": "bytes", "used": 5 * 2**30 - 1, "amount": 5 * 2**30}, "4,99 Gt|5 Gt"),
        ("sv", {"measure": "seconds", "used": 72_005, "amount": 0}, "1 200 min 5 s|0 min"),
        ("fi", {"measure": "messages", "used": 1, "amount": 1000}, "1 viesti|1 000 viestiä"),
        ("sv", {"currency": "SEK", "used": "9.999", "amount": "10.00"}, "9,99 kr|10,00 kr"),
        ("el", {"used": "90071992547409.93", "amount": "0.00"}, "90.071.992.547.409,93 €|0,00 €"),
        ("en-US", {"used": "1234.50", "amount": "10.00"}, "€1,234.50|€10.00"),
        ("qqq", {"used": "1234.50", "amount": "10.00"}, "€1,234.50|€10.00"),
    ],
)
def test_amounts_are_rounded_as_in_english_and_written_as_in_the_language(language, facts, words):
    assert said(language, "{used}|{amount}", **facts) == words


def test_a_deadline_and_a_share_are_written_as_in_the_language():
    deadline = {"deadline": "2026-03-30T21:05:00+00:00"}
    assert said("fi", "{deadline}", "fair-use-breached", **deadline) == "31.3.2026 klo 0.05 EEST"
    assert said("sv", "{share_percent}", "share-exceeded", share_percent="33.30") == "33,3"


def test_the_reasons_for_being_outside_a_limit_are_translated():
    reasons = "service charges, roaming or incoming calls or use in FR or use while it was off"
    facts = {"outside": "9.00", "outside_reasons": reasons}
    assert said("en", "{outside_detail}", **facts).endswith(f": {reasons}.")
    assert said("sv", "{outside_detail}", **facts) == (
        " Ytterligare 9,00 € omfattas inte av gränsen: tjänsteavgifter, användning utomlands "
        "eller annan användning eller användning medan gränsen var avstängd."
    )


def test_reasons_that_have_no_phrase_are_other_use_only_once():
    facts = {"outside": "9.00", "outside_reasons": "incoming calls, roaming, use in FR"}
    assert said("fi", "{outside_detail}", **facts).endswith(": muu käyttö, käyttö ulkomailla.")


@pytest.mark.parametrize("language", SHIPPED)
@pytest.mark.parametrize("text", ["threshold", "threshold-no-bar", "bar-placed", "bar-lifted"])
def test_a_text_that_a_daily_limit_sends_too_promises_no_new_billing_period(language, text):
    alert = alert_for(event_for(text, window="day"), HELSINKI, books(language))
    assert not re.search("jakso|period", " ".join(alert))


def test_an_allowances_usual_name_and_a_standing_bars_are_translated():
    assert said("fi", "{name}", "allowance-threshold") == "viestit"
    assert said("fi", "{name}", "standing-bar-lifted") == "lähtevä liikenne"
    assert said("en", "{name}", "standing-bar-lifted") == "outgoing"


def test_a_pool_reads_well_whatever_it_is_called():
    configuration = Configuration.read({})
    sms = sample(configuration, phrasebooks_for(configuration), "pool-threshold", "sms")
    assert "has used 400 min of its shared minutes allowance of 500 min," in sms


def test_an_operator_changes_one_piece_of_a_language_and_its_regions_follow():
    own = {"names": {"texts": "sms-potten"}, "texts": {"allowance-threshold": {"sms": "{name}!"}}}
    alert = alert_for(event_for("allowance-threshold"), HELSINKI, books("sv-FI", sv=own))
    assert alert.sms == "sms-potten!"
    assert "(sms-potten), som förnyas 1.4.2026" in alert.email


def test_the_operators_english_is_not_sent_to_a_finn():
    configuration = Configuration.read({"texts": {"bar-placed": {"sms": "Acme: {amount}"}}})
    event = event_for("bar-placed", amount="10.00")
    assert alert_for(event, HELSINKI, phrasebooks_for(configuration)).sms == "Acme: €10.00"
    assert "estetty" in alert_for(event, HELSINKI, phrasebooks_for(configuration, "fi")).sms


def test_a_missing_piece_is_sent_wholly_in_the_next_language():
    own = books("pl", pl={"texts": {"bar-placed": {"sms": "Zużyto {used}"}}})
    event = event_for("bar-placed", used="11.00")
    assert alert_for(event, HELSINKI, own) == alert_for(event, HELSINKI, books("en"))._replace(
        sms="Zużyto 11,00\xa0€"
    )


@pytest.mark.parametrize(
    ("most", "name", "taken", "is_cut"),
    [(None, "Łódź " * 20, 3, False), (2, "Łódź " * 20, 2, True), (1, "+447700900001", 2, False)],
)
def test_outside_gsm_7_only_a_name_gives_way_and_no_letter_changes(most, name, taken, is_cut):
    own = books("uk", uk={"sms_parts": most, "texts": {"bar-placed": {"sms": UKRAINIAN}}})
    event = replace(event_for("bar-placed", amount="10.00", used="11.00"), line=name)
    sms = alert_for(event, HELSINKI, own).sms
    figures = {"amount": "10,00\xa0EUR", "used": "11,00\xa0EUR", "resets_on": "01.04.2026"}
    assert sms.endswith(UKRAINIAN.format(line="", **figures))
    assert (sms[:4], parts(sms), name not in sms) == (name[:4], taken, is_cut)


def test_english_that_is_allowed_two_parts_keeps_its_last_sentences():
    event = at_its_longest(event_for("bar-placed"), "+447700900001", "GBP")
    assert "Emergency" not in alert_for(event, HELSINKI, books("en")).sms
    assert "Emergency" in alert_for(event, HELSINKI, books("en", en={"sms_parts": 2})).sms


@pytest.mark.parametrize("language", SHIPPED)
def test_a_shipped_language_can_be_held_to_one_part(language):
    document = {"tariffs": {"t": {"currency": "EUR"}}, "languages": {language: {"sms_parts": 1}}}
    assert check_sms_fit(Configuration.read(document)) is None


@pytest.mark.parametrize(
    ("text", "taken"),
    [
        *[("ä" * 160, 1), ("ä" * 161, 2), ("ä" * 306, 2), ("ä" * 307, 3), ("€" * 81, 2)],
        *[("ł" * 70, 1), ("ł" * 71, 2), ("ł" * 134, 2), ("ł" * 135, 3), ("📞" * 36, 2)],
        *[("€" * 153, 3), ("📞" * 67, 3)],
    ],
    ids=lambda value: ascii(value)[:8],
)
def test_parts_are_counted_as_a_network_does(text, taken):
    assert parts(text) == taken


def test_typography_alone_never_takes_an_sms_out_of_gsm_7():
    assert plainly("\u22121\u202f234\xa0€ \u201da\u0308\u201d") == '-1 234 € "ä"'


@pytest.mark.slow
def test_an_english_alert_does_not_load_babel():
    script = (
        "import sys\n"
        "from billcap.services.notices import dispatch, samples\n"
        "own = samples.Configuration.read({'default_language': 'fi', 'languages': {'pl': {}}})\n"
        "samples.sample(own, dispatch.phrasebooks_for(own, 'en'), 'bar-placed', 'sms')\n"
        "assert 'babel' not in sys.modules\n"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
