"""What a batch of messages holds for one line, and how it is committed.

Most lines need nothing but their head, so they are decided ahead, many together. The rest, and any
that then lose a race, are decided in their turn by `change_line`, like every other change.
"""

import gc
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import date, datetime
from functools import partial
from itertools import zip_longest

from billcap.aws.items import Item
from billcap.aws.lines.heads import Head
from billcap.aws.lines.line_store import WITHOUT_READS, NeedsRead
from billcap.aws.table import Conflict, TooLarge, Transaction
from billcap.domain.line.decide import as_of_now
from billcap.domain.line.draft import Context, Draft
from billcap.domain.line.grants.closing import close_grants
from billcap.domain.line.membership.shares import of_concern
from billcap.domain.line.review import review
from billcap.domain.line.usage.arrivals import Arrival, Verdict, ledger_order
from billcap.domain.line.usage.metering import take
from billcap.domain.line.usage.withdrawal import withdraw
from billcap.domain.rating.clauses import Catalogue
from billcap.domain.values.errors import Invalid
from billcap.domain.values.records import ended_session, read_line_name, read_record
from billcap.domain.values.rereading import Sent, without_dial_prefix
from billcap.services.backend import Backend, now
from billcap.services.lines.changes import change_line, current_head, is_far_behind
from billcap.services.lines.finding import Spelling
from billcap.services.usage.receipts import Docket, send_back
from billcap.services.usage.strays import for_other_holders

Rows = list[int]
Share = list[tuple[Docket, Rows]]  # what each message holds for one line

_MOST_AHEAD = 200  # of a line's records: with more it gains nothing, and often needs a read


class _DocketedArrival(Arrival, frozen=True):
    docket: Docket
    sent: Sent

    def as_sent(self) -> Sent:
        return self.sent


class LineUsage:
    def __init__(self, item: Item) -> None:
        self.share: Share = []
        self._item = item
        self._holder: _Holder | None = None

    def steps_ahead(self, moment: datetime, catalogue: Catalogue) -> Iterator[None]:
        """`decide`, pausing between its steps. It gives up if one transaction will not do."""
        try:
            head = WITHOUT_READS.read(self._item)
            yield
            self._holder = holder = _Holder(head, self.share, catalogue)
            if len(holder.arrivals) > _MOST_AHEAD or is_far_behind(head.state, moment):
                return
            yield
            draft = as_of_now(head.state, Context(moment, catalogue, WITHOUT_READS.archive(head)))
            yield
            verdicts = holder.take(holder.arrivals, draft)
            yield
            review(draft)
            yield
            transaction = WITHOUT_READS.transaction_for(head, draft)
            yield
            holder.expect(transaction, verdicts)
        except (NeedsRead, TooLarge):
            return

    def leave(self) -> None:
        """To another invocation, but for rows that are too long to hand on."""
        for docket, rows in self.share:
            for row in rows:
                docket.verdicts.pop(row, None)
        self.share = [(docket, kept) for docket, rows in self.share if (kept := docket.leave(rows))]
        self._holder = None

    def commit(self, backend: Backend) -> None:
        """An error fails the messages that have rows for this line, and spares the others."""
        if not self.share:
            return
        try:
            self._holder = holder = self._holder or _Holder(
                backend.lines.read(self._item), self.share, backend.configs.catalogue(now())
            )
            if rejected := holder.commit(backend):
                _offer_to_other_holders(backend, holder.head, rejected)
        except Exception as error:
            dockets = [docket for docket, _ in self.share]
            send_back(dockets, "a line could not be metered", error, item=self._item.pk)

    def close(self) -> None:
        if self._holder:
            self._holder.note_periods()
        self._holder = None


def decide_ahead(backend: Backend, lines: Sequence[LineUsage]) -> None:
    """Every line takes a step before any takes the next, so that its code stays in the caches."""
    moment, was_collecting = now(), gc.isenabled()
    gc.disable()  # the drafts hold no cycles, and it would go through them again and again
    try:
        with suppress(Exception):  # the line at fault meets it again in its turn, and reports it
            catalogue = backend.configs.catalogue(moment)
            for _ in zip_longest(*[line.steps_ahead(moment, catalogue) for line in lines]):
                pass
    finally:
        if was_collecting:
            gc.enable()


