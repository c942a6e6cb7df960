"""What an account's statement has beside its lines': what its pools cost, and what it waived."""

from datetime import date
from decimal import Decimal

from billcap.domain.account.figures import Figures
from billcap.domain.reports.statement_rows import RoundedRow, StatementRow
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


class RoundedCharges(Report):
    """The rows add up to the total, which is negative if more is waived than the pools cost."""

    rows: list[RoundedRow]
    total: Decimal
    vat: Decimal | None


class AccountCharges(Report):
    first_day: date
    last_day: date
    currency: str
    is_settled: bool  # False while its lines are being counted
    rows: list[StatementRow]
    pool_charge: Micros
    waived: Micros  # that comes off this statement
    waived_unused: Micros  # beyond all that its lines owe, after their credits and carry-over
    vat_percent: Micros | None  # that its lines pay
    rounded: RoundedCharges

    @property
    def net(self) -> int:
        return self.pool_charge - self.waived

    @property
    def vat(self) -> int | None:
        percent = self.vat_percent
        return None if percent is None else divide_up(self.net * percent, 100 * MICROS)


def account_charges(figures: Figures, is_settled: bool) -> AccountCharges:
    period, totals = figures.period, figures.totals
    rows = [
        StatementRow(
            section="pool",
            name=name,
            quantity=pool.beyond,
            unit=pool.allowance.measure,
            amount=pool.charge if period.is_counted else 0,
        )
        for name, pool in figures.pools.items()
    ]
    owed = totals.due + figures.pool_charge
    for name, amount in figures.waived_by.items():
        if taken := min(amount, owed):
            rows.append(StatementRow(section="waived", name=name, amount=taken))
            owed -= taken
    waived = totals.due + figures.pool_charge - owed
    # A waiver must give back no more VAT than its lines were charged.
    percent = totals.average_vat_percent if waived else totals.usual_vat_percent
    return AccountCharges(
        first_day=period.first_day,
        last_day=period.span.last_day,
        currency=period.locale.currency,
        is_settled=is_settled,
        rows=rows,
        pool_charge=figures.pool_charge,
        waived=waived,
        waived_unused=figures.waived - waived,
        vat_percent=percent,
        rounded=_rounded(figures, rows, owed, percent),
    )


def _rounded(
    figures: Figures, rows: list[StatementRow], owed: int, vat_percent: int | None
) -> RoundedCharges:
    currency, totals = figures.period.locale.currency, figures.totals
    step = minor_unit(currency)
    amounts = [
        sign * amount
        for section, sign in (("pool", 1), ("waived", -1))
        for amount in rounded_parts([row.amount for row in rows if row.section == section], step)
    ]
    shown = [
        RoundedRow(**dict(row) | {"amount": rounded_money(amount, currency)})
        for row, amount in zip(rows, amounts, strict=True)
    ]
    total = sum(amounts)
    # Each line's total is rounded up, and that must not take the bill past its limit.
    if figures.could_waive(totals.rounding + step - 1):
        total = round_up(owed, step) - totals.due - totals.rounding
    if short := total - sum(amounts):
        amount = rounded_money(short, currency)
        shown.append(RoundedRow(section="rounding", name="rounding", amount=amount))
    vat = None
    if vat_percent is not None:
        vat = rounded_money(vat_to_nearest(total, vat_percent, step), currency)
    return RoundedCharges(rows=shown, total=rounded_money(total, currency), vat=vat)
