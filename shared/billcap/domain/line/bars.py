"""Which bars stand on a line, and what the network is told about them."""

from datetime import date
from typing import NamedTuple

from billcap.domain.line.day_limits import drop_loose_latches, next_window
from billcap.domain.line.draft import Draft
from billcap.domain.line.network.unapplied import note_applied, note_replaced, note_unanswered
from billcap.domain.line.outside_limits import outside_of
from billcap.domain.line.sparing import barring_limits, costless_clauses, counted_unpaid_fees
from billcap.domain.line.state import Command
from billcap.domain.rulebook.limits import Bar, Limit
from billcap.domain.values.calendar import add_months
from billcap.domain.values.errors import Refused
from billcap.domain.values.events import Fact
from billcap.domain.values.money import format_money
from billcap.domain.values.quantities import Amount

_LONGEST_FORECAST_MONTHS = 1200


class Restriction(NamedTuple):
    bar: Bar
    cause: str  # a limit's name, "account:" and one's, a standing bar's own, or "ended"
    limit: Limit | None = None


def restrictions(draft: Draft) -> list[Restriction]:
    if draft.has_ended:
        return [Restriction("outgoing", "ended"), Restriction("roaming", "ended")]
    limits = barring_limits(draft).items()
    return [
        *(Restriction(bar, cause, limit) for cause, limit in limits for bar in limit.bars),
        *(Restriction(bar, bar) for bar in draft.state.standing_bars),
    ]


def review_limit_bars(draft: Draft) -> None:
    """A limit's bar stands exactly while it is in force and reached, or while it is latched."""
    state, period = draft.state, draft.current
    limits = draft.terms(period).limits
    before = state.barring
    if state.latches:
        drop_loose_latches(draft)
    state.barring = [
        name
        for name in limits
        if name in state.latches or (limits[name].bars and period.has_used(name, 100))
    ]
    for name in before:
        if name not in state.barring:
            facts = limit_facts(draft, name) if name in limits else {}
            still_barred = "barred" in state.watches()
            draft.emit("bar-lifted", name, period, of="limit", still_barred=still_barred, **facts)
    for name in state.barring:
        if name not in before:
            event = draft.emit("bar-placed", name, period, of="limit", **limit_facts(draft, name))
            state.notices[name] = event.sequence


def announce_retained_bars(draft: Draft) -> None:
    """As a period begins: the bars that what was carried into it keeps."""
    state, period = draft.state, draft.current
    limits = draft.terms(period).limits
    for name in state.barring:
        if period.carried_in.get(name) and period.has_used(name, 100) and limits[name].bars:
            event = draft.emit("bar-retained", name, period, of="limit", **limit_facts(draft, name))
            state.notices[name] = event.sequence


def limit_facts(draft: Draft, name: str) -> dict[str, Fact]:
    period = draft.current
    terms, amount = draft.terms(period), period.amount_of(name)
    limit = terms.limits[name]
    is_gone = amount is None and name not in draft.state.coming_limits
    facts: dict[str, Fact] = {
        "bars": ",".join(limit.bars),
        "allows": ",".join(limit.allows),
        "measure": limit.measure,
        "currency": terms.tariff.currency,
        "amount": None if amount is None else Amount(limit.measure, amount).figure(),
        "used": Amount(limit.measure, period.used_of(name)).figure(),
        "resets_on": None if is_gone else lifts_on(draft, name).isoformat(),
        # Any limit's carry-over can keep the line barred after this one's date.
        "carries_over": any(
            terms.limits[each].overshoot == "carry" and bool(terms.limits[each].bars)
            for each in period.amounts_in_force()
        ),
    }
    return facts | (
        _day_facts if limit.window == "day" or name in draft.state.latches else _outside_facts
    )(draft, name)


def _day_facts(draft: Draft, name: str) -> dict[str, Fact]:
    limit = draft.terms(draft.current).limits[name]
    facts: dict[str, Fact] = {"window": "day", "latches": limit.latches, "carries_over": False}
    if latch := draft.state.latches.get(name):
        facts |= {
            "latched_on": latch.day.isoformat(),
            "amount": Amount(limit.measure, latch.amount).figure(),
            "used": Amount(limit.measure, latch.used).figure(),
            "resets_on": None,
        }
    return facts


def _outside_facts(draft: Draft, name: str) -> dict[str, Fact]:
    """Only for a limit that a customer could take to cover the whole bill."""
    limit = draft.terms(draft.current).limits[name]
    if limit.counts or limit.measure != "money":
        return {}
    if not (outside := outside_of(draft, draft.current, name)):
        return {}
    return {"outside": format_money(sum(outside.values())), "outside_reasons": ", ".join(outside)}


