"""Visit each feed's server when its turn comes. Runs may overlap, since each holds its feed."""

import json
from collections import Counter
from datetime import datetime, timedelta
from hashlib import sha256
from zoneinfo import ZoneInfo

from billcap.aws.codec import EPOCH
from billcap.aws.stores.fetch_store import Fetching, FetchStore
from billcap.aws.stores.loading_store import LoadingStore
from billcap.aws.table import Conflict
from billcap.feeds.remote.choosing import FORGOTTEN_AFTER
from billcap.feeds.remote.settings import TICK, FetchSettings
from billcap.services.backend import Backend, now
from billcap.services.deadline import Deadline
from billcap.services.fetching.reports import FAILING_AFTER
from billcap.services.fetching.visit import Visit
from billcap.services.telemetry import logger

_LONGEST_PAUSE = timedelta(hours=1)  # between tries that fail
_LONGEST_SHARE_MS = 240_000  # so a backlog's run has usually let go before the next begins
_LEAST_TO_BEGIN_MS = 300_000  # with less, a large file would be blamed for the want of time


def fetch_due(backend: Backend, deadline: Deadline) -> Counter[str]:
    store, counts = FetchStore(backend.table), Counter({"FilesFetched": 0, "FailingFetches": 0})
    feeds = backend.configs.newest(now(), fresh=True).feeds
    loading = LoadingStore(backend.table).get()
    if loading and not loading.is_loaded:  # what the other stack took is not all here yet
        return counts

    sources = {name: feed.fetch for name, feed in feeds.items() if feed.fetch}
    stored = store.all()
    states = {name: stored.get(name) or Fetching(name, now()) for name in sources}
    due = [state for name, state in states.items() if _is_due(state, sources[name])]
    due.sort(key=lambda state: state.tried or EPOCH)
    for place, state in enumerate(due):
        if place and deadline.remaining_ms() < _LEAST_TO_BEGIN_MS:
            break  # the rest will be first next time
        settings, zone = sources[state.feed], feeds[state.feed].zone
        share_ms = min(_LONGEST_SHARE_MS, deadline.remaining_ms() / (len(due) - place + 1))
        counts["FilesFetched"] += _fetch(backend, settings, zone, state, deadline, share_ms)

    for name, state in stored.items():
        if name not in sources and now() - (state.tried or state.began) > FORGOTTEN_AFTER:
            store.forget(name)
    counts["FailingFetches"] = sum(each.failures >= FAILING_AFTER for each in states.values())
    return counts


def _is_due(state: Fetching, settings: FetchSettings) -> bool:
    if state.held_until and state.held_until > now():
        return False
    return state.next_try is None or state.next_try <= now() or state.settings != _digest(settings)


def _fetch(
    backend: Backend,
    settings: FetchSettings,
    zone: ZoneInfo,
    state: Fetching,
    deadline: Deadline,
    share_ms: float,
) -> int:
    """Returns how many files it took."""
    store, began = FetchStore(backend.table), now()
    if state.held_until:
        state.failures, state.problem = state.failures + 1, "the last fetch was cut off"
    state.tried, state.next_try, state.settings = began, None, _digest(settings)
    state.held_until = began + timedelta(milliseconds=deadline.remaining_ms())
    try:
        store.save(state)
    except Conflict:  # another run has it
        return 0

    visit = Visit(backend, settings, zone, state, deadline)
    state.problem = visit.make(share_ms)
    state.failures = state.failures + 1 if state.problem else 0
    state.succeeded = state.succeeded if state.problem else now()
    state.next_try = _tick_of(began) + _pause(settings, state.failures, visit.has_backlog)
    state.held_until = None
    store.save(state)
    facts = {"feed": state.feed, "files": visit.taken, "failures": state.failures}
    logger.info("fetched", extra=facts)  # a problem can quote the server, so it is on the feed
    return visit.taken


def _pause(settings: FetchSettings, failures: int, has_backlog: bool) -> timedelta:
    """Tries that fail come ever more slowly, since a carrier may lock out one that hammers."""
    if has_backlog:
        return TICK
    if failures:
        return min(TICK * (1 << min(failures - 1, 4)), _LONGEST_PAUSE, settings.every)
    return settings.every


def _tick_of(moment: datetime) -> datetime:
    """A run starts some seconds late, which must not make the next miss its own tick."""
    return moment - (moment - EPOCH) % TICK


def _digest(settings: FetchSettings) -> str:
    return sha256(json.dumps(settings.written(), sort_keys=True).encode()).hexdigest()[:12]
