"""What a language lacks, and what its customers get instead."""

from collections.abc import Iterator

from billcap.config.configuration import Configuration
from billcap.config.languages.naming import language_name, locale_of
from billcap.config.languages.phrasebook import Phrasebook, first_with, phrasebook, phrasebooks_for
from billcap.config.languages.settings import ENGLISH, shipped
from billcap.config.texts import Text, built_in_texts

_NEEDS_NO_TRANSLATION = {"time"}


def gaps_in(configuration: Configuration, language: str) -> Iterator[str]:
    book = phrasebook(configuration, language)
    if not book.texts:
        yield "it has no texts, so no line or account can be given it"
        return
    names = _names_in(configuration)
    own = configuration.languages.get(language)
    known = {*names, *_names_on_statements(configuration)}
    if unknown := [name for name in (own.names if own else ()) if name not in known]:
        yield f"no limit, allowance, share, tariff, rate or fee is called {', '.join(unknown)}"
    if book.is_english:
        return
    if locale_of(language) is None:
        yield "its way of writing amounts and dates is not known, so they are written as in English"
    yield from _missing_texts(configuration, book)
    phrases = shipped(ENGLISH)["phrases"]
    if missing := [k for k in phrases if k not in book.phrases.keys() | _NEEDS_NO_TRANSLATION]:
        yield f"these phrases are missing, and will be in English: {', '.join(missing)}"
    if unnamed := [name for name in names if name not in book.names]:
        yield f"these have no entry in names, and keep their own: {', '.join(unnamed)}"
    english = phrasebook(configuration, ENGLISH)
    if only_english := [name for name in configuration.texts if _is_own(english, name, book)]:
        yield f"your wording in [texts] is not used in this language: {', '.join(only_english)}"


def _missing_texts(configuration: Configuration, book: Phrasebook) -> Iterator[str]:
    books = phrasebooks_for(configuration, book.language)
    missing: dict[str, list[str]] = {}
    for name in built_in_texts():
        pieces: dict[str, list[str]] = {}
        for piece in Text.model_fields:
            instead = first_with(books, name, piece)
            pieces.setdefault(instead.language, []).append(f"{name}.{piece}")
        for language, keys in pieces.items():
            missing.setdefault(language, []).extend([name] if len(pieces) == 1 else keys)
    for language, keys in missing.items():
        if language != book.language:
            sent_in = language_name(language)
            yield f"these texts are missing, and will be sent in {sent_in}: {', '.join(keys)}"


def _is_own(english: Phrasebook, name: str, other: Phrasebook) -> bool:
    """Whether the operator reworded it in English, while the other keeps the shipped wording."""
    keys = {(name, piece) for piece in Text.model_fields}
    return bool(keys & english.own_texts & (other.texts.keys() - other.own_texts))


def _names_in(configuration: Configuration) -> list[str]:
    names = list(configuration.limits)
    for tariff in configuration.tariffs.values():
        names += (each.name for each in tariff.allowances)
        names += (each.name for each in tariff.shares)
    return list(dict.fromkeys(names))


def _names_on_statements(configuration: Configuration) -> Iterator[str]:
    """These are often brands, so none is missed if it has no translation."""
    for name, tariff in configuration.tariffs.items():
        yield from (name, *tariff.named_rates, *tariff.named_daily_fees)
