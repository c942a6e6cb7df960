"""Every item of a table, as it is stored. Kinds that this module has never heard of go too."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from billcap.aws.accounts import account_store, leases, reports
from billcap.aws.items import Item
from billcap.aws.lines import command_log, list_uploads
from billcap.aws.lines.heads import PREFIX, head_key
from billcap.aws.lines.line_copy import LineCopy, Torn, line_of
from billcap.aws.stores import loading_store, outbox_store
from billcap.aws.table import Table

# An import counts each account again, since its lines are copied at different moments.
_OF_COUNTING = (account_store.SHARES, reports.PREFIX, leases.PREFIX)
_NOT_COPIED = (*_OF_COUNTING, "session#", list_uploads.PREFIX, loading_store.PK, command_log.PREFIX)
_READINGS = 4


def every_item(table: Table) -> Iterator[Item]:
    """Each line's come together, and are as of one commit unless the table itself is torn."""
    has_head = lru_cache(maxsize=16)(lambda key: table.get(head_key(key)) is not None)
    for item in table.scan():
        key = line_of(item.pk)
        if key is None:
            if not item.pk.startswith(_NOT_COPIED):
                yield item
        elif item.key == head_key(key):
            yield from _of_line(table, key)
        elif not has_head(key):
            yield item


def _of_line(table: Table, key: str) -> list[Item]:
    """A line that is at work can commit while it is being read."""
    for _ in range(_READINGS):
        pks = PREFIX + key, outbox_store.line_pk(key)
        items = [item for pk in pks for item in table.query(pk)]
        with suppress(Torn):
            LineCopy(items)
            break
    return items
