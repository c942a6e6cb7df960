"""Which column of a list gives which key of a line."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches
from typing import NamedTuple

from billcap.config.line_tables.cells import CURRENCY_WORDS, MONTHLY, NET
from billcap.config.line_tables.numbers import PHONE_NUMBER
from billcap.config.line_tables.settings import KEYS, LineListSettings
from billcap.config.line_tables.standing import role_of
from billcap.domain.values.errors import Invalid, nearest, shown
from billcap.files.sheets import Sheet
from billcap.files.tables import heading_key

# A heading after ";" gives way to those before it, and is then passed over. Equals are refused.
_EVERYDAY = {
    "id": "mobile number, mobile no, mobile, mobile phone, mobile phone number, msisdn, cli, mpn, "
    "mobile telephone number, mobile tel no, phone number msisdn, wireless number, "
    "ctn, line id, service number; phone number, phone no, telephone number, telephone no, "
    "tel no, cell number; phone, telephone, tel, line number; number; line, trunk, trunk name; "
    "service id, subscriber number, subscriber, connection, connection number, mobile num, "
    "mobile tel, mobile telephone, mob, mob no, mob number, cell phone, cell phone number, cell",
    "tariff": "tariff name, price plan, rate plan, call plan, plan, plan name, talk plan, "
    "current tariff, current plan, service plan, tariff plan, airtime plan, mobile plan; "
    "tariff code; tariff description; package, package name, subscription; product, bundle, "
    "tariff type, plan type",
    "account": "; account name; account number, account no, account ref, account code, account id; "
    "customer, customer name; client, client name; company, company name, organisation",
    "start": "start date; contract start, contract start date; connection date, connected, "
    "connected on, date connected, activation date, activated, live date",
    "cycle_day": "billing day, bill day, billing cycle day, bill cycle day",
    "term_months": "term, contract length, contract term, contract months, contract period, "
    "contract duration, minimum term, min term, term length",
    "rental": "line rental, monthly rental, monthly line rental; monthly charge, monthly fee, "
    "monthly price, mrc",
    "channels": "channel, sip channels, number of channels",
    "options": "option, bolt ons, bolt on, add ons, add on",
    "sms": "alert sms, sms alerts, alert number, alert mobile",
    "email": "alert email, email alerts; email address; contact email, customer email, user email",
    "language": "lang, language code, preferred language, alert language, kieli, asiointikieli, "
    "språk; customer language, contact language, user language, correspondence language; locale",
    "aliases": "alias, ddi, ddis, ddi range, ddi ranges, did, dids, did range, number range, "
    "ddi numbers, other numbers, additional numbers, ddi from, ddi start, first ddi, range from, "
    "range start",
    "last_alias": "ddi to, ddi end, last ddi, range to, range end",
    "currency": "ccy, curr, currency code, billing currency, account currency",
    "limits.spend-cap": "spending cap, monthly spend cap, monthly spending cap, spend cap amount, "
    "monthly cap, cap, cap amount, spend limit, spending limit, monthly spend limit, "
    "monthly limit, max spend, maximum spend, out of bundle cap, spend cap value, cap value, "
    "current spend cap, current cap, spend cap level, spend manager, spend control, allowed spend",
    "limits.bill-limit": "billing limit, bill cap, monthly bill limit",
}
_LIMIT_HEADING = re.compile(r"(limits?)\s*[.:]\s*(.+)", re.IGNORECASE)
_UNIT = r"[£€$]|gbp|eur|usd|pence|months|years|[kmgt]b"
_WITH_UNIT = re.compile(
    rf"(.*?\S)(?:\s?[(\[](?:in )?({_UNIT}|p|min)[)\]]|(?:[ _]| in )({_UNIT})|([£€$]))",
    re.IGNORECASE,
)
_MAY_MATTER = re.compile(
    r"(?<!un)limit|cap(?:s|ped)?\b|\bmax|ceiling|threshold|budget|rental|currency|\bbar at\b",
    re.IGNORECASE,
)
_CURRENCY = re.compile(r"[£€$]|gbp|eur(?:os)?|usd|dollars|pounds", re.IGNORECASE)
_IN_A_CURRENCY = re.compile(
    rf"(?:\bin (?:us )?|currency:? |\()({_CURRENCY.pattern})(?!\w)", re.IGNORECASE
)
_MAY_BE_HANDSETS = ("mobile", "mobilephone", "phone")
_NO_MISSPELLINGS = ("state", "model", "count", "amount", "local", "spark")
_REMEDY = "rename it, or name it under `columns` or `ignore` in the configuration's [line_list]"

_TO_NAME = "if it has another heading, give that under `columns` in the configuration's [line_list]"


class Column(NamedTuple):
    position: int
    unit: str = ""  # as its heading gives it, in lower case


class Headings:
    def __init__(self, settings: LineListSettings, limits: Iterable[str]) -> None:
        self._ignored = set(map(heading_key, settings.ignore))
        own = {heading_key(name): f"limits.{name}" for name in limits}
        self._exact = own | {heading_key(key): key for key in KEYS}
        self._known = {
            heading_key(heading): (key, rank)
            for key, groups in _EVERYDAY.items()
            for rank, group in enumerate(groups.split(";"))
            for heading in group.split(",")
            if heading
        }
        self.standing: dict[int, str] = {}  # the columns that say whether a line is in service
        self._known |= {heading: (key, 0) for heading, key in self._exact.items()}
        self._known |= {heading_key(name): (key, -1) for key, name in settings.columns.items()}

    @property
    def known(self) -> list[str]:
        return list(self._known)

    def columns(self, sheet: Sheet, notes: list[str]) -> dict[str, Column]:
        """By key, which for a limit's own column is `limits.NAME`."""
        found = []
        for index, heading in enumerate(sheet.header.cells):
            if heading_key(heading) in self._ignored:
                continue
            if meaning := self._meaning(heading):
                found.append((meaning[1], index, meaning[0], meaning[2]))
            elif role := role_of(heading_key(heading)):
                self.standing[index] = role
            elif heading or index in sheet.filled_columns:
                self._refuse_if_it_may_matter(sheet, index)
        ids = {index: rank for rank, index, key, _ in found if key == "id"}
        if len(ids) > 1 and min(ids.values()) >= 0:
            losers = _giving_way(sheet, list(ids))
            found = [each for each in found if each[1] not in losers]
        at: dict[str, Column] = {}
        ranks: dict[str, int] = {}
        for rank, index, key, unit in sorted(found):
            first = at.setdefault(key, Column(index, unit or _currency_over(sheet, index))).position
            is_equal = ranks.setdefault(key, rank) == rank
            if first != index and (is_equal or key.startswith("limits")):
                problem = f"column {first + 1} is also {shown(key)}; {_REMEDY}"
                raise sheet.fault(sheet.header, index, problem)
        for key in ("id", "tariff"):
            if key not in at:
                raise Invalid(f"row {sheet.header.number}: there is no column {key!r}; {_TO_NAME}")
        notes += self._notes(sheet.header.cells, {each.position: key for key, each in at.items()})
        return at

    def _meaning(self, heading: str) -> tuple[str, int, str] | None:
        """Its key, its rank among the headings for that key, and its unit."""
        words, unit = NET.sub("", heading), ""
        if not _LIMIT_HEADING.fullmatch(words):
            words = MONTHLY.sub("", words)
        if match := _WITH_UNIT.fullmatch(words):
            words, unit = match[1], (match[2] or match[3] or match[4]).lower()
        unit = unit or _sign_in(heading)
        known = self._known.get(heading_key(heading))
        if known and known[1] < 0:
            return *known, unit
        if limit := _LIMIT_HEADING.fullmatch(
            heading if unit.isalpha() and "(" not in heading else words
        ):
            # A heading in capitals says nothing of the case of the limit's name.
            name = limit[2] if limit[1].islower() else limit[2].lower()
            return "limits." + "-".join(name.split()), 0, unit if limit.string == words else ""
        known = known or self._known.get(heading_key(words))
        return (*known, unit) if known else None

    def _refuse_if_it_may_matter(self, sheet: Sheet, index: int) -> None:
        heading = sheet.header.cells[index]
        if not heading or self._is_misspelt(heading_key(heading)):
            hint = nearest(heading.lower(), sorted(set(self._exact.values()))) if heading else ""
            problem = f"unknown column {shown(heading)}{hint}; {_REMEDY}"
            raise sheet.fault(sheet.header, index, problem)
        if _MAY_MATTER.search(heading.replace("_", " ")):
            problem = f"unknown column {shown(heading)}, which may hold a limit or a rental"
            raise sheet.fault(sheet.header, index, f"{problem}; {_REMEDY}")

    def _is_misspelt(self, key: str) -> bool:
        if key in _NO_MISSPELLINGS or not 4 <= len(key) <= 40:
            return False
        slips = _slips(key)
        is_one_slip_off = any(slips & _slips(known) for known in self._known if len(known) > 4)
        return is_one_slip_off or bool(get_close_matches(key, self._exact, cutoff=0.85))

    def _notes(self, header: list[str], key_at: dict[int, str]) -> list[str]:
        read_as = [
            f"{shown(header[index])} as {key}"
            for index, key in sorted(key_at.items())
            if heading_key(header[index]) != heading_key(key)
        ]
        read = {*key_at, *self.standing}
        unused = [shown(each) for index, each in enumerate(header) if each and index not in read]
        said = {"Columns read": read_as, "Columns passed over": unused}
        return [f"{label}: {', '.join(each)}." for label, each in said.items() if each]


