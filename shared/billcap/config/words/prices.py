"""A price: "£0.30 a minute, charged by the whole minute"."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from billcap.config.words.phrases import Words, exact, listed, percent, texts
from billcap.config.words.selectors import kinds_of
from billcap.domain.reports.wording import say_amount, say_date, say_time
from billcap.domain.rulebook.decks import Bands, DeckRow
from billcap.domain.rulebook.prices import BLOCKED, Price, PriceKeys
from billcap.domain.rulebook.rates import Rate
from billcap.domain.values.plurals import counted
from billcap.domain.values.records import Kind

PER = {"call": "a minute", "sms": "a message", "mms": "a message", "data": "a GB"}


def say_rate(rate: Rate, currency: str) -> str:
    """A deck is summed up, and never listed."""
    if rate.deck is None:
        return say_price(rate, kinds_of(rate), currency)
    prices = {row.price for row in rate.deck.rows if isinstance(row.price, int)}
    key = "the number dialled" if rate.deck.keyed_by == "prefix" else "the carrier's charge code"
    summary = f"priced by {key}, from a deck of {counted(len(rate.deck.keys), 'row')}"
    if prices:
        ends = dict.fromkeys(exact(each, currency) for each in (min(prices), max(prices)))
        summary += f" at {' to '.join(ends)} {_per(kinds_of(rate))}"
    if usual := texts(PRICE, rate, currency):
        summary += f"; unless its row says otherwise, {', '.join(usual)}"
    if rate.bands or (rate.deck_prices and rate.deck_prices.has_bands):
        summary += f"; {(rate.bands or Bands()).in_words()}"
    return summary


def say_row(row: Mapping[str, Any], rate: Rate, currency: str) -> str:
    """A deck's row as it is written, without what it takes from its rate."""
    keys = DeckRow.read(row)
    return "blocked" if keys.blocked else say_price(keys, kinds_of(rate), currency)


def say_deck_terms(terms: DeckRow | Price, rate: Rate, currency: str) -> str:
    """With what it takes from its rate."""
    if isinstance(terms, DeckRow):
        terms = BLOCKED if terms.blocked else terms.price_under(rate)
    return "blocked" if terms is BLOCKED else say_price(terms, kinds_of(rate), currency)


def say_when(row: DeckRow) -> str:
    """Empty for a row that always holds."""
    ends = (("from", row.since), ("until", row.until))
    dates = [
        f"{word} {say_time(when) if isinstance(when, datetime) else say_date(when)}"
        for word, when in ends
        if when
    ]
    return " ".join(filter(None, [row.band, *dates]))


def say_price(keys: PriceKeys | Price, kinds: Sequence[Kind], currency: str) -> str:
    each = keys.each if isinstance(keys, Price) else keys.price
    if not isinstance(each, int):
        price = "the carrier's price"
    elif each or keys.connection_fee or keys.minimum_charge:
        price = f"{exact(each, currency)} {_per(kinds)}"
    else:
        return "free"
    return ", ".join([price, *texts(PRICE, keys, currency)])


def say_increments(increments: tuple[int, int]) -> str:
    first, following = increments
    step = {1: "by the second", 60: "by the whole minute"}.get(
        following, f"in steps of {following} seconds"
    )
    if first == following:
        return f"charged {step}"
    return f"charged for at least {counted(first, 'second')} and then {step}"


def _per(kinds: Sequence[Kind]) -> str:
    return listed(dict.fromkeys(PER[kind] for kind in kinds), "or")


PRICE: Words[PriceKeys | Price] = {
    "markup": lambda p, _: f"plus {percent(p.markup * 100)}" if p.markup else None,
    "connection_fee": lambda p, currency: (
        f"plus {exact(p.connection_fee, currency)} to connect" if p.connection_fee else None
    ),
    "minimum_charge": lambda p, currency: (
        f"at least {exact(p.minimum_charge, currency)} a call" if p.minimum_charge else None
    ),
    "increments": lambda p, _: say_increments(p.increments) if p.increments else None,
    "block": lambda p, _: (
        f"with the period's total rounded up to the next {say_amount(p.block, 'bytes', '')}"
        if p.block
        else None
    ),
    "estimate": lambda p, currency: (
        None
        if p.estimate is None
        else f"estimated at {exact(p.estimate, currency)} until the carrier reports it"
    ),
}