def lifts_on(draft: Draft, name: str) -> date:
    """The first day on which this limit will have room again, if nothing more is used."""
    state, period = draft.state, draft.current
    if name in draft.terms(period).day_limits:
        return next_window(draft, name)
    carried = period.balance.carried_out.get(name, 0)
    months_filled = carried // state.coming_limits[name] if carried else 0
    months = min(months_filled, _LONGEST_FORECAST_MONTHS)
    end_day = draft.span(period).end_day
    return add_months(end_day, months, state.line.cycle_day) if months else end_day


def place_standing_bar(draft: Draft, bar: Bar, removal_fee: int = 0) -> None:
    if bar not in draft.state.standing_bars:
        draft.state.standing_bars[bar] = removal_fee
        draft.emit("bar-placed", bar, draft.current, of="standing", bars=bar)


def place_bars_that_come_with(draft: Draft, limit: Limit, declined: tuple[Bar, ...] = ()) -> None:
    for bar, removal_fee in limit.comes_with.items():
        if bar not in draft.state.line.without_bars + declined:
            place_standing_bar(draft, bar, removal_fee)


def review_command(draft: Draft) -> None:
    network, wanted = draft.state.network, _command(draft)
    if wanted != network.command and not draft.state.is_former:
        note_replaced(network, draft.now)
        network.command = wanted
        network.sequence += 1
        network.issued_at = draft.now
        network.chased = 0
        send_command(draft)


def chase_command(draft: Draft) -> None:
    network = draft.state.network
    if network.chase_at is None or network.chase_at > draft.now:
        return
    if draft.rulebook.network.acknowledge_within is None:  # switched off since it was sent
        network.chase_at, network.chased = None, 0
        return
    note_unanswered(network)
    if not network.chased:
        draft.emit("command-unacknowledged", None, draft.current, command=network.sequence)
    network.chased += 1
    send_command(draft)


def acknowledge_command(draft: Draft, sequence: int) -> None:
    """The network's word that it has applied the line's commands up to this one."""
    network = draft.state.network
    if sequence > network.sequence:
        raise Refused("not-found", f"the last command for {draft.state.id} is {network.sequence}")
    note_applied(network, sequence)
    network.acknowledged = max(network.acknowledged, sequence)
    if network.acknowledged == network.sequence:
        network.chase_at, network.chased = None, 0


def send_command(draft: Draft) -> None:
    draft.sends_command = True
    network, patience = draft.state.network, draft.rulebook.network.acknowledge_within
    awaited = patience is not None and network.acknowledged < network.sequence
    network.chase_at = draft.now + patience if patience and awaited else None


def _command(draft: Draft) -> Command:
    state = draft.state
    if not (state.barring or state.standing_bars or state.tie or draft.has_ended):
        return Command()
    standing = restrictions(draft)
    let_through: dict[Bar, list[str]] = {}
    forwardings: set[int] = set()
    for restriction in standing:
        spared = _spared(draft, restriction)
        # Where two causes hold one bar, only what both spare gets through.
        earlier = let_through.get(restriction.bar, spared)
        let_through[restriction.bar] = [each for each in earlier if each in spared]
        forwardings.update(restriction.limit.suspends_forwardings if restriction.limit else ())
    numbers = draft.terms(draft.current).tariff.customer_service_numbers
    names_them = any("customer-service" in spared for spared in let_through.values())
    return Command(
        dict(sorted(let_through.items())),
        tuple(numbers) if names_them else (),
        tuple(sorted(forwardings)),
        draft.has_ended,
        _unpaid_daily_fees(draft, standing, let_through),
    )


def _unpaid_daily_fees(
    draft: Draft, standing: list[Restriction], let_through: dict[Bar, list[str]]
) -> dict[Bar, list[str]]:
    fees: dict[Bar, set[str]] = {}
    for bar, _, limit in standing:
        if limit and any(each.startswith(("allowance:", "free:")) for each in let_through[bar]):
            fees.setdefault(bar, set()).update(counted_unpaid_fees(draft, limit))
    return {bar: sorted(names) for bar, names in sorted(fees.items()) if names}


def _spared(draft: Draft, restriction: Restriction) -> list[str]:
    spared = ["emergency", "helplines"]
    if restriction.bar != "roaming":
        spared.append("incoming")
    if restriction.limit is None:
        return spared
    if "customer-service" in restriction.limit.allows:
        spared.append("customer-service")
    services = draft.terms(draft.current).tariff.exempt_services
    return spared + costless_clauses(draft, restriction.limit) + [f"service:{s}" for s in services]
