"""A run's files, in answers that are far smaller than Lambda's largest."""

from typing import NamedTuple, cast

from billcap.aws.stores.bill_run_store import BillRunStore, File, FileName, Run
from billcap.domain.values.errors import Invalid, Refused, nearest, shown
from billcap.services.backend import Backend

STRETCH_BYTES = 1_000_000
# A browser takes gzip. As base64, a volume is then about 3 MB.
VOLUME_PACKED_BYTES, VOLUME_BYTES = 2_200_000, 25_000_000
_DRAFT = "draft-bills.csv"


class Stretch(NamedTuple):
    text: str
    following: int | None


def files_of(run: Run) -> dict[str, File]:
    """Nobody must invoice from a run that may lapse, so until then its bills have another name."""
    if run.stage == "ready":
        return {_DRAFT: run.files["bills.csv"], "adjustments.csv": run.files["adjustments.csv"]}
    return dict(run.files.items()) if run.stage == "issued" else {}


def read_stretch(backend: Backend, run: Run, name: str, first: int = 0) -> Stretch:
    """Some of a file from a piece on. Joined end to end, the stretches are the file."""
    file = _file(run, name)
    if first >= max(1, len(file.pieces)):
        raise Invalid("query: cursor: is not one that this file gave")
    end, size = first, 0
    for piece in file.pieces[first:]:
        if (size := size + piece.size) > STRETCH_BYTES and end > first:
            break
        end += 1
    text = ("" if first else file.opening) + _text(backend, run, name, range(first, end))
    return Stretch(text, end) if end < len(file.pieces) else Stretch(text + file.closing, None)


def volumes(file: File) -> list[range]:
    """The pieces of each file that a browser is given, since it cannot join stretches."""
    found, first, size, packed_size = [], 0, 0, 0
    for number, piece in enumerate(file.pieces):
        size, packed_size = size + piece.size, packed_size + piece.packed_size
        is_full = size > VOLUME_BYTES or packed_size > VOLUME_PACKED_BYTES
        if is_full and number > first and file.pieces[number - 1].is_whole:
            found.append(range(first, number))
            first, size, packed_size = number, piece.size, piece.packed_size
    return [*found, range(first, len(file.pieces))]


def read_volume(backend: Backend, run: Run, name: str, number: int | None) -> str:
    """One that can be opened by itself, counting from 1. None asks for the whole file."""
    file = _file(run, name)
    every = volumes(file)
    if number is None and len(every) > 1:
        raise Invalid(f"{name} comes in {len(every)} parts; download each from the run's page")
    number = number or 1
    if not 1 <= number <= len(every):
        raise Refused("not-found", f"{name} has no part {number}")
    text = _text(backend, run, name, every[number - 1])
    if name == "bills.json":
        return file.opening + text.removeprefix(",") + file.closing
    return file.opening + text + (file.closing if number == len(every) else "")


def size_of(file: File) -> int:
    return len((file.opening + file.closing).encode()) + sum(piece.size for piece in file.pieces)


def _file(run: Run, name: str) -> File:
    files = files_of(run)
    if run.stage != "issued" and name not in files:
        why = f"bill run {run.number} has not been issued"
        raise Refused("conflict", f"{why}, so has no file {shown(name)}")
    if name not in files:
        raise Refused("not-found", f"a run has no file {shown(name)}{nearest(name, files)}")
    return files[name]


def _text(backend: Backend, run: Run, name: str, pieces: range) -> str:
    store = BillRunStore(backend.table)
    stored = cast(FileName, "bills.csv" if name == _DRAFT else name)
    return "".join(backend.overlap(lambda n: store.piece(run, stored, n), pieces))
