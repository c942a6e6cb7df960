"""Work out every period again from the ledger, and say where that differs from what is stored."""

from datetime import date

from msgspec.structs import replace

from billcap.domain.line.billing.dues import credit_out
from billcap.domain.line.draft import Draft
from billcap.domain.line.usage.arrivals import MAX_AHEAD
from billcap.domain.line.usage.readings import mend_sessions
from billcap.domain.rating.periods import Period
from billcap.domain.values.money import format_money


def entries_missing(draft: Draft) -> int:
    """How many entries the line has numbered that its ledger no longer holds."""
    state = draft.state
    last_day = state.calendar.day_of(state.newest_entry or draft.now + MAX_AHEAD)
    first_day = state.ledger_from or state.start
    held = draft.archive.entries(first_day, max(first_day, last_day))
    return state.entries - state.entries_expired - sum(entry.filed_under is None for entry in held)


def recompute(draft: Draft, most: int | None = None) -> dict[date, str]:
    """Put right each period that differs, or the oldest `most`, and describe the difference.

    One that is past retention has no ledger to judge it by, and is taken as it stands.
    """
    mended = mend_sessions(draft) if draft.state.has_readings else ()
    differences = {
        draft.state.calendar.span(day).first_day: "a data session's totals differ from the ledger's"
        for day in sorted(mended)
    }
    carried: dict[str, int] = {}
    credit = 0
    for stored in list(draft.periods()):
        true = stored
        if draft.state.has_ledger(stored.first_day):
            true = replace(stored, carried_in=carried, credit_in=credit)
            draft.refold(true)
        carried, credit = true.balance.carried_out, credit_out(draft, true)
        if _as_billed(true) != _as_billed(stored):
            differences[stored.first_day] = _difference(stored, true)
            period = draft.edit(stored.first_day)
            period.carried_in = true.carried_in
            draft.refold(period)
            period.credit_in = true.credit_in
            draft.emit("balance-repaired", None, period, difference=differences[stored.first_day])
            if most and len(differences) >= most:
                break
    return differences


def _as_billed(period: Period) -> object:
    return replace(period, balance=period.balance.as_billed), period.balance.for_account


def _difference(stored: Period, true: Period) -> str:
    figures = {
        "records": (stored.balance.records, true.balance.records),
        "rated": (format_money(stored.balance.rated), format_money(true.balance.rated)),
        "billable": (format_money(stored.billable), format_money(true.billable)),
        "credit brought forward": (format_money(stored.credit_in), format_money(true.credit_in)),
    }
    words = [
        f"{name} is {was}, and the ledger gives {now}"
        for name, (was, now) in figures.items()
        if was != now
    ]
    return "; ".join(words) or "its allowance, limit or usage totals differ from the ledger's"
