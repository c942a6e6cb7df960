"""The records of a JSON or JSON Lines file, one at a time."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from itertools import pairwise
from typing import Any

import msgspec

from billcap.domain.values.errors import Invalid, shown
from billcap.files.bounds import (
    MAX_JSON_DEPTH,
    MAX_ROW_CHARS,
    MAX_ROWS,
    Unreadable,
    cut_short,
    too_long,
    too_many_rows,
)
from billcap.files.tables import is_totals
from billcap.files.text import CODE_FENCE, Text

_MOST_TITLE_LINES = 20
_OPENING = re.compile(r'\s*(?:\{\s*(?:["}]|$)|\[\s*(?:[\[\]{]|$))')
_TITLE = re.compile(r'(?!.*(?:[{}]|":)).*\n')
_GAP = re.compile(r"(?:\s+|```\w*)*")
_TOO_DEEP = f"is nested deeper than the limit of {MAX_JSON_DEPTH}"


Value = tuple[int, object, str]
"""A row, its value and its text. The value is an `Invalid` if the text could not be read."""


def _object(pairs: list[tuple[str, Any]]) -> dict[str, Any] | Invalid:
    table = dict(pairs)
    if len(table) == len(pairs):
        return table
    keys = sorted(key for key, _ in pairs)
    twice = next(key for key, following in pairwise(keys) if key == following)
    return Invalid(f"the key {shown(twice)} is given twice")


_DECODER = json.JSONDecoder(parse_float=Decimal, parse_constant=str, object_pairs_hook=_object)
_FLAT_DECODER = msgspec.json.Decoder(dict[str, Any], float_hook=Decimal)


class JsonFile:
    """In JSON Lines a row is a line. In a document it is a record's place in the list."""

    def __init__(self, text: Text, list_key: str, title: str, head: str) -> None:
        self._text, self._list_key, self._title = text, list_key, title
        self._beside: dict[str, list[Value]] = {}
        self._wrapper = re.compile(rf'\{{(?:(?!\n\{{).)*?"{list_key}"\s*:\s*\[', re.DOTALL)
        first_line = head.partition("\n")[0].strip()
        self._is_wrapped = head[0] == "{" and self._wrapper.match(head) is not None
        self.is_lines = not (
            head[0] == "[" or self._is_wrapped or first_line == "{" or _spans_lines(head)
        )

    @classmethod
    def recognise(cls, text: Text, list_key: str) -> "JsonFile | None":
        """`list_key` is where an object at the top keeps the list."""
        head, start = next(text.pieces()), 0
        for _ in range(_MOST_TITLE_LINES):
            if _OPENING.match(head, start):
                return cls(text, list_key, head[:start], head[start:].lstrip())
            if not (line := _TITLE.match(head, start)):
                # The first record may be the damaged one.
                is_lines = re.search(
                    r'^\{".*\}$', head[start : start + MAX_ROW_CHARS], re.MULTILINE
                )
                return cls(text, list_key, head[:start], "{}") if is_lines else None
            start = line.end()
        return None

    def beside(self, key: str) -> list[Value]:
        """Another list in the object at the top. It fills as `values` is read."""
        return self._beside.setdefault(key, [])

    def values(self) -> Iterator[Value]:
        return self._lines() if self.is_lines else self._document()

    def _lines(self) -> Iterator[Value]:
        title_lines = self._title.count("\n")
        for number, line in self._text.lines():
            text = line.strip().removesuffix(",")
            if number <= title_lines or not text or (text[0] != "{" and _is_furniture(text)):
                continue
            value: object
            try:
                value, end = _decode(text, 0)
                if end < len(text):
                    value = Invalid(f"is not JSON: there is more after character {end}")
            except json.JSONDecodeError as error:
                if text[0] == "{" and text[-1] != "}" and not line.endswith("\n"):
                    raise cut_short(number) from None
                value = Invalid(f"is not JSON: {_problem(error)} at character {error.pos + 1}")
            except Invalid as error:
                value = error
            yield number, value, line.removesuffix("\n")

    def _document(self) -> Iterator[Value]:
        cursor = _Cursor(self._text.pieces(), len(self._title))
        while opening := cursor.peek():
            if opening == "[":
                yield from cursor.items()
            elif self._is_wrapped:
                yield from self._wrapped(cursor)
            else:
                yield cursor.record()
                cursor.take(",")

    def _wrapped(self, cursor: "_Cursor") -> Iterator[Value]:
        cursor.expect("{")
        has_list = False
        while not cursor.take("}"):
            key, _ = cursor.value()
            cursor.expect(":")
            if key == self._list_key:
                has_list = True
                yield from cursor.items()
            elif isinstance(key, str) and key in self._beside and cursor.peek() in ("[", "{"):
                if cursor.peek() == "{":
                    raise Unreadable(f"{key}: should be a list, in square brackets")
                self._beside[key] += cursor.items_apart()
            else:
                cursor.value()
            if cursor.peek() != "}":
                cursor.expect(",")
        if not has_list:
            raise Unreadable(f"has an object with no {self._list_key!r} at its top")


