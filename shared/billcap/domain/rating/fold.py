"""A period's balance is this fold over its ledger, whether continued or run from the start."""

from datetime import datetime, tzinfo

from msgspec import Struct

from billcap.domain.rating.allowances import allowance_amount
from billcap.domain.rating.clauses import Catalogue, Clauses
from billcap.domain.rating.gauges import Gauge
from billcap.domain.rating.ledger import TariffVersion
from billcap.domain.rating.periods import Period, RateTotal
from billcap.domain.rating.pricing import call_charge, price_usage, service_part
from billcap.domain.rulebook.deck_prices import Match
from billcap.domain.rulebook.prices import BLOCKED, Price
from billcap.domain.rulebook.rates import Rate
from billcap.domain.rulebook.tariffs import Allowance
from billcap.domain.values.calendar import Span, midnight
from billcap.domain.values.commitments import Commitment, lapses
from billcap.domain.values.records import Record

_COVERED = 0, 0, 0  # what is billed, its cost and its charge, when allowances leave nothing


class Quote(Struct, frozen=True, gc=False):
    """How a record would be rated."""

    clauses: Clauses
    rate_name: str | None
    rate: Rate | None
    price: Price | None  # None with no rate, a blocked row, or no charge for the carrier's price
    priced_by: TariffVersion

    def deck_row(self, record: Record, zone: tzinfo) -> Match | None:
        if not (self.rate and (deck := self.rate.deck_prices)):
            return None
        return deck.match(record.to, record.start.astimezone(zone), record.charge_code)


class Charge(Struct, frozen=True, gc=False):
    """What a record cost, and why. Allowances and limits are (name, amount) pairs."""

    drawn: tuple[tuple[str, int], ...]
    billed: int  # the quantity priced, after increments or blocks
    cost: int  # of that quantity, before the minimum and rounding
    usage: int
    daily_fee: int
    service: int
    waived: tuple[tuple[str, int], ...]
    carried: tuple[tuple[str, int], ...]


