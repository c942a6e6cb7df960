"""The process that reads a workbook: its bytes come in, and its sheets or a refusal go out.

A few kilobytes can ask calamine for gigabytes, and it aborts where it cannot have them. So the
reading is done apart, under limits on memory and time that the system keeps.
"""

import gc
import io
import marshal
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from zipfile import ZipFile

from billcap.files.bounds import MAX_ROW_CHARS, MB, TooLarge, Unreadable, too_long
from billcap.files.workbooks import limits
from billcap.files.workbooks.cells import Rows, Survey, as_text, fill_merged, squared
from billcap.files.workbooks.limits import past_the_limit
from billcap.files.workbooks.ods import Ods
from billcap.files.workbooks.xls import Xls
from billcap.files.workbooks.xlsx import Xlsx

_Sheet = tuple[str, bool, Rows]  # its name, whether it is hidden, and its rows


def main() -> None:
    _confine()
    gc.disable()
    answer: tuple[str, object]
    try:
        answer = "sheets", _checked(_sheets(sys.stdin.buffer.read()))
    except Unreadable as error:
        answer = "too large" if isinstance(error, TooLarge) else "unreadable", str(error)
    except MemoryError:
        answer = "out of memory", ""
    except BaseException as error:  # a panic in calamine is no `Exception`
        answer = "unreadable", f"is a truncated or damaged workbook ({str(error)[:80]})"
    sys.stdout.buffer.write(marshal.dumps(answer))
    sys.stdout.buffer.flush()
    os._exit(0)  # freeing each cell first would only take time


def _confine() -> None:
    with suppress(ImportError, ValueError, OSError):  # not every system has these limits
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(
            resource.RLIMIT_CPU, (limits.MAX_CPU_SECONDS, limits.MAX_CPU_SECONDS + 1)
        )
        resource.setrlimit(resource.RLIMIT_AS, (limits.MAX_MEMORY_BYTES, limits.MAX_MEMORY_BYTES))


def _sheets(content: bytes) -> Iterator[_Sheet]:
    if not content.startswith(b"PK"):
        return _through_calamine(content, Xls(content).survey)
    archive = ZipFile(io.BytesIO(content))
    unpacked = sum(member.file_size for member in archive.infolist())
    if unpacked > limits.MAX_UNPACKED_BYTES:
        most = f"{limits.MAX_UNPACKED_BYTES // MB} MB"
        raise past_the_limit(f"is a workbook that unpacks to more than the limit of {most}")
    if unpacked > max(16 * MB, len(content) * limits.MAX_PACKING_RATIO):
        most = f"{limits.MAX_PACKING_RATIO} times its size"
        raise past_the_limit(f"is a workbook that unpacks to more than the limit of {most}")
    names = {name.lower().replace("\\", "/") for name in archive.namelist()}
    if "xl/workbook.xml" in names:
        return _through_calamine(content, Xlsx(archive).survey)
    if "mimetype" in names and b"spreadsheet" in archive.read("mimetype"):
        return Ods(archive).sheets()
    raise Unreadable("is a document, or a workbook of an unusual kind; save it as XLSX or CSV")


def _through_calamine(content: bytes, survey_of: Callable[[str], Survey]) -> Iterator[_Sheet]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(content))
    for each in book.sheets_metadata:
        if each.typ != SheetTypeEnum.WorkSheet:
            continue
        try:
            survey = survey_of(each.name)
        except TooLarge as error:
            raise TooLarge(f"sheet {each.name!r}: {error}") from None
        sheet = book.get_sheet_by_name(each.name)
        values, merged = sheet.to_python(skip_empty_area=False), sheet.merged_cell_ranges
        del sheet
        rows = as_text(values, survey)
        del values, survey
        fill_merged(rows, merged or [])
        yield each.name, each.visible != SheetVisibleEnum.Visible, rows


def _checked(sheets: Iterator[_Sheet]) -> list[_Sheet]:
    checked, cells, chars = [], 0, 0
    for name, is_hidden, ragged in sheets:
        rows = squared(ragged)
        cells += sum(map(len, rows))
        if cells > limits.MAX_CELLS:
            raise past_the_limit(f"has more than the limit of {limits.MAX_CELLS:,} cells in all")
        lengths = list(map(len, map("".join, rows)))
        if (longest := max(lengths, default=0)) > MAX_ROW_CHARS:
            raise Unreadable(f"sheet {name!r}: {too_long(lengths.index(longest) + 1)}")
        chars += sum(lengths)
        if chars > limits.MAX_TEXT_CHARS:
            raise past_the_limit(f"has more than the limit of {limits.MAX_TEXT_CHARS:,} characters")
        checked.append((name, is_hidden, rows))
    return checked


if __name__ == "__main__":
    main()
