"""Values as the console words them. Templates have these as filters."""

import re
from collections.abc import Callable, Iterable
from datetime import UTC, date, datetime, tzinfo
from decimal import Decimal

from billcap.config.languages.naming import language_name
from billcap.config.words.limits import TRAFFIC_BARRED
from billcap.domain.reports.wording import say_amount, say_date, say_money, say_rounded, say_time
from billcap.domain.values.numbering.numbers import is_e164
from billcap.domain.values.plurals import counted
from billcap.domain.values.quantities import Measure
from billcap.services.backend import now

_SPELLINGS = {
    r" \((from=next-period|lift-bar|excludes_options)\)| with keep-line": "",
    r"^(term_months|from): ": "",
    r"has minimum_term_months = (\d+)": r"needs a term of at least \1 months",
    r"and term_months is (\d+)": r"not \1",
    r"use renew-term to": "renew the term, to",
    r"has minimum_lines = (\d+)": r"needs at least \1 lines in an account",
    r"is all_or_none": "is for all of an account's lines or none",
}


def signed_money(amount: Decimal, currency: str) -> str:
    return say_rounded(amount, currency).replace("-", "\N{MINUS SIGN}")


def axis_label(value: int, measure: Measure, currency: str) -> str:
    """Short, beside a chart whose heading gives the unit."""
    said = say_amount(value, measure, currency)
    return re.sub(r"\.0+$", "", said) if measure in ("money", "bytes") else said.partition(" ")[0]


def phone(name: str) -> str:
    """A number in groups, as it is read aloud. Any other name is kept."""
    import phonenumbers  # here, so that a cold start for the API does not pay for it

    try:
        number = phonenumbers.parse(name) if is_e164(name) else None
    except phonenumbers.NumberParseException:
        number = None
    style = phonenumbers.PhoneNumberFormat.INTERNATIONAL
    grouped = phonenumbers.format_number(number, style) if number else name
    # The library drops a national prefix, which would show a number that was not dialled.
    return grouped if grouped.replace(" ", "").replace("-", "") == name else name


def ago(moment: datetime) -> str:
    seconds = int((now() - moment).total_seconds())
    for unit, size, from_count in (("day", 86400, 2), ("hour", 3600, 1), ("minute", 60, 1)):
        if (count := abs(seconds) // size) >= from_count:
            return f"{counted(count, unit)} ago" if seconds > 0 else f"in {counted(count, unit)}"
    return "just now"


def clock(moment: datetime, zone: tzinfo = UTC) -> str:
    return say_time(moment.astimezone(zone))


def short_date(day: date) -> str:
    return say_date(day).rpartition(" ")[0]


def sentence(text: str) -> str:
    """An error's one line, to stand alone. A limit's or a line's name keeps its spelling."""
    starts_with_word = text.partition(" ")[0].removesuffix(":").isalpha()
    return f"{text[0].upper() + text[1:] if starts_with_word else text}".removesuffix(".") + "."


def for_staff(refusal: str) -> str:
    """The rules name actions and settings as the API spells them, which no form does."""
    for spelling, words in _SPELLINGS.items():
        refusal = re.sub(spelling, words, refusal)
    return with_spoken_dates(refusal)


def with_spoken_dates(refusal: str) -> str:
    """The rules end a clause with a date as the API spells it."""
    return "; ".join(map(_with_spoken_date, refusal.split("; ")))


def _with_spoken_date(clause: str) -> str:
    words, _, last = clause.rpartition(" ")
    try:
        return f"{words} {say_date(date.fromisoformat(last))}" if "-" in last else clause
    except ValueError:
        return clause


def traffic(bars: Iterable[str]) -> str:
    return "; ".join(TRAFFIC_BARRED[bar] for bar in bars)


FILTERS: dict[str, Callable[..., str]] = {
    "ago": ago,
    "amount": say_amount,
    "axis": axis_label,
    "clock": clock,
    "counted": counted,
    "date": say_date,
    "language": language_name,
    "money": say_money,
    "phone": phone,
    "rounded": signed_money,
    "sentence": sentence,
    "short_date": short_date,
    "spoken_dates": with_spoken_dates,
    "thousands": "{:,}".format,
    "traffic": traffic,
}
