"""What a person is shown before confirming an action."""

from hashlib import sha256
from typing import NamedTuple

from billcap.domain.line.actions import AnyAction
from billcap.domain.line.actions.billing import Rerate
from billcap.domain.line.actions.contract import EndLine
from billcap.domain.line.billing.termination import quote_termination
from billcap.domain.reports.statements import statement
from billcap.domain.reports.wording import say_date, say_money
from billcap.domain.values.plurals import counted
from billcap.services.lines.actions import Preview
from billcap.services.lines.consequences import consequence


class Review(NamedTuple):
    consequence: str
    columns: tuple[str, ...] = ()
    figures: tuple[tuple[str, ...], ...] = ()
    why: str = ""  # too long to be part of the headline

    @property
    def digest(self) -> str:
        """Sent back with the confirmation, to tell whether this is still what was shown."""
        return sha256(repr((self.consequence, self.figures)).encode()).hexdigest()[:32]


def review(action: AnyAction, seen: Preview) -> Review:
    said = consequence(action.action, seen)
    if isinstance(action, Rerate):
        headline, stop, why = said.partition(". ")
        return Review(headline + stop.strip(), ("Now", "Re-rated"), _difference(action, seen), why)
    if isinstance(action, EndLine):
        return Review(said, figures=_quote(action, seen))
    return Review(said)


def _difference(action: Rerate, seen: Preview) -> tuple[tuple[str, ...], ...]:
    def column(side: int) -> list[str]:
        period = seen[side].period(action.period)
        whole = statement(seen[side], period)
        sums = (period.balance.rated, period.balance.waived, period.billable, whole.total)
        return [str(period.version), *(say_money(each, whole.currency) for each in sums)]

    labels = ("Tariff version", "Rated", "Waived", "Billable", "Statement, excluding VAT")
    return tuple(zip(labels, column(0), column(1), strict=True))


def _quote(action: EndLine, seen: Preview) -> tuple[tuple[str, ...], ...]:
    quote = quote_termination(seen.before, action.on, action.waive_notice)
    return (
        ("Notice", counted(quote.notice_days, "day")),
        ("Ends on", say_date(quote.ends_on)),
        ("Term ends on", say_date(quote.term_ends_on) if quote.term_ends_on else "Rolling"),
        ("Term left", counted(quote.months_left, "month")),
        ("Monthly rental", say_money(quote.rental, quote.currency)),
        ("Early termination charge", say_money(quote.charge, quote.currency)),
    )
