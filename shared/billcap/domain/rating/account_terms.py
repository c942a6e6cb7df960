"""What an account has asked of one period of a line, and what the line's fold counts for it.

These classes are stored as JSON under their field names: see `aws/codec.py` before changing one.
"""

from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import combinations
from typing import NamedTuple

from msgspec import Struct, field

from billcap.domain.rulebook.limits import Limit

OF_ACCOUNT = "account:"  # before a limit's name, since a line may have the same limit


class Counted(Struct, frozen=True, omit_defaults=True):
    """One of the account's limits."""

    version: int  # of the configuration that defines it
    since: datetime | None = None  # when it was last switched on, if it absorbs
    before: int = 0  # what it had used of this line by then


class AccountTerms(Struct, frozen=True, omit_defaults=True):
    limits: dict[str, Counted] = field(default_factory=dict)
    barring: tuple[str, ...] = ()
    spent: tuple[str, ...] = ()  # pools that have nothing left

    @property
    def versions(self) -> tuple[tuple[str, int], ...]:
        return tuple((name, each.version) for name, each in sorted(self.limits.items()))


class Counter(NamedTuple):
    """A total that a record adds to."""

    key: str
    parts: list[int] | None  # of its charge, or None for its quantity


def overlap_key(one: str, other: str) -> str:
    """Of the total that both limits count, which must not be waived twice."""
    return "\n".join(sorted((one, other)))


def counters_of(selecting: Mapping[str, Limit]) -> Iterator[Counter]:
    """For a record that these limits of its account select."""
    for name, limit in selecting.items():
        yield Counter(name, limit.part_indexes if limit.measure == "money" else None)
    absorbing = [each for each in selecting.items() if each[1].overshoot == "absorb"]
    for (one, first), (other, second) in combinations(absorbing, 2):
        shared = [index for index in first.part_indexes if index in second.part_indexes]
        yield Counter(overlap_key(one, other), shared)


def say_cause(cause: str, article: str = "its ") -> str:
    """What stops a line, for a person: "account:bill-limit" is "its account's bill-limit"."""
    name = cause.removeprefix(OF_ACCOUNT)
    return cause if name == cause else f"{article}account's {name}"
