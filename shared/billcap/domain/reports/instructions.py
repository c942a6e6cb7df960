"""A bar command as things to do in a carrier's portal."""

from collections.abc import Iterator, Sequence

from billcap.domain.line.state import Command
from billcap.domain.rulebook.limits import Bar

STOPPED: dict[Bar, str] = {
    "outgoing": "outgoing calls, texts and data",
    "data": "data",
    "roaming-data": "data abroad",
    "roaming": "roaming",
    "information-services": "texts to service numbers and short codes",
}
_FORWARDINGS = {
    21: "of all calls",
    61: "on no answer",
    62: "when unreachable",
    67: "when busy",
}
_SPARED = {
    "emergency": "emergency numbers",
    "helplines": "116 helplines",
    "incoming": "incoming calls and texts",
    "customer-service": "customer service",
    "allowance": "what the {name} allowance covers",
    "free": "what is free under {name}",
    "service": "the {name} service",
}


def steps_to(wanted: Command, may_hold: Sequence[Command | None]) -> list[str]:
    """Steps that are right whichever of those the carrier holds. None stands for any."""
    held = [each for each in may_hold if each is not None]
    steps = []
    if wanted.ended and not (held and all(each.ended for each in held)):
        steps.append("Cease the line, whose contract has ended")
    if not wanted.ended and any(each.ended for each in held):
        steps.append("Put the number back in service for its new customer")
    is_known = len(held) == len(may_hold)
    steps += _bar_steps(wanted, held if is_known else [*held, Command()])
    steps += _forwarding_steps(wanted, held if is_known else [*held, Command()])
    if not is_known:
        steps.append("Lift any other bar" if wanted.let_through else "Lift every bar")
    return steps


def kept_usable(command: Command) -> list[str]:
    """What no bar on the line may stop, and then what only some of them let through."""
    by_bar = command.let_through
    if not by_bar:
        return []
    # Only the roaming bar stops incoming traffic, and only abroad.
    spared = {bar: {*entries, "incoming"} for bar, entries in by_bar.items()}
    kept = []
    for entry in dict.fromkeys(each for entries in by_bar.values() for each in entries):
        kind, _, name = entry.partition(":")
        words = _SPARED[kind].format(name=name)
        if kind == "customer-service" and command.customer_service:
            words += f" ({', '.join(command.customer_service)})"
        if entry == "incoming" and "roaming" in by_bar:
            words += " at home"
        stopping = [bar for bar in by_bar if entry not in spared[bar]]
        if "outgoing" in stopping:
            continue
        exceptions = [STOPPED[bar] for bar in stopping]
        if kind in ("allowance", "free"):
            fees = sorted({fee for each in command.unpaid_daily_fees.values() for fee in each})
            exceptions += [f"what would trigger {fee}" for fee in fees]
        kept.append(f"{words}, but not {' or '.join(exceptions)}" if exceptions else words)
    return kept


def _bar_steps(wanted: Command, held: list[Command]) -> Iterator[str]:
    for bar, stopped in STOPPED.items():
        has_it = [bar in each.let_through for each in held]
        if bar not in wanted.let_through:
            if any(has_it):
                yield f"Lift the {bar} bar" + ("" if all(has_it) else ", if it is in place")
        elif not all(has_it):
            yield f"Bar {stopped}" + (", if that bar is not in place" if any(has_it) else "")
    for bar in wanted.let_through:
        terms = {_terms(each, bar) for each in held if bar in each.let_through}
        if terms - {_terms(wanted, bar)}:
            yield f"Change what stays usable under the {bar} bar"


def _terms(command: Command, bar: Bar) -> tuple[tuple[str, ...], ...]:
    spared = command.let_through[bar]
    numbers = command.customer_service if "customer-service" in spared else ()
    return tuple(spared), numbers, tuple(command.unpaid_daily_fees.get(bar, ()))


def _forwarding_steps(wanted: Command, held: list[Command]) -> Iterator[str]:
    before = [set(each.suspend_forwardings) for each in held]
    ever, always = set.union(*before), set.intersection(*before)
    if suspend := set(wanted.suspend_forwardings) - always:
        yield f"Suspend call forwarding {_forwardings(suspend)}"
    if restore := ever - set(wanted.suspend_forwardings):
        doubt = "" if restore <= always else ", if it is suspended"
        yield f"Restore call forwarding {_forwardings(restore)}{doubt}"


def _forwardings(codes: set[int]) -> str:
    *first, last = (f"{_FORWARDINGS.get(code, 'by code')} ({code})" for code in sorted(codes))
    return f"{', '.join(first)} and {last}" if first else last