class _Cursor:
    """A place in a document, with at least a row's worth of text in view."""

    def __init__(self, pieces: Iterator[str], start: int) -> None:
        self._pieces = pieces
        self._text, self._at = next(pieces), start
        self._lines_passed = self._rows = 0

    def peek(self) -> str:
        """The next character that is not a space, or nothing at the end."""
        while True:
            if gap := _GAP.match(self._text, self._at):
                self._at = gap.end()
            if len(self._text) - self._at > MAX_ROW_CHARS or not self._read_on():
                return self._text[self._at : self._at + 1]

    def take(self, mark: str) -> bool:
        found = self.peek() == mark
        self._at += found
        return found

    def expect(self, mark: str) -> None:
        if not self.take(mark):
            raise self._damage(f"expecting {mark!r}", self._at)

    def items(self) -> Iterator[Value]:
        self.expect("[")
        while not self.take("]"):
            yield self.record()
            if not self.take(",") and self.peek() != "]":
                self.expect(",")

    def items_apart(self) -> list[Value]:
        """Of a list whose rows are numbered by themselves."""
        rows, self._rows = self._rows, 0
        items = list(self.items())
        self._rows = rows
        return items

    def record(self) -> Value:
        value, text = self.value()
        self._rows += 1
        if self._rows > MAX_ROWS:
            raise too_many_rows()
        return self._rows, value, text

    def value(self) -> tuple[object, str]:
        self.peek()
        start = self._at
        try:
            value, self._at = _decode(self._text, start)
        except json.JSONDecodeError as error:
            runs_out = error.msg.startswith("Unterminated")
            end = len(self._text) if runs_out else error.pos
            if end - start > MAX_ROW_CHARS:
                raise too_long(self._rows + 1) from None
            raise self._damage(_problem(error), end) from None
        except Invalid as error:
            raise Unreadable(f"row {self._rows + 1}: {error}") from None
        if self._at - start > MAX_ROW_CHARS:
            raise too_long(self._rows + 1)
        return value, self._text[start : self._at]

    def _read_on(self) -> bool:
        piece = next(self._pieces, None)
        if piece is not None:
            self._lines_passed += self._text.count("\n", 0, self._at)
            self._text, self._at = self._text[self._at :] + piece, 0
        return piece is not None

    def _damage(self, problem: str, at: int) -> Unreadable:
        if not re.search(r"[\]}]", self._text[at:]):
            return Unreadable(
                f"ends before its JSON does, after row {self._rows}, so it is truncated"
            )
        line = self._lines_passed + self._text.count("\n", 0, at) + 1
        return Unreadable(f"line {line}, row {self._rows + 1}: is not JSON: {problem}")


def _decode(text: str, start: int) -> tuple[object, int]:
    return _decode_flat(text, start) or _decode_any(text, start)


def _decode_flat(text: str, start: int) -> tuple[object, int] | None:
    """Quickly, if it is an object with nothing nested in it, as most records are."""
    end = text.find("}", start, start + MAX_ROW_CHARS) + 1
    flat = text[start:end]
    if "[" in flat:
        return None
    try:
        value = _FLAT_DECODER.decode(flat)
    except (ValueError, ArithmeticError, RecursionError):
        return None
    # With no comma to spare, no key is given twice.
    return (value, end) if flat.count(",") == len(value) - 1 and flat[0] == "{" else None


def _decode_any(text: str, start: int) -> tuple[object, int]:
    try:
        value, end = _DECODER.raw_decode(text, start)
    except RecursionError:
        raise Invalid(_TOO_DEEP) from None
    except json.JSONDecodeError:
        raise
    except (ValueError, ArithmeticError):
        raise Invalid("holds a number that is too long to read") from None
    if text.count("{", start, end) + text.count("[", start, end) > MAX_JSON_DEPTH:
        level = [value]
        for _ in range(MAX_JSON_DEPTH):
            level = [child for parent in level for child in _children(parent)]
        if any(isinstance(child, dict | list) for child in level):
            raise Invalid(_TOO_DEEP)
    return value, end


def _children(value: object) -> list[object]:
    if isinstance(value, dict):
        return list(value.values())
    return value if isinstance(value, list) else []


def _spans_lines(head: str) -> bool:
    try:
        return "\n" in head[: _decode(head, 0)[1]]
    except ValueError:
        return False


def _problem(error: json.JSONDecodeError) -> str:
    return error.msg.lower().removesuffix(" starting at").removesuffix(" at")


def _is_furniture(line: str) -> bool:
    cells = [cell.strip() for cell in re.split("[,;\t]", line)]
    is_comment = line.startswith(("//", "#")) or CODE_FENCE.match(line)
    return bool(is_comment) or not any(cells) or is_totals(cells)
