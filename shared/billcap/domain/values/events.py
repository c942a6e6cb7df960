"""What happened, in the past tense. An event is stored with the change that caused it."""

from datetime import UTC, date, datetime
from typing import Literal, get_args

from msgspec import Struct, field

CustomerEventType = Literal[
    "threshold",
    "bar-placed",
    "bar-retained",
    "bar-lifted",
    "fair-use-breached",
    "fair-use-cured",
    "fair-use-repriced",
    "share-exceeded",
    "limit-set",
    "limit-removed",
    "barred-by-account",
    "unbarred-by-account",
]
OperatorEventType = Literal[
    "limit-rested",
    "channels-set",
    "breach-waived",
    "credited",
    "plan-changed",
    "plan-change-skipped",
    "term-renewed",
    "period-rerated",
    "statement-revised",
    "persistent-roaming",
    "notice-given",
    "termination-charge-changed",
    "notice-withdrawn",
    "line-ended",
    "line-erased",
    "withdrawal-skipped",
    "command-unacknowledged",
    "command-applied",
    "usage-after-bar",
    "usage-after-bar-checked",
    "balance-repaired",
    "feed-silent",
    "rejects-retried",
    "rejects-discarded",
]
EventType = CustomerEventType | OperatorEventType
Fact = str | int | bool | None

_FOR_CUSTOMERS = frozenset(get_args(CustomerEventType))


class Event(Struct, frozen=True, omit_defaults=True):
    type: EventType
    at: datetime
    line: str | None = None
    sequence: int = 0  # among its line's events, or its account's
    name: str | None = None  # of the limit, bar, allowance, share or feed
    period: date | None = None
    facts: dict[str, Fact] = field(default_factory=dict)
    account: str | None = None  # whose event it is, if it is no line's

    @property
    def id(self) -> str:
        if self.account:
            return account_event_id(self.account, self.sequence)
        return event_id(self.line, self.sequence) if self.line else f"{self.name}@{iso(self.at)}"

    @property
    def is_for_customer(self) -> bool:
        return self.type in _FOR_CUSTOMERS

    def published(self) -> dict[str, Fact]:
        """As the topic, the webhook, the API and reports give it."""
        return {
            "id": self.id,
            "type": self.type,
            "at": iso(self.at),
            "line": self.line,
            "name": self.name,
            "period": self.period.isoformat() if self.period else None,
            **({"account": self.account} if self.account else {}),
            **self.facts,
        }


def event_id(line: str, sequence: int) -> str:
    return f"{line}#{sequence}"


def account_event_id(account: str, sequence: int) -> str:
    return f"{account}#account-{sequence}"


def iso(moment: datetime) -> str:
    return moment.astimezone(UTC).isoformat().replace("+00:00", "Z")
