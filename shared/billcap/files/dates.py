"""Dates and times in the spellings of carriers, switches and spreadsheets."""

import re
from contextlib import suppress
from datetime import UTC, date, datetime, time, timedelta, timezone, tzinfo
from decimal import Decimal
from functools import cached_property, lru_cache
from typing import Literal

from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.records import MAX_TEXT_CHARS, YEARS
from billcap.files.evidence import Ambiguous, Cells, witnesses

DateOrder = Literal["day-first", "month-first", "year-first"]

_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_SPREADSHEET_EPOCH = date(1899, 12, 30)
_SIXTY = [f"{number:02}" for number in range(60)]
_PAST_THE_HOUR = frozenset(f"{minutes}:{seconds}" for minutes in _SIXTY for seconds in _SIXTY)

_FLAGS = re.ASCII | re.IGNORECASE
_NUMERIC = re.compile(r"(\d\d?)([/.-]) ?(\d\d?)\2 ?(\d{4}|\d\d)(?!\d)", _FLAGS)
_YEAR_FIRST = re.compile(r"(\d{4})[/.-](\d\d?)[/.-](\d\d?)|((?:19|20)\d\d)(\d\d)(\d\d)", _FLAGS)
_NAMED = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,? )?"
    r"(?:(\d\d?)(?:st|nd|rd|th)?[ ./-]*([a-z]{3,9})|([a-z]{3,9})\.? (\d\d?)(?:st|nd|rd|th)?)"
    r"[ ,./-]+(\d{4}|\d\d)",
    _FLAGS,
)
_SERIAL = re.compile(r"([3-7]\d{4})(?:\.0+)?", _FLAGS)
_SERIAL_AND_FRACTION = re.compile(r"(?:([3-7]\d{4})|(.+) 0)[.,](\d{1,20})", _FLAGS)
_UNIX = re.compile(r"(\d{10})(?:\d{3}|\.\d+)?", _FLAGS)
_DAY_AND_CLOCK = re.compile(
    r"(?P<day>.+?)(?:,? |T|(?<=^\d{8}))"
    r"(?P<clock>\d\d?:\d\d(?::\d\d(?:[.,]\d+)?)?|\d\d?\.\d\d(?:\.\d\d)?|(?<= )\d{5}|\d{6})"
    r" ?(?P<half>[ap]\.?m\.?)? ?(?P<zone>[a-z]{1,4})?(?P<offset>[+-]\d\d(?::?\d\d)?)?",
    _FLAGS,
)
# GMT+1, (UTC-05:00), and JavaScript's GMT+0100 (British Summer Time).
_AGAINST_UTC = re.compile(
    r" ?\(?(?:gmt|utc)(?: ?([+\u2212-]) ?(0?\d|1[0-4])(?::?([0-5]\d))?)?\)?(?: \([a-z ]+ time\))?$",
    _FLAGS,
)
# Rarer spellings, and how each is turned into a usual one.
_RESPELLINGS = (
    (re.compile(r"^(.+) (\d\d?:\d\d:\d\d(?: [a-z]{3,4})?) (\d{4})$", _FLAGS), r"\1 \3 \2"),  # ctime
    (re.compile(r"(:\d\d ?[+-]\d{4}) [a-z]{3,4}$", _FLAGS), r"\1"),  # +0100 BST
    (re.compile(r" (\d\d?)h(\d\d)$", _FLAGS), r" \1:\2"),
)


def looks_like_a_date(text: str) -> bool:
    """True if a date starts the text. It may be one that does not exist."""
    return any(form.match(text) for form in (_NUMERIC, _YEAR_FIRST, _NAMED)) or any(
        form.fullmatch(text) for form in (_SERIAL, _SERIAL_AND_FRACTION, _UNIX)
    )


