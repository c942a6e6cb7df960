"""A tariff and limits at fixed versions, and which of their clauses apply to a record."""

from bisect import bisect_right
from collections.abc import Callable, Mapping, Sequence
from datetime import datetime, timedelta

from msgspec import Struct

from billcap.domain.rating.account_terms import Counter, counters_of
from billcap.domain.rating.periods import Period
from billcap.domain.rulebook.limits import Limit
from billcap.domain.rulebook.prices import BLOCKED, Price
from billcap.domain.rulebook.rates import Rate
from billcap.domain.rulebook.rulebook import Rulebook
from billcap.domain.rulebook.selectors import Traffic
from billcap.domain.rulebook.tariffs import Allowance, DailyFee, Share, Tariff
from billcap.domain.values.numbering.dialling import class_of
from billcap.domain.values.prefixes import edges_of
from billcap.domain.values.records import Record

_MAX_REMEMBERED_CLAUSES = 20_000

Versions = tuple[tuple[str, int], ...]  # limits, each with the version that defines it


class Clauses(Struct, frozen=True):
    """All that selects a record, each in the order that it applies."""

    rates: tuple[tuple[str, Rate], ...] = ()
    allowances: tuple[Allowance, ...] = ()
    daily_fees: tuple[tuple[str, DailyFee], ...] = ()
    limits: tuple[str, ...] = ()
    shares: tuple[Share, ...] = ()
    is_emergency: bool = False
    quantity_limits: tuple[str, ...] = ()  # the only ones that count a record which costs nothing
    flat_rate: tuple[str, Rate, Price] | None = None  # if `rate_for` gives it for every record
    account_counters: tuple[Counter, ...] = ()

    def rate_for(
        self, record: Record, local_time: datetime
    ) -> tuple[str, Rate, Price | None] | tuple[None, None, None]:
        """A blocked row gives no price, nor does the carrier's to a record that has no charge."""
        for name, rate in self.rates:
            price = rate.price_of(record.to, local_time, record.charge_code)
            if price is not None:
                if price.each is None and (record.charge is None or price is BLOCKED):
                    return name, rate, None
                return name, rate, price
        return None, None, None


