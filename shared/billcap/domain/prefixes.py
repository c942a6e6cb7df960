"""Longest-prefix matching."""

from bisect import bisect_right
from collections.abc import Mapping
from typing import Generic, TypeVar

T = TypeVar("T")


class PrefixTable(Generic[T]):
    """The prefixes cut all text into ranges, so a match is one binary search."""

    def __init__(self, values: Mapping[str, T]) -> None:
        self._starts: list[str] = []
        self._values: list[T | None] = [None]  # before the first start, and then from each
        enclosing: list[str] = []
        for prefix in [*sorted(values), ""]:  # the empty one closes those still open
            while enclosing and not prefix.startswith(enclosing[-1]):
                self._starts.append(_just_after(enclosing.pop()))
                self._values.append(values[enclosing[-1]] if enclosing else None)
            if prefix:
                self._starts.append(prefix)
                self._values.append(values[prefix])
                enclosing.append(prefix)

    def get(self, text: str) -> T | None:
        """The value of the longest prefix that the text begins with."""
        return self._values[bisect_right(self._starts, text)]


def _just_after(prefix: str) -> str:
    """The first text that sorts after all that begin with the prefix."""
    return prefix[:-1] + chr(ord(prefix[-1]) + 1)
