"""A limit: what it counts, and what happens when it is reached."""

from billcap.config.words.phrases import Words, exact, listed, quoted, warnings_at
from billcap.config.words.selectors import kinds_of, say_selected
from billcap.domain.reports.wording import say_amount
from billcap.domain.rulebook.limits import PARTS, Limit, LimitSelector
from billcap.domain.values.plurals import counted
from billcap.domain.values.records import UNIT_OF

TRAFFIC_BARRED = {
    "outgoing": "outgoing calls, messages and data",
    "data": "data",
    "roaming-data": "data abroad",
    "roaming": "all use abroad",
    "information-services": "messages to service numbers and short codes",
}
_MEASURES = {
    "money": "the charges for",
    "seconds": "the length of",
    "bytes": "the volume of",
    "messages": "the number of",
}
_PARTS = {"usage": "usage charges", "daily_fee": "daily fees", "service": "service charges"}
_ALLOWED = {
    "allowances": "whatever an allowance still covers",
    "customer-service": "customer service",
    "free": "whatever is free",
}
_OVERSHOOTS = {
    "charge": "Anything used beyond the limit is charged in full.",
    "finish-session": (
        "The call or session that crosses the limit is charged in full, and any after it is waived."
    ),
    "absorb": "Nothing beyond the limit is charged.",
    "carry": "Anything beyond the limit moves to the next bill, and counts in that period.",
}


def _counts(limit: Limit, _: str) -> str:
    selector = limit.counts or LimitSelector()
    kinds = [kind for kind in kinds_of(selector) if limit.measure in ("money", UNIT_OF[kind])]
    return f"It counts {_MEASURES[limit.measure]} {say_selected(selector, kinds)}."


def _parts(limit: Limit, _: str) -> str | None:
    others = [_PARTS[part] for part in PARTS if part not in limit.parts]
    return f"It does not count {listed(others, 'or')}." if others else None


def _amount(limit: Limit, _: str) -> str:
    if limit.amount is None:
        return "The customer's own amount is set on the line."
    measure, value = limit.amount
    amount = exact(value, "") if measure == "money" else say_amount(value, measure, "")
    return f"Its amount is fixed at {amount}."


def _bars(limit: Limit, _: str) -> str:
    if not limit.bars:
        return "Reaching it bars nothing."
    until = "midnight" if limit.window == "day" else "the next period"
    until += ", or longer if what is carried over fills that too" * (limit.overshoot == "carry")
    return (
        f"Reaching it bars {listed(TRAFFIC_BARRED[bar] for bar in limit.bars)} until "
        f"{'staff lift the bar' if limit.latches else until}."
    )


def _allows(limit: Limit, _: str) -> str | None:
    spared = ["emergency numbers", "helplines", *(_ALLOWED[each] for each in limit.allows)]
    return f"While it bars, the line can still use {listed(spared)}." if limit.bars else None


def _raises(limit: Limit, _: str) -> str | None:
    if (most := limit.raises_per_period) is None:
        return None
    times = "once" if most == 1 else counted(most, "time")
    return f"It can be raised {times} in a period." if most else "It cannot be raised in a period."


def _comes_with(limit: Limit, _: str) -> str | None:
    bars = [
        f"a bar on {TRAFFIC_BARRED[bar]}, which costs {exact(fee, '')} to lift"
        for bar, fee in limit.comes_with.items()
    ]
    return f"It comes with {listed(bars)}." if bars else None


LIMIT: Words[Limit] = {
    "counts": _counts,
    "ignores": lambda limit, _: (
        f"It leaves out {'; and '.join(map(say_selected, limit.ignores))}."
        if limit.ignores
        else None
    ),
    "parts": _parts,
    "amount": _amount,
    "window": lambda limit, _: f"Each {limit.window} is counted afresh.",
    "counts_from": lambda limit, _: (
        "Only what is used while it is switched on counts."
        if limit.counts_from == "activation"
        else f"When it is switched on, all that was used earlier in the {limit.window} counts."
    ),
    "alerts": lambda limit, _: warnings_at(limit.alerts),
    "bars": _bars,
    "allows": _allows,
    "suspends_forwardings": lambda limit, _: (
        f"Its bar suspends the call forwardings {listed(limit.suspends_forwardings)}."
        if limit.suspends_forwardings
        else None
    ),
    "overshoot": lambda limit, _: _OVERSHOOTS[limit.overshoot],
    "locks_after_removal": lambda limit, _: (
        "It cannot be raised while it bars. Once it or its bar is removed, no such cap can be "
        "switched on until the next period."
        if limit.locks_after_removal
        else None
    ),
    "raises_per_period": _raises,
    "excludes_options": lambda limit, _: (
        f"A line cannot have it with the option {quoted(limit.excludes_options, 'or')}."
        if limit.excludes_options
        else None
    ),
    "comes_with": _comes_with,
}
