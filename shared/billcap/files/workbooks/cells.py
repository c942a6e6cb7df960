"""A sheet's values as text, with what its file says of them besides."""

import unicodedata
from collections.abc import Callable
from dataclasses import dataclass, field
from datetime import date, datetime, time, timedelta
from typing import Any

from billcap.files.workbooks.formats import Format, decimal_text
from billcap.files.workbooks.limits import check_extent

UNCALCULATED = "#UNCALCULATED!"
"""Stands for a formula that was saved without its result."""

Place = tuple[int, int]  # row and column, from 0
Rows = list[list[str]]


@dataclass
class Survey:
    """What calamine does not tell: it gives no formats, and an error as an empty cell."""

    formats: list[tuple[int, int, Format]] = field(default_factory=list)
    errors: dict[Place, str] = field(default_factory=dict)


def as_text(values: list[list[Any]], survey: Survey) -> Rows:
    rows = [[TEXT_OF[type(value)](value) for value in row] for row in values]
    for row, column, form in survey.formats:
        if row < len(rows) and column < len(rows[row]):
            rows[row][column] = formatted(values[row][column], rows[row][column], form)
    for (row, column), error in survey.errors.items():
        _put(rows, row, column, error)
    return rows


def formatted(value: object, text: str, form: Format) -> str:
    if type(value) in (float, int):
        return text if form.clock else form.show(text)
    if type(value) is date and form.clock:
        return f"{text} 00:00:00"
    if type(value) in (time, timedelta) and form.clock == "minutes":
        # Whoever typed 1:30 may have meant a minute and a half, so it stays as it was typed.
        return text.removesuffix(":00")
    return text


def fill_merged(rows: Rows, merged: list[tuple[Place, Place]]) -> None:
    """A merged value holds for each of its rows, and a figure for each of its columns too.

    Words that lie across columns are a title or a heading, and stay in the first.
    """
    for (top, left), (bottom, right) in merged:
        if top >= len(rows) or left >= len(rows[top]) or not (text := rows[top][left]):
            continue
        is_figure = text.lstrip("£€$").replace(".", "", 1).isdecimal()
        is_shared = is_figure and any(rows[top][:left])
        end = min(right + 1, len(rows[top])) if is_shared else left + 1
        for row in rows[top : bottom + 1]:
            if any(row):
                row[left:end] = [cell or text for cell in row[left:end]]


def squared(rows: Rows) -> Rows:
    """Without empty rows and columns at the far ends, and each row as wide as the rest."""
    while rows and not any(rows[-1]):
        rows.pop()
    width = max(map(len, rows), default=0)
    while width and not any(row[width - 1] for row in rows if len(row) >= width):
        width -= 1
    check_extent(len(rows), width)
    return [row if len(row) == width else (row + [""] * width)[:width] for row in rows]


def _put(rows: Rows, row: int, column: int, text: str) -> None:
    check_extent(row + 1, column + 1)
    rows += [[] for _ in range(row + 1 - len(rows))]
    rows[row] += [""] * (column + 1 - len(rows[row]))
    rows[row][column] = text


def _words(text: str) -> str:
    if not text.isascii():
        text = unicodedata.normalize("NFC", text).replace("\xa0", " ").strip("\ufeff\u200b ")
    return text.strip()


def _moment(value: datetime) -> str:
    """It is kept as a fraction of a day, which can fall just short of the second."""
    if not 2000 < value.microsecond < 998_000:
        value = (value + timedelta(milliseconds=2)).replace(microsecond=0)
    return value.isoformat(" ", "milliseconds" if value.microsecond else "seconds")


def _duration(value: timedelta) -> str:
    seconds, thousandths = divmod(round(abs(value) / timedelta(milliseconds=1)) + 2, 1000)
    fraction = f".{thousandths - 2:03}" if thousandths > 4 else ""
    sign = "-" if value < timedelta() else ""
    return f"{sign}{seconds // 3600:02}:{seconds // 60 % 60:02}:{seconds % 60:02}{fraction}"


TEXT_OF: dict[type, Callable[[Any], str]] = {
    str: _words,
    float: decimal_text,
    int: decimal_text,
    bool: lambda value: "TRUE" if value else "FALSE",
    date: date.isoformat,
    datetime: _moment,
    time: lambda value: _duration(datetime.combine(date.min, value) - datetime.min),  # noqa: DTZ901
    timedelta: _duration,
}
