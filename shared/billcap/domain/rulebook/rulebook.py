"""The part of a configuration that the rules read."""

from datetime import timedelta
from typing import Annotated, Self

from pydantic import Field, PlainSerializer, PlainValidator, model_validator

from billcap.domain.rulebook.limits import Limit
from billcap.domain.rulebook.schema import Duration, Name, Schema
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.errors import Invalid, nearest, shown
from billcap.domain.values.quantities import format_duration, read_duration


def _read_interval(value: object) -> timedelta | None:
    try:
        return None if value in ("never", None) else read_duration(value)
    except Invalid as error:
        raise Invalid(f'{error}; for no mail, give "never"') from None


Interval = Annotated[
    timedelta | None,
    PlainValidator(_read_interval, json_schema_input_type=str),
    PlainSerializer(lambda each: format_duration(each) if each else "never", return_type=str),
]


class Network(Schema):
    """With `acknowledge_within` set, a bar command is sent again until it is acknowledged."""

    acknowledge_within: Duration | None = None
    apply_within: Duration = timedelta(hours=1)  # later usage raises `usage-after-bar`
    remind_every: Interval = timedelta(days=1)  # how often the work list is mailed


class Retention(Schema):
    """With `days` set, older usage is rejected, and older call records are deleted."""

    # Fewer than 30 would turn away what is only late: roaming usage, or a dead letter.
    days: Annotated[int, Field(ge=30, le=36_500)] | None = None


class Rulebook(Schema):
    tariffs: dict[Name, Tariff] = Field(default_factory=dict)
    limits: dict[Name, Limit] = Field(default_factory=dict)
    network: Network = Field(default_factory=Network)
    retention: Retention = Field(default_factory=Retention)

    @property
    def warnings(self) -> list[str]:
        """What is valid, and probably not meant."""
        return [
            f"tariffs.{name} is in {tariff.currency} and {tariff.timezone} but has no country, so "
            'its numbers are read as British; set its country, to "GB" if that is right'
            for name, tariff in self.tariffs.items()
            if tariff.country_is_in_doubt
        ] + [
            f"tariffs.{name}: the pool {pool.name!r} has no price, so use beyond it is free"
            for name, tariff in self.tariffs.items()
            for pool in tariff.pools
            if pool.price is None
        ]

    def tariff(self, name: str) -> Tariff:
        if name not in self.tariffs:
            raise Invalid(f"there is no tariff {shown(name)}{nearest(name, self.tariffs)}")
        return self.tariffs[name]

    def limit(self, name: str) -> Limit:
        if name not in self.limits:
            raise Invalid(f"there is no limit {shown(name)}{nearest(name, self.limits)}")
        return self.limits[name]

    @model_validator(mode="after")
    def _pools_of_one_name_agree(self) -> Self:
        refuse_mixed_pools(self.tariffs)
        return self


def refuse_mixed_pools(tariffs: dict[str, Tariff]) -> None:
    """Lines on different tariffs share the pools that have one name."""
    first: dict[str, tuple[str, str | None]] = {}
    for name, tariff in tariffs.items():
        for pool in tariff.pools:
            other, measure = first.setdefault(pool.name, (name, pool.measure))
            if measure != pool.measure:
                where = f"in {pool.measure} here, and in {measure} in tariffs.{other}"
                raise Invalid(f"tariffs.{name}: the pool {pool.name!r} is {where}")
