"""A line and its periods, as reports show them."""

from datetime import date, datetime
from typing import Literal

from billcap.domain.line.bars import lifts_on
from billcap.domain.line.billing.dues import fees_of
from billcap.domain.line.draft import Draft
from billcap.domain.line.outside_limits import outside_of
from billcap.domain.line.state import Watch
from billcap.domain.rating.periods import Period, Plan
from billcap.domain.rulebook.limits import Bar
from billcap.domain.values.output import Micros, Report
from billcap.domain.values.quantities import Amount, Measure


class LimitReport(Report):
    """Money is a decimal string, and any other measure a whole number."""

    amount: str | int | None  # None while it is off
    used: str | int  # for a day limit, today
    window: Literal["period", "day"]
    measure: Measure
    waived: Micros
    outside: str | int  # what the line spent that this limit did not count
    outside_by_reason: dict[str, str | int]  # the reasons are words for a person


class AllowanceReport(Report):
    amount: int | Literal["unlimited"]
    used: int
    beyond: int  # what it would have covered, had it not run out
    measure: Measure | None
    breach: Literal["open", "repriced", "waived"] | None
    deadline: datetime | None
    pooled: bool = False  # then `amount` is what the line brings, and `used` may be more


class PeriodReport(Report):
    first_day: date
    last_day: date
    tariff: str
    tariff_version: int
    records: int
    seconds: int
    bytes: int
    messages: int
    newest_usage: datetime | None
    is_itemised: bool  # False once its records are past retention
    rated: Micros
    waived: Micros
    carried_in: Micros
    carried_out: Micros
    billable: Micros
    fees: Micros
    credits: Micros
    limits: dict[str, LimitReport]
    allowances: dict[str, AllowanceReport]

    @property
    def meters(self) -> dict[str, LimitReport | AllowanceReport]:
        return {**self.limits, **self.allowances}


class PlanReport(Report):
    tariff: str
    options: list[str]
    rental: Micros
    term_months: int


class RenewalReport(Report):
    starts_on: date
    ends_on: date
    term_months: int


class BarReport(Report):
    name: str  # of the limit, or of the standing bar
    bars: list[Bar]
    lifts_on: date | None  # None for a standing bar or a latched one
    latched_on: date | None = None  # the day whose usage set off a limit that latches
    removal_fee: Micros
    account: str | None = None  # whose limit it is, if it is not the line's own


class NetworkReport(Report):
    sequence: int
    issued_at: datetime | None
    acknowledged: int
    resent: int


class LineReport(Report):
    id: str
    reference: str  # the name that finds it: its id, until that goes to a new customer
    account: str | None
    currency: str
    timezone: str
    start: date
    ends_on: date | None
    term_ends_on: date | None
    renewals: list[RenewalReport]
    cycle_day: int
    channels: int
    max_sessions: int | None
    open_grants: int
    sms: list[str]
    email: list[str]
    language: str | None  # its own; without one it takes its account's, or the default
    aliases: list[str]
    plan: PlanReport
    next_plan: PlanReport | None
    next_limits: dict[str, str | int]  # all that will be in force when the next period begins
    limits_locked: bool
    bars: list[Bar]
    barred_by: list[BarReport]
    watches: list[Watch]
    network: NetworkReport
    balance: PeriodReport


def period_report(draft: Draft, period: Period) -> PeriodReport:
    balance, quantities = period.balance, period.balance.quantities
    return PeriodReport(
        first_day=period.first_day,
        last_day=draft.span(period).last_day,
        tariff=period.plan.tariff,
        tariff_version=period.version,
        records=balance.records,
        seconds=quantities.get("call", 0),
        bytes=quantities.get("data", 0),
        messages=quantities.get("sms", 0) + quantities.get("mms", 0),
        newest_usage=balance.newest,
        is_itemised=draft.state.has_ledger(period.first_day),
        rated=balance.rated,
        waived=balance.waived,
        carried_in=sum(period.carried_in.values()),
        carried_out=sum(balance.carried_out.values()),
        billable=period.billable,
        fees=sum(fees_of(draft, period).values()),
        credits=period.credits,
        limits=_limits(draft, period),
        allowances=allowance_reports(draft, period),
    )


