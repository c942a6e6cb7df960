"""Finding the row of a deck that prices a record."""

from collections.abc import Iterable
from datetime import UTC, date, datetime
from typing import NamedTuple

from billcap.domain.rulebook.decks import Band, Bands, Deck
from billcap.domain.rulebook.prices import BLOCKED, Price, PriceKeys
from billcap.domain.values.calendar import midnight
from billcap.domain.values.errors import Invalid
from billcap.domain.values.prefixes import PrefixTable

_ALWAYS = datetime.min.replace(tzinfo=UTC)


class _Term(NamedTuple):
    band: Band | None
    since: date | None
    until: date | None
    price: Price


_Schedule = tuple[_Term, ...]


class Match(NamedTuple):
    key: str  # as people are told it: "prefix +447"
    band: Band | None
    price: Price


class DeckPrices:
    """Most keys have one price at all times, and only the others have a schedule."""

    def __init__(self, deck: Deck, rate: PriceKeys, bands: Bands) -> None:
        terms: dict[int, _Term] = {}
        distinct: dict[Price, Price] = {}  # few enough to stay in the processor's cache
        for row in deck.distinct_rows():
            own = row.price_under(rate)
            price = BLOCKED if row.blocked else distinct.setdefault(own, own)
            terms[id(row)] = _Term(row.band, row.since, row.until, price)
        every = terms.values()
        self.has_bands = any(term.band for term in every)
        self.has_a_free_price = any(price.is_free for price in distinct)
        self.blocks_some = any(term.price is BLOCKED for term in every)
        dates = {when for term in every for when in (term.since, term.until) if when}
        self.goes_by_the_hour = self.has_bands or any(isinstance(when, datetime) for when in dates)

        pairs = zip(deck.keys, map(terms.__getitem__, map(id, deck.rows)), strict=True)
        prices = _scheduled(pairs) if dates or self.has_bands else _constant(pairs)
        self._bands = bands
        self._by_code = prices if deck.keyed_by == "charge_code" else {}
        self._by_prefix = PrefixTable({} if self._by_code else prices)

    def price_of(self, number: str, local_time: datetime, charge_code: str) -> Price | None:
        found = self._by_prefix.get(number)
        if type(found) is Price:
            return found
        match = (found or self._by_code) and self.match(number, local_time, charge_code)
        return match.price if match else None

    def match(self, number: str, local_time: datetime, charge_code: str) -> Match | None:
        """The longest prefix that has a row in force, or the charge code if it has."""
        rows: Iterable[tuple[str, Price | _Schedule]]
        if charge_code in self._by_code:
            name, rows = "charge code", [(charge_code, self._by_code[charge_code])]
        else:
            name, rows = "prefix", self._by_prefix.matches(number)
        band = self._bands.at(local_time) if self.has_bands else None
        for key, found in rows:
            if isinstance(found, Price):
                return Match(f"{name} {key}", None, found)
            if term := _in_force(found, band, local_time):
                return Match(f"{name} {key}", term.band, term.price)
        return None


def _in_force(schedule: _Schedule, band: Band | None, local_time: datetime) -> _Term | None:
    """Of the rows that have begun and not ended, the latest to begin, then the band's own."""
    running = [
        term
        for term in schedule
        if not (term.since and local_time < _moment(term.since, local_time))
        and not (term.until and local_time >= _moment(term.until, local_time))
    ]
    if band == "weekend" and all(term.band != band for term in running):
        band = "off-peak"
    fitting = [term for term in running if term.band in (None, band)]
    if len(fitting) < 2:
        return fitting[0] if fitting else None
    return max(fitting, key=lambda term: (_moment(term.since, local_time), term.band == band))


def _moment(when: date | None, local_time: datetime) -> datetime:
    if when is None or isinstance(when, datetime):
        return when or _ALWAYS
    return midnight(when, local_time.tzinfo)


def _constant(pairs: Iterable[tuple[str, _Term]]) -> dict[str, Price | _Schedule]:
    prices: dict[str, Price | _Schedule] = {}
    for key, term in pairs:
        if prices.setdefault(key, term.price) is not term.price:
            raise _two_prices(key)
    return prices


def _scheduled(pairs: Iterable[tuple[str, _Term]]) -> dict[str, Price | _Schedule]:
    listed: dict[str, list[_Term]] = {}
    for key, term in pairs:
        listed.setdefault(key, []).append(term)
    checked: dict[tuple[int, ...], Price | _Schedule] = {}
    prices: dict[str, Price | _Schedule] = {}
    for key, terms in listed.items():
        if (same := tuple(map(id, terms))) not in checked:
            checked[same] = _schedule(key, terms)
        prices[key] = checked[same]
    return prices


def _schedule(key: str, terms: list[_Term]) -> Price | _Schedule:
    prices: dict[object, Price] = {}
    for term in terms:
        if prices.setdefault((term.band, term.since), term.price) is not term.price:
            raise _two_prices(key)
    bands = {term.band for term in terms}
    if None not in bands and (missing := {"peak", "off-peak"} - bands):
        raise Invalid(f"the deck gives {key} no {max(missing)} price")
    first = terms[0]
    is_constant = len(terms) == 1 and not (first.since or first.until)
    return first.price if is_constant else tuple(terms)


def _two_prices(key: str) -> Invalid:
    return Invalid(f"the deck gives two prices for {key}")
