"""A limit, as an operator defines it: what it counts, and what happens when it is reached."""

from datetime import datetime
from functools import cached_property
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from billcap.domain.rulebook.schema import AnyAmount, Many, Money, Name, Percent, Schema
from billcap.domain.rulebook.selectors import Selector, Traffic
from billcap.domain.values.errors import Invalid
from billcap.domain.values.quantities import Amount, Measure
from billcap.domain.values.records import UNIT_OF

Part = Literal["usage", "daily_fee", "service"]
Bar = Literal["outgoing", "data", "roaming-data", "roaming", "information-services"]

PARTS: tuple[Part, ...] = ("usage", "daily_fee", "service")  # the order in which they are waived


class LimitSelector(Selector):
    direction: Literal["out", "in", "any"] = "any"


class Limit(Schema):
    counts: LimitSelector | None = None
    ignores: Many[LimitSelector] = ()
    parts: Many[Part] = PARTS
    amount: AnyAmount | None = None
    measure: Measure = "money"
    counts_from: Literal["period", "activation"] = "period"
    window: Literal["period", "day"] = "period"
    latches: bool = False
    alerts: Many[Percent] = ()
    bars: Many[Literal["outgoing", "data", "roaming-data"]] = ()
    allows: Many[Literal["allowances", "customer-service", "free"]] = ()
    overshoot: Literal["charge", "finish-session", "absorb", "carry"] = "charge"
    locks_after_removal: bool = False
    raises_per_period: Annotated[int, Field(ge=0)] | None = None
    excludes_options: Many[Name] = ()
    suspends_forwardings: Many[int] = ()
    comes_with: dict[Bar, Money] = Field(default_factory=dict)

    def selects(self, traffic: Traffic, local_time: datetime) -> bool:
        return (
            self.measure in ("money", UNIT_OF[traffic.kind])
            and (self.counts is None or self.counts.selects(traffic, local_time))
            and not any(ignored.selects(traffic, local_time) for ignored in self.ignores)
        )

    @cached_property
    def part_indexes(self) -> list[int]:
        return [index for index, part in enumerate(PARTS) if part in self.parts]

    def counts_part(self, part: Part) -> bool:
        return self.measure == "money" and part in self.parts

    @property
    def selectors(self) -> list[Selector]:
        return [*self.ignores, *([self.counts] if self.counts else [])]

    @property
    def turn(self) -> tuple[bool, bool]:
        """Narrow limits count first, and those that carry last."""
        return self.overshoot == "carry", self.counts is None

    @property
    def why_not_for_accounts(self) -> str | None:
        """An account knows only its lines' totals, and not the order of their records."""
        if self.overshoot not in ("charge", "absorb"):
            return f'its overshoot is "{self.overshoot}", and not "charge" or "absorb"'
        if self.window == "day":
            return 'its window is "day"'
        return 'it has counts_from = "activation"' if self.counts_from == "activation" else None

    def checked_amount(self, amount: Amount | None) -> int:
        """What this limit would be set to, given an amount or None for its own."""
        amount = amount or self.amount
        if amount is None:
            raise Invalid("needs an amount")
        if amount.measure != self.measure:
            raise Invalid(f"is measured in {self.measure}, and the amount {amount} is not")
        if self.amount not in (None, amount):
            raise Invalid(f"has its amount fixed at {self.amount}")
        if self.overshoot == "carry" and not amount.value:
            raise Invalid("carries its excess over, so its amount must be above zero")
        return amount.value

    @model_validator(mode="after")
    def _fits_its_measure(self) -> Self:
        if self.measure != "money" and self.overshoot in ("absorb", "carry"):
            raise Invalid(f'overshoot = "{self.overshoot}" needs measure = "money"')
        if self.amount:
            self.checked_amount(self.amount)
        return self

    @model_validator(mode="after")
    def _fits_its_window(self) -> Self:
        if self.window == "day" and self.overshoot != "charge":
            raise Invalid(f'window = "day" needs overshoot = "charge", not "{self.overshoot}"')
        if self.latches and self.window != "day":
            raise Invalid('latches needs window = "day"')
        if self.latches and not self.bars:
            raise Invalid('latches needs something to bar, such as bars = "outgoing"')
        return self
