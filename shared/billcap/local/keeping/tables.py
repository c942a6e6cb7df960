"""A table's items, in DynamoDB's own JSON."""

from base64 import b64decode, b64encode
from collections.abc import Callable, Iterable, Iterator
from typing import Any

from moto.dynamodb.models import dynamodb_backends
from moto.dynamodb.models.dynamo_type import DynamoType, Item

from billcap.local.emulator.aws.mends import note_in_indexes
from billcap.local.emulator.template import ACCOUNT, REGION
from billcap.local.keeping.folder import Change, Entry, Key
from billcap.local.keeping.keeper import listen
from billcap.services.backend import now


class TableKeeper:
    def __init__(self, name: str, properties: dict[str, Any]) -> None:
        self._table: Any = dynamodb_backends[ACCOUNT][REGION].get_table(name)
        self._expiry = properties.get("TimeToLiveSpecification", {}).get("AttributeName")
        self._written: dict[Key, Item] = {}
        # Every write passes the stream. So does a cancelled one, which is why items are read again.
        listen(self._table.stream_shard, "add", lambda old, new: self._note(new or old))

    def put_back(self, entries: Iterable[tuple[Key, Entry]]) -> None:
        """moto has no time to live, so this is when expired items go."""
        table, moment_s = self._table, now().timestamp()
        for _, entry in entries:
            item = item_of(table, entry.facts)
            expiry = item.attrs.get(self._expiry)
            if expiry and expiry.cast_value < moment_s:
                self._note(item)
            else:
                table.items[item.hash_key][item.range_key] = item
                note_in_indexes(table, item)

    def changes(self) -> Iterator[Change]:
        written, self._written = self._written, {}
        for key, was in written.items():
            item = self._table.items.get(was.hash_key, {}).get(was.range_key)
            yield key, item and Entry({name: _plain(each) for name, each in item.attrs.items()})

    def _note(self, item: Any) -> None:
        self._written[item.hash_key.value, item.range_key.value] = item


def item_of(table: Any, attributes: dict[str, Any]) -> Item:
    values = {name: DynamoType(_with_bytes(each, b64decode)) for name, each in attributes.items()}
    item = Item(values[table.hash_key_attr], values[table.range_key_attr], {})
    dict.update(item.attrs, values)  # moto's own way sizes the item again for each attribute
    return item


def _plain(value: DynamoType) -> dict[str, Any]:
    return _with_bytes(value.to_regular_json(), lambda data: b64encode(data).decode())


def _with_bytes(value: dict[str, Any], convert: Callable[[Any], object]) -> dict[str, Any]:
    ((kind, content),) = value.items()
    match kind:
        case "B":
            return {kind: convert(content)}
        case "BS":
            return {kind: list(map(convert, content))}
        case "L":
            return {kind: [_with_bytes(each, convert) for each in content]}
        case "M":
            return {kind: {name: _with_bytes(each, convert) for name, each in content.items()}}
    return value
