"""Every line's and account's statements, and the itemised usage, as files in a folder."""

import json
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from hashlib import sha256
from pathlib import Path
from tempfile import TemporaryFile
from typing import NamedTuple

from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.shares import billed_from
from billcap.domain.reports.itemised import itemise
from billcap.domain.reports.statements import (
    AccountStatement,
    Statement,
    account_statement,
    statement,
)
from billcap.domain.values.errors import Invalid, Refused
from billcap.services.accounts.views import charges_in
from billcap.services.backend import Backend, Progress
from billcap.services.lines.spreadsheets import items_csv, statement_csv
from billcap.services.lines.views import read_month

_UNSAFE = re.compile(r"[^A-Za-z0-9+_-]+")
_LONGEST_NAME = 60


class Written(NamedTuple):
    statements: int
    left_out: list[str]  # why an account has no statement of its own


def prepare_folder(folder: Path) -> None:
    """Find out before the work, and not after it, that there is nowhere to write."""
    if folder.is_file():
        raise Invalid(f"{folder}: is a file, and statements need a folder")
    with _writing(folder):
        folder.mkdir(parents=True, exist_ok=True)
        TemporaryFile(dir=folder).close()


def write_statements(
    backend: Backend, lines: Sequence[Draft], folder: Path, progress: Progress
) -> Written:
    names = file_names(draft.state.id for draft in lines)
    by_account: dict[tuple[str, str], list[Statement]] = {}
    count, left_out = 0, []
    for done, draft in enumerate(lines):
        progress("Writing statements", done, len(lines))
        for period in draft.periods():
            stem = f"line-{names[draft.state.id]}-{period.first_day}"
            whole, items = statement(draft, period), list(itemise(draft, period))
            _write_statement(folder, stem, whole)
            _write(folder / f"{stem}-itemised.json", [_json([item.as_json() for item in items])])
            _write(folder / f"{stem}-itemised.csv", items_csv(items))
            count += 1
            if whole.account:
                month = f"{billed_from(draft, period):%Y-%m}"
                by_account.setdefault((whole.account, month), []).append(whole)

    names = file_names(account for account, _ in by_account)
    for (account, month), statements in by_account.items():
        try:
            own = charges_in(backend, account, read_month(month))
            together = account_statement(account, month, statements, own)
        except Refused as refusal:
            left_out.append(str(refusal))
        else:
            _write_statement(folder, f"account-{names[account]}-{month}", together)
            count += 1
    return Written(count, list(dict.fromkeys(left_out)))


def file_names(names: Iterable[str]) -> dict[str, str]:
    """A safe part of a file name for each, distinct even where file names ignore case."""
    distinct = set(names)
    spellings = Counter(name.lower() for name in distinct)
    safe = {}
    for name in distinct:
        plain = _UNSAFE.sub("_", name)[:_LONGEST_NAME]
        is_enough = plain == name and spellings[name.lower()] == 1
        safe[name] = plain if is_enough else f"{plain}~{sha256(name.encode()).hexdigest()[:10]}"
    return safe


def _write_statement(folder: Path, stem: str, whole: Statement | AccountStatement) -> None:
    _write(folder / f"{stem}.json", [_json(whole.as_json())])
    _write(folder / f"{stem}.csv", statement_csv(whole))


def _json(value: object) -> str:
    return json.dumps(value, indent=2) + "\n"


def _write(path: Path, pieces: Iterable[str]) -> None:
    with _writing(path), path.open("w", encoding="utf-8", newline="") as file:
        file.writelines(pieces)


@contextmanager
def _writing(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise Invalid(f"{path}: cannot be written: {error.strerror}") from None
