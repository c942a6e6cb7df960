"""Bars and lifts as a CSV for a carrier's bulk upload, and the same file read back to tick them."""

import codecs
import csv
from collections.abc import Iterable, Iterator
from io import StringIO

from billcap.domain.line.network.ticking import RowId
from billcap.domain.reports.instructions import STOPPED
from billcap.domain.reports.worklist import WorkRow
from billcap.domain.values.errors import Invalid
from billcap.domain.values.events import iso
from billcap.domain.values.numbering.numbers import is_e164
from billcap.services.lines.spreadsheets import as_text, csv_row

MOST_ROWS = 2000  # that one request lists or ticks off in its time

COLUMNS = (
    *("msisdn", "national_number", "action"),
    *(f"bar_{bar.replace('-', '_')}" for bar in STOPPED),
    *("suspend_forwardings", "steps", "keep_usable", "line", "account", "since", "id"),
)


def bulk_csv(rows: Iterable[WorkRow], header: bool = True) -> Iterator[str]:
    """Each row is the line's whole state, so a file does no harm if it is uploaded twice."""
    if header:
        yield csv_row(COLUMNS)
    for row in rows:
        yield csv_row(
            [
                *_numbers(row.line),
                row.action,
                *("yes" if bar in row.bars else "no" for bar in STOPPED),
                " ".join(map(str, row.suspend_forwardings)),
                as_text(". ".join(row.steps)),
                as_text("; ".join(row.keep_usable)),
                as_text(row.line),
                as_text(row.account),
                iso(row.since.replace(microsecond=0)),
                row.id,
            ]
        )


def rows_in(name: str, content: bytes) -> list[RowId]:
    """Only its `id` column is read, and that is ASCII, so a spreadsheet may have saved it again."""
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    delimiter = max(",;\t", key=text.lstrip().partition("\n")[0].count)
    reader = csv.reader(StringIO(text, newline=""), delimiter=delimiter, strict=True)
    rows = (cells for cells in reader if any(map(str.strip, cells)))
    try:
        headings = [cell.strip().lower() for cell in next(rows, [])]
        if "id" in headings:
            column = headings.index("id")
            return [RowId.read("".join(cells[column : column + 1]).strip()) for cells in rows]
    except (Invalid, csv.Error) as error:
        raise Invalid(f"{name}, line {reader.line_num}: {error}; nothing was ticked off") from None
    raise Invalid(f"{name} has no id column; give the CSV that came from the work list")


def _numbers(line: str) -> tuple[str | None, str | None]:
    """Bare digits for the carrier, and groups that a spreadsheet will not take for a figure."""
    if not is_e164(line):
        return None, None
    import phonenumbers  # here, so that a cold start for the API does not pay for it

    try:
        style = phonenumbers.PhoneNumberFormat.NATIONAL
        national = phonenumbers.format_number(phonenumbers.parse(line), style)
    except phonenumbers.NumberParseException:
        return line[1:], None
    return line[1:], national if " " in national else as_text(national)
