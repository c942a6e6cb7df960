"""One sheet of a workbook, which serves wherever a text does."""

import io
import re
from collections.abc import Iterator, Sequence

from billcap.domain.values.errors import Invalid, shown
from billcap.files.text import Text
from billcap.files.workbooks.cells import UNCALCULATED

_ERROR = re.compile(r"#(?:N/A|NAME\?|GETTING_DATA|[A-Z/0]{3,12}!)")


class Worksheet(Text):
    """`Table` takes its cells as they are. Read as a text, it is CSV."""

    def __init__(self, name: str, is_hidden: bool, rows: list[list[str]]) -> None:
        super().__init__(io.BytesIO, "utf-8")
        self.name, self.is_hidden, self.rows = name, is_hidden, rows
        self.covers: Sequence[Worksheet] = ()
        """The workbook's sheets that hold only words, which may say how to read this one."""

    def pieces(self) -> Iterator[str]:
        for start in range(0, len(self.rows) or 1, 1000):
            yield "".join(map(as_csv, self.rows[start : start + 1000]))


def is_error(text: str) -> bool:
    return _ERROR.fullmatch(text) is not None


def why_no_value(error: str) -> str:
    if error == UNCALCULATED:
        return "is a formula without its result; open the workbook, and save it again"
    return f"{shown(error)} is a spreadsheet's error, and not a value"


def refuse_if_error(text: str) -> str:
    if is_error(text):
        raise Invalid(why_no_value(text))
    return text


def as_csv(cells: list[str]) -> str:
    """On one line, so that a row's number is its line's."""
    text = ",".join(cells)
    if '"' in text or text.count(",") >= len(cells):
        text = ",".join('"' + cell.replace('"', '""') + '"' for cell in cells)
    return text.replace("\n", " ") + "\n"
