"""The rules that hold for an account's lines together."""

from collections.abc import Iterable
from datetime import datetime

from billcap.domain.account.state import Locale
from billcap.domain.line.state import LineState
from billcap.domain.rulebook.rulebook import Rulebook
from billcap.domain.values.calendar import add_months, cycle_start
from billcap.domain.values.errors import Refused


def check_account(lines: Iterable[LineState], joining: Iterable[str], rulebook: Rulebook) -> None:
    """Judge an account as it will be from the next period.

    `joining` names the tariffs that lines are taking up. Only those need their minimum, since
    a customer may always end a line, even if that leaves too few.
    """
    live = [state for state in lines if not state.network.command.ended]
    if not live:
        return
    name = live[0].line.account
    account = f"account {name!r}" if name else f"{live[0].id}, which is in no account,"
    for tariff in sorted(set(joining)):
        minimum = rulebook.tariff(tariff).minimum_lines
        if len(live) < minimum:
            message = (
                f"tariff {tariff!r} has minimum_lines = {minimum}, and {account} has {len(live)}"
            )
            raise Refused("incompatible", message)

    for tariff in sorted({state.coming_plan.tariff for state in live}):
        for option, rule in rulebook.tariff(tariff).options.items():
            without = [state.id for state in live if option not in state.coming_plan.options]
            if rule.all_or_none and 0 < len(without) < len(live):
                raise Refused(
                    "incompatible",
                    f"option {option!r} is all_or_none, and in {account} {without[0]} lacks it",
                )


def locale_of(state: LineState, rulebook: Rulebook) -> Locale:
    currency = rulebook.tariff(state.period.plan.tariff).currency
    return Locale(currency, state.timezone, state.line.cycle_day)


def pool_of(state: LineState, rulebook: Rulebook) -> str | None:
    """The name of one that the line has, or will have from its next period."""
    pools = (
        pool.name
        for plan in (state.period.plan, state.coming_plan)
        for pool in rulebook.tariff(plan.tariff).pools
        if pool.option in (None, *plan.options)
    )
    return next(pools, None)


def check_pool_has_account(state: LineState, rulebook: Rulebook) -> None:
    if state.line.account is None and (pool := pool_of(state, rulebook)):
        message = f"allowance {pool!r} is pooled, so {state.id} needs an account to have it"
        raise Refused("incompatible", message)


def check_fit(
    state: LineState, locale: Locale, limits: Iterable[str], rulebook: Rulebook, now: datetime
) -> None:
    """For a line of an account that has a limit or a pool."""
    problem = f"{state.id} is incompatible with account {state.line.account!r}"
    needs = "an account with a limit or a pool needs"
    own = locale_of(state, rulebook)
    for key in Locale.__struct_fields__:
        if (has := getattr(own, key)) != (wanted := getattr(locale, key)):
            message = f"{problem}: its {key} is {has}, and {needs} {wanted} on every line"
            raise Refused("incompatible", message)
    ends, cycle_day = state.line.first_period_ends, locale.cycle_day
    usual_end = add_months(cycle_start(state.start, cycle_day), 1, cycle_day)
    if ends and ends > max(usual_end, state.calendar.day_of(now)):
        long = f"it has a long first period (first_period_ends = {ends})"
        raise Refused("incompatible", f"{problem}: {long}, and {needs} none to be running")
    for name in limits:
        excluded = rulebook.limit(name).excludes_options
        for option in (*state.period.plan.options, *state.coming_plan.options):
            if option in excluded:
                why = f"{name} cannot be over a line with {option} (excludes_options)"
                raise Refused("incompatible", f"{problem}: {why}")
