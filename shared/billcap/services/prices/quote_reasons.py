"""The steps from a use to its cost, in the order that the fold takes them."""

from collections.abc import Iterator
from typing import NamedTuple

from billcap.config.words.phrases import capital, country_name, exact, percent
from billcap.config.words.prices import say_price
from billcap.config.words.selectors import CLASSES
from billcap.config.words.tariffs import say_beyond_pool
from billcap.domain.account.figures import Figures
from billcap.domain.rating.fold import Charge, Fold, Quote
from billcap.domain.rating.periods import Balance, Period
from billcap.domain.reports.wording import say_amount, say_used
from billcap.domain.rulebook.prices import Price
from billcap.domain.rulebook.tariffs import Allowance
from billcap.domain.values.numbering.dialling import class_of
from billcap.domain.values.output import Report
from billcap.domain.values.records import UNIT_OF, Record


class Reason(Report):
    about: str
    says: str


class Trial(NamedTuple):
    """A record, folded into a copy of a period."""

    record: Record
    fold: Fold
    before: Balance
    period: Period
    quote: Quote
    charge: Charge | None  # None if it would be rejected
    carriers: Price | None  # if its price is the carrier's, and no charge was given
    account: tuple[Figures, Figures] | None  # without it, and with it

    @property
    def pool_charge(self) -> int:
        if self.account is None:
            return 0
        return max(0, self.account[1].pool_charge - self.account[0].pool_charge)

    @property
    def waived_by_account(self) -> int:
        return max(0, self.account[1].waived - self.account[0].waived) if self.account else 0

    @property
    def is_estimate(self) -> bool:
        return bool(self.carriers and self.quote.price)

    @property
    def rated(self) -> int | None:
        return self.period.balance.rated - self.before.rated if self.charge else None

    @property
    def cost(self) -> int | None:
        waived = self.period.balance.waived - self.before.waived
        return None if self.rated is None else self.rated - waived

    def money(self, micros: int) -> str:
        return exact(micros, self.fold.tariff.currency)

    def amount(self, quantity: int) -> str:
        return say_amount(quantity, UNIT_OF[self.record.kind], "")


Steps = Iterator[tuple[str, str]]


def reasons_for(trial: Trial, with_vat: int | None) -> Iterator[Reason]:
    steps = [*_traffic(trial)]
    if trial.quote.clauses.is_emergency:
        steps.append(("Rate", "Emergency calls and messages are always free."))
    elif charge := trial.charge:
        steps += [*_allowances(trial, charge), *_pricing(trial, charge), *_extras(trial, charge)]
        steps += _limits(trial, charge)
        steps += _account_limits(trial, *trial.account) if trial.account else ()
    else:
        steps.append(("Rate", _rate(trial)))
    vat, cost = trial.fold.tariff.vat_percent, trial.cost
    if vat is not None and with_vat and cost:
        steps.append(("VAT", f"{percent(vat)} adds {trial.money(with_vat - cost)}."))
    return (Reason(about=about, says=says) for about, says in steps)


def _traffic(trial: Trial) -> Steps:
    record = trial.record
    if record.to:
        number_class = class_of(record.to, trial.fold.tariff.numbering, record.visited)
        yield "Number", f"{record.to} is classed among {CLASSES[number_class]}."
    if record.visited:
        yield "Where", f"The line is abroad, in {country_name(record.visited)}."


def _allowances(trial: Trial, charge: Charge) -> Steps:
    drawn, fold = dict(charge.drawn), trial.fold
    for allowance in trial.quote.clauses.allowances:
        name = allowance.name
        if not fold.holds(name, trial.record.start):
            lapsed = "has ended with the line's term"
            why = lapsed if name in fold.amounts else f"needs the option “{allowance.option}”"
            yield "Allowance", f"“{name}” would cover it, but {why}."
        elif (amount := fold.amounts[name]) is None:
            if name in drawn:
                yield "Allowance", f"“{name}” is unlimited, and covers {trial.amount(drawn[name])}."
        elif allowance.pooled:
            if name in drawn:
                yield "Pool", _pool(trial, allowance, drawn[name])
        elif name in drawn:
            left = amount - trial.period.balance.allowances[name]
            after = f"leaves {trial.amount(left)}" if left >= 0 else "is beyond its fair use"
            yield "Allowance", f"“{name}” covers {trial.amount(drawn[name])}, which {after}."
        elif trial.before.allowances.get(name, 0) >= amount:
            yield "Allowance", f"“{name}” is used up."
    if fold.tariff.allowances and not trial.quote.clauses.allowances:
        yield "Allowance", "No allowance covers it."


