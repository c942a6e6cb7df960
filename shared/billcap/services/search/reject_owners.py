"""Which line a rejected record is for, and when its usage began."""

from contextlib import suppress
from datetime import datetime
from functools import cache

from billcap.aws.stores.reject_store import Reject, Whose
from billcap.config.configuration import Configuration
from billcap.domain.values.errors import Invalid
from billcap.domain.values.records import read_line_name, read_time
from billcap.feeds.settings import Feed
from billcap.services.exact_json import read_json
from billcap.services.lines.finding import Spelling, keys_of


def spelling_and_start(
    reject: Reject, configuration: Configuration
) -> tuple[Spelling | None, datetime]:
    """A row that could not be read names no line, unless its feed has only the one.

    Without a start that can be read, it is taken to have begun when it came.
    """
    feed = configuration.feeds.get(reject.feed) or Feed()
    name, start = feed.line, reject.delivery.received
    fields = read_json(reject.text) if reject.is_record else None
    if isinstance(fields, dict):
        with suppress(Invalid):
            if reject.delivery.is_import or not name:  # a file's reader has given it its line
                name = read_line_name(fields)
        with suppress(Invalid):
            start = read_time(fields.get("start"), feed.zone)
    return (name, feed.country) if name else None, start


def owners_under(configuration: Configuration) -> Whose:
    @cache
    def keys(spelling: Spelling | None) -> set[str]:
        with suppress(Invalid):
            return keys_of(spelling, configuration) if spelling else set()
        return set()

    def whose(reject: Reject) -> tuple[set[str], datetime]:
        spelling, start = spelling_and_start(reject, configuration)
        return keys(spelling), start

    return whose
