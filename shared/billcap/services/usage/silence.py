"""Notice a feed that has gone quiet: while it is, no limit on its lines can work."""

from datetime import datetime, timedelta

from billcap.aws.stores.feed_store import Pulse
from billcap.aws.table import until_it_commits
from billcap.domain.values.events import Event, Fact, iso
from billcap.domain.values.quantities import format_duration
from billcap.services.backend import Backend, now

_NOTED_EVERY = timedelta(minutes=1)  # by each process: a write for each message would be a hot key


def heard_from(backend: Backend, feed: str, at: datetime) -> None:
    noted = backend.feeds_noted.get(feed)
    if noted is None or at >= noted + _NOTED_EVERY:
        check_feed(backend, feed, at)
        backend.feeds_noted[feed] = at


def start_watching(backend: Backend, feed: str) -> None:
    """Give a feed its full interval from now: its messages were not noted until it had one."""

    def attempt(_: int) -> None:
        pulse = backend.feeds.get(feed) or Pulse(feed, watched_since=now())
        pulse.watched_since = now()
        backend.feeds.save(pulse, now())  # due, so that the schedule checks it if nobody else does

    until_it_commits(attempt)


def check_feed(backend: Backend, feed: str, heard: datetime | None = None) -> None:
    """Bring a feed's pulse up to date, and raise one event for each spell of silence."""

    def attempt(_: int) -> None:
        moment = now()
        pulse = backend.feeds.get(feed) or Pulse(feed, watched_since=moment)
        if heard and (pulse.heard is None or heard > pulse.heard):
            pulse.heard = heard
        # Fresh, or a process that has not seen `silent_after` yet would call off the watch.
        settings = backend.configs.newest(moment, fresh=True).feeds.get(feed)
        patience = settings.silent_after if settings else None
        if patience is None:
            pulse.is_silent = False
            backend.feeds.save(pulse, None)
            return

        deadline = max(pulse.watched_since, pulse.heard or pulse.watched_since) + patience
        was_silent, pulse.is_silent = pulse.is_silent, moment >= deadline
        facts: dict[str, Fact] = {
            "last_heard": iso(pulse.heard) if pulse.heard else None,
            "silent_after": format_duration(patience),
        }
        is_news = pulse.is_silent and not was_silent
        event = Event("feed-silent", moment, name=feed, facts=facts) if is_news else None
        backend.feeds.save(pulse, None if pulse.is_silent else deadline, event)

    until_it_commits(attempt)
