"""Headings such as "Blocked destinations", which give the rows under them a status."""

import re
from bisect import bisect
from itertools import pairwise

from billcap.config.decks.cells import mark_in
from billcap.config.decks.grid import Grid, Note
from billcap.config.decks.layout import Status
from billcap.config.decks.notes import refusal
from billcap.config.decks.units import words_of
from billcap.files.tables import TableRow

_ABOUT_A_MARK = re.compile(
    r"^(?:section|part|table) \w+|\b(?:due to|because of) \D+$"
    r"|\b(?:the|these|following|below|are|is|have|been|all|list|of|to"
    r"|currently|(?:destination|code|number|range|route|rate|call)s?|prefix(?:es)?|countries)\b"
)
_MARK = "(?:blocked|barred|deleted|removed|closed)"
_MAY_MARK = re.compile(rf"(?:\w+ ){{0,2}}{_MARK}(?: \w+){{0,3}}")
_MAY_MARK_WITHIN = re.compile(rf"restricted.*|(?=.*\b(?:following|below)\b).*\b{_MARK}\b.*")
_NOT_SURE = "may mark the rows below it, and it is not clear which; give them a column of statuses"


def mark_of(heading: str) -> Status | None:
    """If it says that, and nothing more."""
    words = " ".join(_ABOUT_A_MARK.sub("", words_of(heading)).split())
    if words == "restricted":  # such ranges may be for sale, at the prices under the heading
        return None
    return mark_in(heading) or mark_in(words) or mark_in(words.removesuffix("s"))


def marked_rows(grid: Grid, price: int, has_statuses: bool) -> list[tuple[Note, Status, list[int]]]:
    """Each such heading, and the numbers of its rows. A section ends at the next heading."""
    notes = [note for note in grid.notes if note.row < grid.rows[-1].number]
    marks = [mark_of(note.text) if note.row > grid.header_row else None for note in notes]
    starts = [bisect(grid.rows, note.row, key=lambda row: row.number) for note in notes]
    under = [grid.rows[start:stop] for start, stop in pairwise([*starts, len(grid.rows), 0])]
    sections = []
    for index, (note, mark) in enumerate(zip(notes, marks, strict=True)):
        if mark is None:
            words = words_of(note.text)
            is_within = note.row > grid.header_row and _MAY_MARK_WITHIN.fullmatch(words)
            if not has_statuses and (is_within or _MAY_MARK.fullmatch(words)):
                raise refusal(note, _NOT_SURE)
            continue
        rows, after = under[index : index + 2]
        # The next heading may be only a part of this section, if nothing under it has a price.
        may_go_on = after and not marks[index + 1] and not any(_is_priced(r, price) for r in after)
        has_a_gap = rows and rows[-1].number - rows[0].number >= len(rows)
        if not rows or may_go_on or (has_a_gap and mark == "deleted"):
            raise refusal(note, _NOT_SURE)
        sections.append((note, mark, [row.number for row in rows]))
    return sections


def _is_priced(row: TableRow, price: int) -> bool:
    return re.search("[1-9]", row.cells[price]) is not None
