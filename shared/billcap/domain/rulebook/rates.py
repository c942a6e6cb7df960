"""A tariff's rates: each selects some traffic, and has a price or a deck of them."""

from datetime import datetime
from functools import cached_property
from typing import Self

from pydantic import model_validator

from billcap.domain.rulebook.deck_prices import DeckPrices
from billcap.domain.rulebook.decks import Bands, DeckRows
from billcap.domain.rulebook.prices import Price, PriceKeys
from billcap.domain.rulebook.schema import Name
from billcap.domain.rulebook.selectors import Selector, Traffic
from billcap.domain.values.errors import Invalid


class Rate(Selector, PriceKeys):
    """One price, or a deck of them. A deck's rows take from the rate the keys that they omit."""

    name: Name | None = None
    deck: DeckRows | None = None
    bands: Bands | None = None

    def selects(self, traffic: Traffic, local_time: datetime) -> bool:
        # A quantity selects only records of its unit.
        return (not self.block or traffic.kind == "data") and super().selects(traffic, local_time)

    def price_of(self, number: str, local_time: datetime, charge_code: str = "") -> Price | None:
        """None if this is a deck with no row for it then, and `BLOCKED` if its row says so."""
        deck = self.deck_prices
        return self.own_price if deck is None else deck.price_of(number, local_time, charge_code)

    @cached_property
    def has_a_free_price(self) -> bool:
        return self.deck_prices.has_a_free_price if self.deck_prices else self.own_price.is_free

    @cached_property
    def own_price(self) -> Price:
        return self.price_under(self)

    @cached_property
    def deck_prices(self) -> DeckPrices | None:
        return self.deck and DeckPrices(self.deck, self, self.bands or Bands())

    @model_validator(mode="after")
    def _has_one_way_to_price(self) -> Self:
        if (self.price is None) == (self.deck is None):
            raise Invalid("give a price or a deck, and not both")
        if self.bands and self.deck is None:
            raise Invalid("bands applies only to a deck; give a single price days and hours")
        if self.deck and self.deck_prices:
            if not self.deck.keys:
                raise Invalid("the deck is empty")
        elif self.price != "carrier":
            if self.markup:
                raise Invalid('markup applies only to price = "carrier"')
            if self.estimate is not None:
                raise Invalid('estimate applies only to price = "carrier"')
        elif self.increments or self.connection_fee or self.block:
            raise Invalid('increments, connection_fee and block do not apply to price = "carrier"')
        return self
