"""All that can be said in one language: what is shipped, with the operator's own laid over it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from billcap.config.configuration import Configuration
from billcap.config.languages.settings import ENGLISH, SHIPPED, lineage, shipped
from billcap.config.texts import Text, built_in_texts


@dataclass
class Phrasebook:
    language: str
    texts: dict[tuple[str, str], str] = field(default_factory=dict)  # by name and piece
    own_texts: set[tuple[str, str]] = field(default_factory=set)  # those that are the operator's
    phrases: dict[str, str] = field(default_factory=dict)
    names: dict[str, str] = field(default_factory=dict)
    sms_parts: int | None = None

    @property
    def is_english(self) -> bool:
        return lineage(self.language)[0] == ENGLISH

    def phrase(self, key: str, words: Mapping[str, str] | None = None) -> str:
        template: str = self.phrases.get(key) or shipped(ENGLISH)["phrases"][key]
        return template.format_map(words or {})


def phrasebook(configuration: Configuration, language: str) -> Phrasebook:
    book, codes = Phrasebook(language), lineage(language)
    if codes[0] in SHIPPED:
        _add_shipped(book, shipped(codes[0]))
    if book.is_english:
        _add_texts(book, configuration.texts)
    for own in filter(None, map(configuration.languages.get, codes)):
        _add_texts(book, own.texts)
        book.phrases |= own.phrases
        book.names |= own.names
        book.sms_parts = own.sms_parts or book.sms_parts
    return book


def phrasebooks_for(configuration: Configuration, *wanted: str | None) -> list[Phrasebook]:
    """In the order that they are searched for a text. The last is English, which lacks none."""
    codes = dict.fromkeys(filter(None, [*wanted, configuration.default_language, ENGLISH]))
    return [phrasebook(configuration, code) for code in codes]


def first_with(books: Sequence[Phrasebook], name: str, piece: str) -> Phrasebook:
    return next(book for book in books if (name, piece) in book.texts)


def has_texts(configuration: Configuration, language: str) -> bool:
    codes = lineage(language)
    own = filter(None, map(configuration.languages.get, codes))
    return codes[0] in SHIPPED or any(t.written() for each in own for t in each.texts.values())


def _add_shipped(book: Phrasebook, file: Mapping[str, Any]) -> None:
    texts = built_in_texts() if book.is_english else file["texts"]
    book.texts |= {(n, piece): texts[n][piece] for n in texts for piece in Text.model_fields}
    book.phrases |= file["phrases"]
    book.names |= file.get("names", {})


def _add_texts(book: Phrasebook, texts: Mapping[str, Text]) -> None:
    """An operator's wording also stands for its carry-over variant."""
    for name in built_in_texts():
        for own in filter(None, map(texts.get, (name.removesuffix("-carry"), name))):
            written = {(name, piece): template for piece, template in own.written().items()}
            book.texts |= written
            book.own_texts |= written.keys()
