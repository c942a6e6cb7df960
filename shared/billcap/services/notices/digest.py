"""Mail the operator an hour's events in one message.

SNS switches off a mailbox that is sent more than ten a second, as a mail for each event would be.
"""

from collections import Counter
from collections.abc import Iterator
from datetime import UTC, datetime, timedelta
from functools import partial
from itertools import islice

from billcap.aws.table import across_pages
from billcap.domain.values.events import Event
from billcap.services.backend import Backend, now

MOST_COUNTED = 50_000  # so that the rollover ends in time
LISTED_OF_A_TYPE = 20  # so that a rare event is not lost among the 1st's

_SETTLES_IN = timedelta(minutes=10)  # an event is dated before its commit, and its index lags
_PAGE = 500
_LONGEST_ROW = 300
_MAX_BYTES = 250_000  # SNS takes 256 KB


def mail_digest(backend: Backend) -> None:
    """Every whole hour since the last digest. A failure leaves them for the next rollover."""
    if not backend.settings.digest_topic:
        return
    until = (now() - _SETTLES_IN).replace(minute=0, second=0, microsecond=0)
    since = backend.outboxes.digested_until() or until - timedelta(hours=1)
    if since >= until:
        return
    if events := list(islice(_events_between(backend, since, until), MOST_COUNTED)):
        backend.messaging.digest(*_written(events, since, until))
    backend.outboxes.note_digested(until)


def _events_between(backend: Backend, since: datetime, until: datetime) -> Iterator[Event]:
    """Newest first."""
    position = backend.outboxes.position_at(until)
    for outbox in across_pages(partial(backend.outboxes.page, None), _PAGE, position):
        if outbox.at < since:
            return
        if not outbox.is_history:  # or it is in the digests of the stack that it came from
            yield from reversed(outbox.events)


def _written(events: list[Event], since: datetime, until: datetime) -> tuple[str, str]:
    """The subject and the text."""
    how_many = f"{len(events):,} event{'s' * (len(events) > 1)}"
    how_many = f"at least {how_many}" if len(events) == MOST_COUNTED else how_many
    counts = Counter(event.type for event in events).most_common()
    rows = [f"From {_clock(since)} to {_clock(until)} UTC, Billcap recorded {how_many}.", ""]
    rows += [f"{type}: {count:,}" for type, count in counts]
    rows += ["", "`billcap events` lists them all, with what became of their alerts."]
    for type, count in reversed(counts):
        listed = list(islice((each for each in events if each.type == type), LISTED_OF_A_TYPE))
        heading = f"{type}, the latest {len(listed)} of {count:,}" if count > len(listed) else type
        rows += ["", heading, *map(_row, reversed(listed))]
    text = "\n".join(rows).encode(errors="replace")[:_MAX_BYTES].decode(errors="ignore")
    return f"Billcap: {how_many} up to {_clock(until)} UTC", text


def _row(event: Event) -> str:
    facts = (f"{key} {fact}" for key, fact in event.facts.items() if fact not in (None, ""))
    parts = [_clock(event.at), event.line or event.account, event.name, ", ".join(facts)]
    return "  ".join(["", *filter(None, parts)])[:_LONGEST_ROW]


def _clock(moment: datetime) -> str:
    return f"{moment.astimezone(UTC):%Y-%m-%d %H:%M}"
