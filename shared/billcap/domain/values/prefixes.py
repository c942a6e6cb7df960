"""Longest-prefix matching."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Generic, TypeVar

T = TypeVar("T")


def edges_of(prefixes: Iterable[str]) -> list[str]:
    """Texts that sort between the same two edges begin with just the same prefixes."""
    return sorted({edge for p in prefixes for edge in (p, p[:-1] + chr(ord(p[-1]) + 1))})


class PrefixTable(Generic[T]):
    """A match takes a probe for each length of prefix, however many prefixes there are."""

    def __init__(self, values: Mapping[str, T]) -> None:
        # With one key that is not text, CPython keeps hashes in the table itself. A probe that
        # finds nothing then fetches no key from memory, which is what makes a large deck slow.
        self._values: dict[str | None, T | None] = {None: None} | dict(values)
        self._cuts = [slice(length) for length in sorted(set(map(len, values)), reverse=True)]

    def matches(self, text: str) -> Iterator[tuple[str, T]]:
        """Each prefix that the text begins with, and its value, from the longest down."""
        values = self._values
        for cut in self._cuts:
            if (value := values.get(prefix := text[cut])) is not None:
                yield prefix, value

    def get(self, text: str) -> T | None:
        """The value of the longest of them."""
        values = self._values
        for cut in self._cuts:
            if (value := values.get(text[cut])) is not None:
                return value
        return None
