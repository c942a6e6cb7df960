"""A period as it would be, were some grants used in full: the fold, on a copy of its balance."""

from collections.abc import Iterable
from datetime import datetime

from msgspec.structs import replace

from billcap.domain.line.draft import Draft
from billcap.domain.line.grants.grant import Grant
from billcap.domain.rating.checkpoints import copy_of
from billcap.domain.rating.fold import Quote
from billcap.domain.rating.periods import Period
from billcap.domain.rulebook.prices import Price
from billcap.domain.values.records import Record

Use = tuple[Record, datetime, Quote]  # a grant, ready to be folded, with its local time

NO_ESTIMATE = Price(0, None, None, None, None, None)


class Holdings:
    """Of the period that holds a moment. A grant belongs where its record would."""

    def __init__(self, draft: Draft, moment: datetime) -> None:
        self._draft, calendar = draft, draft.state.calendar
        self.period = draft.current
        if moment < draft.span(self.period).start:
            self.period = draft.period(calendar.span(calendar.day_of(moment)).first_day)
        self.fold, self._span = draft.fold(self.period), draft.span(self.period)
        self._zone = calendar.zone
        self._fallback = self.period.plan.tariff, max(draft.newest_version, self.period.version)

    def use_of(self, record: Record) -> Use:
        local_time = record.start.astimezone(self._zone)
        quote = self.fold.quote(record, local_time, self._fallback)
        if quote.price is None:  # it may lack only the carrier's charge
            charged = self.fold.quote(replace(record, charge=0), local_time, self._fallback)
            if charged.price is not None:
                quote = replace(charged, price=_estimated(charged.price))
            elif quote.rate is None:  # or the charge code, which also comes only with the record
                quote = _by_charge_code(quote)
        return record, local_time, quote

    def uses_of(self, grants: Iterable[Grant]) -> list[Use]:
        now, start, end = self._draft.now, self._span.start, self._span.end
        records = [grant.as_record(now) for grant in grants]
        return [self.use_of(r) for r in records if r.quantity and start <= r.start < end]

    def folded(self, period: Period, uses: Iterable[Use]) -> Period:
        copy = replace(period, balance=copy_of(period.balance))
        add, place = self._draft.fold(copy).add, self._draft.state.entries
        for record, local_time, quote in uses:
            add(record, local_time, place, quote)
        return copy

    def with_carry_from(self, grants: Iterable[Grant]) -> Period:
        """The period, with what those that began in the one before would carry into it."""
        if all(limit.overshoot != "carry" for limit in self.fold.terms.limits.values()):
            return self.period
        if not (older := [grant for grant in grants if grant.start < self._span.start]):
            return self.period
        before = Holdings(self._draft, older[-1].start)
        carried = before.folded(before.period, before.uses_of(older)).balance.carried_out
        period = self.folded(self.period, ())
        for name in carried.keys() & period.balance.limits.keys():
            more = carried[name] - before.period.balance.carried_out.get(name, 0)
            period.balance.limits[name].used += more
        return period


def _by_charge_code(quote: Quote) -> Quote:
    for name, rate in quote.clauses.rates:
        if rate.deck and rate.deck.keyed_by == "charge_code":
            return replace(quote, rate_name=name, rate=rate, price=_estimated(rate.own_price))
    return quote


def _estimated(price: Price) -> Price:
    return NO_ESTIMATE if price.estimate is None else replace(NO_ESTIMATE, each=price.estimate)
