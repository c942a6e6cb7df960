"""The data folder, as docs/reference/data-folder.md describes it. It knows nothing of moto."""

import json
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple
from zlib import crc32

from billcap.aws.codec import FORMAT as ITEM_FORMAT
from billcap.domain.values.errors import BillcapError

FOLDER_FORMAT = 1
LABEL, DATABASE = "billcap.json", "billcap.sqlite"

_FORMATS = {"folder_format": FOLDER_FORMAT, "item_format": ITEM_FORMAT}
_NEW_LABEL, _IGNORE = f"{LABEL}.new", ".gitignore"
_NOT_FOREIGN = {_NEW_LABEL, _IGNORE, DATABASE, f"{DATABASE}-journal", "lost+found", ".DS_Store"}
_SETTINGS = (
    "locking_mode = EXCLUSIVE",  # the lock on the folder, which no kill can leave behind
    "journal_mode = TRUNCATE",  # a write-ahead log would go on holding what has been erased
    "synchronous = FULL",
    "fullfsync = ON",  # or macOS would not wait for the disk itself
    "secure_delete = ON",
)
_TABLES = (
    """CREATE TABLE entries (
        position INTEGER PRIMARY KEY, holder TEXT NOT NULL, key TEXT NOT NULL,
        facts TEXT NOT NULL, content BLOB NOT NULL, crc32 INTEGER NOT NULL,
        UNIQUE (holder, key))""",
    "CREATE TABLE written (only INTEGER PRIMARY KEY CHECK (only = 1), at TEXT NOT NULL)",
)
_PUT = """INSERT INTO entries (holder, key, facts, content, crc32) VALUES (?, ?, ?, ?, ?)
    ON CONFLICT (holder, key) DO UPDATE
    SET facts = excluded.facts, content = excluded.content, crc32 = excluded.crc32"""


class FolderError(BillcapError):
    """The folder cannot be opened, or can no longer be written."""


class Entry(NamedTuple):
    facts: dict[str, Any]
    content: bytes = b""


Key = tuple[str, ...]
Change = tuple[Key, Entry | None]  # None for one that has gone


@contextmanager
def opened(path: Path) -> Iterator["Folder"]:
    """Make the folder if there is none, and hold it until the block ends."""
    with _explained(path):
        label = _read_label(path)
        _make_private(path)
        database = sqlite3.connect(
            (path / DATABASE).absolute(), timeout=0, isolation_level=None, check_same_thread=False
        )
    with closing(database):
        with _explained(path):
            folder = Folder(path, database, is_labelled=label is not None)
            if label != _FORMATS:
                _write_label(path)
        yield folder


class Folder:
    def __init__(self, path: Path, database: sqlite3.Connection, is_labelled: bool) -> None:
        self.path, self._database = path, database
        self._failure: FolderError | None = None
        for setting in _SETTINGS:
            database.execute(f"PRAGMA {setting}")
        with database:
            database.execute("BEGIN EXCLUSIVE")
            if database.execute("PRAGMA integrity_check(1)").fetchone() != ("ok",):
                raise damaged(path, f"{DATABASE} fails SQLite's integrity check")
            if not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                if is_labelled:
                    raise damaged(path, f"{DATABASE} is empty")
                for table in _TABLES:
                    database.execute(table)
        row = database.execute("SELECT at FROM written").fetchone()
        try:
            self.written = datetime.fromisoformat(row[0]) if row else None  # as it was opened
        except (ValueError, TypeError):
            raise damaged(path, "the time of its last change cannot be read") from None
        if self.written and not is_labelled:
            raise damaged(path, f"{LABEL} is missing")

    def holders(self) -> set[str]:
        with _explained(self.path):
            return {name for (name,) in self._database.execute("SELECT holder FROM entries")}

    def read(self, holder: str) -> Iterator[tuple[Key, Entry]]:
        """In the order that they were first written."""
        # The plus stops SQLite from using the index, and then sorting whole files by position.
        # Damage can change a value's type, and the checksum needs bytes.
        query = """SELECT key, facts, CAST(content AS BLOB), crc32 FROM entries
            WHERE +holder = ? ORDER BY position"""
        with _explained(self.path):
            for key, facts, content, checksum in self._database.execute(query, (holder,)):
                if checksum != _checksum(holder, key, facts, content):
                    raise damaged(self.path, f"an entry of {holder} fails its checksum")
                yield tuple(json.loads(key)), Entry(json.loads(facts), content)

    def write(self, changes: Iterable[tuple[str, Change]], at: datetime) -> None:
        """All or none, and on the disk by the time that this returns.

        Once it has failed it always will, since later changes would stand on those that were lost.
        """
        if self._failure:
            raise self._failure
        try:
            with _explained(self.path), self._database as database:
                for holder, (parts, entry) in changes:
                    if not database.in_transaction:
                        database.execute("BEGIN")
                        database.execute("REPLACE INTO written VALUES (1, ?)", (at.isoformat(),))
                    self._change(holder, _json(parts), entry)
        except BaseException as error:
            self._failure = FolderError(f"{self.path}: an earlier write failed: {error}")
            raise

    def _change(self, holder: str, key: str, entry: Entry | None) -> None:
        if entry is None:
            query = "DELETE FROM entries WHERE holder = ? AND key = ?"
            self._database.execute(query, (holder, key))
        else:
            row = holder, key, _json(entry.facts), entry.content
            self._database.execute(_PUT, (*row, _checksum(*row)))


