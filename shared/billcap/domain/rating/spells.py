"""The times for which a line was barred, and what it used in spite of that.

These classes are stored as JSON under their field names: see `aws/codec.py` before changing one.
"""

from datetime import datetime, timedelta
from typing import NamedTuple

from msgspec import Struct, field

from billcap.domain.rulebook.limits import Bar


class Standing(NamedTuple):
    """An allowance's, for the ledger's entries from a place on. So a second fold judges alike."""

    place: int
    ran_out: datetime | None = None


class Spell(Struct, omit_defaults=True):
    """One bar, from its placing to its lifting. Each period that it stood in has a copy."""

    cause: str  # a limit's name, or a standing bar's own
    bars: tuple[Bar, ...]
    sent_at: datetime
    grace_s: int  # that the network had to apply it
    place: int  # of the next ledger entry, since what came before is not the network's fault
    until: datetime | None = None
    until_place: int = 0
    is_standing: bool = False
    allows: tuple[str, ...] = ()
    minds_fees: bool = False  # what it allows must not trigger a daily fee
    allowances: dict[str, list[Standing]] = field(default_factory=dict)  # that it let through

    @property
    def id(self) -> str:
        return f"{self.cause} {self.sent_at:%Y%m%dT%H%M%S} {self.place}"

    def is_open(self, now: datetime) -> bool:
        return self.until is None or self.until > now

    def should_hold(self, start: datetime, place: int) -> bool:
        """For a record that starts then, and has that place in the ledger."""
        was_lifted = self.until is not None and start >= self.until and place >= self.until_place
        return place >= self.place and not was_lifted and self._is_late(start, self.sent_at)

    def lets_through(self, allowance: str, start: datetime, place: int) -> bool:
        standings = reversed(self.allowances.get(allowance, []))
        then = next((each for each in standings if each.place <= place), None)
        return then is not None and not (then.ran_out and self._is_late(start, then.ran_out))

    def _is_late(self, start: datetime, told_at: datetime) -> bool:
        return start > told_at + timedelta(seconds=self.grace_s)


class Cost(Struct, frozen=True, array_like=True):
    records: int = 0
    rated: int = 0
    waived: int = 0

    def __add__(self, other: "Cost") -> "Cost":
        return Cost(
            self.records + other.records, self.rated + other.rated, self.waived + other.waived
        )
