"""A survey of an XLS sheet: its extent, errors and formats."""

from collections.abc import Iterator
from struct import iter_unpack, unpack_from

from billcap.files.bounds import Unreadable
from billcap.files.workbooks.cells import UNCALCULATED, Survey
from billcap.files.workbooks.formats import BUILT_IN, PLAIN, Format, read_format
from billcap.files.workbooks.limits import check_extent

UNDER_A_PASSWORD = "is a workbook under a password; save a copy without one"

# The types of record.
_BOF, _EOF, _FILEPASS, _BOUNDSHEET, _RECALCID = 0x809, 0x0A, 0x2F, 0x85, 0x1C1
_FORMAT, _XF = 0x41E, 0xE0
_FORMULA, _MULRK, _LABELSST, _NUMBER, _LABEL, _BOOLERR, _RK = (
    6,
    0xBD,
    0xFD,
    0x203,
    0x204,
    0x205,
    0x27E,
)
_CELLS = frozenset((_FORMULA, _MULRK, _LABELSST, _NUMBER, _LABEL, _BOOLERR, _RK))
_ERRORS = {0: "#NULL!", 7: "#DIV/0!", 23: "#REF!", 29: "#NAME?", 36: "#NUM!", 42: "#N/A"}
_BIFF8 = 0x600
_LAST_SECTOR = 0xFFFFFFFA
_SMALL_STREAM_BYTES, _SMALL_SECTOR_BYTES = 4096, 64


class Xls:
    def __init__(self, content: bytes) -> None:
        self._stream = _workbook_stream(content)
        self._starts: dict[str, int] = {}
        self._was_calculated = False
        codes, styles = dict(BUILT_IN), []
        for kind, data in self._records(0):
            if kind == _BOF and unpack_from("<H", data)[0] != _BIFF8:
                raise Unreadable("is a workbook from before Excel 97; save it as XLSX")
            if kind == _FILEPASS:
                raise Unreadable(UNDER_A_PASSWORD)
            if kind == _FORMAT:
                number, length = unpack_from("<HH", data)
                codes[number] = _string(data[4:], length)
            elif kind == _XF:
                styles.append(unpack_from("<H", data, 2)[0])
            elif kind == _BOUNDSHEET:
                self._starts[_string(data[7:], data[6])] = unpack_from("<I", data)[0]
            elif kind == _RECALCID:
                self._was_calculated = True
        self._formats: dict[int, Format] = {
            index: form
            for index, number in enumerate(styles)
            if (form := read_format(codes.get(number, ""))) != PLAIN
        }

    def survey(self, sheet: str) -> Survey:
        survey, rows, columns = Survey(), 0, 0
        for kind, data in self._records(self._starts[sheet]):
            if kind not in _CELLS:
                continue
            row, first, style = unpack_from("<HHH", data)
            styles = (
                [each for each, _ in iter_unpack("<HI", data[4:-2])] if kind == _MULRK else [style]
            )
            rows, columns = max(rows, row + 1), max(columns, first + len(styles))
            for column, style in enumerate(styles, first):
                if style in self._formats:
                    survey.formats.append((row, column, self._formats[style]))
            if kind == _BOOLERR and data[7]:
                survey.errors[row, first] = _ERRORS.get(data[6], "#VALUE!")
            elif kind == _FORMULA and data[12:14] == b"\xff\xff":  # its result is no number
                if data[6] == 2:
                    survey.errors[row, first] = _ERRORS.get(data[8], "#VALUE!")
                elif data[6] == 3 and not self._was_calculated:
                    survey.errors[row, first] = UNCALCULATED
        check_extent(rows, columns)
        return survey

    def _records(self, at: int) -> Iterator[tuple[int, bytes]]:
        """To the end of the part that begins there, which may have charts within it."""
        depth = 0
        while True:
            kind, length = unpack_from("<HH", self._stream, at)
            depth += (kind == _BOF) - (kind == _EOF)
            if not depth:
                return
            if depth == 1:
                yield kind, self._stream[at + 4 : at + 4 + length]
            at += 4 + length


def _string(data: bytes, length: int) -> str:
    if data[0] & 1:
        return data[1 : 1 + 2 * length].decode("utf-16-le")
    return data[1 : 1 + length].decode("latin-1")


def _workbook_stream(content: bytes) -> bytes:
    """Out of a compound file, which is laid out like a small disk."""
    size = 1 << unpack_from("<H", content, 30)[0]
    disk = content[size:]
    directory, _, _, small_table, _, more, more_count = unpack_from("<7I", content, 48)
    table_sectors = _numbers(content[76:512])
    for _ in range(min(more_count, len(disk) // size)):
        *listed, more = _numbers(disk[more * size : (more + 1) * size])
        table_sectors += listed
    table = _numbers(b"".join(disk[at * size : (at + 1) * size] for at in table_sectors))
    listing = _chain(disk, size, table, directory)
    streams = {
        entry[:64].decode("utf-16-le", "replace").partition("\0")[0].lower(): (first, length)
        for entry, first, length in iter_unpack("<116sII4x", listing)
    }
    if "encryptedpackage" in streams:
        raise Unreadable(UNDER_A_PASSWORD)
    if not (found := streams.get("workbook") or streams.get("book")):
        raise Unreadable("is a document, and not a workbook")
    first, length = found
    if length >= _SMALL_STREAM_BYTES:
        return _chain(disk, size, table, first)[:length]
    small_disk = _chain(disk, size, table, unpack_from("<I", listing, 116)[0])
    table = _numbers(_chain(disk, size, table, small_table))
    return _chain(small_disk, _SMALL_SECTOR_BYTES, table, first)[:length]


def _numbers(data: bytes) -> list[int]:
    return list(unpack_from(f"<{len(data) // 4}I", data))


def _chain(disk: bytes, size: int, following: list[int], at: int) -> bytes:
    sectors: list[bytes] = []
    while at < _LAST_SECTOR:
        if len(sectors) > len(following):
            raise ValueError("the sectors form a loop")
        sectors.append(disk[at * size : (at + 1) * size])
        at = following[at]
    return b"".join(sectors)
