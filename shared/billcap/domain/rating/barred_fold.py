"""The fold of a period in which a bar has stood. Other periods pay nothing for this."""

from datetime import datetime, timedelta

from billcap.domain.rating.account_terms import OF_ACCOUNT
from billcap.domain.rating.clauses import Catalogue, Clauses
from billcap.domain.rating.fold import Charge, Fold, Quote
from billcap.domain.rating.periods import Period
from billcap.domain.rating.readings import Increase
from billcap.domain.rating.spells import Cost, Spell
from billcap.domain.rulebook.barring import no_bar_stops, stops
from billcap.domain.rulebook.selectors import Traffic
from billcap.domain.values.calendar import Span
from billcap.domain.values.commitments import Commitment
from billcap.domain.values.records import Record

_LONGEST_UNREAD = timedelta(days=1)  # from a session's start to its first reading


class BarredFold(Fold):
    """Also totals what a bar should have stopped, against the oldest one that should."""

    def __init__(
        self, period: Period, span: Span, commitments: list[Commitment], catalogue: Catalogue
    ) -> None:
        super().__init__(period, span, commitments, catalogue)
        self._spells = period.spells

    def add(self, record: Record, local_time: datetime, place: int, quote: Quote) -> Charge:
        charge = super().add(record, local_time, place, quote)
        began = _earliest_use(record)
        for spell in self._spells:
            stood = spell.should_hold(began, place) and spell.should_hold(record.start, place)
            if stood and self._stops(spell, record, began, place, quote, charge):
                rated = charge.usage + charge.daily_fee + charge.service
                cost = Cost(1, rated, sum(amount for _, amount in charge.waived))
                costs = self._balance.after_bar or {}
                self._balance.after_bar = costs | {spell.id: costs.get(spell.id, Cost()) + cost}
                break
        return charge

    def _stops(
        self,
        spell: Spell,
        record: Record,
        began: datetime,
        place: int,
        quote: Quote,
        charge: Charge,
    ) -> bool:
        """As `permission` would have answered when the record began."""
        tariff = self.tariff
        traffic = Traffic.of(
            record.kind, record.direction, record.to, record.visited, tariff.numbering
        )
        if not any(stops(bar, traffic) for bar in spell.bars) or no_bar_stops(tariff, traffic):
            return False
        if "customer-service" in spell.allows and record.to in tariff.customer_service_numbers:
            return False
        if charge.daily_fee and spell.minds_fees and self._is_counted(spell.cause, quote.clauses):
            return True
        if "free" in spell.allows and quote.price is not None and quote.price.is_free:
            return False
        allowances = quote.clauses.allowances
        return not any(spell.lets_through(each.name, began, place) for each in allowances)

    def _is_counted(self, cause: str, clauses: Clauses) -> bool:
        """By the limit behind a bar. One that has since gone is taken to have counted all."""
        name = cause.removeprefix(OF_ACCOUNT)
        if name == cause:
            return name in clauses.limits or name not in self.terms.limits
        counting = (counter.key for counter in clauses.account_counters)
        return name in counting or name not in self.terms.account_limits


def _earliest_use(record: Record) -> datetime:
    """What a reading adds was used at some time after the reading before."""
    if not isinstance(record, Increase):
        return record.start
    return record.since + timedelta.resolution if record.since else record.start - _LONGEST_UNREAD
