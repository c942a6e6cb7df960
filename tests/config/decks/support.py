from datetime import datetime

from billcap.config.configuration import Configuration
from billcap.config.documents import read_decks
from billcap.domain.rulebook.prices import BLOCKED
from billcap.domain.values.money import format_money


def read(content, tariff=None, rate=None, **layout):
    """The rate with its rows written out, and how they were read."""
    data = content.encode() if isinstance(content, str) else content
    rates = [{"deck": {"file": "deck.csv", **layout}, **(rate or {})}]
    document = {"tariffs": {"t": {**(tariff or {}), "rates": rates}}}
    inlined, [reading] = read_decks(document, lambda _: data)
    Configuration.read(inlined)
    return inlined["tariffs"]["t"], reading


def rows_of(content, **settings):
    return read(content, **settings)[0]["rates"][0]["deck"]


def price_at(content, to, when, **settings):
    """`when` is in the tariff's zone."""
    tariff = Configuration.read({"tariffs": {"t": read(content, **settings)[0]}}).tariff("t")
    price = tariff.rates[0].price_of(to, datetime.fromisoformat(when).replace(tzinfo=tariff.zone))
    return price and ("blocked" if price is BLOCKED else format_money(price.each))