class _Holder:
    """One holder of a line's id, and the rows that it is offered."""

    _account = ""
    _news: frozenset[date] = frozenset()  # the periods that its account must hear of

    def __init__(self, head: Head, share: Share, catalogue: Catalogue) -> None:
        self.head = head
        self.arrivals: list[_DocketedArrival] = []
        self._share = share
        self._key = head.state.key
        self._plan = catalogue.terms_of(head.state.period).tariff.numbering
        self._withdrawn: set[str] = set()
        self._unique_feeds: set[str] = set()
        self._unreadable_ids: set[str | None] = set()
        self._is_decided = False
        self._transaction: Transaction | None = None
        self._periods: list[tuple[Docket, set[date | None]]] = []
        self._rejected: list[_DocketedArrival] = []
        for docket, rows in share:
            self._read(docket, rows)
        self.arrivals.sort(key=ledger_order)

    def take(self, arrivals: Sequence[Arrival], draft: Draft) -> list[Verdict]:
        # An earlier attempt may have counted these rows, and left no part to say so.
        for import_id in sorted(self._withdrawn):
            starts = (each.record.start for each in arrivals if each.delivery.id == import_id)
            withdraw(draft, import_id, map(draft.state.calendar.day_of, starts))
        if self._unreadable_ids:
            close_grants(draft, self._unreadable_ids)
        verdicts = take(draft, arrivals, self._unique_feeds, self._plan)
        if draft.state.tie:  # a message that comes again names the same periods
            days = of_concern(draft, filter(None, {verdict.period for verdict in verdicts}))
            draft.promised, self._account = frozenset(days), draft.state.line.account or ""
            self._news = self._news | days
        return verdicts

    def expect(self, transaction: Transaction | None, verdicts: list[Verdict]) -> None:
        """The verdicts stand if the transaction does."""
        self._give(verdicts)
        self._transaction, self._is_decided = transaction, True

    def commit(self, backend: Backend) -> list[_DocketedArrival]:
        """Returns those that it rejects."""
        if not self._is_decided:
            self._give(self._commit_now(backend, self.head, self.arrivals)[1])
        elif self._transaction:
            try:
                backend.table.send(self._transaction)
            except Conflict:
                newer = current_head(backend, self._key)
                self._give(self._commit_now(backend, newer, self.arrivals)[1])
        return self._rejected

    def note_periods(self) -> None:
        """Once it has committed, so that a withdrawal knows where to look, and its account."""
        for docket, days in self._periods:
            docket.periods.setdefault(self._key, set()).update(days)
            if self._news:
                docket.news.setdefault((self._account, self._key), set()).update(self._news)

    def _read(self, docket: Docket, rows: Rows) -> None:
        message, zone, plan = docket.message, docket.feed.zone, self._plan
        feed, delivery, records = message.feed, message.delivery, message.records
        if docket.is_withdrawn:
            self._withdrawn.add(delivery.id)
        if docket.feed.unique_ids:
            self._unique_feeds.add(feed)
        prefixes = docket.feed.dial_prefix
        for row in rows:
            sent = without_dial_prefix(records[row], prefixes, plan) if prefixes else records[row]
            try:
                record = read_record(sent, feed, zone, plan)
            except Invalid as error:
                docket.verdicts[row] = Verdict("rejected", reason=str(error))
                self._unreadable_ids.add(ended_session(records[row]))
            else:
                self.arrivals.append(_DocketedArrival(record, delivery, row, docket, sent))

    def _give(self, verdicts: list[Verdict]) -> None:
        self._rejected = []
        for arrival, verdict in zip(self.arrivals, verdicts, strict=True):
            arrival.docket.verdicts[arrival.row] = verdict
            if verdict.outcome == "rejected":
                self._rejected.append(arrival)
        self._periods = [
            (docket, {docket.verdicts[row].period for row in rows}) for docket, rows in self._share
        ]

    def _commit_now(
        self, backend: Backend, head: Head, arrivals: Sequence[Arrival]
    ) -> tuple[Head, list[Verdict]]:
        try:
            return change_line(backend, head, partial(self.take, arrivals))
        except TooLarge:
            if len(arrivals) <= 1:
                raise
        half = len(arrivals) // 2
        head, earlier = self._commit_now(backend, head, arrivals[:half])
        head, later = self._commit_now(backend, head, arrivals[half:])
        return head, earlier + later


def fixed_line_of(docket: Docket) -> str | None:
    # A file's reader has already given its rows to the feed's line, or to another.
    return None if docket.message.delivery.is_import else docket.feed.line


def _offer_to_other_holders(backend: Backend, head: Head, rejected: list[_DocketedArrival]) -> None:
    named = [(_spelling(each.docket, each.row), each.record.start, each) for each in rejected]
    for holder, arrivals in for_other_holders(backend, head, named):
        of_docket: dict[Docket, Rows] = defaultdict(list)
        for each in arrivals:
            of_docket[each.docket].append(each.row)
        other = _Holder(holder, list(of_docket.items()), backend.configs.catalogue(now()))
        other.commit(backend)
        other.note_periods()


def _spelling(docket: Docket, row: int) -> Spelling:
    return fixed_line_of(docket) or read_line_name(docket.message.records[row]), docket.feed.country
