"""An account's bars and warnings, drawn from its figures alone."""

from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.figures import Figures
from billcap.domain.account.state import AccountPeriod
from billcap.domain.line.thresholds import newly_passed
from billcap.domain.values.events import Fact
from billcap.domain.values.money import format_money
from billcap.domain.values.quantities import Amount


def review(draft: AccountDraft) -> None:
    """Until every line has been counted, nothing is said or done that the rest could make false."""
    state, period = draft.state, draft.state.period
    if period is None:
        return
    figures, told = draft.figures(period), (state.barring, state.spent)
    if period.is_counted:
        counted = [name for name in figures.limits if name not in period.new_limits]
        reached = (n for n in counted if figures.limits[n].bars and figures.has_used(n, 100))
        _set_bars(draft, figures, tuple(reached))
        state.spent = tuple(n for n, pool in figures.pools.items() if pool.used >= pool.amount)
        if not draft.expects_more:
            _review_limits(draft, figures)
            _review_pools(draft, figures)
    else:
        in_force = period.amounts_in_force()
        _set_bars(draft, figures, tuple(name for name in state.barring if name in in_force))
    if (state.barring, state.spent) != told:
        draft.visit_lines(period.first_day)


def lift_all(draft: AccountDraft, beginning: AccountPeriod) -> None:
    _set_bars(draft, draft.figures(beginning), ())


def _set_bars(draft: AccountDraft, figures: Figures, barring: tuple[str, ...]) -> None:
    state, period = draft.state, figures.period
    before, state.barring = state.barring, barring
    for name in before:
        if name not in barring:
            facts = _limit_facts(draft, figures, name)
            draft.emit("bar-lifted", name, period, still_barred=bool(barring), **facts)
    for name in barring:
        if name not in before:
            event = draft.emit("bar-placed", name, period, **_limit_facts(draft, figures, name))
            state.notices[name] = event.sequence


def _review_limits(draft: AccountDraft, figures: Figures) -> None:
    period = figures.period
    for name, amount in period.amounts_in_force().items():
        if name in draft.state.barring or name in period.new_limits:
            continue
        alerts, used = figures.limits[name].alerts, figures.used_of(name)
        if percent := newly_passed(period.announced, f"limit {name}", alerts, used, amount):
            facts = _limit_facts(draft, figures, name)
            event = draft.emit("threshold", name, period, percent=percent, **facts)
            draft.state.notices[name] = event.sequence


def _review_pools(draft: AccountDraft, figures: Figures) -> None:
    period = figures.period
    for name, pool in figures.pools.items():
        alerts = pool.allowance.alerts
        if percent := newly_passed(
            period.announced, f"pool {name}", alerts, pool.used, pool.amount
        ):
            draft.emit(
                "threshold",
                name,
                period,
                percent=percent,
                of="pool",
                measure=pool.allowance.measure,
                amount=pool.amount,
                used=pool.used,
                currency=period.locale.currency,
                charge=format_money(pool.charge),
                resets_on=period.span.end_day.isoformat(),
            )


def _limit_facts(draft: AccountDraft, figures: Figures, name: str) -> dict[str, Fact]:
    period, limit = figures.period, figures.limits[name]
    amount = period.amount_of(name)
    is_gone = amount is None and name not in draft.state.coming_limits
    return {
        "of": "limit",
        "bars": ",".join(limit.bars),
        "allows": ",".join(limit.allows),
        "measure": limit.measure,
        "currency": period.locale.currency,
        "amount": None if amount is None else Amount(limit.measure, amount).figure(),
        "used": Amount(limit.measure, figures.used_of(name)).figure(),
        "resets_on": None if is_gone else period.span.end_day.isoformat(),
    }
