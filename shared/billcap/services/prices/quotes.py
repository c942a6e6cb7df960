"""What a call, message or data session would cost: the real fold, on a copy of a balance."""

from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from typing import Annotated, NamedTuple

from msgspec.structs import replace
from pydantic import Field

from billcap.config.words.phrases import exact, listed
from billcap.domain.account.counting import totals_without
from billcap.domain.account.figures import Figures
from billcap.domain.line.decide import as_of_now
from billcap.domain.line.draft import Draft, blank_period
from billcap.domain.line.membership.following import account_day
from billcap.domain.line.membership.shares import share_of
from billcap.domain.line.permission import causes_stopping
from billcap.domain.line.state import Opening
from billcap.domain.rating.account_terms import OF_ACCOUNT
from billcap.domain.rating.checkpoints import copy_of
from billcap.domain.rating.fold import Fold
from billcap.domain.rating.ledger import TariffVersion
from billcap.domain.rating.periods import Period, Plan
from billcap.domain.rulebook.schema import Money, Name, Schema
from billcap.domain.rulebook.selectors import Traffic
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.calendar import Calendar
from billcap.domain.values.errors import Invalid, nearest, shown
from billcap.domain.values.money import MICROS, divide_up
from billcap.domain.values.output import Micros, Report
from billcap.domain.values.quantities import Unit, read_quantity
from billcap.domain.values.records import FIELDS, UNIT_OF, Direction, Kind, Record, read_record
from billcap.services.accounts import changes as accounts
from billcap.services.backend import Backend, now
from billcap.services.lines.changes import context_for
from billcap.services.lines.finding import find_line
from billcap.services.lines.views import view
from billcap.services.prices.quote_reasons import Reason, Trial, reasons_for

_USUAL = {"seconds": "1min", "messages": "1msg", "bytes": "1GB"}
_FURTHEST_AHEAD = timedelta(days=366)


class Use(Schema):
    """Described as a record is. `quantity` is such as "5min", and `start` is now by default."""

    kind: Kind = "call"
    to: Name | None = None
    quantity: Name | None = None
    direction: Direction = "out"
    visited: Name | None = None
    start: Name | None = None
    charge: Money | None = None
    service_charge: Money | None = None
    charge_code: Name | None = None


class UseOnTariff(Use):
    options: Annotated[str, Field(description="The line's, with commas between.")] = ""


class Quotation(Report):
    """Money is exact, and null if the use has no price."""

    tariff: str
    version: int
    currency: str
    start: datetime  # in the tariff's time zone
    to: str
    quantity: int
    unit: Unit
    rate: str | None
    is_estimate: bool  # of the carrier's price
    rated: Micros | None
    cost: Micros | None  # what is rated, less what a limit waives
    cost_with_vat: Micros | None
    cost_beyond_allowances: Micros | None  # if it draws on one that can run out
    pool_charge: Micros  # what it adds to the account's bill, apart from `cost`
    waived_by_account: Micros
    barred_by: list[str]
    says: str
    why: list[Reason]


class _Bill(NamedTuple):
    """The period that the use would fall in."""

    period: Period
    fold: Callable[[Period], Fold]
    fallback: TariffVersion
    place: int = 0
    account: Callable[[Period], Figures] | None = None  # were the period to be this


def quote_on_tariff(backend: Backend, name: str, use: UseOnTariff) -> Quotation:
    """At its newest prices, for a line of one channel with no limits and nothing used."""
    catalogue = backend.configs.catalogue(now(), fresh=True)
    version = catalogue.newest
    tariff = catalogue.rulebook(version).tariff(name)
    record = _record(use, tariff)
    options = tuple(filter(None, map(str.strip, use.options.split(","))))
    if unknown := [each for each in options if each not in options_of(tariff)]:
        hint = nearest(unknown[0], options_of(tariff))
        raise Invalid(f"options: {name} has no option {shown(unknown[0])}{hint}")
    day = record.start.astimezone(tariff.zone).date()
    span = Calendar(day.replace(day=1), 1, None, None, tariff.zone).span(day)
    period = blank_period(Opening(Plan(name, options), version, 1, {}), span)
    fold = partial(Fold, span=span, commitments=[], catalogue=catalogue)
    return _quotation(record, _Bill(period, fold, (name, version)), barred_by=[])


def quote_for_line(backend: Backend, name: str, use: Use) -> Quotation:
    """After all that it has used so far, in the period that holds the start."""
    head = find_line(backend, name)
    draft = view(backend, head)
    record = _record(use, draft.terms(draft.current).tariff)
    if record.start > draft.now + _FURTHEST_AHEAD:
        raise Invalid("start: is more than a year ahead")
    if record.start > draft.now:
        draft = as_of_now(head.state, context_for(backend, head, record.start))
    state, day = draft.state, draft.state.calendar.day_of(record.start)
    if day < state.start or (state.ends and day >= state.ends):
        life = f"starts on {state.start}" if day < state.start else f"ends on {state.ends}"
        raise Invalid(f"start: {state.id} {life}")
    period = draft.period(state.calendar.span(day).first_day)
    plan = draft.terms(period).tariff.numbering
    traffic = Traffic.of(record.kind, record.direction, record.to, record.visited, plan)
    is_past = use.start and record.start < draft.now
    fallback, account = (period.plan.tariff, draft.newest_version), _account(backend, draft, period)
    bill = _Bill(period, draft.fold, fallback, state.entries, account)
    return _quotation(record, bill, [] if is_past else causes_stopping(draft, traffic))


