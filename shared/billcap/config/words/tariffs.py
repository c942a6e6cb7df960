"""A tariff: its rates, allowances, fees and terms."""

from collections.abc import Callable
from typing import Any, NamedTuple

from billcap.config.words.phrases import (
    Words,
    capital,
    country_name,
    exact,
    lasting,
    listed,
    percent,
    quoted,
    texts,
    warnings_at,
)
from billcap.config.words.prices import PER, say_rate
from billcap.config.words.selectors import kinds_of, say_selected
from billcap.domain.reports.wording import say_amount
from billcap.domain.rulebook.rates import Rate
from billcap.domain.rulebook.tariffs import Allowance, DailyFee, Option, Share, Tariff
from billcap.domain.values.plurals import counted
from billcap.domain.values.records import UNIT_OF


class Clause(NamedTuple):
    """One entry of a tariff's lists."""

    name: str
    text: str


def clauses_of(tariff: Tariff, key: str) -> list[Clause]:
    """In the file's order, under the names that statements give them."""
    noun, say = LISTS[key]
    return [
        Clause(each.name or f"{noun} {number}", say(each, tariff.currency))
        for number, each in enumerate(getattr(tariff, key), 1)
    ]


def _rate(rate: Rate, currency: str) -> str:
    return f"{capital(say_selected(rate))}: {say_rate(rate, currency)}."


def _daily_fee(fee: DailyFee, currency: str) -> str:
    return f"{exact(fee.price, currency)} for each day with any {say_selected(fee)}."


def _share(share: Share, _: str) -> str:
    whole = "the time spent on" if share.by == "seconds" else "the number of"
    calls = [kind for kind in kinds_of(share) if kind == "call"]
    return (
        f"{capital(say_selected(share, calls))} may be at most {percent(share.max_percent)} of "
        f"{whole} outgoing calls in a period."
    )


def _amount(allowance: Allowance, _: str) -> str:
    if allowance.amount is None:
        return f"Unlimited {say_selected(allowance)}."
    amount = say_amount(allowance.amount.value, allowance.amount.measure, "")
    each = "for each channel, each period" if allowance.is_per_channel else "each period"
    return f"{amount} {each}, for {say_selected(allowance)}."


def say_beyond_pool(pool: Allowance, currency: str) -> str:
    if not (pool.price and pool.amount):
        return "free"
    per = next(PER[kind] for kind, unit in UNIT_OF.items() if unit == pool.amount.measure)
    price = f"charged to the account at {exact(pool.price, currency)} {per}"
    if pool.block:
        return f"{price}, in whole blocks of {say_amount(pool.block.value, pool.block.measure, '')}"
    return price


def _pool(allowance: Allowance, currency: str) -> str | None:
    if not allowance.pooled:
        return None
    return (
        "Each line of the account adds that much to a pool, which they all share. Any more is "
        f"{say_beyond_pool(allowance, currency)}."
    )


def _overage(allowance: Allowance, _: str) -> str | None:
    if allowance.amount is None or allowance.pooled:
        return None
    if allowance.overage == "rate":
        return "Any more is charged at the tariff's rates."
    return (
        f"This is fair use: a line that goes over has {counted(allowance.grace_days, 'day')} to "
        "put that right, or all that it covered in the period is charged at the tariff's rates."
    )


ALLOWANCE: Words[Allowance] = {
    "amount": _amount,
    "option": lambda a, _: f"Only for lines with the option “{a.option}”." if a.option else None,
    "pro_rata": lambda a, _: "Part of a period gets its share, by days." if a.pro_rata else None,
    "pooled": _pool,
    "overage": _overage,
    "alerts": lambda a, _: warnings_at(a.alerts),
}

LISTS: dict[str, tuple[str, Callable[[Any, str], str]]] = {
    "allowances": ("allowance", lambda each, currency: " ".join(texts(ALLOWANCE, each, currency))),
    "rates": ("rate", _rate),
    "daily_fees": ("daily fee", _daily_fee),
    "shares": ("share", _share),
}

OPTION: Words[Option] = {
    "all_or_none": lambda o, _: (
        "Either all of an account's lines have it, or none." if o.all_or_none else None
    ),
    "ends_with_term": lambda o, _: (
        "It ends when the line's term does." if o.ends_with_term else None
    ),
}


def say_option(option: Option) -> str:
    return " ".join(texts(OPTION, option)) or "Any line may have it."


def _roaming(tariff: Tariff, _: str) -> str:
    rule = tariff.persistent_roaming
    if rule.percent == 100:
        return "A line may roam for any length of time."
    return (
        f"The provider is told of a line that roams on more than {rule.percent}% of the days in "
        f"the last {counted(rule.months, 'month')}."
    )


def _vat(tariff: Tariff, _: str) -> str:
    if tariff.vat_percent is None:
        return "Prices exclude VAT, and statements do not add it."
    return f"Prices exclude VAT, which is added at {percent(tariff.vat_percent)}."


TARIFF: Words[Tariff] = {
    "currency": lambda t, _: f"Prices are in {t.currency}.",
    "vat_percent": _vat,
    "minimum_call_charge": lambda t, currency: (
        f"A call that is not free costs at least {exact(t.minimum_call_charge, currency)}."
        if t.minimum_call_charge
        else None
    ),
    "round_calls_up_to": lambda t, currency: (
        f"Each call is rounded up to the next {exact(t.round_calls_up_to, currency)}."
        if t.round_calls_up_to
        else None
    ),
    "refuse_above": lambda t, currency: (
        None
        if t.refuse_above is None
        else f"A switch that asks first will not connect a call that costs more than "
        f"{exact(t.refuse_above, currency)} a minute."
    ),
    "country": lambda t, _: f"Home is {country_name(t.country)}, and anywhere else is abroad.",
    "timezone": lambda t, _: f"Days and periods begin at midnight, {t.timezone} time.",
    "customer_service": lambda t, _: (
        f"Customer service is on {listed(t.customer_service)}." if t.customer_service else None
    ),
    "exempt_services": lambda t, _: (
        f"No limit's bar stops {quoted(t.exempt_services, 'or')}." if t.exempt_services else None
    ),
    "minimum_lines": lambda t, _: (
        f"The account needs at least {counted(t.minimum_lines, 'line')}."
        if t.minimum_lines
        else None
    ),
    "minimum_term_months": lambda t, _: (
        f"The shortest term is {counted(t.minimum_term_months, 'month')}."
        if t.minimum_term_months
        else None
    ),
    "notice_days": lambda t, _: f"Notice on a line with a term is {counted(t.notice_days, 'day')}.",
    "rolling_notice_days": lambda t, _: (
        f"Notice on a rolling line is {counted(t.rolling_notice_days, 'day')}."
    ),
    "settles_after": lambda t, _: (
        f"A statement is final {lasting(t.settles_after)} after its period ends."
    ),
    "carries_credit": lambda t, _: (
        "Credit that a statement does not use goes to the next."
        if t.carries_credit
        else "Credit that a statement does not use is not carried to the next."
    ),
    "persistent_roaming": _roaming,
}
