"""A list of lines that came in a request, whose reading must be short whatever it holds."""

from itertools import islice

from billcap.config.configuration import Configuration
from billcap.config.line_files import LineList, accounts_in, is_toml, lines_in, opened_list
from billcap.domain.rulebook.listings import Account, Line
from billcap.domain.values.errors import Invalid
from billcap.files.bounds import MB, TooLarge
from billcap.files.json_values import JsonFile
from billcap.files.sheets import opened
from billcap.files.text import Text

MAX_LINES = 1000  # so that it is done within API Gateway's 30 seconds
MAX_ACCOUNTS = 200  # likewise

_NAME = "the list"
# Each leaves room for that many lines, with all their aliases but in TOML, which is slow to read.
_MAX_ROWS = 50_000
_MAX_KEYS = 100_000
_MAX_VALUES = 1_000_000
_MAX_CELLS = 5_000_000
_MAX_LISTED = 600_000
_MAX_TOML_VALUES = 200_000
_MAX_TOML_CHARS = 4 * MB


def read_posted_lines(
    content: bytes, configuration: Configuration, sheet: str | None = None, most: int = MAX_LINES
) -> LineList:
    notes, accounts = list[str](), list[Account]()
    with opened_list(content, _NAME, configuration, sheet) as text:
        _refuse_if_bulky(text)
        lines, listed = list[Line](), 0
        for line in lines_in(text, _NAME, configuration, notes, accounts):
            lines.append(line)
            listed += sum(map(len, (line.aliases, line.options, line.limits, line.without_bars)))
            _at_most(_MAX_LISTED, listed, "aliases, options and limits")
            if len(lines) > most:
                raise Invalid(f"has over {most:,} lines; send {most:,} at a time")
        return LineList(lines, notes, _few_enough(accounts))


def read_posted_accounts(content: bytes) -> list[Account]:
    with opened(content, _NAME, (), None) as text:
        _refuse_if_bulky(text)
        return _few_enough(list(islice(accounts_in(text, _NAME), MAX_ACCOUNTS + 1)))


def _few_enough(accounts: list[Account]) -> list[Account]:
    if len(accounts) > MAX_ACCOUNTS:
        raise Invalid(f"has over {MAX_ACCOUNTS:,} accounts; send {MAX_ACCOUNTS:,} at a time")
    return accounts


def _refuse_if_bulky(text: Text) -> None:
    def count(marks: str) -> int:
        return sum(piece.count(mark) for piece in text.pieces() for mark in marks)

    if is_toml(text, _NAME):
        _at_most(_MAX_TOML_CHARS, sum(map(len, text.pieces())), "characters of TOML")
        _at_most(_MAX_TOML_VALUES, count("\n,=.[{\\"), "values and rows of TOML")
        return
    as_json = JsonFile.recognise(text, "lines")
    if as_json is None or as_json.is_lines:
        _at_most(_MAX_ROWS, count("\n"), "rows, with the blank ones")
    _at_most(_MAX_KEYS, count(":{=`"), "keys")
    _at_most(_MAX_VALUES, count(",[" if as_json else ",;|\t "), "values")
    if as_json is None:  # a short row is filled out to the width of the header
        widths = [sum(map(row.count, ",;|\t")) for _, row in text.lines() if row.strip()]
        _at_most(_MAX_CELLS, len(widths) * max(widths, default=0), "cells")


def _at_most(limit: int, found: int, what: str) -> None:
    if found > limit:
        raise TooLarge(f"has more than the limit of {limit:,} {what}; send fewer lines at a time")
