"""A configuration and its decks as uploaded files. No name in it ever leads to a file on disk."""

import json
import posixpath
import re
from collections.abc import Iterable
from typing import Any

from billcap.config.configuration import Configuration
from billcap.config.documents import parse_document
from billcap.domain.values.errors import Invalid
from billcap.files.bounds import MB
from billcap.files.sheets import errors_naming, text_of
from billcap.files.unpacking import zipped_files

MAX_UNPACKED_BYTES = 32 * MB

_DOCUMENT = re.compile(r"(.*)\.(toml|json)(\.gz)?", re.IGNORECASE)
_DECK_ROWS = re.compile(r'"deck": "\\u0000(\d+)"')


class Upload:
    def __init__(self, files: Iterable[tuple[str, bytes]]) -> None:
        """A zip stands for the files in it, unless it is a workbook."""
        self._files: dict[str, bytes] = {}
        self._packed_as: dict[str, str] = {}  # a lone file, by the name of its zip
        self._read_as: dict[str, str] = {}
        for name, content in files:
            with errors_naming(name):
                room = MAX_UNPACKED_BYTES - sum(map(len, self._files.values()))
                inside = zipped_files(content, room)
            for path, each in [(name, content)] if inside is None else inside:
                if self._files.setdefault(_tidy(path), each) != each:
                    raise Invalid(f"two of the files are named {path}")
            if inside and len(inside) == 1:
                self._packed_as[_base(name)] = _tidy(inside[0][0])
        self.document_name = self._only_document()

    def document(self) -> dict[str, Any]:
        with errors_naming(self.document_name):
            text = text_of(self._files[self.document_name])
            return parse_document(text, ".json" in self.document_name.lower())

    def read(self, name: str) -> bytes:
        """The deck that the configuration names. A browser sends no folders, so a name will do."""
        path = _tidy(posixpath.join(posixpath.dirname(self.document_name), _tidy(name)))
        found = [path] if path in self._files else self._named(_base(path))
        if not found:
            raise Invalid("was not uploaded; choose it together with the configuration")
        if len(found) > 1 or self._read_as.setdefault(found[0], path) != path:
            raise Invalid("shares its name with another deck; upload a zip that keeps the folders")
        return self._files[found[0]]

    @property
    def unused(self) -> list[str]:
        return sorted(self._files.keys() - self._read_as.keys() - {self.document_name})

    def _named(self, base: str) -> list[str]:
        same = [path for path in self._files if _base(path) in (base, f"{base}.gz")]
        zips = (base, f"{base}.zip")
        return same or [self._packed_as[each] for each in zips if each in self._packed_as]

    def _only_document(self) -> str:
        documents = sorted(filter(_DOCUMENT.fullmatch, self._files))
        usual = [path for path in documents if _base(path).startswith("billcap")]
        if len(documents) == 1 or len(usual) == 1:
            return (usual or documents)[0]
        if documents:
            raise Invalid(f"{', '.join(documents[:5])} could each be the configuration; upload one")
        raise Invalid(
            "none of the files is a configuration, whose name ends in .toml or .json; "
            "to replace only a deck, open its tariff"
        )


def as_download(configuration: Configuration) -> str:
    """JSON that reads back as it is, with a deck's row to a line so that it stays small."""
    document, decks = configuration.written(), list[str]()
    for tariff in document.get("tariffs", {}).values():
        for rate in (each for each in tariff.get("rates", ()) if "deck" in each):
            decks.append(",\n".join(json.dumps(row, separators=(",", ":")) for row in rate["deck"]))
            rate["deck"] = f"\0{len(decks) - 1}"
    text = json.dumps(document, indent=2, ensure_ascii=False)
    return _DECK_ROWS.sub(lambda mark: f'"deck": [\n{decks[int(mark[1])]}\n]', text) + "\n"


def _tidy(path: str) -> str:
    return posixpath.normpath(path.replace("\\", "/"))


def _base(path: str) -> str:
    return posixpath.basename(_tidy(path)).lower()
