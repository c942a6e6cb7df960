"""What a period comes to, for a line or an account."""

from collections.abc import Sequence
from datetime import date, datetime
from decimal import Decimal
from itertools import groupby
from typing import Literal

from billcap.domain.line.billing.dues import credit_out, fees_of, net_due
from billcap.domain.line.billing.rentals import rental_for
from billcap.domain.line.draft import Draft
from billcap.domain.rating.periods import Period
from billcap.domain.reports.account_charges import AccountCharges
from billcap.domain.reports.balances import allowance_reports
from billcap.domain.reports.statement_rows import DEDUCTIONS, RoundedRow, Section, StatementRow
from billcap.domain.values.errors import Refused
from billcap.domain.values.money import (
    MICROS,
    divide_up,
    minor_unit,
    round_up,
    rounded_money,
    rounded_parts,
    vat_to_nearest,
)
from billcap.domain.values.output import Micros, Report
from billcap.domain.values.records import UNIT_OF

Status = Literal["provisional", "final"]

_RATED: frozenset[Section] = frozenset({"usage", "daily-fee", "service"})


class RoundedTotals(Report):
    total: Decimal
    credit_unused: Decimal
    credit_carried: Decimal
    vat: Decimal | None
    total_with_vat: Decimal | None

    def named(self) -> dict[str, Decimal]:
        """Those that apply, as they are printed under the rows."""
        figures = {
            "credit carried forward": self.credit_carried or None,
            "credit left unused": self.credit_unused - self.credit_carried or None,
            "total excluding VAT": self.total,
            "VAT": self.vat,
            "total with VAT": self.total_with_vat,
        }
        return {name: amount for name, amount in figures.items() if amount is not None}


class RoundedStatement(RoundedTotals):
    """In the currency's minor unit. The rows add up to the total, less any unused credit."""

    rows: list[RoundedRow]


class Totals(Report):
    currency: str
    status: Status
    total: Micros  # excluding VAT
    credit_unused: Micros  # what the credits came to beyond the charges
    credit_carried: Micros  # of that, what goes to the next period
    vat: Micros | None
    total_with_vat: Micros | None


class Subtotal(Totals):
    """What an account's lines come to, up to the end of a page of them."""

    rounded: RoundedTotals


class Statement(Totals):
    line: str
    account: str | None
    first_day: date
    last_day: date
    tariff: str
    tariff_version: int
    revision: int
    settles_at: datetime
    newest_usage: datetime | None
    rows: list[StatementRow]
    billable: Micros
    vat_percent: Micros | None
    rounded: RoundedStatement


class AccountStatement(Totals):
    account: str
    month: str
    lines: list[Statement]
    own: AccountCharges | None = None  # if it had a limit or a pool
    rounded: RoundedTotals


def statement(draft: Draft, period: Period) -> Statement:
    span, tariff = draft.span(period), draft.terms(period).tariff
    rows, net, carried = _rows(draft, period), net_due(draft, period), credit_out(draft, period)
    settles_at = max([draft.settles_at(period), *period.breach_deadlines])
    total, percent = max(0, net), tariff.vat_percent
    vat = None if percent is None else divide_up(total * percent, 100 * MICROS)
    return Statement(
        line=draft.state.id,
        account=period.account,
        first_day=span.first_day,
        last_day=span.last_day,
        tariff=period.plan.tariff,
        tariff_version=period.version,
        currency=tariff.currency,
        status="final" if draft.now >= settles_at else "provisional",
        revision=period.revision,
        settles_at=settles_at,
        newest_usage=period.balance.newest,
        rows=rows,
        billable=period.billable,
        total=total,
        credit_unused=max(0, -net),
        credit_carried=carried,
        vat_percent=percent,
        vat=vat,
        total_with_vat=None if vat is None else total + vat,
        rounded=_rounded(rows, net, carried, percent, tariff.currency),
    )


def account_statement(
    account: str,
    month: str,
    lines: Sequence[Statement],
    own: AccountCharges | None = None,
    earlier: Subtotal | None = None,
) -> AccountStatement:
    """Its lines' statements and its own charges, for the periods that are billed in one month.

    Its totals include the `earlier` lines, which it does not list.
    """
    parts: list[Statement | Subtotal] = [*lines, *filter(None, [earlier])]
    currencies = sorted({each.currency for each in parts})
    if not parts:
        raise Refused("not-found", f"no line of account {account!r} has a period from {month}")
    if len(currencies) > 1:
        message = (
            f"account {account!r} has lines in {' and '.join(currencies)}; ask for each line's"
        )
        raise Refused("incompatible", message)
    total = max(0, sum(each.total for each in parts) + (own.net if own else 0))
    vats = [*(each.vat for each in parts), own.vat if own else None]
    taxed = [each for each in vats if each is not None]
    vat = max(0, sum(taxed)) if taxed else None
    is_final = all(each.status == "final" for each in parts) and (own is None or own.is_settled)
    return AccountStatement(
        account=account,
        month=month,
        lines=list(lines),
        own=own,
        currency=currencies[0],
        status="final" if is_final else "provisional",
        total=total,
        credit_unused=sum(each.credit_unused for each in parts),
        credit_carried=sum(each.credit_carried for each in parts),
        vat=vat,
        total_with_vat=None if vat is None else total + vat,
        rounded=_summed([each.rounded for each in parts], own),
    )


