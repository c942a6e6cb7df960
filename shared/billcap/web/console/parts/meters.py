"""A period's limits, allowances and charges, each as "so much of so much"."""

from typing import Literal, NamedTuple

from billcap.domain.account.draft import AccountDraft
from billcap.domain.line.draft import Draft
from billcap.domain.line.outside_limits import outside_of
from billcap.domain.line.state import NEAR_LIMIT_PERCENT
from billcap.domain.rating.periods import Balance, Period
from billcap.domain.reports.accounts import AccountReport, account_report
from billcap.domain.reports.balances import LineReport, allowance_reports, line_report
from billcap.domain.reports.wording import say_outside, say_used
from billcap.domain.values.quantities import Measure


class Meter(NamedTuple):
    kind: Literal["limit", "fair use", "allowance", "pool", "charges"]
    name: str
    used: int
    amount: int | None  # None for a limit that is off, or for what has no bound
    measure: Measure
    currency: str
    outside: str = ""  # in words, what a limit did not count
    day: str = ""  # for a day limit, which day `used` is of, in words
    brings: int | None = None  # to its account's pool, which a line's use is not measured against

    @property
    def id(self) -> str:
        return f"{self.kind}:{self.name}"

    @property
    def percent(self) -> int:
        """Rounded down, so that 100 means reached."""
        if self.amount is None or not self.used:
            return 0
        return self.used * 100 // self.amount if self.amount else 100

    @property
    def tone(self) -> Literal["calm", "warning", "danger"]:
        if self.percent >= 100 and self.kind not in ("allowance", "pool"):
            return "danger"
        return "warning" if self.percent >= NEAR_LIMIT_PERCENT else "calm"

    def say(self, value: int) -> str:
        # Seconds are noise beside hours of calls, unless they are what went over.
        is_close = self.percent == 100 or self.used // 60 == (self.amount or 0) // 60
        if self.measure == "seconds" and value >= 3600 and not is_close:
            value -= value % 60
        return say_used(value, self.amount, self.measure, self.currency)

    def reading(self, balance: Balance) -> int:
        """What `used` would be with another balance: one that is part-way through, say."""
        if self.kind == "charges":
            return balance.rated
        if self.kind == "limit":
            return balance.limits[self.name].used
        return balance.allowances.get(self.name, 0) + balance.beyond.get(self.name, 0)


class Summary(NamedTuple):
    """A line, as a row in a list."""

    line: LineReport
    meter: Meter


class AccountSummary(NamedTuple):
    """An account, as a row in a list."""

    account: AccountReport
    meter: Meter | None


def meters_of(draft: Draft, period: Period) -> list[Meter]:
    terms = draft.terms(period)
    currency = terms.tariff.currency
    meters = []
    for name, limit in terms.limits.items():
        used, day = period.used_of(name), ""
        if (days := period.balance.limits[name].days) is not None:
            day = "today" if period.today else "on its busiest day"
            used = used if period.today else max(days.values(), default=0)
        figures = used, period.amount_of(name)
        outside = say_outside(outside_of(draft, period, name), limit.measure, currency)
        meters.append(Meter("limit", name, *figures, limit.measure, currency, outside, day))
    fair_use = {each.name for each in terms.tariff.allowances if each.overage == "reprice"}
    for name, report in allowance_reports(draft, period).items():
        amount = None if report.amount == "unlimited" else report.amount
        kind: Literal["fair use", "allowance"] = "fair use" if name in fair_use else "allowance"
        if report.measure:  # seconds and bytes together make no figure
            used = report.used + report.beyond
            meter = Meter(kind, name, used, amount, report.measure, currency)
            meters.append(meter._replace(amount=None, brings=amount) if report.pooled else meter)
    return [*meters, Meter("charges", "charges", period.balance.rated, None, "money", currency)]


def most_pressing(meters: list[Meter]) -> Meter:
    """The fullest of those that can bar a line or reprice it, or else its charges."""
    binding = [m for m in meters if m.kind in ("limit", "fair use") and m.amount is not None]
    return max(binding, key=lambda meter: meter.percent, default=meters[-1])


def summarise(draft: Draft) -> Summary:
    return Summary(line_report(draft), most_pressing(meters_of(draft, draft.current)))


def meters_of_account(draft: AccountDraft) -> list[Meter]:
    if (period := draft.state.period) is None:
        return []
    figures, currency = draft.figures(period), period.locale.currency
    limits = [
        Meter("limit", name, figures.used_of(name), period.amount_of(name), each.measure, currency)
        for name, each in figures.limits.items()
    ]
    return limits + [
        Meter("pool", name, pool.used, pool.amount, pool.allowance.measure, currency)
        for name, pool in figures.pools.items()
        if pool.allowance.measure
    ]


def summarise_account(draft: AccountDraft) -> AccountSummary:
    """With a limit that bars it or is near, or else the fullest of its limits and pools."""

    def urgency(meter: Meter) -> tuple[bool, bool, int]:
        is_near = meter.kind == "limit" and meter.percent >= NEAR_LIMIT_PERCENT
        return meter.kind == "limit" and meter.name in draft.state.barring, is_near, meter.percent

    bounded = (each for each in meters_of_account(draft) if each.amount is not None)
    meter = max(bounded, key=urgency, default=None)
    return AccountSummary(account_report(draft), meter)
