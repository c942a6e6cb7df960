"""One stack's stores and queues, wired together once for the life of a process."""

import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from datetime import UTC, datetime
from functools import cache, cached_property
from typing import TYPE_CHECKING, TypeVar

from billcap.aws.clients import Clients
from billcap.aws.lines.command_log import CommandLog
from billcap.aws.lines.directory import Directory
from billcap.aws.lines.line_store import LineStore
from billcap.aws.lines.worklist_store import WorklistStore
from billcap.aws.messaging import Messaging
from billcap.aws.queues import Queues
from billcap.aws.settings import Settings
from billcap.aws.stores.config_store import ConfigStore
from billcap.aws.stores.feed_store import FeedStore
from billcap.aws.stores.import_store import ImportStore
from billcap.aws.stores.outbox_store import OutboxStore
from billcap.aws.stores.reject_store import RejectStore
from billcap.aws.table import Table

if TYPE_CHECKING:
    from billcap.aws.accounts.account_store import AccountStore
    from billcap.aws.webhook import Webhook

T = TypeVar("T")
R = TypeVar("R")

Progress = Callable[[str, int, int | None], None]
"""Told of long work: what is being done, how much of it is done, and of how much if known."""


class Backend:
    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.threads = 16
        self.clients = Clients(settings.region)
        self.table = table = Table(settings.table, settings.region)
        self.configs = ConfigStore(table)
        self.lines = LineStore(table)
        self.directory = Directory(table)
        self.worklist = WorklistStore(table)
        self.commands = CommandLog(table)
        self.outboxes = OutboxStore(table)
        self.imports = ImportStore(table)
        self.rejects = RejectStore(table)
        self.feeds = FeedStore(table)
        self.queues = Queues(self.clients)
        self.messaging = Messaging(self.clients, settings)
        self.feeds_noted: dict[str, datetime] = {}  # when this process last said it heard each

    @cached_property
    def accounts(self) -> "AccountStore":
        from billcap.aws.accounts.account_store import AccountStore  # metering needs none of it

        return AccountStore(self.table, self.overlap)

    @cached_property
    def webhook(self) -> "Webhook":
        from billcap.aws.webhook import Webhook

        return Webhook(self.clients, self.settings)

    def overlap(self, work: Callable[[T], R], values: Sequence[T]) -> list[R]:
        """`map`, on threads: lines are independent, so their round trips can overlap."""
        if min(self.threads, len(values)) <= 1:
            return list(map(work, values))
        context = copy_context()  # a new thread would not know which invocation it works for
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(lambda value: context.copy().run(work, value), values))

    def overlap_all(self, work: Callable[[T], object], values: Sequence[T]) -> None:
        """As `overlap`, but a failure is raised only once every value has had its turn."""

        def attempt(value: T) -> Exception | None:
            try:
                work(value)
            except Exception as error:
                return error
            return None

        for error in filter(None, self.overlap(attempt, values)):
            raise error


@cache
def deployed() -> Backend:
    """The stack that this function belongs to."""
    return Backend(Settings.from_environment(os.environ))


def now() -> datetime:
    return datetime.now(UTC)
