"""What people call a language, and its code."""

import re
from contextlib import suppress
from typing import TYPE_CHECKING, TypeVar

from billcap.config.configuration import Configuration
from billcap.config.languages.phrasebook import has_texts
from billcap.config.languages.settings import as_code, lineage
from billcap.domain.rulebook.listings import Account, Line
from billcap.domain.values.errors import Invalid, shown

if TYPE_CHECKING:
    from babel import Locale

Listed = TypeVar("Listed", Line, Account)

_KNOWN_AS = {  # its English name first
    "en": ["English", "eng", "englanti", "engelska"],
    "fi": ["Finnish", "fin", "suomi", "finska"],
    "sv": ["Swedish", "swe", "svenska", "ruotsi"],
    "sv-FI": ["Swedish (Finland)", "Finland Swedish", "finlandssvenska", "suomenruotsi"],
}


def languages_offered(configuration: Configuration) -> dict[str, str]:
    """Each that has texts, with its name."""
    codes = [*_KNOWN_AS, *configuration.languages, configuration.default_language]
    return {code: language_name(code) for code in codes if has_texts(configuration, code)}


def language_name(code: str) -> str:
    if code in _KNOWN_AS:
        return _KNOWN_AS[code][0]
    locale = locale_of(code)
    is_exact = locale is not None and str(locale) == code.replace("-", "_")
    return (locale.english_name if locale and is_exact else None) or code


def with_language_code(listed: Listed, configuration: Configuration) -> Listed:
    if listed.language is None:
        return listed
    return listed.model_copy(update={"language": language_code(listed.language, configuration)})


def language_code(text: str, configuration: Configuration) -> str:
    """From a code, or a name in English or in the language itself. It must have texts."""
    wanted = _loosely(text)
    for known, names in _KNOWN_AS.items():
        if wanted in map(_loosely, names):
            return known
    if (code := as_code(text)) and has_texts(configuration, code):
        return code
    offered = languages_offered(configuration)
    for code, name in offered.items():
        locale = locale_of(code)
        if wanted in map(_loosely, [name, (locale and locale.display_name) or name]):
            return code
    there = ", ".join(f"{code} ({name})" for code, name in offered.items())
    raise Invalid(
        f"language: there are no texts in {shown(text)}; use one of {there}, "
        "or add it to the configuration's [languages]"
    )


def locale_of(code: str) -> "Locale | None":
    """That of its region if Babel has one, and else of its language."""
    from babel import Locale, UnknownLocaleError  # here, so that English never loads it

    for each in reversed(lineage(code)):
        with suppress(UnknownLocaleError, ValueError):
            return Locale.parse(each, sep="-")
    return None


def _loosely(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())
