"""Languages in the configuration, and what people call them."""

import pytest

from billcap.config.admission import check_default_language
from billcap.config.configuration import Configuration
from billcap.config.languages.naming import language_code
from billcap.config.languages.settings import ENGLISH, SHIPPED, shipped
from billcap.config.packaged import packaged_toml
from billcap.config.posted_lists import read_posted_lines
from billcap.config.texts import Text, built_in_texts
from billcap.domain.values.errors import Invalid
from billcap.services.notices.sms_fit import check_sms_fit, language_warnings

POLISH = {"pl": {"texts": {"threshold": {"sms": "Zużyto {used}"}}}}


def read(**document):
    configuration = Configuration.with_built_in_limits(document)
    check_default_language(configuration)
    check_sms_fit(configuration)
    return configuration


@pytest.mark.parametrize("language", sorted(set(SHIPPED) - {ENGLISH}))
def test_a_shipped_language_is_whole_and_would_pass_as_an_operators_own(language):
    file = shipped(language)
    pieces = {name: text.keys() for name, text in file["texts"].items()}
    assert pieces == dict.fromkeys(built_in_texts(), Text.model_fields.keys())
    assert file["phrases"].keys() == shipped(ENGLISH)["phrases"].keys()
    assert file["names"].keys() >= packaged_toml("limits.toml").keys()
    own = {"phrases": file["phrases"], "texts": file["texts"]}
    assert list(language_warnings(read(languages={language: own}))) == []


@pytest.mark.parametrize(
    ("code", "names"),
    [
        ("fi", ["fi", "FI", "Finnish", "suomi", "FIN", "finska"]),
        ("sv", ["Svenska", "ruotsi", "swedish"]),
        ("sv-FI", ["sv-FI", "sv_fi", "Swedish (Finland)", "finlandssvenska"]),
        ("en-GB", ["en_GB"]),
        ("pl", ["pl", "Polish", "POLSKI"]),
    ],
)
def test_a_language_is_known_by_its_code_and_its_everyday_names(code, names):
    assert {language_code(name, read(languages=POLISH)) for name in names} == {code}


@pytest.mark.parametrize("name", ["SE", "de", "Finish", "../fi", "fi-"])
def test_a_language_without_texts_is_refused_with_those_that_have_them(name):
    with pytest.raises(Invalid, match=r"no texts in .*sv \(Swedish\).* pl \(Polish\), or add it"):
        language_code(name, read(languages=POLISH | {"de": {"sms_parts": 2}}))


@pytest.mark.parametrize("heading", ["Language", "Preferred language", "Kieli", "SPRÅK", "Locale"])
def test_a_list_gives_the_language_under_an_everyday_heading(heading):
    content = f"Mobile,Plan,{heading}\n07700900001,t,suomi\n07700900002,t,N/A\n".encode()
    first, second = read_posted_lines(content, read(tariffs={"t": {}})).lines
    assert (first.language, "language" in second.model_fields_set) == ("suomi", False)


@pytest.mark.parametrize(
    ("document", "message"),
    [
        ({"default_language": "pl"}, "default_language: there are no texts in 'pl'"),
        ({"default_language": "Finnish"}, "'Finnish' is not a language's code; use one such as"),
        ({"languages": {"sv_fi": {}}}, "write it as 'sv-FI'"),
        ({"languages": {"fi": {"sms_parts": 10}}}, "languages.fi.sms_parts: should be less than"),
        ({"languages": {"fi": {"phrases": {"spare": "x"}}}}, "the nearest is 'spared'"),
        ({"languages": {"fi": {"phrases": {"until": "{fee}"}}}}, "until: unknown placeholder"),
        ({"languages": {"fi": {"texts": {"threshold": {"sms": "{x}"}}}}}, "threshold.sms: unknown"),
        (
            {"languages": {"pl": {"sms_parts": 1, "texts": {"threshold": {"sms": "ż" * 71}}}}},
            "languages.pl: threshold.sms: would take 2 parts, as 'ż' is not in GSM-7, and may have",
        ),
        ({"languages": {"fi": {"texts": {"limit-set": {"sms": "ä" * 307}}}}}, "would take 3 parts"),
        ({"languages": {"fi": {"phrases": {"or": "a\u2028b"}}}}, "or: must be one line"),
    ],
)
def test_a_bad_language_is_refused_by_name(document, message):
    with pytest.raises(Invalid) as refusal:
        read(**document)
    assert message in str(refusal.value)


def test_a_subject_may_have_the_spaces_and_joiners_that_its_language_is_written_with():
    for code, subject in {"fr": "Plafond atteint\u202f!", "fa": "\u0645\u06cc\u200c"}.items():
        own = read(languages={code: {"texts": {"threshold": {"subject": subject}}}})
        assert own.languages[code].texts["threshold"].subject == subject


def test_an_english_sms_that_is_too_long_is_refused_where_it_was_written():
    texts = {"limit-set": {"sms": "x" * 161}}
    with pytest.raises(Invalid, match=r"^texts: limit-set\.sms"):
        read(texts=texts, languages={"en": {"phrases": {"not_set": "off"}}})
    with pytest.raises(Invalid, match=r"^languages\.en: limit-set\.sms"):
        read(languages={"en": {"texts": texts}})


def test_the_check_says_what_is_missing_and_what_is_sent_instead():
    configuration = read(
        default_language="fi",
        limits={"night-cap": {}},
        texts={"limit-set": {"sms": "Acme: {amount}"}},
        languages=POLISH | {"de": {}, "sv": {"sms_parts": 1, "names": {"nite-cap": "nattak"}}},
    )
    warnings = "\n".join(language_warnings(configuration))
    for words in [
        "languages.fi: these have no entry in names, and keep their own: night-cap\n",
        "languages.fi: your wording in [texts] is not used in this language: limit-set\n",
        "languages.pl: these texts are missing, and will be sent in Finnish: threshold.subject, ",
        "threshold-carry.email, threshold-latch, ",
        "languages.pl: these phrases are missing, and will be in English: barred_outgoing, ",
        "languages.de: it has no texts, so no line or account can be given it",
        "languages.sv: no limit, allowance, share, tariff, rate or fee is called nite-cap",
        "languages.sv: with long figures, these take more parts than sms_parts: ",
    ]:
        assert words in warnings


def test_a_column_that_only_looks_like_a_languages_is_passed_over():
    listed = read_posted_lines(b"Mobile,Plan,Local\n07700900001,t,yes\n", read(tariffs={"t": {}}))
    assert "Columns passed over: 'Local'." in listed.notes
