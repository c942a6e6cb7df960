"""Warnings that a limit or an allowance is running out."""

from billcap.domain.line.bars import limit_facts
from billcap.domain.line.day_limits import TODAY
from billcap.domain.line.draft import Draft
from billcap.domain.rating.allowances import allowance_amount


def review_thresholds(draft: Draft) -> None:
    period = draft.current
    terms, span = draft.terms(period), draft.span(period)
    for name, amount in period.amounts_in_force().items():
        if name in draft.state.barring:
            continue
        alerts = terms.limits[name].alerts
        what = f"{TODAY} {name}" if name in terms.day_limits else f"limit {name}"
        if percent := newly_passed(period.announced, what, alerts, period.used_of(name), amount):
            facts = limit_facts(draft, name)
            event = draft.emit("threshold", name, period, percent=percent, of="limit", **facts)
            draft.state.notices[name] = event.sequence
    for allowance in terms.tariff.allowances:
        if not (allowance.alerts and allowance.amount) or allowance.pooled:
            continue
        name, used = allowance.name, period.balance.allowances.get(allowance.name, 0)
        amount = allowance_amount(allowance, period, span) or 0
        if percent := newly_passed(
            period.announced, f"allowance {name}", allowance.alerts, used, amount
        ):
            draft.emit(
                "threshold",
                name,
                period,
                percent=percent,
                of="allowance",
                measure=allowance.amount.measure,
                amount=amount,
                used=used,
                beyond=period.balance.beyond.get(name, 0),
                resets_on=span.end_day.isoformat(),
            )


def newly_passed(
    announced: dict[str, int], what: str, alerts: tuple[int, ...], used: int, amount: int
) -> int:
    """The highest percentage passed, unless it or a higher one was announced for this amount."""
    if not (used and alerts and used * 100 >= amount * min(alerts)):
        return 0
    key = f"{what} {amount}"
    highest = max(percent for percent in alerts if used * 100 >= amount * percent)
    if highest <= announced.get(key, 0):
        return 0
    announced[key] = highest
    return highest
