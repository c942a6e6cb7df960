"""Find an erased line's rows among the rejects, even those that could not be read."""

import re
from collections.abc import Callable
from contextlib import suppress
from datetime import datetime

from billcap.aws.stores.import_store import Import
from billcap.aws.stores.reject_store import Reject
from billcap.config.configuration import Configuration
from billcap.domain.line.life.erasure import Traces
from billcap.domain.rating.ledger import Delivery
from billcap.domain.rulebook.listings import line_key
from billcap.domain.values.errors import Invalid
from billcap.domain.values.records import read_time
from billcap.feeds.settings import Feed
from billcap.services.backend import Backend, now
from billcap.services.lines.changes import current_head
from billcap.services.lines.finding import keys_of
from billcap.services.lines.holders import Holders, holders_of
from billcap.services.search.line_rejects import clear_spent_slips
from billcap.services.search.reject_owners import owners_under

_PER_JOB = 500
_SEPARATORS = re.compile(r'[,;|\t"\n]')
_QUOTING = re.compile(r"'|\\t|\.\.\.")  # what `shown` puts round and in a row
_ANY_FIGURE = re.compile(r"[0-9]{,5}")  # is more likely a quantity than an extension


def erase_rejects(backend: Backend, traces: Traces, cursor: str | None) -> str | None:
    """A row that could not be read may be another line's call to this one, so its place stays."""
    rejects, cursor = backend.rejects.page(None, cursor, _PER_JOB)
    found = list(filter(_test_for(backend, traces), rejects))
    backend.rejects.remove(reject for reject in found if reject.is_record)
    for reject in found:
        if not reject.is_record and reject.text:
            backend.rejects.blank(reject, "it could not be read, and named a line since erased")
    if cursor is None:
        clear_spent_slips(backend, current_head(backend, traces.key).state.id, traces.aliases)
    return cursor


def erase_refusals(backend: Backend, traces: Traces, imports: list[Import]) -> None:
    """A file that is refused whole has no rejects, but the reason can quote one of its rows."""
    names_it = _test_for(backend, traces)
    for about in imports:
        if about.refusal:
            cells = _QUOTING.sub(",", about.refusal)
            row = (
                f"{cells},{cells.replace(' ', ',')}"  # in no known format, so spaces may divide it
            )
            if names_it(Reject(Delivery(about.id, about.received), 0, about.feed, "", row, False)):
                backend.imports.forget_refusal(about)


def _test_for(backend: Backend, traces: Traces) -> Callable[[Reject], bool]:
    stub, configuration = current_head(backend, traces.key), backend.configs.newest(now())
    holders: dict[str, Holders] = {}

    def is_its(key: str, moment: datetime) -> bool:
        is_id = key == line_key(stub.state.id)
        if not (is_id or any(alias.holds(key) for alias in traces.aliases)):
            return False
        if key not in holders:
            holders[key] = holders_of(backend, [key])
            holders[key].by_alias.extend([] if is_id else [stub])
        return holders[key].at(moment).state.key == traces.key

    def names_it(reject: Reject) -> bool:
        keys, moment = _names_and_time(reject, configuration)
        return any(is_its(key, moment) for key in keys)

    return names_it


def _names_and_time(reject: Reject, configuration: Configuration) -> tuple[set[str], datetime]:
    """The keys of the lines that it could be for, and its start, or else when it came."""
    feed = configuration.feeds.get(reject.feed) or Feed()
    if reject.is_record:
        return owners_under(configuration)(reject)
    cells = [cell.strip(" \r:{}[]") for cell in _SEPARATORS.split(reject.text)]
    names = [feed.line] if feed.line else []
    names += [cell for cell in cells if not _ANY_FIGURE.fullmatch(cell)]
    keys: set[str] = set()
    for name in names:
        with suppress(Invalid):
            keys |= keys_of((name, feed.country), configuration)
    for time in cells:
        with suppress(Invalid):
            return keys, read_time(time, feed.zone)
    return keys, reject.delivery.received