class Dates:
    """Reads one file's dates. Whether day or month comes first is decided once, for all of them."""

    def __init__(
        self,
        cells: Cells,
        remedy: str,
        zone: tzinfo = UTC,
        order: DateOrder | None = None,
        standard: DateOrder | None = None,
    ) -> None:
        """`order` is the operator's word, and `standard` what the file's format prescribes."""
        self._cells, self._remedy, self._zone = cells, remedy, zone
        self._given, self._standard = order, standard
        self.day = lru_cache(maxsize=1024)(self._read_day)
        self._hour = lru_cache(maxsize=1024)(self._read_hour)

    def moment(self, text: str) -> str:
        """ISO 8601 with an offset. In an hour that repeats or is skipped, the old offset holds."""
        # Rows share their hour with many others, and only the minutes and seconds are their own.
        to_hour, _, rest = text.partition(":")
        past, tail = rest[:5], rest[5:]
        if past in _PAST_THE_HOUR and tail[:1] != "." and (hour := self._hour(to_hour, tail)):
            return past.join(hour)
        return self._read_moment(text)

    def _read_hour(self, to_hour: str, tail: str) -> tuple[str, str] | None:
        """What is written on each side of the minutes and seconds, if that holds all hour."""
        with suppress(Invalid):
            first, last = (self._read_moment(f"{to_hour}:{p}{tail}") for p in ("00:00", "59:59"))
            sides = first[:14], first[19:]
            if (first, last) == ("00:00".join(sides), "59:59".join(sides)):
                return sides
        return None

    def _read_moment(self, text: str) -> str:
        day, _, clock = text.rpartition(" ")
        try:
            if text[4:5] == "-" == text[7:8] and text[13:14] == ":" and text[10] in "T ":
                moment = datetime.fromisoformat(text)
            elif len(clock) == 8 and clock[2] == ":" == clock[5]:
                moment = datetime.combine(self.day(day), time.fromisoformat(clock), self._zone)
            else:
                moment = self._spelled_out(text)
        except Ambiguous:
            raise
        except ValueError:
            moment = self._spelled_out(text)
        if moment.year not in YEARS:
            raise Invalid(f"{shown(text)} is not between {YEARS[0]} and {YEARS[-1]}")
        return (moment if moment.tzinfo else moment.replace(tzinfo=self._zone)).isoformat()

    def _spelled_out(self, text: str) -> datetime:
        text = " ".join(text[:MAX_TEXT_CHARS].split())
        if not text:
            raise Invalid("is missing")
        if match := _UNIX.fullmatch(text):
            return datetime.fromtimestamp(int(match[1]), UTC)
        if match := _SERIAL_AND_FRACTION.fullmatch(text):
            seconds = round(Decimal("0." + match[3]) * 86400)
            midnight = datetime.combine(self.day(match[1] or match[2]), time())
            return midnight + timedelta(seconds=seconds)
        if match := _DAY_AND_CLOCK.fullmatch(text) or _DAY_AND_CLOCK.fullmatch(_respelled(text)):
            day = self.day(match["day"].removesuffix(" at").removesuffix(","))
            with suppress(ValueError, KeyError):
                return datetime.combine(day, _clock(match), _stated_zone(match))
        raise Invalid(f"{shown(text)} is not a date and time")

    def _read_day(self, text: str) -> date:
        text = text.strip()
        if match := _SERIAL.fullmatch(text):
            return _SPREADSHEET_EPOCH + timedelta(days=int(match[1]))
        if match := _YEAR_FIRST.fullmatch(text):
            year, month, day = map(int, filter(None, match.groups()))
        elif match := _NUMERIC.fullmatch(text):
            year, month, day = self._in_order(match)
        elif (match := _NAMED.fullmatch(text)) and (
            name := (match[2] or match[3])[:3].lower()
        ) in _MONTHS:
            year, month, day = int(match[5]), _MONTHS.index(name) + 1, int(match[1] or match[4])
        else:
            raise Invalid(f"{shown(text)} is not a date")
        try:
            return date(year + 2000 if year < 100 else year, month, day)
        except ValueError:
            order = f" {self._order}" if match.re is _NUMERIC and self._order else ""
            raise Invalid(f"{shown(text)} is not a{order} date") from None

    def _in_order(self, match: re.Match[str]) -> tuple[int, int, int]:
        first, second, last = int(match[1]), int(match[3]), int(match[4])
        order = self._order or _evident_order(match[0])
        if order is None and first != second and {first, second} <= set(range(1, 13)):
            order = self._customary_order(match)
        if order == "year-first":
            return first, second, last
        return (last, first, second) if order == "month-first" else (last, second, first)

    def _customary_order(self, match: re.Match[str]) -> DateOrder:
        if not self._witnesses:
            if match[2] == ".":  # no country puts the month first and writes dots
                return "day-first"
            if self._standard and len(match[1] + match[3]) == 4:  # no spreadsheet has been at it
                return self._standard
        raise Ambiguous(f"{shown(match[0])} could be day first or month first; {self._remedy}")

    @cached_property
    def _order(self) -> DateOrder | None:
        if self._given:
            return self._given
        if self._standard in self._witnesses:
            return self._standard
        if len(self._witnesses) != 1:
            return None
        [(order, count)] = self._witnesses.items()
        # One slip of the pen does not overturn a standard.
        return None if self._standard and count == 1 else order

    @cached_property
    def _witnesses(self) -> dict[DateOrder, int]:
        return witnesses(self._cells, _evident_order)


def _evident_order(text: str) -> DateOrder | None:
    if match := _NUMERIC.match(text):
        first, second = int(match[1]), int(match[3])
        if 1 <= second <= 12 < first <= 31:
            return "day-first"
        if 1 <= first <= 12 < second <= 31:
            return "month-first"
    return None


def _respelled(text: str) -> str:
    for form, usual in _RESPELLINGS:
        text = form.sub(usual, text)
    if zone := _AGAINST_UTC.search(text):
        sign, hours, minutes = zone.groups("0")
        return f"{text[: zone.start()]}{'+' if sign in '+0' else '-'}{hours:0>2}:{minutes:0>2}"
    return text


def _clock(match: re.Match[str]) -> time:
    text = match["clock"]
    if text.isdigit():
        text = ":".join(re.findall("..", text.zfill(6)))
    hour, minute, second, fraction = [*re.split("[:.,]", text), "0", "0"][:4]
    hours = int(hour)
    if match["half"]:
        if not 1 <= hours <= 12:
            raise ValueError(text)
        hours = hours % 12 + (12 if match["half"][0] in "pP" else 0)
    return time(hours, int(minute), int(second), int(fraction[:6].ljust(6, "0")))


def _stated_zone(match: re.Match[str]) -> tzinfo | None:
    if offset := match["offset"]:
        return time.fromisoformat("00:00" + offset).tzinfo
    if name := match["zone"]:
        return timezone(timedelta(hours=_ZONE_HOURS[name.lower()]))
    return None