class Terms:
    def __init__(
        self, tariff: Tariff, limits: Mapping[str, Limit], account_limits: Mapping[str, Limit]
    ) -> None:
        self.tariff = tariff
        self.account_limits = account_limits
        self.limits = {
            name: limits[name] for name in sorted(limits, key=lambda n: (limits[n].turn, n))
        }
        self.day_limits = [name for name, limit in self.limits.items() if limit.window == "day"]
        selectors = [*tariff.rates, *tariff.allowances, *tariff.daily_fees, *tariff.shares]
        all_limits = [*limits.values(), *account_limits.values()]
        every = [*selectors, *(each for limit in all_limits for each in limit.selectors)]
        self._numbering = tariff.numbering
        named = {to for selector in every for to in selector.to or ()}
        class_prefixes = self._numbering.class_prefixes
        prefixes = {"+", *(class_prefixes or ()), *(to for to in named if to[0] == "+")}
        self._number_edges = edges_of(prefixes)
        self._prefix_gives_class = bool(class_prefixes)  # elsewhere, length and later digits count
        self._short_codes = {to for to in named if to.isdigit()}
        self._band_edges = sorted({edge for selector in every for edge in selector.minutes or ()})
        decks = [rate.deck_prices for rate in tariff.rates if rate.deck_prices]
        self.blocks_some = any(deck.blocks_some for deck in decks)
        self.goes_by_the_hour = bool(self._band_edges) or any(d.goes_by_the_hour for d in decks)
        self._dates = sorted({day for each in every for day in (each.since, each.until) if day})
        self._has_weekdays = any(selector.days is not None for selector in every)
        self._remembered: dict[object, Clauses] = {}

    def clauses_for(self, record: Record, local_time: datetime) -> Clauses:
        """Selectors are tried once for each shape of record: all that they can tell of it."""
        to, edges = record.to, self._band_edges
        number: object
        if not to:
            number = None
        elif to[0] != "+":
            number = self._shape_of_code(to, record.visited)
        elif self._prefix_gives_class:
            number = bisect_right(self._number_edges, to)
        else:
            number = bisect_right(self._number_edges, to), self._numbering.classify(to)
        shape = (
            record.kind,
            record.direction,
            record.visited,
            number,
            bisect_right(edges, local_time.hour * 60 + local_time.minute) if edges else None,
            bisect_right(self._dates, local_time.date()) if self._dates else None,
            local_time.weekday() if self._has_weekdays else None,
        )
        clauses = self._remembered.get(shape)
        if clauses is None:
            if len(self._remembered) >= _MAX_REMEMBERED_CLAUSES:
                self._remembered.clear()
            clauses = self._remembered[shape] = self._select(record, local_time)
        return clauses

    def _shape_of_code(self, to: str, visited: str | None) -> str:
        return to if to in self._short_codes else class_of(to, self._numbering, visited)

    def _select(self, record: Record, at: datetime) -> Clauses:
        tariff = self.tariff
        traffic = Traffic.of(
            record.kind, record.direction, record.to, record.visited, self._numbering
        )
        shares = tuple(share for share in tariff.shares if share.selects(traffic, at))
        if traffic.is_emergency:
            return Clauses(shares=shares, is_emergency=True)
        rates = tuple(each for each in tariff.named_rates.items() if each[1].selects(traffic, at))
        limits = tuple(name for name, limit in self.limits.items() if limit.selects(traffic, at))
        of_account = {
            n: each for n, each in self.account_limits.items() if each.selects(traffic, at)
        }
        return Clauses(
            rates,
            tuple(allowance for allowance in tariff.allowances if allowance.selects(traffic, at)),
            tuple(
                named for named in tariff.named_daily_fees.items() if named[1].selects(traffic, at)
            ),
            limits,
            shares,
            quantity_limits=tuple(name for name in limits if self.limits[name].measure != "money"),
            flat_rate=_if_flat(*rates[0]) if rates else None,
            account_counters=tuple(counters_of(of_account)),
        )


def _if_flat(name: str, rate: Rate) -> tuple[str, Rate, Price] | None:
    price = rate.own_price if rate.deck is None else None
    return (name, rate, price) if price and price.each is not None else None


class Horizon(Struct, frozen=True, omit_defaults=True):
    """Where retention ends. It never moves back, so what was once too old always is."""

    days: int | None = None
    reached: datetime | None = None  # under earlier versions of the rulebook

    def at(self, now: datetime) -> datetime | None:
        if self.days is None:
            return self.reached
        moving = now - timedelta(days=self.days)
        return max(moving, self.reached or moving)


class Catalogue:
    """Every version of the rulebook, numbered from 1. A version never changes."""

    def __init__(
        self,
        applied: Sequence[datetime],
        rulebook: Callable[[int], Rulebook],
        horizon: Horizon | None = None,
    ) -> None:
        self._applied = applied
        self.rulebook = rulebook
        self.horizon = horizon or Horizon()
        self._terms: dict[object, Terms] = {}

    @property
    def newest(self) -> int:
        return len(self._applied)

    def version_at(self, moment: datetime) -> int:
        return bisect_right(self._applied, moment)

    def terms(
        self, tariff: str, version: int, limits: Versions = (), account_limits: Versions = ()
    ) -> Terms:
        key = tariff, version, limits, account_limits
        if key not in self._terms:
            definitions = (
                {name: self.rulebook(defined).limit(name) for name, defined in each}
                for each in (limits, account_limits)
            )
            self._terms[key] = Terms(self.rulebook(version).tariff(tariff), *definitions)
        return self._terms[key]

    def terms_of(self, period: Period) -> Terms:
        limits: Versions = ()
        for name, history in period.limits.items():
            limits += ((name, history.version),)
        of_account = period.account_terms.versions if period.account_terms else ()
        key = period.plan.tariff, period.version, limits, of_account
        return self._terms.get(key) or self.terms(*key)