class Fold:
    """Adds records to `period.balance`, under the period's settings as they are now."""

    def __init__(
        self, period: Period, span: Span, commitments: list[Commitment], catalogue: Catalogue
    ) -> None:
        self.terms = catalogue.terms_of(period)
        self.tariff = tariff = self.terms.tariff
        self.amounts = {
            allowance.name: allowance_amount(allowance, period, span)
            for allowance in tariff.allowances
            if allowance.option is None or allowance.option in period.plan.options
        }
        self._minimum, self._step = tariff.minimum_call_charge, tariff.round_calls_up_to
        self._catalogue = catalogue
        self._version = period.plan.tariff, period.version
        self._balance = period.balance
        self._account_terms = period.account_terms
        self._first_day = span.first_day
        self._repriced = {name for name, b in period.breaches.items() if b.status == "repriced"}
        self._gauges = {n: Gauge(n, limit, period, span) for n, limit in self.terms.limits.items()}
        self._ending = {allowance.name for allowance in tariff.allowances_ending_with_term}
        self._lapses = [
            (midnight(starts, tariff.zone), midnight(ends, tariff.zone) if ends else None)
            for starts, ends in (lapses(commitments) if self._ending else ())
        ]

    def quote(self, record: Record, local_time: datetime, fallback: TariffVersion) -> Quote:
        """Under the period's tariff, or under `fallback` for a record that it cannot count."""
        clauses = self.terms.clauses_for(record, local_time)
        name, rate, price = clauses.flat_rate or clauses.rate_for(record, local_time)
        quote = Quote(clauses, name, rate, price, self._version)
        if price is None and fallback != self._version and not self.can_count(record, quote):
            other = self._catalogue.terms(*fallback).clauses_for(record, local_time)
            name, rate, price = other.rate_for(record, local_time)
            if price is not None:
                name = f"{name} of {fallback[0]} v{fallback[1]}"
                return Quote(clauses, name, rate, price, fallback)
        return quote

    def can_count(self, record: Record, quote: Quote) -> bool:
        if quote.price is not None or quote.clauses.is_emergency or record.is_empty:
            return True
        if self.blocking(record, quote):  # even under an unlimited allowance
            return False
        is_received = record.direction == "in" and record.kind != "data"
        if is_received and not (record.visited or record.charge or quote.rate_name):
            return True
        held = (each for each in quote.clauses.allowances if self.holds(each.name, record.start))
        return any(allowance.amount is None or allowance.pooled for allowance in held)

    def blocking(self, record: Record, quote: Quote) -> str | None:
        """The prefix or charge code that the rate's deck blocks, if that is why it has no price."""
        if quote.price is not None or not self.terms.blocks_some:
            return None
        row = quote.deck_row(record, self.tariff.zone)
        return row.key if row and row.price is BLOCKED else None

    def holds(self, allowance: str, moment: datetime) -> bool:
        """Whether the line has this allowance then."""
        has_lapsed = allowance in self._ending and self._is_out_of_term(moment, moment)
        return allowance in self.amounts and not has_lapsed

    def holds_in(self, allowance: str, span: Span) -> bool:
        """Whether it has it on any day of the period."""
        last_day = midnight(span.last_day, self.tariff.zone)
        has_lapsed = allowance in self._ending and self._is_out_of_term(span.start, last_day)
        return allowance in self.amounts and not has_lapsed

    def has_left(self, allowance: Allowance, moment: datetime) -> bool:
        if not self.holds(allowance.name, moment):
            return False
        if allowance.pooled:
            return not (self._account_terms and allowance.name in self._account_terms.spent)
        amount = self.amounts[allowance.name]
        return amount is None or self._balance.allowances.get(allowance.name, 0) < amount

    def add(self, record: Record, local_time: datetime, place: int, quote: Quote) -> Charge:
        clauses, balance, kind, quantity = (
            quote.clauses,
            self._balance,
            record.kind,
            record.quantity,
        )
        balance.records += 1
        balance.quantities[kind] = balance.quantities.get(kind, 0) + quantity
        if balance.newest is None or record.start > balance.newest:
            balance.newest = record.start
        if record.visited:
            balance.roaming_days |= self._day_bit(local_time)
        if kind == "call" and record.direction == "out":
            balance.calls_out += 1
            balance.seconds_out += quantity
            for share in clauses.shares:
                step = quantity if share.by == "seconds" else 1
                balance.shares[share.name] = balance.shares.get(share.name, 0) + step
        if clauses.is_emergency:
            return Charge((), 0, 0, 0, 0, 0, (), ())

        drawn, left = self._draw(record, clauses) if clauses.allowances else ((), quantity)
        billed, cost, usage = self._price(record, left, quote) if left or not quantity else _COVERED
        daily_fee = self._daily_fees(local_time, clauses) if clauses.daily_fees else 0
        if service := record.service_charge and service_part(record, self.tariff):
            balance.service += service

        waived: tuple[tuple[str, int], ...] = ()
        carried: tuple[tuple[str, int], ...] = ()
        parts = [usage, daily_fee, service]
        for name in clauses.limits if usage or daily_fee or service else clauses.quantity_limits:
            forgiven, moved = self._gauges[name].count(record, local_time, place, parts)
            if forgiven:
                waived += ((name, forgiven),)
            if moved:
                carried += ((name, moved),)
        charge = Charge(drawn, billed, cost, usage, daily_fee, service, waived, carried)
        if clauses.account_counters:
            self._count_for_account(record, clauses, charge)
        return charge

    def _count_for_account(self, record: Record, clauses: Clauses, charge: Charge) -> None:
        """After the line's own waivers. What it carries over is still owed, and so counts."""
        parts, balance = [charge.usage, charge.daily_fee, charge.service], self._balance
        for name, amount in charge.waived:
            self._gauges[name].take(amount, parts)
        for key, indexes in clauses.account_counters:
            if counted := record.quantity if indexes is None else sum(parts[n] for n in indexes):
                balance.for_account = totals = balance.for_account or {}
                totals[key] = totals.get(key, 0) + counted

    def _is_out_of_term(self, first: datetime, last: datetime) -> bool:
        return any(start <= first and not (end and end <= last) for start, end in self._lapses)

    def _draw(self, record: Record, clauses: Clauses) -> tuple[tuple[tuple[str, int], ...], int]:
        """What each allowance covers, and what is left to price."""
        used = self._balance.allowances
        drawn: tuple[tuple[str, int], ...] = ()
        left = record.quantity
        for allowance in clauses.allowances:
            name = allowance.name
            if not left or name not in self.amounts:
                continue
            if name in self._ending and not self.holds(name, record.start):
                continue
            amount, before, covered = self.amounts[name], used.get(name, 0), left
            if amount is not None and before + left > amount and allowance.runs_out:
                covered, beyond = amount - before, self._balance.beyond
                beyond[name] = beyond.get(name, 0) + left - covered
            used[name] = before + covered
            if name in self._repriced:
                break
            if covered:
                drawn += ((name, covered),)
                left -= covered
        return drawn, left

    def _price(self, record: Record, left: int, quote: Quote) -> tuple[int, int, int]:
        if quote.rate_name is None or quote.price is None:
            return 0, 0, 0
        try:
            total = self._balance.rates[quote.rate_name][record.kind]
        except KeyError:
            total = self._balance.rates.setdefault(quote.rate_name, {})[record.kind] = RateTotal()
        billed, cost = price_usage(record, left, quote.price, total.quantity)
        usage = cost
        if record.kind == "call":
            if (least := quote.price.minimum_charge) and billed:
                usage = max(cost, least)
            usage = call_charge(usage, self._minimum, self._step)
        total.records += 1
        total.quantity += left
        total.amount += usage
        return billed, cost, usage

    def _daily_fees(self, local_time: datetime, clauses: Clauses) -> int:
        balance, day, charged = self._balance, self._day_bit(local_time), 0
        for name, fee in clauses.daily_fees:
            days = balance.fee_days.get(name, 0)
            if not days & day:
                balance.fee_days[name] = days | day
                balance.daily_fees[name] = balance.daily_fees.get(name, 0) + fee.price
                charged += fee.price
        return charged

    def _day_bit(self, local_time: datetime) -> int:
        return 1 << (local_time.date() - self._first_day).days
