"""Lists of lines, from CSV, a workbook, TOML, JSON or JSON Lines."""

import re
from collections.abc import Iterator
from contextlib import AbstractContextManager
from pathlib import Path
from typing import NamedTuple

from billcap.config.configuration import Configuration
from billcap.config.documents import parse_document
from billcap.config.line_tables.rows import LineTable, headings_for
from billcap.domain.rulebook.listings import Line
from billcap.domain.values.errors import Invalid
from billcap.files.json_values import JsonFile
from billcap.files.sheets import errors_naming, opened, read_bytes
from billcap.files.text import Text
from billcap.files.workbooks.worksheet import Worksheet

_TOML = re.compile(r"^[ \t]*(?:\[\[[ \t]*lines[ \t]*\]\]|lines[ \t]*=)", re.MULTILINE)


class LineList(NamedTuple):
    lines: list[Line]
    notes: list[str]  # how a table's headings were read, and what was passed over


def load_lines(path: Path, configuration: Configuration, sheet: str | None = None) -> LineList:
    with errors_naming(path):
        content = read_bytes(path)
    return read_lines(content, str(path), configuration, sheet)


def read_lines(
    content: bytes, name: str, configuration: Configuration, sheet: str | None = None
) -> LineList:
    """The format is told from the content. Numbers stay as they are spelled."""
    notes: list[str] = []
    with opened_list(content, name, configuration, sheet) as text:
        return LineList(list(lines_in(text, name, configuration, notes)), notes)


def opened_list(
    content: bytes, name: str, configuration: Configuration, sheet: str | None
) -> AbstractContextManager[Text]:
    remedy = "name the one to read, as `sheet` in the import or in the configuration's [line_list]"
    headings = headings_for(configuration).known
    return opened(content, name, headings, sheet or configuration.line_list.sheet, remedy=remedy)


def lines_in(
    text: Text, name: str, configuration: Configuration, notes: list[str]
) -> Iterator[Line]:
    if not isinstance(text, Worksheet):
        if is_toml(text, name):
            return _from_toml(text)
        if as_json := JsonFile.recognise(text, "lines"):
            return (_from_json(row, value) for row, value, _ in as_json.values())
    return LineTable(text, configuration, notes).lines()


def is_toml(text: Text, name: str) -> bool:
    return name.lower().endswith(".toml") or bool(_TOML.search(next(text.pieces())))


def _from_toml(text: Text) -> Iterator[Line]:
    """Other keys may stand beside `lines`, so that a scenario can serve as a list."""
    tables = parse_document(text).get("lines")
    if not isinstance(tables, list):
        raise Invalid("has no list of lines: write each under [[lines]]")
    return (Line.read(table, f"lines[{number}]") for number, table in enumerate(tables, 1))


def _from_json(row: int, value: object) -> Line:
    if isinstance(value, Invalid):
        raise Invalid(f"row {row}: {value}")
    return Line.read(value, f"row {row}")
