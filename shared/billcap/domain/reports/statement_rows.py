"""The rows of a statement, a line's or an account's."""

from decimal import Decimal
from typing import Literal

from billcap.domain.values.output import Micros, Report

Section = Literal[
    "rental",
    "allowance",
    "usage",
    "service",
    "daily-fee",
    "waived",
    "carried-in",
    "carried-out",
    "fee",
    "credit",
    "pool",
]

DEDUCTIONS: frozenset[Section] = frozenset({"waived", "carried-out", "credit"})


class StatementRow(Report):
    """Money is never negative: rows in the sections that are `DEDUCTIONS` are taken off."""

    section: Section
    name: str
    quantity: int | None = None
    unit: str | None = None
    amount: Micros = 0


class RoundedRow(Report):
    """As people are shown it. What is taken off is negative."""

    section: Section | Literal["rounding"]
    name: str
    quantity: int | None = None
    unit: str | None = None
    amount: Decimal
