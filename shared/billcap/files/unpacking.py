"""The one unpacker: the bytes of a file or a request, out of gzip or zip and within the limits."""

import io
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import PurePosixPath
from typing import IO, BinaryIO, cast

from isal import igzip, isal_zlib

from billcap.domain.values.errors import shown
from billcap.files.bounds import (
    MAX_FILE_BYTES,
    MAX_PACKING_RATIO,
    MAX_UNPACKED_BYTES,
    MB,
    TooLarge,
    Unreadable,
)

OpenStream = Callable[[], BinaryIO]

_BLOCK_BYTES = 256 * 1024
_MAX_ZIPPED_FILES = 200
_ZIP_END = b"PK\x05\x06"
_ZIP_END_MAX_BYTES = 22 + 65_535
_DAMAGE = (
    EOFError,
    OSError,
    ValueError,
    NotImplementedError,
    cast("type[Exception]", isal_zlib.error),  # which its stub calls an instance
    zlib.error,
    zipfile.BadZipFile,
)


class IsDocument(Unreadable):
    """A zip that is an office file, which only the reader of workbooks can use."""


def blocks(open_stream: OpenStream) -> Iterator[bytes]:
    """Of a file that is too large to hold. Damage shows only when the reading reaches it."""
    return _blocks(open_stream, MAX_UNPACKED_BYTES, MAX_PACKING_RATIO)


def unpacked(content: bytes, max_bytes: int) -> bytes:
    """All of it or none. `max_bytes` bounds the work, so how tightly it is packed is no matter."""
    return b"".join(_blocks(lambda: io.BytesIO(content), max_bytes, max_ratio=max_bytes))


def zipped_files(content: bytes, max_bytes: int) -> list[tuple[str, bytes]] | None:
    """Each file in a zip, with its path there. None if it is no zip, or is an office file."""
    if content[:4] not in (b"PK\x03\x04", _ZIP_END):
        return None
    files: list[tuple[str, bytes]] = []
    room = max_bytes
    try:
        archive, members = _contents(io.BytesIO(content), len(content))
        if len(members) > _MAX_ZIPPED_FILES:
            raise TooLarge(f"is a zip of more than the limit of {_MAX_ZIPPED_FILES} files")
        for member in members:
            with _opened(archive, member) as stream:
                files.append((member.filename, stream.read(max(0, room) + 1)))
            if (room := room - len(files[-1][1])) < 0:
                raise TooLarge(f"unpacks to more than the limit of {max_bytes // MB:,} MB")
    except IsDocument:
        return None
    except Unreadable:
        raise
    except _DAMAGE:
        raise Unreadable("is a truncated or damaged zip file") from None
    return files


def _blocks(open_stream: OpenStream, max_bytes: int, max_ratio: int) -> Iterator[bytes]:
    with ExitStack() as stack:
        stream = stack.enter_context(open_stream())
        size = stream.seek(0, io.SEEK_END)
        if size > MAX_FILE_BYTES:
            raise TooLarge(f"is larger than the limit of {MAX_FILE_BYTES // MB} MB; split it")
        stream.seek(0)
        magic = stream.read(4)
        stream.seek(0)
        is_gzip = magic.startswith(b"\x1f\x8b")
        if not is_gzip and magic not in (b"PK\x03\x04", _ZIP_END):
            yield from iter(lambda: stream.read(_BLOCK_BYTES), b"")
            return
        try:
            content = _all_members(stream) if is_gzip else _only_member(stream, size)
            stack.callback(content.close)
            yield from _within_limits(content.read, size, max_bytes, max_ratio)
        except Unreadable:
            raise
        except _DAMAGE:
            packing = "gzip" if is_gzip else "zip"
            raise Unreadable(f"is a truncated or damaged {packing} file") from None


def _within_limits(
    read: Callable[[int], bytes], packed_bytes: int, max_bytes: int, max_ratio: int
) -> Iterator[bytes]:
    so_far = 0
    while block := read(_BLOCK_BYTES):
        so_far += len(block)
        if so_far > max_bytes:
            raise TooLarge(f"unpacks to more than the limit of {max_bytes // MB:,} MB")
        if so_far > max(16 * MB, packed_bytes * max_ratio):
            raise TooLarge(f"unpacks to more than the limit of {max_ratio} times its size")
        yield block


def _all_members(stream: BinaryIO) -> igzip.IGzipFile:
    """The standard library takes seconds over a few megabytes of padding or empty members."""
    return igzip.IGzipFile(fileobj=stream)  # type: ignore[no-untyped-call]


def _only_member(stream: BinaryIO, size: int) -> IO[bytes]:
    archive, members = _contents(stream, size)
    if len(members) != 1:
        raise Unreadable(f"is a zip of {len(members)} files; it must hold exactly one")
    return _opened(archive, members[0])


def _contents(stream: BinaryIO, size: int) -> tuple[zipfile.ZipFile, list[zipfile.ZipInfo]]:
    _refuse_long_listing(stream, size)
    archive = zipfile.ZipFile(stream)
    members = [member for member in archive.infolist() if _is_content(member.filename)]
    if any(member.filename in ("[Content_Types].xml", "mimetype") for member in members):
        raise IsDocument("is a spreadsheet or document, where text is needed; save it as CSV")
    # Of zips that were joined end to end, `ZipFile` sees only the last.
    if min((entry.header_offset for entry in archive.infolist()), default=0):
        raise Unreadable("is several zips joined together; send each by itself")
    return archive, members


def _opened(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> IO[bytes]:
    if member.flag_bits & 1:
        raise Unreadable(f"holds {shown(member.filename)} under a password")
    # The other methods unpack a whole block at once, however large it turns out to be.
    if member.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise Unreadable("is a zip packed by an unusual method; use deflate")
    return archive.open(member)


def _refuse_long_listing(stream: BinaryIO, size: int) -> None:
    """`ZipFile` would hold the whole list of members in memory."""
    stream.seek(max(0, size - _ZIP_END_MAX_BYTES))
    _, found, end = stream.read().rpartition(_ZIP_END)
    if found and int.from_bytes(end[8:12], "little") > MB:
        raise Unreadable("is a zip of thousands of files; it must hold exactly one")


def _is_content(name: str) -> bool:
    """Folders and the litter that macOS adds are not."""
    is_litter = name.startswith("__MACOSX/") or PurePosixPath(name).name.startswith(".")
    return not (name.endswith("/") or is_litter)
