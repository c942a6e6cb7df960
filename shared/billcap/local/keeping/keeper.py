"""What the keepers of a table, a queue, a bucket, the secrets and a trigger have in common."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from typing import Any, Protocol

from billcap.local.keeping.folder import Change, Entry, Key


class Keeper(Protocol):
    """Translates between one part of the emulator and the folder's entries."""

    def put_back(self, entries: Iterable[tuple[Key, Entry]]) -> None:
        """Once, on a new stack."""

    def changes(self) -> Iterator[Change]:
        """Since the entries were put back, or since this was last asked."""


def differences(
    kept: dict[Key, Hashable], present: Mapping[Key, Hashable], entry_of: Callable[[Key], Entry]
) -> Iterator[Change]:
    """Each mapping holds a mark that changes when its entry does. `kept` is brought up to date."""
    for key in kept.keys() - present.keys():
        del kept[key]
        yield key, None
    for key, mark in present.items():
        if key not in kept or kept[key] != mark:
            kept[key] = mark
            yield key, entry_of(key)


def listen(owner: object, method: str, listener: Callable[..., object]) -> None:
    """Pass each call's arguments to `listener` too. moto discards `owner` with the stack."""
    original = getattr(owner, method)

    def heard(*args: Any, **kwargs: Any) -> Any:
        listener(*args, *kwargs.values())
        return original(*args, **kwargs)

    setattr(owner, method, heard)
