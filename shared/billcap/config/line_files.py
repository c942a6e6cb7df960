"""Lists of lines, from CSV, a workbook, TOML, JSON or JSON Lines.

TOML and JSON may list accounts too, beside the lines or alone.
"""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple, TypeVar

from billcap.config.configuration import Configuration
from billcap.config.documents import parse_document
from billcap.config.line_tables.doubts import noting_doubts
from billcap.config.line_tables.rows import LineTable, headings_for
from billcap.domain.rulebook.listings import Account, Line
from billcap.domain.values.errors import Invalid
from billcap.files.json_values import JsonFile, Value
from billcap.files.sheets import errors_naming, opened, read_bytes
from billcap.files.text import Text
from billcap.files.workbooks.worksheet import Worksheet

T = TypeVar("T", Line, Account)

_KEY = "(?:lines|accounts)"
_TOML = re.compile(rf"^[ \t]*(?:\[\[[ \t]*{_KEY}[ \t]*\]\]|{_KEY}[ \t]*=)", re.MULTILINE)


class LineList(NamedTuple):
    lines: list[Line]
    notes: list[str]  # how a table's headings were read, and what was passed over
    accounts: list[Account]


def load_lines(path: Path, configuration: Configuration, sheet: str | None = None) -> LineList:
    with errors_naming(path):
        content = read_bytes(path)
    return read_lines(content, str(path), configuration, sheet)


def read_lines(
    content: bytes, name: str, configuration: Configuration, sheet: str | None = None
) -> LineList:
    """The format is told from the content. Numbers stay as they are spelled."""
    read = LineList([], [], [])
    with opened_list(content, name, configuration, sheet) as text:
        read.lines.extend(lines_in(text, name, configuration, read.notes, read.accounts))
    return read


def load_accounts(path: Path) -> list[Account]:
    with errors_naming(path):
        content = read_bytes(path)
    with opened(content, str(path), (), None) as text:
        return list(accounts_in(text, str(path)))


def accounts_in(text: Text, name: str) -> Iterator[Account]:
    """Any lines that stand beside them are passed over."""
    if not isinstance(text, Worksheet):
        if is_toml(text, name):
            return _from_toml(parse_document(text), "accounts", Account)
        if as_json := JsonFile.recognise(text, "accounts"):
            as_json.beside("lines")  # which may be too long to pass over in one piece
            return (_from_json(Account, each, "row") for each in as_json.values())
    raise Invalid("is not TOML or JSON: write each account under [[accounts]], or in a JSON list")


def opened_list(
    content: bytes, name: str, configuration: Configuration, sheet: str | None
) -> AbstractContextManager[Text]:
    remedy = "name the one to read, as `sheet` in the import or in the configuration's [line_list]"
    headings = headings_for(configuration).known
    return opened(content, name, headings, sheet or configuration.line_list.sheet, remedy=remedy)


def lines_in(
    text: Text, name: str, configuration: Configuration, notes: list[str], accounts: list[Account]
) -> Iterator[Line]:
    """`notes` and `accounts` are filled by the time that the last line has been taken."""
    return noting_doubts(_listed(text, name, configuration, notes, accounts), configuration, notes)


def _listed(
    text: Text, name: str, configuration: Configuration, notes: list[str], accounts: list[Account]
) -> Iterator[Line]:
    if isinstance(text, Worksheet):
        yield from LineTable(text, configuration, notes).lines()
    elif is_toml(text, name):
        document = parse_document(text)
        yield from _from_toml(document, "lines", Line)
        accounts += _from_toml(document, "accounts", Account) if "accounts" in document else ()
    elif as_json := JsonFile.recognise(text, "lines"):
        beside = as_json.beside("accounts")
        yield from (_from_json(Line, each, "row") for each in as_json.values())
        accounts += (_from_json(Account, each, "accounts, row") for each in beside)
    else:
        yield from LineTable(text, configuration, notes).lines()


def is_toml(text: Text, name: str) -> bool:
    return name.lower().endswith(".toml") or bool(_TOML.search(next(text.pieces())))


def _from_toml(document: dict[str, object], key: str, kind: type[T]) -> Iterator[T]:
    """Other keys may stand beside it, so that a scenario can serve as a list."""
    tables = document.get(key)
    if not isinstance(tables, list):
        raise Invalid(f"has no list of {key}: write each under [[{key}]]")
    return (kind.read(table, f"{key}[{number}]") for number, table in enumerate(tables, 1))


def _from_json(kind: type[T], found: Value, place: str) -> T:
    row, value, _ = found
    if isinstance(value, Invalid):
        raise Invalid(f"{place} {row}: {value}")
    return kind.read(value, f"{place} {row}")
