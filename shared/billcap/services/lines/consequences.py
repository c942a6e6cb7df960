"""What an action would do, in a sentence that is worked out from a preview of it."""

from collections.abc import Iterator
from datetime import date

from billcap.domain.reports.moved_waivers import explain_moved_waiver
from billcap.domain.reports.wording import say_date, say_money
from billcap.domain.values.events import Event
from billcap.services.lines.actions import Preview

SUBJECTS = {
    "set-limit": "Setting this limit",
    "remove-limit": "Removing this limit",
    "lift-bar": "Lifting this bar",
    "place-bar": "Placing this bar",
    "set-channels": "Changing the channels",
    "waive-breach": "Waiving this breach",
    "credit": "This credit",
    "change-plan": "Changing the plan",
    "renew-term": "Renewing the term",
    "rerate": "Re-rating this period",
    "end-line": "Giving notice",
    "keep-line": "Withdrawing notice",
}


def consequence(action: str, preview: Preview) -> str:
    """Such as "Lifting this bar makes £61.00 chargeable, and no new cap can be set until ..."."""
    told = (_told_by(event, action, preview.after.today) for event in preview.events)
    effects = [*_charges(preview), *filter(None, told), *_declined_bars(preview)]
    if not effects:
        effects = ["changes no charge so far" if preview.events else "changes nothing"]
    sentence = f"{SUBJECTS[action]} {_listed(effects)}"
    if commitments := list(_commitments(preview)):
        sentence += f", and {_listed(commitments)}"
    warnings = (event.facts.get("warning") for event in preview.events)
    notes = [*_explanations(preview), *(f"Warning: {each}." for each in warnings if each)]
    return " ".join([f"{sentence}.", *notes])


def _explanations(preview: Preview) -> Iterator[str]:
    before, after = preview
    if any(event.type == "bar-lifted" for event in preview.events):
        for name in after.current.account_barring:
            yield f"Its account's {name} still bars the line."
    old, new = before.state.coming_plan.rental, after.state.coming_plan.rental
    if old != new:
        currency = after.terms(after.current).tariff.currency
        amounts = " to ".join(say_money(each, currency) for each in (old, new))
        yield f"The monthly rental goes from {amounts}."
    for event in preview.events:
        is_rerated = event.type == "period-rerated"
        if is_rerated and event.period and (why := explain_moved_waiver(*preview, event.period)):
            yield why


def _charges(preview: Preview) -> Iterator[str]:
    before, after = preview
    currency = after.terms(after.current).tariff.currency
    for first_day in sorted(after.edited):
        old, new = before.period(first_day), after.period(first_day)
        is_current = first_day == after.current.first_day
        bill = "this period's bill" if is_current else f"the bill from {say_date(first_day)}"
        more = new.billable - old.billable
        if more > 0:
            yield f"makes {say_money(more, currency)} chargeable" + (
                "" if is_current else f" on {bill}"
            )
        if saved := max(0, -more) + new.credits - old.credits:
            yield f"takes {say_money(saved, currency)} off {bill}"
    was, termination = before.state.termination_charge, after.state.termination_charge
    if fee := sum(after.current.fees.values()) - sum(before.current.fees.values()):
        yield f"charges a fee of {say_money(fee, currency)}"
    if was and termination and was != termination:
        amounts = " to ".join(say_money(each, currency) for each in (was, termination))
        yield f"takes the charge for early termination from {amounts}"
    elif was != termination:
        verb = "charges" if termination else "cancels"
        yield f"{verb} {say_money(termination or was, currency)} for early termination"


def _told_by(event: Event, action: str, today: date) -> str | None:
    facts = event.facts
    match event.type:
        case "bar-placed" if facts.get("resets_on"):
            until = "until at least" if facts.get("carries_over") else "until"
            return f"bars the line under {event.name} {until} {_date(facts['resets_on'])}"
        case "bar-placed" if facts.get("latched_on"):
            return f"bars the line under {event.name} until the bar is lifted"
        case "bar-placed":
            subject = (
                "stops that traffic" if action == "place-bar" else f"places the {event.name} bar"
            )
            return f"{subject} until the bar is lifted"
        case "bar-lifted" if action != "lift-bar":
            return f"lifts the {event.name} bar"
        case "fair-use-cured":
            return f"cures the {event.name} breach"
        case "fair-use-breached":
            return f"puts the line in breach of its {event.name} fair use"
        case "limit-set" | "plan-changed" if str(facts["starts_on"]) > str(today):
            return f"takes effect on {_date(facts['starts_on'])}"
        case "term-renewed":
            return f"commits the line from {_date(facts['starts_on'])} to {_date(facts['ends_on'])}"
        case "notice-given":
            return f"ends the line on {_date(facts['ends_on'])}"
    return None


def _declined_bars(preview: Preview) -> Iterator[str]:
    for event in preview.events:
        for bar in filter(None, str(event.facts.get("without_bars", "")).split(",")):
            if bar in preview.after.state.standing_bars:
                yield f"leaves the {bar} bar, which already stands"
            else:
                yield f"declines the {bar} bar free of charge"


def _commitments(preview: Preview) -> Iterator[str]:
    old, new = preview.before.current, preview.after.current
    until = say_date(preview.after.span(new).end_day)
    limits = preview.after.terms(new).limits
    if new.limits_locked and not old.limits_locked:
        yield f"no new cap can be set until {until}"
    else:
        for name in preview.after.state.resting_limits.keys() - preview.before.state.resting_limits:
            is_daily = limits[name].window == "day"
            yield f"{name} is off until {'midnight' if is_daily else until}"
    for name in preview.before.state.latches.keys() - preview.after.state.barring:
        if new.amount_of(name) is not None:
            yield f"{name} stays on guard"
    for name, history in new.limits.items():
        was_raised = name in old.limits and history.raises > old.limits[name].raises
        if was_raised and history.raises == limits[name].raises_per_period:
            yield f"{name} cannot be raised again until {until}"
    if new.channels_promised > old.channels_promised:
        yield f"the channels cannot be lowered until {until}"


def _date(day: object) -> str:
    return say_date(date.fromisoformat(str(day)))


def _listed(phrases: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), phrases[-1]]))
