"""A tariff, as an operator writes it."""

from collections import Counter
from datetime import datetime, timedelta
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo

from pydantic import (
    Field,
    PlainSerializer,
    PlainValidator,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from billcap.domain.rulebook.rates import Rate
from billcap.domain.rulebook.schema import (
    Duration,
    HomeCountry,
    Many,
    Money,
    Name,
    Percent,
    Schema,
    TimeZone,
)
from billcap.domain.rulebook.selectors import Selector, Traffic
from billcap.domain.values.errors import Invalid
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.domain.values.numbering.plans import plan_of
from billcap.domain.values.quantities import Amount, Measure, read_quantity
from billcap.domain.values.records import UNIT_OF

_BRITISH_ZONES = ("Europe/London", "Europe/Belfast", "GB", "GB-Eire")

Days = Annotated[int, Field(ge=0, le=366)]
Quantity = Annotated[
    Amount,
    PlainValidator(read_quantity, json_schema_input_type=str),
    PlainSerializer(str, return_type=str),
]
QuantityOrUnlimited = Annotated[
    Amount | None,
    PlainValidator(
        lambda value: None if value == "unlimited" else read_quantity(value),
        json_schema_input_type=str,
    ),
    PlainSerializer(lambda amount: str(amount or "unlimited"), return_type=str),
]


class Allowance(Selector):
    """Usage that the rental pays for. With `overage = "reprice"` it is a fair-use policy."""

    name: Name
    amount: QuantityOrUnlimited  # None is unlimited
    alerts: Many[Percent] = ()
    option: Name | None = None
    per_channel: bool | None = None  # by default, only fair use is
    pro_rata: bool = False
    overage: Literal["rate", "reprice"] = "rate"
    grace_days: Days = 7
    pooled: bool = False  # shared by the lines of an account
    price: Money | None = None  # of a minute, message or GB beyond a pool
    block: Quantity | None = None  # that what is beyond a pool is rounded up to

    @property
    def is_per_channel(self) -> bool:
        return self.overage == "reprice" if self.per_channel is None else self.per_channel

    @property
    def runs_out(self) -> bool:
        """Fair use and a pool cover all that they select, and what is beyond is priced later."""
        return self.overage == "rate" and not self.pooled

    @property
    def measure(self) -> Measure | None:
        """None if it is unlimited and selects records of several units."""
        if self.amount:
            return self.amount.measure
        units = {UNIT_OF[kind] for kind in self.kinds or UNIT_OF}
        return units.pop() if len(units) == 1 else None

    def selects(self, traffic: Traffic, local_time: datetime) -> bool:
        in_its_unit = self.amount is None or self.amount.measure == UNIT_OF[traffic.kind]
        return in_its_unit and super().selects(traffic, local_time)

    @model_validator(mode="after")
    def _fits_a_pool(self) -> Self:
        if not self.pooled:
            if self.price is not None or self.block:
                key = "block" if self.price is None else "price"
                raise Invalid(f"{key} needs pooled = true; otherwise the tariff's rates apply")
        elif self.amount is None:
            raise Invalid('pooled needs an amount to share, and not "unlimited"')
        elif self.overage == "reprice":
            raise Invalid('pooled cannot go with overage = "reprice"')
        elif self.block and not (self.block.value and self.block.measure == self.amount.measure):
            raise Invalid(f"block must be some {self.amount.measure}, as amount is")
        return self


class DailyFee(Selector):
    price: Money
    name: Name | None = None


class Share(Selector):
    """The most that the selected calls may be of a period's outgoing calls."""

    name: Name
    max_percent: Money
    by: Literal["seconds", "count"] = "seconds"


class Option(Schema):
    all_or_none: bool = False
    ends_with_term: bool = False


class PersistentRoaming(Schema):
    """Roaming on more than `percent` of the days in the last `months`. 100 switches it off."""

    months: Annotated[int, Field(ge=1, le=12)] = 4
    percent: Annotated[int, Field(ge=0, le=100)] = 50


class Tariff(Schema):
    country: HomeCountry = "GB"
    currency: Annotated[str, Field(pattern=r"^[A-Z]{3}$")] = "GBP"
    timezone: TimeZone = "Europe/London"
    minimum_call_charge: Money = 0
    round_calls_up_to: Money = 0
    refuse_above: Money | None = None  # a minute: no call at a dearer rate is granted
    customer_service: Many[Name] = ()
    exempt_services: Many[Name] = ()
    minimum_lines: Annotated[int, Field(ge=0)] = 0
    minimum_term_months: Annotated[int, Field(ge=0)] = 0
    notice_days: Days = 30
    rolling_notice_days: Days = 30
    settles_after: Duration = timedelta(days=5)
    vat_percent: Money | None = None
    carries_credit: bool = False
    persistent_roaming: PersistentRoaming = Field(default_factory=PersistentRoaming)
    rates: tuple[Rate, ...] = ()
    allowances: tuple[Allowance, ...] = ()
    daily_fees: tuple[DailyFee, ...] = ()
    shares: tuple[Share, ...] = ()
    options: dict[Name, Option] = Field(default_factory=dict)

    @cached_property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def numbering(self) -> NumberingPlan:
        return plan_of(self.country)

    @property
    def looks_british(self) -> bool:
        return self.currency == "GBP" and self.timezone in _BRITISH_ZONES

    @property
    def country_is_in_doubt(self) -> bool:
        """It is taken for British by default, against its currency or time zone."""
        return "country" not in self.model_fields_set and not self.looks_british

    @cached_property
    def customer_service_numbers(self) -> list[str]:
        return [self.numbering.normalise(number) for number in self.customer_service]

    @cached_property
    def named_rates(self) -> dict[str, Rate]:
        """In the file's order, under the names that statements give them."""
        return {rate.name or f"rate {n}": rate for n, rate in enumerate(self.rates, 1)}

    @cached_property
    def named_daily_fees(self) -> dict[str, DailyFee]:
        return {fee.name or f"daily fee {n}": fee for n, fee in enumerate(self.daily_fees, 1)}

    @cached_property
    def pools(self) -> list[Allowance]:
        return [allowance for allowance in self.allowances if allowance.pooled]

    @cached_property
    def allowances_ending_with_term(self) -> list[Allowance]:
        options = {name for name, option in self.options.items() if option.ends_with_term}
        return [allowance for allowance in self.allowances if allowance.option in options]

    def differs_in_locale(self, before: "Tariff") -> str | None:
        """The first setting that a line cannot change, since its history is written in it."""
        keys = ["currency", "timezone"]
        keys = keys if before.country_is_in_doubt else ["country", *keys]
        return next((key for key in keys if getattr(self, key) != getattr(before, key)), None)

    @model_serializer(mode="wrap")
    def _keep_a_stated_country(self, write: SerializerFunctionWrapHandler) -> Any:
        """Defaults are not stored, yet a stated "GB" is what settles the doubt."""
        written = write(self)
        if "country" in self.model_fields_set and not self.looks_british:
            written["country"] = self.country
        return written

    @model_validator(mode="after")
    def _names_are_distinct(self) -> Self:
        named = {
            "rates": [rate.name or f"rate {n}" for n, rate in enumerate(self.rates, 1)],
            "daily_fees": [
                fee.name or f"daily fee {n}" for n, fee in enumerate(self.daily_fees, 1)
            ],
            "allowances": [allowance.name for allowance in self.allowances],
            "shares": [share.name for share in self.shares],
        }
        for key, names in named.items():
            for name, count in Counter(names).items():
                if count > 1:
                    raise Invalid(f"{key}: {count} are named {name!r}")
        return self