def allowance_reports(draft: Draft, period: Period) -> dict[str, AllowanceReport]:
    fold, reports = draft.fold(period), {}
    for allowance in fold.tariff.allowances:
        if (name := allowance.name) in fold.amounts:
            amount = fold.amounts[name] if fold.holds_in(name, draft.span(period)) else 0
            breach = period.breaches.get(name)
            reports[name] = AllowanceReport(
                amount="unlimited" if amount is None else amount,
                used=period.balance.allowances.get(name, 0),
                beyond=period.balance.beyond.get(name, 0),
                measure=allowance.measure,
                breach=breach.status if breach else None,
                deadline=breach.deadline if breach else None,
                pooled=allowance.pooled,
            )
    return reports


def line_report(draft: Draft) -> LineReport:
    state, period, network = draft.state, draft.current, draft.state.network
    terms = draft.terms(period)
    by_limits = [_limit_bar(draft, name) for name in state.barring]
    by_limits += (
        BarReport(
            name=name,
            bars=list(terms.account_limits[name].bars),
            lifts_on=draft.span(period).end_day,
            removal_fee=0,
            account=period.account,
        )
        for name in (state.tie.barring if state.tie else ())
    )
    standing = [
        BarReport(name=bar, bars=[bar], lifts_on=None, removal_fee=fee)
        for bar, fee in state.standing_bars.items()
    ]
    return LineReport(
        id=state.id,
        reference=state.reference,
        account=state.line.account,
        currency=terms.tariff.currency,
        timezone=state.timezone,
        start=state.start,
        ends_on=state.ends,
        term_ends_on=state.term_ends(period.plan),
        renewals=[
            RenewalReport(starts_on=each.starts, ends_on=each.ends, term_months=each.months)
            for each in state.renewals
        ],
        cycle_day=state.line.cycle_day,
        channels=period.channels_held,
        max_sessions=state.line.max_sessions,
        open_grants=len(state.grants),
        sms=list(state.line.sms),
        email=list(state.line.email),
        language=state.line.language,
        aliases=list(state.line.aliases),
        plan=_plan(period.plan),
        next_plan=_plan(state.next_plan) if state.next_plan else None,
        next_limits={
            name: Amount(draft.rulebook.limit(name).measure, amount).figure()
            for name, amount in state.coming_limits.items()
        },
        limits_locked=period.limits_locked,
        bars=list(network.command.let_through),
        barred_by=by_limits + standing,
        watches=state.watches(),
        network=NetworkReport(
            sequence=network.sequence,
            issued_at=network.issued_at,
            acknowledged=network.acknowledged,
            resent=network.chased,
        ),
        balance=period_report(draft, period),
    )


def _limit_bar(draft: Draft, name: str) -> BarReport:
    latch = draft.state.latches.get(name)
    return BarReport(
        name=name,
        bars=list(draft.terms(draft.current).limits[name].bars),
        lifts_on=None if latch else lifts_on(draft, name),
        latched_on=latch.day if latch else None,
        removal_fee=0,
    )


def _plan(plan: Plan) -> PlanReport:
    return PlanReport.model_validate(plan, from_attributes=True)


def _limits(draft: Draft, period: Period) -> dict[str, LimitReport]:
    reports = {}
    for name, limit in draft.terms(period).limits.items():
        amount, total = period.amount_of(name), period.balance.limits[name]
        outside = outside_of(draft, period, name)
        reports[name] = LimitReport(
            amount=None if amount is None else Amount(limit.measure, amount).figure(),
            used=Amount(limit.measure, period.used_of(name)).figure(),
            window=limit.window,
            measure=limit.measure,
            waived=total.waived,
            outside=Amount(limit.measure, sum(outside.values())).figure(),
            outside_by_reason={
                reason: Amount(limit.measure, part).figure() for reason, part in outside.items()
            },
        )
    return reports
