"""An account and its periods, as reports show them."""

from datetime import date

from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.figures import Figures
from billcap.domain.rulebook.limits import Bar
from billcap.domain.values.output import Micros, Report
from billcap.domain.values.quantities import Amount, Measure


class AccountLimitReport(Report):
    """Money is a decimal string, and any other measure a whole number."""

    amount: str | int | None  # None while it is off
    used: str | int
    measure: Measure
    waived: Micros


class PoolReport(Report):
    amount: int  # what the lines bring to it
    used: int
    beyond: int
    measure: Measure | None
    charge: Micros


class AccountPeriodReport(Report):
    first_day: date
    last_day: date
    currency: str
    lines: int
    is_settled: bool  # False while its lines are being counted, or told of a change
    lines_billable: Micros
    pool_charge: Micros
    waived: Micros
    billable: Micros
    limits: dict[str, AccountLimitReport]
    allowances: dict[str, PoolReport]  # its pools

    @property
    def meters(self) -> dict[str, AccountLimitReport | PoolReport]:
        return {**self.limits, **self.allowances}


class AccountBarReport(Report):
    name: str
    bars: list[Bar]
    lifts_on: date


class AccountReport(Report):
    id: str
    sms: list[str]
    email: list[str]
    language: str | None
    timezone: str | None  # these three are set while it has a limit or a pool
    cycle_day: int | None
    balance: AccountPeriodReport | None
    next_limits: dict[str, str | int]  # all that will be in force when the next period begins
    limits_locked: bool
    barred_by: list[AccountBarReport]
    unreadable_lines: list[str]  # which count as they last reported, and may lack its bars


def account_period_report(figures: Figures, is_settled: bool) -> AccountPeriodReport:
    period = figures.period
    return AccountPeriodReport(
        first_day=period.first_day,
        last_day=period.span.last_day,
        currency=period.locale.currency,
        lines=figures.totals.lines,
        is_settled=is_settled,
        lines_billable=figures.totals.billable,
        pool_charge=figures.pool_charge,
        waived=figures.waived,
        billable=figures.billable,
        limits={name: _limit(figures, name) for name in figures.limits},
        allowances={
            name: PoolReport(
                amount=pool.amount,
                used=pool.used,
                beyond=pool.beyond,
                measure=pool.allowance.measure,
                charge=pool.charge if period.is_counted else 0,
            )
            for name, pool in figures.pools.items()
        },
    )


def account_report(draft: AccountDraft) -> AccountReport:
    state, period = draft.state, draft.state.period
    figures = draft.figures(period) if period else None
    return AccountReport(
        id=state.id,
        sms=list(state.sms),
        email=list(state.email),
        language=state.language,
        timezone=period.locale.timezone if period else None,
        cycle_day=period.locale.cycle_day if period else None,
        balance=figures and account_period_report(figures, state.is_settled(figures.period)),
        next_limits={
            name: Amount(draft.rulebook.limit(name).measure, amount).figure()
            for name, amount in state.coming_limits.items()
        },
        limits_locked=period is not None and period.limits_locked,
        barred_by=[_bar(figures, name) for name in state.barring] if figures else [],
        unreadable_lines=state.unread_lines,
    )


def _bar(figures: Figures, name: str) -> AccountBarReport:
    bars = list[Bar](figures.limits[name].bars)
    return AccountBarReport(name=name, bars=bars, lifts_on=figures.period.span.end_day)


def _limit(figures: Figures, name: str) -> AccountLimitReport:
    measure, amount = figures.limits[name].measure, figures.period.amount_of(name)
    return AccountLimitReport(
        amount=None if amount is None else Amount(measure, amount).figure(),
        used=Amount(measure, figures.used_of(name)).figure(),
        measure=measure,
        waived=figures.waived_by.get(name, 0),
    )
