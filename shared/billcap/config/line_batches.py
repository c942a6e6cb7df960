"""Cut a long list of lines into batches that can each be checked and stored in one go."""

from collections.abc import Iterable, Iterator

from billcap.domain.rulebook.listings import Line


def in_batches(listed: Iterable[Line], size: int) -> Iterator[list[Line]]:
    """An account's lines go together, up to twice `size`: its rules are judged on one batch."""
    accounts: dict[str | int, list[Line]] = {}
    for number, line in enumerate(listed):
        accounts.setdefault(line.account or number, []).append(line)
    batch: list[Line] = []
    for members in accounts.values():
        if batch and len(batch) + len(members) > size:
            yield batch
            batch = []
        batch += members
        while len(batch) > 2 * size:
            yield batch[:size]
            del batch[:size]
    yield batch
