"""May this line do that now?"""

from billcap.domain.line.bars import Restriction, restrictions
from billcap.domain.line.draft import Draft
from billcap.domain.line.sparing import costs_nothing
from billcap.domain.rulebook.barring import no_bar_stops, stops
from billcap.domain.rulebook.limits import Limit
from billcap.domain.rulebook.schema import Name, Schema
from billcap.domain.rulebook.selectors import Traffic
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.errors import Invalid
from billcap.domain.values.numbering.dialling import read_dialled
from billcap.domain.values.numbering.numbers import is_helpline
from billcap.domain.values.records import Direction, Kind, Record, read_visited


class Question(Schema):
    kind: Kind = "call"
    to: Name | None = None
    direction: Direction = "out"
    visited: Name | None = None
    service: Name | None = None  # a network service that the traffic belongs to


def stopped_by(draft: Draft, question: Question) -> list[str]:
    """The limits and standing bars that forbid it, and `blocked` if a deck does."""
    traffic = read_traffic(draft, question.kind, question.direction, question.to, question.visited)
    causes = causes_stopping(draft, traffic, question.service)
    return [*causes, "blocked"] if _is_blocked(draft, traffic) else causes


def _is_blocked(draft: Draft, traffic: Traffic) -> bool:
    """Its record would be rejected, so nobody would pay for it."""
    period = draft.current
    if not draft.terms(period).blocks_some or is_never_stopped(draft, traffic):
        return False
    visited = traffic.country if traffic.roaming else None
    record = Record("", "", draft.now, traffic.kind, 1, traffic.to, traffic.direction, visited, 0)
    fold, newest = draft.fold(period), max(draft.newest_version, period.version)
    quote = fold.quote(record, draft.now.astimezone(fold.tariff.zone), (period.plan.tariff, newest))
    return fold.blocking(record, quote) is not None


def read_traffic(
    draft: Draft, kind: Kind, direction: Direction, to: str | None, visited: str | None
) -> Traffic:
    plan = draft.terms(draft.current).tariff.numbering
    try:
        country = read_visited(visited, plan) if visited else None
    except Invalid as error:
        raise Invalid(f"visited: {error}") from None
    return Traffic.of(kind, direction, read_dialled(to or "", plan, country), country, plan)


def causes_stopping(draft: Draft, traffic: Traffic, service: str | None = None) -> list[str]:
    causes = (
        restriction.cause
        for restriction in restrictions(draft)
        if stops(restriction.bar, traffic) and not _spares(draft, restriction, traffic, service)
    )
    stopping = list(dict.fromkeys(causes))
    return [] if stopping and is_never_stopped(draft, traffic) else stopping


def is_never_stopped(draft: Draft, traffic: Traffic) -> bool:
    """True of emergency numbers and helplines."""
    return no_bar_stops(draft.terms(draft.current).tariff, traffic)


def would_stop(tariff: Tariff, limit: Limit, traffic: Traffic) -> bool:
    """Whether the limit's bar would stop this traffic, if it were not covered or free."""
    is_spared = _is_customer_service(tariff, limit, traffic) or (
        traffic.kind != "data" and is_helpline(traffic.to)
    )
    return not is_spared and any(stops(bar, traffic) for bar in limit.bars)


def _spares(draft: Draft, restriction: Restriction, traffic: Traffic, service: str | None) -> bool:
    if restriction.limit is None:
        return False
    tariff, limit = draft.terms(draft.current).tariff, restriction.limit
    if service in tariff.exempt_services or _is_customer_service(tariff, limit, traffic):
        return True
    return costs_nothing(draft, limit, traffic)


def _is_customer_service(tariff: Tariff, limit: Limit, traffic: Traffic) -> bool:
    return "customer-service" in limit.allows and traffic.to in tariff.customer_service_numbers