def damaged(path: Path, how: str) -> FolderError:
    return FolderError(f"{path}: is damaged: {how}; put back a copy of the whole folder")


def _json(value: object) -> str:
    return json.dumps(value, separators=(",", ":"))


def _checksum(holder: str, key: str, facts: str, content: bytes) -> int:
    return crc32(content, crc32(f"{holder}\n{key}\n{facts}\n".encode()))


def _read_label(path: Path) -> dict[str, int] | None:
    """Before SQLite has touched anything, so that a folder that is refused is left as it is."""
    if path.exists() and not path.is_dir():
        raise FolderError(f"{path}: is a file; --data takes a folder")
    names = {each.name for each in path.iterdir()} if path.exists() else set()
    if LABEL not in names:
        if foreign := names - _NOT_FOREIGN:
            problem = f"is not Billcap's data folder, and holds {min(foreign)!r}"
            raise FolderError(f"{path}: {problem}; give a new or empty folder")
        return None
    try:
        label = json.loads((path / LABEL).read_bytes())
        for name, known in _FORMATS.items():
            if label[name] > known:
                raise FolderError(
                    f"{path}: was written by a newer Billcap ({name} is {label[name]}, and this "
                    f"one reads up to {known}); it is left as it is, so upgrade Billcap"
                )
    except (ValueError, KeyError, TypeError):
        if DATABASE not in names:
            problem = f"is not Billcap's data folder, and holds another {LABEL}"
            raise FolderError(f"{path}: {problem}; give a new or empty folder") from None
        raise damaged(path, f"{LABEL} cannot be read") from None
    if DATABASE not in names:
        raise damaged(path, f"{DATABASE} is missing")
    return {name: label[name] for name in _FORMATS}


def _make_private(path: Path) -> None:
    """SQLite gives its journal the database's permissions."""
    path.mkdir(mode=0o700, parents=True, exist_ok=True)
    _close_to_others(path)
    if not (path / DATABASE).exists():
        (path / DATABASE).touch(mode=0o600)
    _close_to_others(path / DATABASE)
    if not (path / _IGNORE).exists():  # or one `git add` could publish carriers' passwords
        (path / _IGNORE).touch(mode=0o600)
        (path / _IGNORE).write_text("*\n")


def _close_to_others(path: Path) -> None:
    try:
        if (mode := path.stat().st_mode) & 0o077:
            path.chmod(mode & 0o700)
    except PermissionError:
        problem = "cannot be made private; give a folder that you own, such as a new one"
        raise FolderError(f"{path}: {problem}") from None


def _write_label(path: Path) -> None:
    new = path / _NEW_LABEL
    new.touch(mode=0o600)
    with new.open("w") as file:
        file.write(json.dumps(_FORMATS) + "\n")
        file.flush()
        os.fsync(file.fileno())
    new.replace(path / LABEL)
    if os.name == "posix":  # where a new name lasts only once its folder has been synced
        for folder in (path, path.absolute().parent):
            descriptor = os.open(folder, os.O_RDONLY)
            try:
                os.fsync(descriptor)
            finally:
                os.close(descriptor)


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise FolderError(f"{path}: cannot be written: {error.strerror}") from None
    except UnicodeDecodeError:  # SQLite's complaint quotes the damage
        raise damaged(path, f"{DATABASE} cannot be read") from None
    except sqlite3.Error as error:
        match getattr(error, "sqlite_errorcode", sqlite3.SQLITE_ERROR) & 0xFF:
            case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
                problem = "is in use by another `billcap serve`; stop that one first"
            case sqlite3.SQLITE_FULL:
                problem = "its disk is full; make room, and start again"
            case sqlite3.SQLITE_CORRUPT | sqlite3.SQLITE_NOTADB | sqlite3.SQLITE_ERROR:
                raise damaged(path, f"{DATABASE}: {str(error)[:60]}") from None
            case _:
                problem = f"cannot be written: {error}"
        raise FolderError(f"{path}: {problem}") from None
