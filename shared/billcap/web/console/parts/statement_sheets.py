"""A statement in words: in English for the screen, and in its customer's language for paper."""

import re
from datetime import date, tzinfo
from decimal import Decimal
from typing import NamedTuple, cast

from billcap.config.languages.phrasebook import Phrasebook, phrasebooks_for
from billcap.config.languages.settings import ENGLISH
from billcap.domain.reports.statement_rows import RoundedRow
from billcap.domain.reports.statements import AccountStatement, Statement, Subtotal
from billcap.domain.values.quantities import Measure
from billcap.services.backend import Backend, now
from billcap.services.notices.figures import figures_in
from billcap.web.console.links import url
from billcap.web.console.parts.words import phone

# A statement's JSON names these rows in English, by which they are recognised.
_FIXED_NAMES = {
    "third parties' service charges": "service_charges",
    "early termination": "early_termination",
    "credits": "credits",
    "credit brought forward": "credit_brought_forward",
}
_BAR_REMOVAL = re.compile(r"removal of the (\S+) bar")
_UNNAMED = re.compile(r"(rate|daily fee) ([0-9]+)")


class Row(NamedTuple):
    item: str
    detail: str
    middle: str
    amount: str
    link: str = ""


class Sheet(NamedTuple):
    language: str
    title: str
    facts: dict[str, str]
    headings: list[str]
    rows: list[Row]
    totals: dict[str, str]


class Part(NamedTuple):
    """Of a large account's statement."""

    number: int
    earlier: Subtotal | None
    after: str | None


class Wording:
    def __init__(self, currency: str, book: Phrasebook | None = None) -> None:
        self._currency, self._book = currency, book or Phrasebook(ENGLISH)
        self._figures = figures_in(self._book)

    def of_line(self, whole: Statement, zone: tzinfo, is_replaced: bool) -> Sheet:
        status = self._say("replaced" if is_replaced else whole.status)
        if whole.status == "provisional" and not is_replaced:
            settles = self._figures.time(whole.settles_at.astimezone(zone))
            status = self._say("provisional_until", time=settles)
        facts = {
            "line": phone(whole.line),
            "account": whole.account or "",
            "period": self._span(whole),
            "tariff": self._name(whole.tariff),
            "status": status,
            "revision": str(whole.revision) if whole.revision > 1 or is_replaced else "",
        }
        rows = [
            Row(self._say(r.section), self._detail(r), self._quantity(r), self._money(r.amount))
            for r in whole.rounded.rows
        ]
        return self._sheet(facts, ["item", "quantity", "amount"], rows, whole.rounded.named())

    def of_account(self, whole: AccountStatement, month: date, part: Part | None) -> Sheet:
        is_continued = bool(part and part.after)
        facts = {"account": whole.account, "month": self._figures.month(month)}
        if part:
            number = str(part.number)
            facts["part"] = number if is_continued else self._say("last_part", number=number)
        facts["status"] = "" if is_continued else self._say(whole.status)

        rows = list(map(self._member, whole.lines))
        if part and part.earlier:
            brought = self._money(part.earlier.rounded.total)
            rows.insert(0, Row(self._say("brought_forward"), "", "", brought))
        for own in whole.own.rounded.rows if whole.own else ():
            item = self._say("account_waived" if own.section == "waived" else own.section)
            rows.append(Row(item, self._detail(own), "", self._money(own.amount)))
        totals = {"carried_forward": whole.rounded.total} if is_continued else whole.rounded.named()
        return self._sheet(facts, ["line", "billable", "line_total"], rows, totals)

    def _sheet(
        self, facts: dict[str, str], columns: list[str], rows: list[Row], totals: dict[str, Decimal]
    ) -> Sheet:
        return Sheet(
            self._book.language,
            self._say("title"),
            {self._say(key): said for key, said in facts.items() if said},
            list(map(self._say, columns)),
            rows,
            {self._say(key): self._money(amount) for key, amount in totals.items()},
        )

    def _member(self, line: Statement) -> Row:
        billable = self._figures.amount(line.billable, "money", self._currency)
        page = url("lines", f"{line.line}@{line.first_day}", "statement", period=line.first_day)
        total = self._money(line.rounded.total)
        return Row(phone(line.line), self._span(line), billable, total, page)

    def _detail(self, row: RoundedRow) -> str:
        name = row.name
        match row.section:
            case "rounding":
                return ""
            case "usage":
                rate, _, kind = name.rpartition(": ")
                return ": ".join(dict.fromkeys([self._name(rate), self._say(kind)]))
            case "allowance" if name.endswith(" (repriced)"):
                return self._say("repriced", name=self._name(name.removesuffix(" (repriced)")))
            case "pool":
                key = "pool_beyond" if row.quantity else "pool_within"
                return self._say(key, name=self._name(name), quantity=self._quantity(row))
            case "fee" if removed := _BAR_REMOVAL.fullmatch(name):
                barred = self._book.phrase(f"barred_{removed[1].replace('-', '_')}")
                return self._say("bar_removal", barred=barred)
            case "service" | "fee" | "credit" if name in _FIXED_NAMES:
                return self._say(_FIXED_NAMES[name])
        return self._name(name)

    def _name(self, name: str) -> str:
        if name not in self._book.names and (unnamed := _UNNAMED.fullmatch(name)):
            return self._say(f"{unnamed[1]} number", number=unnamed[2])
        return self._book.names.get(name, name)

    def _quantity(self, row: RoundedRow) -> str:
        if row.unit == "days":
            return self._say("one_day" if row.quantity == 1 else "days", count=str(row.quantity))
        if row.unit is None:
            return ""
        return self._figures.amount(row.quantity, cast(Measure, row.unit), self._currency)

    def _span(self, line: Statement) -> str:
        first, last = map(self._figures.date, (line.first_day, line.last_day))
        return self._say("span", first=first, last=last)

    def _money(self, amount: Decimal) -> str:
        return self._figures.money(amount, self._currency).replace("-", "\N{MINUS SIGN}")

    def _say(self, key: str, **words: str) -> str:
        return self._book.phrase(f"statement_{re.sub('[ -]', '_', key.lower())}", words)


def customers_book(backend: Backend, language: str | None, account: str | None) -> Phrasebook:
    """Chosen as for an alert, so one that the operator has removed is passed over."""
    of_account = backend.accounts.head(account).state.language if account else None
    books = phrasebooks_for(backend.configs.newest(now(), fresh=True), language, of_account)
    return next(book for book in books if book.texts)
