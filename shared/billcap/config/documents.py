"""Configurations and scenarios, from TOML or JSON."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Callable, Mapping
from decimal import Decimal
from pathlib import Path
from typing import Any, NoReturn

from billcap.config.configuration import Configuration
from billcap.config.decks.layout import DeckFile
from billcap.config.decks.reading import DeckReading
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.errors import Invalid, shown
from billcap.files.bounds import MAX_JSON_DEPTH
from billcap.files.sheets import errors_naming, read_bytes, text_of
from billcap.files.text import CODE_FENCE, Text

_JSON_TOKEN = re.compile(r'("(?:[^"\\]|\\.)*")(\s*:)?|[{}\[\]]')
_TOML_WORD = r"""[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+'"""
# tomllib's time and memory grow with the square of the dots in a key.
_DEEP_TOML_KEY = re.compile(
    rf"(?:^|[\[{{,])(?:[ \t]*+(?:{_TOML_WORD})[ \t]*+\.){{{MAX_JSON_DEPTH}}}",
    re.MULTILINE,
)
_TOO_DEEP = f"is nested deeper than the limit of {MAX_JSON_DEPTH}"


def load_configuration(path: Path) -> Configuration:
    return configuration_from(read_document(path), path)


def load_with_readings(path: Path) -> tuple[Configuration, list[DeckReading]]:
    return with_readings(read_document(path), path)


def with_readings(
    document: Mapping[str, Any], path: Path
) -> tuple[Configuration, list[DeckReading]]:
    inlined, readings = read_decks(document, lambda n: read_bytes(path.parent / n), path.parent)
    return Configuration.with_built_in_limits(inlined, str(path)), readings


def configuration_from(document: Mapping[str, Any], path: Path) -> Configuration:
    """`path` is the document's own: errors name it, and decks are found beside it."""
    return with_readings(document, path)[0]


def read_document(path: Path) -> dict[str, Any]:
    """Numbers with a point become decimals, never floats."""
    with errors_naming(path):
        return parse_document(text_of(read_bytes(path)), path.suffix.lower() == ".json")


def parse_document(text: Text, is_json: bool = False) -> dict[str, Any]:
    source = CODE_FENCE.sub("", "".join(text.pieces())).replace("\xa0", " ")
    source = unicodedata.normalize("NFC", source)
    try:
        if not (is_json or source.lstrip().startswith("{")):
            if deep := _DEEP_TOML_KEY.search(source):
                line = source.count("\n", 0, deep.start()) + 1
                raise Invalid(f"line {line}: {_TOO_DEEP}")
            return tomllib.loads(source, parse_float=Decimal)
        _check_json_keys(source)
        document = json.loads(source, parse_float=Decimal, parse_constant=_refuse_constant)
    except json.JSONDecodeError as error:
        raise Invalid(f"line {error.lineno}, column {error.colno}: not JSON: {error.msg}") from None
    except tomllib.TOMLDecodeError as error:
        last_line = f"line {len(source.splitlines())}, its end"
        raise Invalid(f"not TOML: {str(error).replace('end of document', last_line)}") from None
    except RecursionError:
        raise Invalid(_TOO_DEEP) from None
    except Invalid:
        raise
    except (ValueError, ArithmeticError):
        raise Invalid("holds a number that is too long to read") from None
    if not isinstance(document, dict):
        raise Invalid(f"should be an object of settings, not {shown(document)}")
    return document


def inline_decks(document: Mapping[str, Any], folder: Path) -> dict[str, Any]:
    return read_decks(document, lambda name: read_bytes(folder / name), folder)[0]


def read_decks(
    document: Mapping[str, Any], read: Callable[[str], bytes], folder: Path | None = None
) -> tuple[dict[str, Any], list[DeckReading]]:
    """A copy with the rows of each deck that names a file, and how each of those was read.

    Errors name a file as being in `folder`. What is misshapen is left to be refused.
    """
    tariffs, readings = document.get("tariffs"), list[DeckReading]()
    if not isinstance(tariffs, dict):
        return dict(document), readings

    def inlined(name: str, tariff: dict[str, Any], number: int, rate: object) -> object:
        deck = rate.get("deck") if isinstance(rate, dict) else None
        if not (isinstance(rate, dict) and isinstance(deck, str | dict)):
            return rate
        from billcap.config.decks.reader import read_deck  # slow to import, and seldom needed

        key = f"tariffs.{name}.rates[{number}].deck"
        layout = DeckFile.read({"file": deck} if isinstance(deck, str) else deck, key)
        if not layout.file.isprintable():
            raise Invalid(f"tariffs.{name}: the deck {shown(layout.file)} is not a file name")
        locale = {key: tariff[key] for key in ("country", "currency", "timezone") if key in tariff}
        home = Tariff.read(locale, f"tariffs.{name}")
        with errors_naming(folder / layout.file if folder else layout.file):
            keys, reading = read_deck(read(layout.file), layout, home, rate, key)
        readings.append(reading)
        return rate | keys

    copies = dict(tariffs)
    for name, tariff in tariffs.items():
        if isinstance(tariff, dict) and isinstance(rates := tariff.get("rates"), list):
            rates = [inlined(name, tariff, number, rate) for number, rate in enumerate(rates, 1)]
            copies[name] = tariff | {"rates": rates}
    return {**document, "tariffs": copies}, readings


def _check_json_keys(source: str) -> None:
    """`json` keeps the last of two equal keys in silence, and its hooks are not told the line."""
    open_objects: list[set[str]] = []
    for token in _JSON_TOKEN.finditer(source):
        problem = None
        if token[0] in "{[":
            open_objects.append(set())
            problem = _TOO_DEEP if len(open_objects) > MAX_JSON_DEPTH else None
        elif token[0] in "}]":
            del open_objects[-1:]
        elif token[2] and open_objects:
            key = _key(token[1])
            problem = f"the key {shown(key)} is given twice" if key in open_objects[-1] else None
            open_objects[-1].add(key)
        if problem:
            line = source.count("\n", 0, token.start()) + 1
            raise Invalid(f"line {line}: {problem}")


def _key(quoted: str) -> str:
    try:
        return str(json.loads(quoted)) if "\\" in quoted else quoted[1:-1]
    except json.JSONDecodeError:
        return quoted  # the parser will name the place


def _refuse_constant(name: str) -> NoReturn:
    raise Invalid(f"{name} is not a number")