def options_of(tariff: Tariff) -> list[str]:
    return sorted({*tariff.options, *(each.option for each in tariff.allowances if each.option)})


def _account(backend: Backend, line: Draft, period: Period) -> Callable[[Period], Figures] | None:
    """Its other lines count as they last reported. None if it keeps no figures for that period."""
    if not (period.account and line.state.tie):
        return None
    account = accounts.as_of_now(backend, backend.accounts.head(period.account))
    if (own := account.period(account_day(line, period.first_day))) is None:
        return None
    others = totals_without(account, own, line.state.key)
    return lambda folded: Figures(own, account.catalogue, others + share_of(line, folded))


def _record(use: Use, tariff: Tariff) -> Record:
    unit = UNIT_OF[use.kind]
    try:
        quantity = read_quantity(use.quantity or _USUAL[unit])
    except Invalid as error:
        raise Invalid(f"quantity: {error}") from None
    if quantity.measure != unit:
        raise Invalid(f"quantity: for {use.kind}, give one such as {_USUAL[unit]}")
    if use.kind != "data" and use.direction == "out" and not (use.to or use.charge_code):
        raise Invalid("to: give the number that is dialled")
    given = {key: value for key, value in use.written().items() if key in FIELDS}
    fields = {"id": "quote", "kind": use.kind, "start": now().isoformat(), unit: quantity.value}
    return read_record(fields | given, "", tariff.zone, tariff.numbering)


def _try(record: Record, bill: _Bill, is_used_up: bool = False) -> Trial:
    copy = replace(bill.period, balance=copy_of(bill.period.balance))
    fold = bill.fold(copy)
    if is_used_up:
        copy.balance.allowances |= {name: n for name, n in fold.amounts.items() if n is not None}
    before, local_time = copy_of(copy.balance), record.start.astimezone(fold.tariff.zone)
    quote, carriers = fold.quote(record, local_time, bill.fallback), None
    if quote.price is None:  # it may lack only the carrier's charge
        carriers = fold.quote(replace(record, charge=0), local_time, bill.fallback).price
    if carriers and carriers.estimate is not None:
        quote = replace(quote, price=replace(carriers, each=carriers.estimate, markup=None))
    can_count = fold.can_count(record, quote)
    charge = fold.add(record, local_time, bill.place, quote) if can_count else None
    account = (bill.account(bill.period), bill.account(copy)) if bill.account else None
    return Trial(record, fold, before, copy, quote, charge, carriers, account)


def _quotation(record: Record, bill: _Bill, barred_by: list[str]) -> Quotation:
    trial = _try(record, bill)
    tariff, cost = trial.fold.tariff, trial.cost
    drawn = dict(trial.charge.drawn) if trial.charge else {}
    can_run_out = any(
        each.name in drawn and each.amount and each.runs_out for each in tariff.allowances
    )
    beyond = _try(record, bill, is_used_up=True).rated if can_run_out else None
    with_vat = None
    if cost is not None and tariff.vat_percent is not None:
        with_vat = cost + divide_up(cost * tariff.vat_percent, 100 * MICROS)
    return Quotation(
        tariff=bill.period.plan.tariff,
        version=bill.period.version,
        currency=tariff.currency,
        start=record.start.astimezone(tariff.zone),
        to=record.to,
        quantity=record.quantity,
        unit=UNIT_OF[record.kind],
        rate=trial.quote.rate_name,
        is_estimate=trial.is_estimate,
        rated=trial.rated,
        cost=cost,
        cost_with_vat=with_vat,
        cost_beyond_allowances=beyond,
        pool_charge=trial.pool_charge,
        waived_by_account=trial.waived_by_account,
        barred_by=barred_by,
        says=_headline(trial, with_vat, beyond, barred_by),
        why=list(reasons_for(trial, with_vat)),
    )


def _headline(trial: Trial, with_vat: int | None, beyond: int | None, barred_by: list[str]) -> str:
    money, cost = partial(exact, currency=trial.fold.tariff.currency), trial.cost
    if cost is None and trial.carriers:
        said = "Its price is the carrier's, which is not known until the carrier reports it."
    elif cost is None:
        said = "It has no price, so its record would be rejected."
    elif not cost:
        said = "It would cost nothing."
    else:
        vat = "excluding VAT" if with_vat is None else f"or {money(with_vat)} with VAT"
        said = f"It would cost {'about ' if trial.is_estimate else ''}{money(cost)}, {vat}."
    if beyond is not None and beyond != trial.rated:
        said += f" With no allowance left, it would be {money(beyond)} excluding VAT."
    if trial.pool_charge:
        said += f" But it adds {money(trial.pool_charge)} to the account's charge beyond its pool."
    if trial.waived_by_account:
        said += f" The account's limit would then waive {money(trial.waived_by_account)}."
    if barred_by:
        causes = (cause.replace(OF_ACCOUNT, "its account's ") for cause in barred_by)
        bar = f"The line is barred from this by {listed(causes)}."
        return f"{bar} If it went through, {said[0].lower()}{said[1:]}"
    return said
