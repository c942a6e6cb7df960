"""Telling a workbook by its content, and choosing the sheet to read."""

import marshal
import os
import re
import signal
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from itertools import chain, islice

from billcap.domain.values.errors import shown
from billcap.files.bounds import MB, TooLarge, Unreadable
from billcap.files.unpacking import IsDocument, OpenStream, blocks
from billcap.files.workbooks import limits
from billcap.files.workbooks.limits import past_the_limit
from billcap.files.workbooks.worksheet import Worksheet

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
_ZIP = b"PK\x03\x04"
_FIGURE = re.compile(r"[+£€$]?\d[\d.,: ()-]*(?:[pc%€]|T[\d:.+Z]+)?")
_COVER_ROWS = 200  # a sheet with more than this in it is no cover


def worksheet_in(
    open_stream: OpenStream,
    wanted: str | None,
    is_headed: Callable[[Worksheet], bool],
    remedy: str,
    may_matter: Callable[[str], object] = bool,
) -> Worksheet | None:
    """The sheet that is `wanted`, or else the only one with data. None if this is no workbook.

    `is_headed` knows a sheet of the right kind, and `remedy` says how to name one. Beside
    such a sheet, another is a cover unless it has a cell that `may_matter`.
    """
    if (content := _workbook_bytes(open_stream)) is None:
        return None
    sheets = _read_apart(content)
    headed = list(filter(is_headed, sheets))
    with_data = [
        sheet
        for sheet in sheets
        if sheet in headed or _holds_data(sheet, may_matter if headed else bool)
    ]
    if wanted is not None:
        found = [sheet for sheet in sheets if _key(sheet.name) == _key(wanted)]
        if not found:
            raise Unreadable(f"has no sheet {shown(wanted)}; it has {_listed(sheets)}")
    else:
        found = with_data or [sheet for sheet in sheets if sheet.rows and not sheet.is_hidden]
        if not found:
            raise Unreadable("is empty")
        if len(found) > 1:
            raise Unreadable(f"has data on the sheets {_listed(found)}; {remedy}")
        if found[0].is_hidden:
            raise Unreadable(f"has data only on the sheet {_listed(found)}; {remedy}")
    chosen = found[0]
    chosen.covers = [each for each in sheets if each.rows and each not in (chosen, *with_data)]
    return chosen


def _workbook_bytes(open_stream: OpenStream) -> bytes | None:
    """As it stands, or out of a gzip or a zip."""
    unpacked = blocks(open_stream)
    try:
        first = next(unpacked, b"")
    except IsDocument:
        with open_stream() as stream:
            return _whole(iter(lambda: stream.read(MB), b""))
    if not first.startswith((_COMPOUND_FILE, _ZIP)):
        return None
    content = _whole(chain([first], unpacked))
    is_plain_zip = first.startswith(_ZIP) and not re.search(rb"Content_Types|mimetype", content)
    return None if is_plain_zip else content


def _whole(pieces: Iterator[bytes]) -> bytes:
    content = bytearray()
    for piece in pieces:
        content += piece
        if len(content) > limits.MAX_BYTES:
            most = f"{limits.MAX_BYTES // MB} MB"
            raise past_the_limit(f"is a workbook larger than the limit of {most}")
    return bytes(content)


def _read_apart(content: bytes) -> list[Worksheet]:
    done = subprocess.run(
        [sys.executable, "-SP", "-m", "billcap.files.workbooks.reading"],
        input=content,
        capture_output=True,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
    )
    outcome, answer = ("", "") if done.returncode else marshal.loads(done.stdout)
    if outcome == "sheets":
        return [Worksheet(*sheet) for sheet in answer]
    if outcome in ("too large", "unreadable"):
        raise (TooLarge if outcome == "too large" else Unreadable)(answer)
    if outcome or done.returncode == -signal.SIGABRT or b"MemoryError" in done.stderr:
        most = f"{limits.MAX_MEMORY_BYTES // MB} MB of memory"
    elif done.returncode < 0 and signal.Signals(-done.returncode).name == "SIGXCPU":
        most = f"{limits.MAX_CPU_SECONDS} seconds"
    else:  # no fault of the file's, so it must not be refused for good
        raise RuntimeError(f"the workbook reader ended with {done.returncode}: {done.stderr!r}")
    raise past_the_limit(f"is a workbook that takes more than the limit of {most} to open")


def _holds_data(sheet: Worksheet, may_matter: Callable[[str], object]) -> bool:
    """A cover has sentences, and labels with a value beside each."""
    filled = list(islice(filter(any, sheet.rows), _COVER_ROWS + 1))
    matters = any(map(may_matter, chain.from_iterable(filled)))
    return len(filled) > _COVER_ROWS or (matters and any(map(_is_data, filled)))


def _is_data(row: list[str]) -> bool:
    cells = list(filter(None, row))
    figures = [cell for cell in cells if _FIGURE.fullmatch(cell)]
    if len(cells) == 2 and len(figures) == 1:  # a phone number and its tariff, or a numbered note
        return figures[0] == cells[0] and len(cells[0]) > 5
    return len(cells) > 1 and bool(figures)


def _key(name: str) -> str:
    return name.strip().casefold()


def _listed(sheets: Iterable[Worksheet]) -> str:
    names = [shown(each.name) + (" (hidden)" if each.is_hidden else "") for each in sheets]
    return ", ".join(names[:10]) + (f" and {len(names) - 10} more" if names[10:] else "")
