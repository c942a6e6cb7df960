"""What to try on a usage file that could not be read."""

from collections.abc import Mapping
from contextlib import suppress
from itertools import islice

from billcap.domain.values.errors import Invalid
from billcap.feeds.guessing import Draft, draft_feed
from billcap.feeds.reader import UsageFile, usage_text
from billcap.feeds.rows import Rejected, Usage
from billcap.feeds.settings import Feed
from billcap.files.tables import Table
from billcap.files.unpacking import OpenStream

_TRIED_ROWS = 200
# For a file that leaves one of these in doubt.
_LIKELIEST = {
    "date_order": ("day-first", 'the file does not show this; it may be "month-first"'),
    "decimal_mark": (".", 'the file does not show this; it may be ","'),
}


def feeds_that_fit(open_stream: OpenStream, feeds: Mapping[str, Feed]) -> list[str]:
    fitting = []
    for name, feed in feeds.items():
        with suppress(Invalid):
            if _reads(open_stream, feed):
                fitting.append(name)
    return fitting


def drafted_feed(open_stream: OpenStream, feed: Feed) -> Draft | None:
    """The feed with columns added, if those that can be guessed do read the file."""
    with suppress(Invalid):
        if draft := draft_feed(Table.readings(usage_text(open_stream, feed))[0]):
            if feed.line:
                draft.notes.pop("line", None)
            written = feed.written()
            kept = ("line", "encoding", "timezone", "sheet", *_LIKELIEST)
            draft.settings.update({key: written[key] for key in kept if key in written})
            return draft if _settle_doubts(open_stream, draft) else None
    return None


def _settle_doubts(open_stream: OpenStream, draft: Draft) -> bool:
    try:
        return _reads(open_stream, Feed.read(draft.settings))
    except Invalid as error:
        for setting, (value, note) in _LIKELIEST.items():
            if setting in str(error) and setting not in draft.settings:
                draft.settings[setting], draft.notes[setting] = value, note
                return _settle_doubts(open_stream, draft)
        raise


def _reads(open_stream: OpenStream, feed: Feed) -> bool:
    outcomes = list(map(type, islice(UsageFile(open_stream, "", feed).rows(), _TRIED_ROWS)))
    return outcomes.count(Usage) >= max(1, outcomes.count(Rejected))
