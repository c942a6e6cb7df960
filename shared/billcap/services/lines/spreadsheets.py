"""Statements and itemised usage as CSV, in which text from a feed can never be a formula."""

import csv
import re
from collections.abc import Iterable, Iterator, Sequence
from io import StringIO
from itertools import zip_longest

from billcap.domain.reports.itemised import Item
from billcap.domain.reports.statement_rows import DEDUCTIONS, RoundedRow, StatementRow
from billcap.domain.reports.statements import AccountStatement, Statement
from billcap.domain.values.money import format_money

STATEMENT_COLUMNS = (
    *("account", "line", "period", "status", "revision", "currency"),
    *("section", "name", "quantity", "unit", "charge", "deduction", "rounded"),
)
_ITEM_TEXT = {"feed", "id", "to", "allowances", "rate", "waived", "carried", "why"}
_WORD_THAT_IS_A_VALUE = re.compile(
    r"true|false|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[ ./-]?\d[\d ,./-]*",
    re.IGNORECASE,
)


def statement_csv(
    whole: Statement | AccountStatement, header: bool = True, is_last_page: bool = True
) -> Iterator[str]:
    """A row for each item, and then the totals. An account's own totals come last."""
    if header:
        yield csv_row(STATEMENT_COLUMNS)
    for each in whole.lines if isinstance(whole, AccountStatement) else [whole]:
        about: list[object] = [as_text(each.account), as_text(each.line), each.first_day]
        about += [each.status, each.revision, each.currency]
        yield from _rows(about, each.rounded.rows, each.rows)
        yield from _totals(about, "total", each)
    if isinstance(whole, AccountStatement) and is_last_page:
        about = [as_text(whole.account), None, whole.month, whole.status, None, whole.currency]
        if whole.own:
            yield from _rows(about, whole.own.rounded.rows, whole.own.rows)
        yield from _totals(about, "account-total", whole)


def items_csv(items: Iterable[Item], header: bool = True) -> Iterator[str]:
    if header:
        yield csv_row(list(Item.model_fields))
    for item in items:
        cells = item.as_json()
        for key in ("allowances", "waived", "carried"):
            cells[key] = "; ".join(f"{name}={amount}" for name, amount in cells[key].items())
        yield csv_row([as_text(cell) if key in _ITEM_TEXT else cell for key, cell in cells.items()])


def as_text(text: str | None) -> str | None:
    """Mark with an apostrophe what a spreadsheet would run, or read as a number or a date."""
    if not text:
        return text
    is_words = text[0].isalpha() or _is_sentence(text)
    return text if is_words and not _WORD_THAT_IS_A_VALUE.fullmatch(text) else "'" + text


def _is_sentence(text: str) -> bool:
    """Such as "60s from the minutes allowance"."""
    return text[0].isdigit() and sum(word.isalpha() for word in text.split()) >= 2


def _rows(
    about: Sequence[object], rounded: list[RoundedRow], rows: list[StatementRow]
) -> Iterator[str]:
    for row, exact in zip_longest(rounded, rows):
        money = [format_money(exact.amount if exact else 0), None]
        amounts = money[::-1] if row.section in DEDUCTIONS else money
        name = as_text(row.name)
        yield csv_row([*about, row.section, name, row.quantity, row.unit, *amounts, row.amount])


def _totals(
    about: Sequence[object], section: str, whole: Statement | AccountStatement
) -> Iterator[str]:
    rounded = whole.rounded
    figures = {
        "credit unused": (whole.credit_unused or None, rounded.credit_unused),
        "credit carried forward": (whole.credit_carried or None, rounded.credit_carried),
        "total excluding VAT": (whole.total, rounded.total),
        "VAT": (whole.vat, rounded.vat),
        "total with VAT": (whole.total_with_vat, rounded.total_with_vat),
    }
    for name, (exact, shown) in figures.items():
        if exact is not None:
            yield csv_row([*about, section, name, None, None, format_money(exact), None, shown])


def csv_row(cells: Sequence[object]) -> str:
    # Every cell is quoted, so that a semicolon in one cannot begin another in any locale.
    line = StringIO()
    csv.writer(line, quoting=csv.QUOTE_ALL).writerow(cells)
    return line.getvalue()