def _pool(trial: Trial, allowance: Allowance, drawn: int) -> str:
    says = f"The account's pool “{allowance.name}” covers {trial.amount(drawn)}."
    if pool := trial.account and trial.account[1].pools.get(allowance.name):
        says += f" That takes it to {trial.amount(pool.used)} of {trial.amount(pool.amount)}."
        allowance = pool.allowance
    beyond = say_beyond_pool(allowance, trial.fold.tariff.currency)
    return f"{says} Beyond the pool, use is {beyond}."


def _account_limits(trial: Trial, before: Figures, after: Figures) -> Steps:
    currency = trial.fold.tariff.currency
    for name, amount in after.period.amounts_in_force().items():
        if (used := after.used_of(name)) != before.used_of(name):
            measure = after.limits[name].measure
            reading = say_used(used, amount, measure, currency)
            whole = say_amount(amount, measure, currency)
            yield "Limit", f"It takes the account's {name} to {reading} of {whole}."


def _rate(trial: Trial) -> str:
    record, quote, tariff = trial.record, trial.quote, trial.fold.tariff
    if blocked := trial.fold.blocking(record, quote):
        return f"The deck of “{quote.rate_name}” blocks {blocked}."
    if (price := trial.carriers or quote.price) is None:
        if trial.charge:
            return "No rate selects it, and what is received at home is then free."
        return "No rate of the tariff selects it."
    row = quote.deck_row(record, tariff.zone)
    found_by = f", by its {row.key}{f' at the {row.band} price' if row.band else ''}" if row else ""
    return f"“{quote.rate_name}”{found_by}: {say_price(price, [record.kind], tariff.currency)}."


def _pricing(trial: Trial, charge: Charge) -> Steps:
    record, price, tariff = trial.record, trial.quote.price, trial.fold.tariff
    left = record.quantity - sum(covered for _, covered in charge.drawn)
    if record.quantity and not left:
        return
    yield "Rate", _rate(trial)
    if price is None or price.is_free:
        return
    if charge.billed != left and record.kind == "call":
        yield "Increments", f"{trial.amount(left)} is charged as {trial.amount(charge.billed)}."
    elif charge.billed != left:
        blocks = trial.amount(charge.billed)
        yield "Blocks", f"{trial.amount(left)} adds {blocks} to the period's whole blocks."
    what = trial.amount(charge.billed) if price.each is not None else "the carrier's charge"
    fee = ", with the connection fee," if price.connection_fee and record.kind == "call" else ""
    yield "Usage", f"{capital(what)}{fee} comes to {trial.money(charge.cost)}."
    if charge.usage != charge.cost:
        is_least = charge.cost < max(tariff.minimum_call_charge, price.minimum_charge or 0)
        how = "raised to the minimum charge," if is_least else "rounded up to"
        yield "Minimum" if is_least else "Rounding", f"That is {how} {trial.money(charge.usage)}."


def _extras(trial: Trial, charge: Charge) -> Steps:
    for name, fee in trial.quote.clauses.daily_fees:
        if trial.period.balance.fee_days.get(name) == trial.before.fee_days.get(name):
            yield "Daily fee", f"“{name}” has been charged already for that day."
        else:
            yield "Daily fee", f"“{name}” adds {trial.money(fee.price)}, as the day's first use."
    record = trial.record
    if charge.service:
        yield "Service charge", f"The company that is called adds {trial.money(charge.service)}."
    elif (
        record.to and class_of(record.to, trial.fold.tariff.numbering, record.visited) == "service"
    ):
        yield (
            "Service charge",
            "The company that is called adds its own, which is not counted here.",
        )


def _limits(trial: Trial, charge: Charge) -> Steps:
    period, currency = trial.period, trial.fold.tariff.currency
    waived, carried = dict(charge.waived), dict(charge.carried)
    day = trial.record.start.astimezone(trial.fold.tariff.zone).date()
    for name in trial.quote.clauses.limits:
        amount, before = period.amount_of(name), trial.before.limits[name]
        if amount is None or period.balance.limits[name].used == before.used:
            continue
        measure, used = trial.fold.terms.limits[name].measure, period.used_of(name, day)
        says = f"It takes {name} to {say_used(used, amount, measure, currency)}"
        says += f" of {say_amount(amount, measure, currency)}."
        if name in waived:
            says += f" {trial.money(waived[name])} is waived."
        if name in carried:
            says += f" {trial.money(carried[name])} moves to the next bill."
        yield "Limit", says
