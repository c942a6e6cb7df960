"""What is shown of feeds and their fetching. The API imports this: it loads no server's library."""

import json
from datetime import datetime

from botocore.exceptions import ReadTimeoutError
from pydantic import Field

from billcap.aws.stores.fetch_store import Fetching, FetchStore
from billcap.domain.values.errors import Invalid, Refused, shown
from billcap.domain.values.output import Report
from billcap.domain.values.quantities import format_duration
from billcap.feeds.remote.choosing import Verdict
from billcap.feeds.remote.settings import FetchSettings
from billcap.services.backend import Backend, now

FAILING_AFTER = 3  # tries in a row

_TEST_WAIT_S = 24  # API Gateway allows 30


class FetchStatus(Report):
    server: str
    every: str
    last_tried: datetime | None
    last_succeeded: datetime | None
    next_try: datetime | None
    last_file: str | None
    last_file_at: datetime | None
    waiting: int  # files that have been seen, and are still to be taken
    problem: str | None  # with the last try
    failures: int  # in a row
    is_failing: bool  # often enough to raise the alarm


class FeedReport(Report):
    name: str
    last_heard: datetime | None
    silent_after: str | None
    is_silent: bool
    fetch: FetchStatus | None  # None unless it names a server


class ServerIdentity(Report):
    kind: str  # "certificate", or the type of a host key
    fingerprint: str
    is_trusted: bool


class ServerFile(Report):
    path: str
    size: int
    modified: datetime | None
    verdict: Verdict


class FetchTest(Report):
    server: str
    secret: str  # its name in Secrets Manager
    problem: str | None = None
    offered: tuple[ServerIdentity, ...] = ()
    files: tuple[ServerFile, ...] = ()  # the first 200, beginning with those that are to be taken
    counts: dict[Verdict, int] = Field(default_factory=dict)  # of them all
    ignored: int = 0  # for their names


def feed_reports(backend: Backend) -> list[FeedReport]:
    feeds = backend.configs.newest(now(), fresh=True).feeds
    pulses = {pulse.feed: pulse for pulse in backend.feeds.all()}
    sources = {name: feed.fetch for name, feed in feeds.items() if feed.fetch}
    fetches = FetchStore(backend.table).all() if sources else {}
    reports = []
    for name in sorted(feeds.keys() | pulses.keys()):
        pulse, patience = pulses.get(name), feeds[name].silent_after if name in feeds else None
        quiet_since = (pulse.heard or pulse.watched_since) if pulse else None
        reports.append(
            FeedReport(
                name=name,
                last_heard=pulse.heard if pulse else None,
                silent_after=format_duration(patience) if patience else None,
                is_silent=bool(patience and quiet_since and now() >= quiet_since + patience),
                fetch=_status(sources[name], fetches.get(name)) if name in sources else None,
            )
        )
    return reports


def _status(settings: FetchSettings, state: Fetching | None) -> FetchStatus:
    state = state or Fetching("", now())
    return FetchStatus(
        server=settings.server,
        every=format_duration(settings.every),
        last_tried=state.tried,
        last_succeeded=state.succeeded,
        next_try=state.next_try,
        last_file=state.last_file,
        last_file_at=state.last_file_at,
        waiting=state.waiting,
        problem=state.problem,
        failures=state.failures,
        is_failing=state.failures >= FAILING_AFTER,
    )


def settings_of(backend: Backend, feed: str) -> FetchSettings:
    configuration = backend.configs.newest(now(), fresh=True)
    try:
        settings = configuration.feed(feed).fetch
    except Invalid as error:
        raise Refused("not-found", str(error)) from None
    if settings is None:
        raise Refused(
            "conflict", f"the feed {shown(feed)} names no server: give it a fetch table and apply"
        )
    return settings


def secret_of(backend: Backend, settings: FetchSettings) -> str:
    return backend.settings.fetch_secrets + settings.secret_name


def ask_for_test(backend: Backend, feed: str) -> FetchTest:
    """Of the fetch function, which alone has the secret and the address that a carrier admits."""
    settings = settings_of(backend, feed)
    client = backend.clients.make("lambda", attempts=1, read_timeout_s=_TEST_WAIT_S)
    try:
        answer = client.invoke(
            FunctionName=backend.settings.fetch_function, Payload=json.dumps({"test": feed})
        )
    except ReadTimeoutError:
        problem = f"the test took over {_TEST_WAIT_S} seconds, though a fetch is allowed longer"
    else:
        if "FunctionError" not in answer:
            return FetchTest.model_validate_json(answer["Payload"].read())
        problem = "the fetch function failed; its log says how"
    return FetchTest(server=settings.server, secret=secret_of(backend, settings), problem=problem)
