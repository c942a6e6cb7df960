"""A usage file in any format, as one outcome for each row."""

from collections.abc import Iterator
from functools import partial
from hashlib import sha256

from billcap.domain.values.errors import Invalid, shown
from billcap.feeds.csv_usage import CsvUsage
from billcap.feeds.formats.own_json import JsonUsage
from billcap.feeds.formats.radius_detail import RadiusDetail
from billcap.feeds.rows import Rejected, Row, Usage
from billcap.feeds.settings import DEFAULT_FEED, Feed
from billcap.files.bounds import Unreadable
from billcap.files.json_values import JsonFile
from billcap.files.text import Text
from billcap.files.unpacking import OpenStream, blocks
from billcap.files.workbooks.opening import worksheet_in
from billcap.files.workbooks.worksheet import Worksheet, as_csv, is_error, why_no_value


class NotRecognised(Invalid):
    """The file is whole and is text, so other settings might read it."""


class UsageFile:
    """A fault of the whole file raises `Invalid`, here or at any point in `rows`."""

    def __init__(
        self, open_stream: OpenStream, name: str, feed: Feed, feed_name: str = DEFAULT_FEED
    ) -> None:
        """`open_stream` gives a fresh, seekable stream each time that it is called."""
        self.name, self._feed_name = name, feed_name
        self._names_in_file = ("id",) if feed.line else ("id", "line")
        self._open_stream = open_stream
        self._sheet: Worksheet | None = None
        try:
            text = usage_text(open_stream, feed)
        except Unreadable as error:
            raise self._refusal(error) from None
        self._sheet = text if isinstance(text, Worksheet) else None
        try:
            self._usage = _recognised(text, feed)
        except Unreadable as error:
            raise NotRecognised(str(self._refusal(error))) from None
        self.format: str = self._usage.format
        self.encoding = text.encoding

    def rows(self) -> Iterator[Row]:
        """In the file's order, and the same every time."""
        try:
            rows = self._usage.rows()
            if self._sheet:
                rows = map(partial(_checked_for_errors, self._sheet), rows)
            yield from map(self._refuse_guessed_name, rows) if self.encoding.is_guess else rows
        except Unreadable as error:
            raise self._refusal(error) from None

    def warnings(self) -> list[str]:
        """What looks wrong with the file as a whole. They name rows, and quote none."""
        try:
            return self._usage.warnings() if isinstance(self._usage, CsvUsage) else []
        except Unreadable as error:
            raise self._refusal(error) from None

    def digest(self) -> str:
        """Of what it unpacks to, since one file packed twice seldom gives the same bytes.

        Of a workbook only the sheet counts, so that another feed can read another sheet.
        """
        digest, sheet = sha256(), self._sheet
        for block in map(str.encode, sheet.pieces()) if sheet else blocks(self._open_stream):
            digest.update(block)
        return digest.hexdigest()

    def _refusal(self, error: Unreadable) -> Invalid:
        where = f" in [feeds.{self._feed_name}]" if "the feed's" in str(error) else ""
        sheet = f"sheet {shown(self._sheet.name)}: " if self._sheet else ""
        return Invalid(f"{self.name}: {sheet}{error}{where}")

    def _refuse_guessed_name(self, row: Row) -> Row:
        """A guess will do for a caller's name, but not for what a record is known by."""
        if isinstance(row, Usage):
            for field in self._names_in_file:
                if not row.fields[field].isascii():
                    raise Unreadable(
                        f"row {row.row}, {field}: {shown(row.fields[field])} is in an encoding "
                        "that cannot be told; set the feed's encoding"
                    )
        return row


def usage_text(open_stream: OpenStream, feed: Feed) -> Text:
    remedy = "to read one of them, set the feed's sheet"
    worksheet = worksheet_in(open_stream, feed.sheet, lambda _: False, remedy)
    return worksheet or Text(open_stream, feed.encoding)


def _checked_for_errors(sheet: Worksheet, row: Row) -> Row:
    """An error must not pass for an id or a number, nor make a call seem unanswered."""
    cells, place = sheet.rows[row.row - 1], f"sheet {shown(sheet.name)}"
    if isinstance(row, Rejected):
        return row._replace(reason=f"{place}: {row.reason}")
    for column, cell in enumerate(cells, 1):
        if "#" in cell and is_error(cell) and cell in str(row):
            reason = f"{place}: column {column}: {why_no_value(cell)}"
            return Rejected(row.row, reason, as_csv(cells).removesuffix("\n"))
    return row


def _recognised(text: Text, feed: Feed) -> JsonUsage | RadiusDetail | CsvUsage:
    if as_json := JsonFile.recognise(text, "records"):
        return JsonUsage(as_json, feed)
    return RadiusDetail.recognise(text, feed) or CsvUsage(text, feed)
