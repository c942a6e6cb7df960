"""An operator's own wording must fit its parts, or each SMS would cost more than they think."""

from collections.abc import Iterator

from billcap.config.configuration import Configuration
from billcap.config.languages.gaps import gaps_in
from billcap.config.languages.phrasebook import Phrasebook, phrasebook
from billcap.config.languages.settings import ENGLISH
from billcap.config.texts import placeholders
from billcap.domain.values.errors import Invalid
from billcap.services.notices.gsm import PART_SEPTETS, outside_alphabet, parts, septets
from billcap.services.notices.samples import sample
from billcap.services.notices.sms_length import is_held_to_one_part, parts_allowed

_USUAL_LENGTH = 11  # of a date, an amount or a name
_USUAL_LENGTHS = {
    "line": 13,
    "deadline": 21,
    "spared": 15,
    "until": 17,
    **dict.fromkeys(["percent", "channels_needed", "share_percent", "max_percent"], 3),
    **dict.fromkeys(["other_bars", "fee_notice", "outside_notice", "outside_detail"], 0),
}


def check_sms_fit(configuration: Configuration) -> None:
    for language in dict.fromkeys([ENGLISH, *configuration.languages]):
        book = phrasebook(configuration, language)
        if not is_held_to_one_part(book):
            for name, problem in _too_long(configuration, book, is_longest=False):
                place = _place(configuration, language, name)
                raise Invalid(f"{place}: {name}.sms: {problem}; shorten it, or raise sms_parts")
            continue
        for (name, piece), template in book.texts.items():
            is_own_sms = piece == "sms" and (name, piece) in book.own_texts
            if is_own_sms and (misfit := _misfit(template)):
                raise Invalid(f"{_place(configuration, language, name)}: {name}.sms: {misfit}")


def _place(configuration: Configuration, language: str, name: str) -> str:
    """English can be worded in two places."""
    own = configuration.languages.get(language)
    is_own = own and name in own.texts and own.texts[name].sms
    return f"languages.{language}" if is_own or language != ENGLISH else "texts"


def language_warnings(configuration: Configuration) -> Iterator[str]:
    """Of each language that the configuration names."""
    for language in dict.fromkeys([configuration.default_language, *configuration.languages]):
        yield from (f"languages.{language}: {each}" for each in doubts(configuration, language))


def doubts(configuration: Configuration, language: str) -> Iterator[str]:
    yield from gaps_in(configuration, language)
    book = phrasebook(configuration, language)
    if is_held_to_one_part(book):
        return
    if names := [name for name, _ in _too_long(configuration, book, is_longest=True)]:
        yield f"with long figures, these take more parts than sms_parts: {', '.join(names)}"


def _too_long(
    configuration: Configuration, book: Phrasebook, is_longest: bool
) -> Iterator[tuple[str, str]]:
    for name in [name for name, piece in book.texts if piece == "sms"]:
        sms = sample(configuration, [book], name, "sms", is_longest)
        if parts(sms) > (most := parts_allowed(sms, book)):
            why = f", as {char!r} is not in GSM-7" if (char := outside_alphabet(sms)) else ""
            yield name, f"would take {parts(sms)} parts{why}, and may have {most}"


def _misfit(template: str) -> str | None:
    usual = template.format_map(
        {name: "x" * _USUAL_LENGTHS.get(name, _USUAL_LENGTH) for name in placeholders(template)}
    )
    if char := outside_alphabet(usual):
        return f"{char!r} is not in the GSM-7 alphabet, so one SMS would hold 70 characters"
    if (length := septets(usual)) > PART_SEPTETS:
        return f"would be about {length} characters, and one SMS holds {PART_SEPTETS}"
    return None
