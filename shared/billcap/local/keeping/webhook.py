"""The webhook's address. A start that forgot it would never post the lifts that were waiting."""

from collections.abc import Hashable, Iterable, Iterator

from billcap.local.keeping.folder import Change, Entry, Folder, Key
from billcap.local.keeping.keeper import differences

WEBHOOK = "webhook"
_ADDRESS = ("address",)


def kept_address(folder: Folder) -> str:
    """Empty if there is none. It is needed before there is a stack, as one of its parameters."""
    entry = dict(folder.read(WEBHOOK)).get(_ADDRESS)
    return entry.content.decode() if entry else ""


class WebhookKeeper:
    def __init__(self, address: str) -> None:
        self._present: dict[Key, bytes] = {_ADDRESS: address.encode()} if address else {}
        self._kept: dict[Key, Hashable] = {}

    def put_back(self, entries: Iterable[tuple[Key, Entry]]) -> None:
        self._kept = {key: entry.content for key, entry in entries}

    def changes(self) -> Iterator[Change]:
        return differences(self._kept, self._present, lambda key: Entry({}, self._present[key]))