def _summed(lines: Sequence[RoundedTotals], own: AccountCharges | None) -> RoundedTotals:
    parts = [(each.total, each.vat) for each in lines]
    parts += [(own.rounded.total, own.rounded.vat)] if own else []
    total = sum((each for each, _ in parts), Decimal())
    taxed = [each for _, each in parts if each is not None]
    vat = sum(taxed, Decimal()) if taxed else None
    return RoundedTotals(
        total=total,
        credit_unused=sum((each.credit_unused for each in lines), Decimal()),
        credit_carried=sum((each.credit_carried for each in lines), Decimal()),
        vat=vat,
        total_with_vat=None if vat is None else total + vat,
    )


def _rounded(
    rows: list[StatementRow], net: int, carried: int, vat_percent: int | None, currency: str
) -> RoundedStatement:
    step = minor_unit(currency)
    total, unused = round_up(max(0, net), step), round_up(max(0, -net), step)
    amounts = _rounded_amounts(rows, step)
    short = total - unused - sum(amounts)
    # A part month's rental is shown nowhere else, so it can go down and spare a row of rounding.
    if short < 0 and rows[0].amount % step:
        amounts[0], short = amounts[0] - step, short + step
    shown = [
        RoundedRow(**dict(row) | {"amount": rounded_money(amount, currency)})
        for row, amount in zip(rows, amounts, strict=True)
    ]
    if short:
        amount = rounded_money(short, currency)
        shown.append(RoundedRow(section="rounding", name="rounding", amount=amount))
    vat = None if vat_percent is None else vat_to_nearest(total, vat_percent, step)
    return RoundedStatement(
        rows=shown,
        total=rounded_money(total, currency),
        credit_unused=rounded_money(unused, currency),
        credit_carried=rounded_money(carried, currency),
        vat=None if vat is None else rounded_money(vat, currency),
        total_with_vat=None if vat is None else rounded_money(total + vat, currency),
    )


def _rounded_amounts(rows: list[StatementRow], step: int) -> list[int]:
    """Signed. The rows that make up one of a balance's figures add up to that figure as shown."""

    def figure(row: StatementRow) -> object:
        if row.section in _RATED:
            return "rated"
        return row.name if row.section == "credit" else row.section

    amounts = []
    for _, group in groupby(rows, figure):
        alike = list(group)
        sign = -1 if alike[0].section in DEDUCTIONS else 1
        amounts += [sign * each for each in rounded_parts([row.amount for row in alike], step)]
    return amounts


def _rows(draft: Draft, period: Period) -> list[StatementRow]:
    span, balance = draft.span(period), period.balance
    rental = rental_for(period.plan, span.days, span)
    rows = [_row("rental", period.plan.tariff, rental, span.days, "days")]
    for name, allowance in allowance_reports(draft, period).items():
        label = f"{name} (repriced)" if allowance.breach == "repriced" else name
        rows.append(_row("allowance", label, 0, allowance.used, allowance.measure))
    for rate, kinds in balance.rates.items():
        for kind, total in kinds.items():
            rows.append(
                _row("usage", f"{rate}: {kind}", total.amount, total.quantity, UNIT_OF[kind])
            )
    for name, amount in balance.daily_fees.items():
        rows.append(_row("daily-fee", name, amount, balance.fee_days[name].bit_count(), "days"))
    sums: dict[Section, dict[str, int]] = {
        "service": {"third parties' service charges": balance.service},
        "waived": {name: total.waived for name, total in balance.limits.items()},
        "carried-in": period.carried_in,
        "carried-out": balance.carried_out,
        "fee": fees_of(draft, period),
        "credit": {"credit brought forward": period.credit_in, "credits": period.credits},
    }
    for section, amounts in sums.items():
        rows += [_row(section, name, amount) for name, amount in amounts.items() if amount]
    return rows


def _row(
    section: Section, name: str, amount: int, quantity: int | None = None, unit: str | None = None
) -> StatementRow:
    return StatementRow(section=section, name=name, quantity=quantity, unit=unit, amount=amount)
