"""A price, as an operator writes it and as rating uses it."""

from typing import Annotated, Literal

from msgspec import Struct
from pydantic import Field, PlainSerializer, PlainValidator

from billcap.domain.rulebook.schema import Money, Schema
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.money import format_money, read_money
from billcap.domain.values.quantities import read_quantity

_INHERITED = ("markup", "increments", "connection_fee", "block", "estimate", "minimum_charge")


def _read_price(value: object) -> int | str:
    return "carrier" if value == "carrier" else read_money(value)


def _read_block(value: object) -> int:
    block = read_quantity(value)
    if block.measure != "bytes" or not block.value:
        raise Invalid(f'{shown(value)} is not an amount of data such as "1GB"')
    return block.value


Seconds = Annotated[int, Field(ge=1, le=86400)]
UnitPrice = Annotated[
    int | Literal["carrier"],
    PlainValidator(_read_price, json_schema_input_type=str | int),
    PlainSerializer(
        lambda price: price if price == "carrier" else format_money(price), return_type=str
    ),
]
Block = Annotated[
    int,
    PlainValidator(_read_block, json_schema_input_type=str),
    PlainSerializer(lambda size: f"{size}B", return_type=str),
]


class Price(Struct, frozen=True, gc=False):
    """Per minute, per message or per GB; or the carrier's own, marked up."""

    each: int | None  # None is the carrier's
    markup: int | None
    increments: tuple[int, int] | None
    connection_fee: int | None
    block: int | None
    estimate: int | None  # of the carrier's, for grants
    minimum_charge: int | None = None

    @property
    def is_free(self) -> bool:
        return self.each == 0 and not (self.connection_fee or self.minimum_charge)


BLOCKED = Price(None, None, None, None, None, None)
"""Of a deck's row that refuses its traffic. It is told from a carrier's price by identity."""


class PriceKeys(Schema):
    """A price as an operator writes it."""

    price: UnitPrice | None = None
    markup: Money | None = None
    increments: tuple[Seconds, Seconds] | None = None
    connection_fee: Money | None = None
    block: Block | None = None
    estimate: Money | None = None
    minimum_charge: Money | None = None

    def price_under(self, rate: "PriceKeys") -> Price:
        """With the rate's value for each key that is left out here."""
        given = {
            key: getattr(rate, key) if (own := getattr(self, key)) is None else own
            for key in _INHERITED
        }
        return Price(self.price if isinstance(self.price, int) else None, **given)