def _currency_over(sheet: Sheet, index: int) -> str:
    """As a row of units gives it, or else a title such as "All amounts in USD"."""
    for row in reversed(sheet.margin):
        if row.number > sheet.header.number:
            if found := _CURRENCY.search("".join(row.cells[index : index + 1])):
                return CURRENCY_WORDS.get(found[0].lower(), found[0]).lower()
        elif currency := currency_in(row.cells):
            return currency
    return ""


def currency_in(note: list[str]) -> str:
    found = _IN_A_CURRENCY.search(" ".join(filter(None, note)))
    return CURRENCY_WORDS.get(found[1].lower(), found[1]).lower() if found else ""


def _sign_in(heading: str) -> str:
    """Wherever it stands, since a heading's key has lost it."""
    marks = re.sub(r"\d ?%", "", heading)  # a rate of tax is no unit
    signs = (each for each in marks if each == "%" or unicodedata.category(each) == "Sc")
    return unicodedata.normalize("NFKC", next(signs, ""))


def _giving_way(sheet: Sheet, rivals: list[int]) -> set[int]:
    """Of the columns headed like an id, those whose cells show that they are not.

    An ID of 1, 2, 3 only numbers the rows, and a Mobile of "Pixel 8" is the handset.
    """
    cells = {index: list(filter(None, sheet.cells([index]))) for index in rivals}
    phones = [index for index in rivals if any(map(PHONE_NUMBER.fullmatch, cells[index]))]
    losers = set()
    for index in rivals:
        key, figures = (
            heading_key(sheet.header.cells[index]),
            list(filter(str.isdecimal, cells[index])),
        )
        if key == "id" and figures and figures == [str(n + 1) for n in range(len(figures))]:
            losers.add(index)
        elif index in phones or not phones:
            continue
        elif key in _MAY_BE_HANDSETS:
            losers.add(index)
        elif key == "id" and figures:
            other = shown(sheet.header.cells[phones[0]])
            raise sheet.fault(sheet.header, index, f"{other} could be the id too; {_REMEDY}")
    return losers if len(losers) < len(rivals) else set()


def _slips(word: str) -> set[str]:
    """Two words share one of these if a letter was dropped, added, changed or swapped."""
    return {word[:at] + word[at + 1 :] for at in range(len(word) + 1)}
