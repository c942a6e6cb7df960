"""`billcap feeds test`: connect as a fetch would, and take nothing."""

from collections import Counter
from contextlib import closing, suppress
from datetime import UTC, datetime
from typing import get_args

from billcap.aws.stores.fetch_store import Fetching, FetchStore
from billcap.aws.table import Conflict
from billcap.feeds.remote.choosing import Judged, Verdict, in_turn
from billcap.feeds.remote.server import Login, Trouble, legible
from billcap.services.backend import Backend, now
from billcap.services.deadline import Deadline
from billcap.services.fetching.reports import (
    FetchTest,
    ServerFile,
    ServerIdentity,
    secret_of,
    settings_of,
)
from billcap.services.fetching.survey import Survey, login_of, server_of, summary, survey

_PATIENCE_S = 10  # somebody is waiting
_FILES_SHOWN = 200


def try_fetching(backend: Backend, feed: str, deadline: Deadline) -> FetchTest:
    settings, store = settings_of(backend, feed), FetchStore(backend.table)
    zone = backend.configs.newest(now()).feed(feed).zone
    state, login, found = store.get(feed) or Fetching(feed, now()), Login(), Survey()
    with closing(server_of(settings, _PATIENCE_S)) as server:
        try:
            login = login_of(backend, settings)
            server.open(login)
            found = survey(server, settings, zone, state, store.files(feed), deadline.is_near)
        except Trouble as trouble:
            found.problems.append(str(trouble))
            if not server.offers:
                with suppress(Trouble):
                    server.identify()
    if state.failures and not (found.problems or state.held_until):
        state.next_try = None  # it has been mended, and need not wait out its pause
        with suppress(Conflict):
            store.save(state)

    files = sorted(in_turn(found.judged), key=lambda each: get_args(Verdict).index(each.verdict))
    return FetchTest(
        server=settings.server,
        secret=secret_of(backend, settings),
        problem=summary(found.problems, login),
        offered=tuple(ServerIdentity(**offer._asdict()) for offer in server.offers),
        files=tuple(map(_shown, files[:_FILES_SHOWN])),
        counts=Counter(each.verdict for each in files),
        ignored=found.ignored,
    )


def _shown(judged: Judged) -> ServerFile:
    size, modified = judged.file.stamp
    return ServerFile(
        path=legible(judged.file.path),
        size=size,
        modified=None if modified is None else datetime.fromtimestamp(modified, UTC),
        verdict=judged.verdict,
    )
