"""What a commit left to be sent. Once it has gone, the item stays as the history of events."""

from collections.abc import Container, Iterator
from contextlib import suppress
from datetime import datetime, timedelta
from typing import TYPE_CHECKING, Literal, NamedTuple

from msgspec import Struct, field

from billcap.aws.codec import to_epoch_us
from billcap.aws.items import Item, Key
from billcap.aws.table import Conflict, Table
from billcap.domain.line.draft import Draft
from billcap.domain.values.events import Event

if TYPE_CHECKING:  # so that the meter does not import it
    from billcap.domain.account.draft import AccountDraft

PREFIX = "outbox#"  # the template's stream filter names it too
SWEEP_AFTER = timedelta(minutes=5)

_DIGEST = Key("digest", "mailed")

Channel = Literal["bar-queue", "webhook", "topic", "alarm", "sms", "email"]


class Sending(Struct, omit_defaults=True):
    """One thing going to one address, and how its attempts went."""

    channel: Channel
    event: int | None  # its index in the outbox; None for the bar command
    to: str | None = None
    status: Literal[
        "pending", "sent", "failed", "stale", "switched-off", "stopped", "held-back"
    ] = "pending"
    attempts: int = 0
    at: datetime | None = None
    error: str | None = None
    sequence: int | None = None  # of the bar command that was sent


class Outbox(Struct, omit_defaults=True):
    at: datetime
    line: str | None = None  # its key
    events: list[Event] = field(default_factory=list)
    sends_command: bool = False
    sms: tuple[str, ...] = ()
    email: tuple[str, ...] = ()
    sendings: list[Sending] | None = None  # None until dispatch has first seen it
    sequence: int = 0  # of the bar command that it was written for
    is_history: bool = False  # it came from another table, and nothing is to be sent for it
    account: str | None = None  # whose events they are, if they are no line's

    @property
    def is_done(self) -> bool:
        return self.sendings is not None and all(s.status != "pending" for s in self.sendings)

    def forget(self, addresses: Container[str]) -> None:
        """What was still to be sent to them never will be."""
        self.sms = tuple(to for to in self.sms if to not in addresses)
        self.email = tuple(to for to in self.email if to not in addresses)
        for sending in self.sendings or ():
            if sending.to and sending.to in addresses:
                sending.to = None
                if sending.status == "pending":
                    sending.status = "stale"


class StoredOutbox(NamedTuple):
    key: Key
    version: int
    outbox: Outbox


class _Digested(Struct):
    until: datetime


def new_line_outbox(draft: Draft, commit: int) -> Item:
    state = draft.state
    outbox = Outbox(draft.now, state.key, draft.events, draft.sends_command)
    outbox.sequence = state.network.sequence if draft.sends_command else 0
    if any(event.is_for_customer for event in draft.events):
        outbox.sms, outbox.email = state.line.sms, state.line.email
    return _item(Key(line_pk(state.key), f"{commit:012}"), outbox, 1, outbox.at + SWEEP_AFTER)


def new_account_outbox(draft: "AccountDraft", commit: int) -> Item:
    state = draft.state
    outbox = Outbox(draft.now, events=draft.events, account=state.id)
    if any(event.is_for_customer for event in draft.events):
        outbox.sms, outbox.email = state.sms, state.email
    return _item(Key(account_pk(state.id), f"{commit:012}"), outbox, 1, outbox.at + SWEEP_AFTER)


def new_feed_outbox(event: Event) -> Item:
    key = Key(f"{PREFIX}feed#{event.name}", f"{to_epoch_us(event.at):017}")
    return _item(key, Outbox(event.at, events=[event]), 1, event.at + SWEEP_AFTER)


def as_history(item: Item) -> Item:
    """For another table. What was still to be sent never will be."""
    outbox = _given_up(item.read(Outbox))
    outbox.is_history = True
    return _item(item.key, outbox, int(item.version), None)


def as_unsent_command(item: Item) -> Item:
    """For another table, which is to send its bar command and nothing else."""
    outbox = _given_up(item.read(Outbox))
    alerts = [each for each in outbox.sendings or () if each.event is not None]
    outbox.sendings = [Sending("bar-queue", None), Sending("webhook", None), *alerts]
    return _item(item.key, outbox, int(item.version), outbox.at + SWEEP_AFTER)


def _given_up(outbox: Outbox) -> Outbox:
    outbox.sendings = outbox.sendings or []
    for sending in outbox.sendings:
        if sending.status == "pending":
            sending.status = "stale"
    return outbox


def has_unsent_command(item: Item) -> bool:
    outbox = item.read(Outbox)
    if outbox.sendings is None:
        return outbox.sends_command
    return any(each.event is None and each.status == "pending" for each in outbox.sendings)


class OutboxStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def get(self, key: Key) -> StoredOutbox | None:
        item = self._table.get(key)
        return StoredOutbox(key, int(item.version), item.read(Outbox)) if item else None

    def save(self, stored: StoredOutbox, retry_at: datetime | None) -> None:
        self._table.put(_item(stored.key, stored.outbox, stored.version + 1, retry_at))

    def digested_until(self) -> datetime | None:
        """How far through the events the operator's digests have got."""
        digested = self._table.read(_DIGEST, _Digested)
        return digested.until if digested else None

    def note_digested(self, until: datetime) -> None:
        self._table.put(Item.holding(_DIGEST, _Digested(until)))

    def take_alarm_turn(self, moment: datetime, turns: int) -> int | None:
        """Which of that minute's few turns this is, from 1. None if they have all gone."""
        for turn in range(1, turns + 1):
            item = Item(_DIGEST.pk, f"alarm#{moment:%Y-%m-%dT%H:%M}#{turn}").over(None)
            item.expires = int((moment + timedelta(hours=1)).timestamp())
            with suppress(Conflict):
                self._table.put(item)
                return turn
        return None

    @staticmethod
    def position_at(moment: datetime) -> str:
        """From here, pages of all lines' events give those before that moment."""
        return f"{to_epoch_us(moment):017}"

    def page(
        self, line_key: str | None, before: str | None, limit: int
    ) -> tuple[list[Outbox], str | None]:
        """Newest first, for one line or for all, and where to go on from if there is more."""
        if line_key is not None:
            return self._page_of(line_pk(line_key), before, limit)
        items, cursor = self._table.recent("events", before, limit)
        return [item.read(Outbox) for item in items], cursor

    def page_of_account(
        self, account: str, before: str | None, limit: int
    ) -> tuple[list[Outbox], str | None]:
        return self._page_of(account_pk(account), before, limit)

    def of_account(self, account: str) -> Iterator[tuple[Key, Outbox]]:
        return ((item.key, item.read(Outbox)) for item in self._table.query(account_pk(account)))

    def _page_of(self, pk: str, before: str | None, limit: int) -> tuple[list[Outbox], str | None]:
        where = Item.sk < before if before else None
        items = list(self._table.query(pk, where, limit + 1, backwards=True))
        cursor = items[limit - 1].sk if len(items) > limit else None
        return [item.read(Outbox) for item in items[:limit]], cursor


def account_pk(account: str) -> str:
    return f"{PREFIX}account#{account}"


def line_pk(line_key: str) -> str:
    return f"{PREFIX}line#{line_key}"


def _item(key: Key, outbox: Outbox, version: int, due: datetime | None) -> Item:
    item = Item.holding(key, outbox, version).falling_due(due)
    return item.shelved("events", outbox.at) if outbox.events else item
