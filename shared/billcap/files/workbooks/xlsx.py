"""A survey of an XLSX sheet: its extent, errors and formats.

The sheet is searched and not parsed, since parsing it in Python takes ten times as long.
"""

import posixpath
import re
from collections.abc import Iterator
from functools import cache
from string import ascii_uppercase
from xml.etree.ElementTree import Element, fromstring
from zipfile import ZipFile

from billcap.files.bounds import MB
from billcap.files.workbooks.cells import UNCALCULATED, Survey
from billcap.files.workbooks.formats import BUILT_IN, PLAIN, Format, read_format
from billcap.files.workbooks.limits import check_extent

_ROW_END = re.compile(rb".*</(?:\w+:)?row>", re.DOTALL)
_PREFIX = re.compile(rb"(</?)\w+:")
_TAG = re.compile(rb"<(row|c)(\s[^>]*?)?(/?)>")
_UNUSUAL_CELL = re.compile(rb'<c(?! r="[A-Z]+\d+"(?: \w+="\w*")* ?/?>)[\s/>]')
_ATTRIBUTE = re.compile(rb"""\s([rst])\s*=\s*["'](\w*)["']""")
_ALPHABET = ascii_uppercase.encode()
_PLACE = rb'<c r="([A-Z]+)(\d+)"'
_FILLED_COLUMN = rb'<c r="(?![%b]\d)([A-Z]+)[^>/]*+>(?!</c>)'
_FILLED_ROW = re.compile(rb'.*<c r="[A-Z]+(\d+)[^>/]*+>(?!</c>)', re.DOTALL)
_ERROR = re.compile(_PLACE + rb'[^>]*? t="e"[^>/]*>(.*?)</c>', re.DOTALL)
_FORMULA = re.compile(_PLACE + rb"([^>/]*+)>\s*<f[\s/>](.*?)</c>", re.DOTALL)
_VALUE = re.compile(rb"<v(?:\s[^>]*)?>([^<]+)")


class Xlsx:
    def __init__(self, archive: ZipFile) -> None:
        self._archive = archive
        self._names = {name.lower().replace("\\", "/"): name for name in archive.namelist()}
        book = self._part("xl/workbook.xml")
        targets = {
            link.get("Id"): posixpath.normpath(posixpath.join("/xl", link.get("Target", "")))[1:]
            for link in self._part("xl/_rels/workbook.xml.rels")
        }
        self._paths = {
            sheet.get("name"): targets[value]
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, value in sheet.items()
            if key.endswith("}id")
        }
        # A program that cannot calculate writes 0 for each result, and asks for this.
        self._is_uncalculated = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
        )
        self._formats = self._read_formats() if "xl/styles.xml" in self._names else {}

    def survey(self, sheet: str) -> Survey:
        survey, rows, columns = Survey(), 0, 0
        styled = re.compile(_PLACE + rb'[^>]*? s="(%b)"[^>/]*+>' % b"|".join(self._formats))
        for xml in self._pieces(self._paths[sheet]):
            if last := _FILLED_ROW.match(xml):
                rows = max(rows, int(last[1]))
                known = b"0" + _ALPHABET[:columns]  # passed over, which is much quicker
                widest = max(map(_column, re.findall(_FILLED_COLUMN % known, xml)), default=0)
                columns = max(columns, widest + 1)
                check_extent(rows, columns)
            if self._formats:
                survey.formats += [
                    (int(row) - 1, _column(letters), self._formats[style])
                    for letters, row, style in styled.findall(xml)
                ]
            for letters, row, error in self._errors(xml):
                survey.errors[int(row) - 1, _column(letters)] = error
        return survey

    def _errors(self, xml: bytes) -> Iterator[tuple[bytes, bytes, str]]:
        if b't="e"' in xml:
            for letters, row, content in _ERROR.findall(xml):
                value = _VALUE.search(content)
                yield letters, row, value[1].decode() if value else "#VALUE!"
        if b"<f" in xml:
            for letters, row, attributes, content in _FORMULA.findall(xml):
                if value := _VALUE.search(content):
                    has_result = not (self._is_uncalculated and value[1] == b"0")
                else:
                    is_empty_text = b't="str"' in attributes and b"<v" in content
                    has_result = is_empty_text or b"<is>" in content
                if not has_result:
                    yield letters, row, UNCALCULATED

    def _pieces(self, path: str) -> Iterator[bytes]:
        """Whole rows, in which each cell's tag is spelled as Excel spells it."""
        rest, speller = b"", _Speller()
        with self._archive.open(self._names[path.lower()]) as stream:
            while block := stream.read(MB):
                rest += block
                if b"row>" in rest[-len(block) - 3 :] and (whole := _ROW_END.match(rest)):
                    xml, rest = whole[0], rest[whole.end() :]
                    if not xml.endswith(b"</row>"):
                        xml = _PREFIX.sub(rb"\1", xml)
                    yield _TAG.sub(speller.tag, xml) if _UNUSUAL_CELL.search(xml) else xml

    def _read_formats(self) -> dict[bytes, Format]:
        styles = self._part("xl/styles.xml")
        codes = BUILT_IN | {
            int(each.get("numFmtId", 0)): each.get("formatCode", "")
            for each in styles.iterfind("{*}numFmts/{*}numFmt")
        }
        return {
            b"%d" % index: form
            for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
            if (form := read_format(codes.get(int(style.get("numFmtId", 0)), ""))) != PLAIN
        }

    def _part(self, path: str) -> Element:
        return fromstring(self._archive.read(self._names[path]))


class _Speller:
    """A row or a cell that does not give its place follows the one before."""

    def __init__(self) -> None:
        self._row, self._column = 0, -1

    def tag(self, tag: re.Match[bytes]) -> bytes:
        given = dict(_ATTRIBUTE.findall(tag[2] or b""))
        place = given.pop(b"r", b"").upper()
        if tag[1] == b"row":
            self._row, self._column = int(place or self._row + 1), -1
            return b""
        letters = place.rstrip(b"0123456789")
        self._column = _column(letters) if letters else self._column + 1
        place = place or b"%b%d" % (_letters(self._column), self._row)
        others = b"".join(b' %b="%b"' % each for each in given.items())
        return b'<c r="%b"%b%b>' % (place, others, tag[3])


@cache
def _column(letters: bytes) -> int:
    return (_column(letters[:-1]) + 1) * 26 + letters[-1] - ord("A") if letters else -1


def _letters(column: int) -> bytes:
    return _letters(column // 26 - 1) + bytes([ord("A") + column % 26]) if column >= 0 else b""
