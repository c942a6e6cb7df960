"""Each record of a period with all that produced its charge: "why was I charged this?"."""

from collections.abc import Callable, Iterator
from datetime import datetime
from decimal import Decimal

from msgspec.structs import replace

from billcap.domain.line.draft import Draft
from billcap.domain.rating.fold import Charge, Quote
from billcap.domain.rating.ledger import Entry
from billcap.domain.rating.periods import Period
from billcap.domain.rating.readings import Increase
from billcap.domain.reports.wording import say_amount
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.money import format_money, minor_unit, rounded_money
from billcap.domain.values.output import Micros, Report
from billcap.domain.values.quantities import Unit
from billcap.domain.values.records import UNIT_OF, Direction, Kind, Record

_PER = {"call": "a minute", "data": "a GB", "sms": "a message", "mms": "a message"}


class Item(Report):
    place: int  # in the ledger: it only rises, and no correction or void moves it
    start: datetime  # in the tariff's time zone
    feed: str
    id: str
    revision: int
    kind: Kind
    direction: Direction
    to: str
    visited: str | None
    quantity: int
    unit: Unit
    allowances: dict[str, int]
    rate: str | None
    billed_quantity: int
    before_rounding: Micros
    usage: Micros
    daily_fee: Micros
    service: Micros
    rated: Micros
    waived: dict[str, Micros]
    carried: dict[str, Micros]
    why: str
    rounded: Decimal  # `rated` as people are shown it, so that a period's items add up
    running_total: int | None  # of a reading, whose `quantity` is what it added


def itemise(
    draft: Draft, period: Period, after: int = -1, skip: int = 0, rounded: bool = False
) -> Iterator[Item]:
    """In the ledger's order, which is the order in which allowances and limits met them.

    It begins after a place in the ledger, or once it has skipped so many records. If `rounded`,
    `why` is worded for people, with no fraction of the minor unit in any charge.
    """
    tariff, copy = draft.terms(period).tariff, replace(period)
    for entry, quote, charge in draft.replay(copy, after + 1, skip):
        if entry.place > after and copy.balance.records > skip:
            yield _item_of(entry, quote, charge, copy.balance.rated, tariff, rounded)


def _item_of(
    entry: Entry, quote: Quote, charge: Charge, rated_so_far: int, tariff: Tariff, rounded: bool
) -> Item:
    record, rated = entry.record, charge.usage + charge.daily_fee + charge.service
    before, after = (rounded_money(rated_so_far - n, tariff.currency) for n in (rated, 0))
    total = record.total if isinstance(record, Increase) else None
    reasons = list(_reasons(record, quote, charge, tariff, rounded))
    if total is not None:
        added = _said(record, record.quantity)
        reasons.insert(0, f"the session had used {_said(record, total)}, which adds {added}")
    return Item(
        place=entry.place,
        start=record.start.astimezone(tariff.zone),
        feed=record.feed,
        id=record.id,
        revision=record.revision,
        kind=record.kind,
        direction=record.direction,
        to=record.to,
        visited=record.visited,
        quantity=record.quantity,
        unit=UNIT_OF[record.kind],
        allowances=dict(charge.drawn),
        rate=quote.rate_name if quote.price else None,
        billed_quantity=charge.billed,
        before_rounding=charge.cost,
        usage=charge.usage,
        daily_fee=charge.daily_fee,
        service=charge.service,
        rated=rated,
        waived=dict(charge.waived),
        carried=dict(charge.carried),
        why="; ".join(reasons),
        rounded=after - before,
        running_total=total,
    )


def _reasons(
    record: Record, quote: Quote, charge: Charge, tariff: Tariff, rounded: bool
) -> Iterator[str]:
    def money(micros: int) -> str:
        return str(rounded_money(micros, tariff.currency)) if rounded else format_money(micros)

    for name, covered in charge.drawn:
        yield f"{_said(record, covered)} from the {name} allowance"
    left = record.quantity - sum(covered for _, covered in charge.drawn)
    if quote.clauses.is_emergency:
        yield "emergency traffic is free"
    elif left or not record.quantity:
        # A fraction is left unsaid, since the item's own figure may have carried it on.
        says_cost = quote.price and not (rounded and charge.cost % minor_unit(tariff.currency))
        cost = f" is {money(charge.cost)}" if says_cost else ""
        yield _pricing(record, left, quote, charge, tariff, money) + cost
    minimum = max(tariff.minimum_call_charge, (quote.price and quote.price.minimum_charge) or 0)
    if charge.usage and charge.cost < minimum and record.kind == "call":
        yield f"raised to the minimum charge, {money(charge.usage)}"
    elif charge.usage != charge.cost:
        yield f"rounded up to {money(charge.usage)}"
    if charge.daily_fee:
        yield f"daily fee of {money(charge.daily_fee)}, as the day's first"
    if charge.service:
        yield f"third party's service charge of {money(charge.service)}"
    for name, amount in charge.waived:
        yield f"{money(amount)} waived by {name}"
    for name, amount in charge.carried:
        yield f"{money(amount)} carried over by {name}"


def _pricing(
    record: Record,
    left: int,
    quote: Quote,
    charge: Charge,
    tariff: Tariff,
    money: Callable[[int], str],
) -> str:
    if (price := quote.price) is None:
        return "no rate applies, so free"
    row = quote.deck_row(record, tariff.zone)
    rate = ", ".join(filter(None, [quote.rate_name, row and row.key, row and row.band]))
    how = _said(record, left)
    if price.each is None:
        how += f" at the carrier's price of {money(record.charge or 0)} for the record"
        how += f" plus {format_money(price.markup * 100)}%" if price.markup else ""
    else:
        if record.kind == "data" and price.block:
            how += f" adds {_said(record, charge.billed)} to the period's whole blocks,"
        elif charge.billed != left:
            how += f" billed as {_said(record, charge.billed)}"
        how += f" at {format_money(price.each)} {_PER[record.kind]}"
        if record.kind == "call" and price.connection_fee:
            how += f" plus {format_money(price.connection_fee)} to connect"
    return f"{how} ({rate})"


def _said(record: Record, quantity: int) -> str:
    """As support would read it out. The item's own fields have the exact figures."""
    return say_amount(quantity, UNIT_OF[record.kind], currency="")
