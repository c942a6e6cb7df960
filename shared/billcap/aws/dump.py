"""Every item of a table, as it is stored. Kinds that this module has never heard of go too."""

from collections.abc import Iterator
from contextlib import suppress
from functools import lru_cache

from billcap.aws.accounts import account_store, leases, reports
from billcap.aws.items import Item
from billcap.aws.lines import command_log, list_uploads
from billcap.aws.lines.heads import PREFIX, head_key
from billcap.aws.lines.line_copy import LineCopy, Torn, line_of
from billcap.aws.stores import bill_run_store, loading_store, outbox_store, rerating_store
from billcap.aws.table import Table

# An import counts each account again, since its lines are copied at different moments.
_OF_COUNTING = (account_store.SHARES, reports.PREFIX, leases.PREFIX)
_NOT_COPIED = (*_OF_COUNTING, "session#", list_uploads.PREFIX, loading_store.PK, command_log.PREFIX)
_READ_APART = (bill_run_store.PK, bill_run_store.PREFIX, rerating_store.PK, rerating_store.PREFIX)
_READINGS = 4


def every_item(table: Table) -> Iterator[Item]:
    """Each line's come together, and are as of one commit unless the table itself is torn."""
    # A scan is of no one moment. A re-rating must not be ahead of the lines, or it would pass some
    # over. A bill run must be whole and not behind them, or its month would be billed again.
    yield from rerating_store.ReratingStore(table).items_to_copy()
    yield from _scanned(table)
    yield from bill_run_store.BillRunStore(table).items_to_copy()


def _scanned(table: Table) -> Iterator[Item]:
    has_head = lru_cache(maxsize=16)(lambda key: table.get(head_key(key)) is not None)
    for item in table.scan():
        key = line_of(item.pk)
        if key is None:
            if not item.pk.startswith(_NOT_COPIED + _READ_APART):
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
