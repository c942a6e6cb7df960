"""Meter a batch of usage messages: one transaction for each line, however the records came."""

from collections import Counter, defaultdict
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from billcap.aws.queues import Envelope
from billcap.aws.table import batched
from billcap.config.configuration import Configuration
from billcap.domain.line.usage.arrivals import Verdict
from billcap.domain.rating.ledger import Outcome
from billcap.domain.values.errors import BillcapError, Invalid
from billcap.domain.values.records import RawRecord, read_line_name
from billcap.services.backend import Backend, now
from billcap.services.deadline import NO_DEADLINE, Deadline
from billcap.services.lines.finding import Spelling, find_lines
from billcap.services.telemetry import log_failure
from billcap.services.usage.line_usage import LineUsage, Rows, Share, decide_ahead, fixed_line_of
from billcap.services.usage.messages import read_message
from billcap.services.usage.receipts import (
    Docket,
    close_dockets,
    hand_on,
    open_dockets,
    sent_back_on_error,
)
from billcap.services.work_queue import LINES_PER_COUNT, enqueue

# No fewer than the rows of one of Billcap's own messages, so that the first is always taken.
MAX_INVOCATION_LINES = 2000
_LINES_DECIDED_AHEAD = 250
_MOST_LINES_OF_NEWS = 500  # in one job, which must fit a message and be soon done


class Metered(NamedTuple):
    failed: list[str]  # the ids of messages that must come again
    counts: Counter[Outcome]


def meter(backend: Backend, envelopes: list[Envelope], deadline: Deadline = NO_DEADLINE) -> Metered:
    """What there is no time or room for is handed on, and its message does not fail."""
    dockets, result = [], Metered([], Counter())
    for envelope in envelopes:
        try:
            dockets.append(Docket(read_message(envelope)))
        except Exception as error:
            log_failure("a message could not be read", error, message_id=envelope.id)
            result.failed.append(envelope.id)

    opened = open_dockets(backend, dockets)
    for docket in opened:
        with sent_back_on_error([docket], "a message's feed could not be found"):
            _find_feed(backend, docket)
    lines = _by_line(backend, [docket for docket in opened if not docket.failed])

    def commit(line: LineUsage) -> None:
        if deadline.stops(line, lines):
            line.leave()
        line.commit(backend)

    for some in batched(lines, _LINES_DECIDED_AHEAD):
        if not deadline.is_near():
            decide_ahead(backend, some)
        backend.overlap(commit, some)
        for line in some:
            line.close()
    if with_news := [docket for docket in opened if docket.news]:
        _tell_accounts(backend, with_news)
    close_dockets(backend, opened, deadline)
    hand_on(backend, dockets)

    result.failed.extend(docket.message.envelope.id for docket in dockets if docket.failed)
    for docket in opened:
        if not docket.failed:
            result.counts.update(docket.counts)
    return result


def _tell_accounts(backend: Backend, dockets: list[Docket]) -> None:
    """Before any receipt is written, since a message that has one is not metered again."""
    news: dict[tuple[str, str], set[date]] = defaultdict(set)
    for docket in dockets:
        for line, days in docket.news.items():
            news[line] |= days
    jobs: list[dict[str, list[date]]] = []
    # An account's lines stay in one job, so that it gives its warnings after the last of them.
    for _, lines in groupby(sorted(news), itemgetter(0)):
        for some in batched(lines, _MOST_LINES_OF_NEWS):
            if not jobs or len(jobs[-1]) + len(some) > LINES_PER_COUNT:
                jobs.append({})
            for account, key in some:
                jobs[-1][key] = sorted(news[account, key].union(jobs[-1].get(key, ())))
    with sent_back_on_error(dockets, "accounts could not be told of usage"):
        enqueue(backend, "account-news", ({"periods": each} for each in jobs))


def _find_feed(backend: Backend, docket: Docket) -> None:
    name = docket.message.feed
    try:
        docket.feed = _configuration(backend, name).feed(name)
    except Invalid as error:
        rejected = Verdict("rejected", reason=str(error))
        docket.verdicts = dict.fromkeys(docket.message.records, rejected)


def _configuration(backend: Backend, feed: str) -> Configuration:
    configuration = backend.configs.newest(now())
    return configuration if configuration.has_feed(feed) else backend.configs.newest(now(), True)


def _by_line(backend: Backend, dockets: list[Docket]) -> list[LineUsage]:
    spelled: dict[Spelling, Share] = {}
    for docket in dockets:
        named = _by_name(docket)
        if len(spelled) + len(named) > MAX_INVOCATION_LINES:
            named = {name: kept for name, rows in named.items() if (kept := docket.leave(rows))}
        for name, rows in named.items():
            spelled.setdefault((name, docket.feed.country), []).append((docket, rows))

    lines: dict[str, LineUsage] = {}
    for spelling, found in find_lines(backend, spelled, backend.configs.newest(now())).items():
        if isinstance(found, BillcapError):
            for docket, rows in spelled[spelling]:
                docket.verdicts |= dict.fromkeys(rows, Verdict("rejected", reason=str(found)))
        else:
            lines.setdefault(found.pk, LineUsage(found)).share.extend(spelled[spelling])
    return list(lines.values())


def _by_name(docket: Docket) -> dict[str, Rows]:
    fixed_line = fixed_line_of(docket)
    named: dict[str, Rows] = defaultdict(list)
    last_name, rows = object(), list[int]()
    for row, fields in () if docket.verdicts else docket.message.records.items():
        if type(fields) is RawRecord and fields.line == last_name:  # as most are, being sorted
            rows.append(row)
            continue
        try:
            last_name = name = fixed_line or read_line_name(fields)
        except Invalid as error:
            docket.verdicts[row] = Verdict("rejected", reason=str(error))
        else:
            rows = named[name]
            rows.append(row)
    return named
