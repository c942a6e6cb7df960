"""Reading a deck's cells of increments, statuses, bands and dates."""

import re
from collections.abc import Mapping
from datetime import date, datetime, time, timedelta, tzinfo
from zoneinfo import ZoneInfo

from billcap.config.decks.headings import take_band, take_zone
from billcap.config.decks.layout import Status
from billcap.config.decks.units import words_of
from billcap.domain.rulebook.decks import Band
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.records import YEARS
from billcap.files.dates import Dates, looks_like_a_date
from billcap.files.figures import is_a_figure

BLANKS = frozenset(["", "-", "--", "\u2013", "\u2014", "n/a", "na", "none", "null", "nil", "\\n"])

_LONGEST_INCREMENT_S = 86400
_SPAN = r'(\d{1,5})(?:[.,]0+(?= |$))? ?(?:s|secs?|seconds?|"|(m|mins?|minutes?))?'
_ONE_SPAN = re.compile(_SPAN)
_PAIR = re.compile(rf"{_SPAN} ?(?:[/+:;,x*_\\ \u2013-]|,? ?then) ?{_SPAN}")
_NO_GRACE = re.compile(r"^0[-/](?=\d+[-/]\d+$)")  # 0-60-1 has no free seconds
_BY_THE = re.compile(r"(?:per|by the|whole|full)?[ -]?(?:(sec|second)|min|minute)s?(?: billing)?")

_LENGTH = r"(\d{1,4}|one|a|whole|full) ?(?:s|secs?|seconds?|(mins?|minutes?))"
_FIRST_IN_WORDS = re.compile(
    rf"\b(?:(?:minimum|min)(?: call| billed| billable| chargeable)?(?: duration| charge| length)?"
    rf"(?: of| is)?|first|initial) {_LENGTH}\b(?! increments)|\b{_LENGTH} (?:minimum\b|(?=then))"
)
_NEXT_IN_WORDS = re.compile(
    rf"\b{_LENGTH} (?:billing )?(?:increments?|intervals?|blocks|steps|billing|pulses?)\b"
    rf"|\b(?:increments?|pulse)(?: of| is)? (?:{_LENGTH}\b|(\d\d?)()$)"
    r"|\brounded (?:up )?to (?:the )?(?:nearest |next )?(?:whole |full )?()(?:second|(minute))s?\b"
    r"|\b(?:billed|billing|then)(?: is)? (?:per|by the|in whole|in full) ()(?:sec|(min))\w*"
    r"|\bper ()(?:second|(minute)) (?:billing|increments|thereafter)"
)

_STATUS_WORDS: dict[Status, str] = {
    "blocked": "b|block(?:ed)?|bar(?:red)?|closed?|disabled?|inactive|suspend(?:ed)?|forbidden"
    "|prohibited|restricted|reject(?:ed)?|den(?:y|ied)|unavailable|unsupported|blacklist(?:ed)?"
    "|not (?:active|available|allowed|supported|offered|routed|in service|permitted)|no service"
    "|off|do not (?:route|use|send)|no longer (?:available|offered|supported)|no route",
    "deleted": "del|deleted?|deletion|removed?|removal|withdrawn|discontinued|terminated|expired"
    "|ceased|retired|obsolete|cancell?ed",
    "active": "a|n|u|nc|n per c|active|enabled?|open(?:ed)?|live|ok|on|available|allowed|valid"
    "|current|new|add(?:ed)?|inc|incr|increased?|dec|decr|decreased?|reduced|reduction|up|down"
    "|unchanged|no ?changes?|not changed|same|equal|changed?|updated?|modified|unblock(?:ed)?"
    "|no (?:rate|price) change|existing",
}
_OF_WHAT = "(?:code|rate|price|route|prefix|destination|call)s?"
_STATUSES = {
    status: re.compile(
        rf"(?:to be |pending |temporarily |currently )?(?:{_OF_WHAT} )?(?:{words})(?: {_OF_WHAT})?"
    )
    for status, words in _STATUS_WORDS.items()
}
_MARK_AFTER_WORDS = re.compile(r"(?:[(\[]| - )(blocked|barred|deleted|do not route)$")
_REASON = re.compile(
    r"(?: - |: | \(| due to | because of )"
    r"(?!.*\b(?:for|from|except|unless|if|until|only|after|on|at|no|false)\b)\D+$"
)
_NOTICE = re.compile(r" ?\(\d+ days?(?: notice)?\)$")
FLAGS = {
    **dict.fromkeys(["yes", "y", "true", "t", "1", "1.0", "x", "✓", "✔"], True),
    **dict.fromkeys(["no", "n", "false", "f", "0", "0.0"], False),
}
_IF_YES_AND_NO: dict[str, tuple[Status, Status]] = {
    "is_blocked": ("blocked", "active"),
    "is_deleted": ("deleted", "active"),
    "is_active": ("active", "blocked"),
}
STATUS_ROLES = ("status", "change", "remark", *_IF_YES_AND_NO)

_ALL_DAY = frozenset(["all", "any", "anytime", "any time", "all day", "all times", "flat"])
_NO_DATE = frozenset(["now", "immediate", "immediately", "open", "ongoing", "never", "current"])
_LONG_AGO = re.compile(r"\b(?:0000|0001|1899|1900|1970)\b")
_FAR_OFF = re.compile(r"\b(?:2099|2[1-9]\d\d|[39]\d{3})\b")
_USUAL_YEAR = re.compile(r"\b(?:199|20[0-8])\d|^\d\d?\W+\w+\W+\d\d\b")


def read_increments(text: str) -> list[int]:
    """One figure, or two. A first of 0 sets no minimum."""
    words = text.lower().strip("[]()' ")
    words = _NO_GRACE.sub("", words)
    if by_the := _BY_THE.fullmatch(words):
        return [1 if by_the[1] else 60]
    if match := _ONE_SPAN.fullmatch(words) or _PAIR.fullmatch(words):
        figures, minutes = match.groups()[::2], match.groups()[1::2]
        spans = [int(n) * (60 if m else 1) for n, m in zip(figures, minutes, strict=True)]
        if max(spans) > _LONGEST_INCREMENT_S or spans[1:] == [0]:
            raise Invalid(
                f"an increment is from 1 to {_LONGEST_INCREMENT_S:,} seconds, not {shown(text)}"
            )
        return spans
    in_words, rest = take_increments(words_of(text))
    if in_words and max(in_words) <= _LONGEST_INCREMENT_S and rest.strip() in ("", "then"):
        return in_words
    is_date = looks_like_a_date(text) or re.fullmatch(r"\d\d?-[a-z]{3}|[a-z]{3}-\d\d", words)
    hint = "; a spreadsheet has taken it for a date, so keep the column as text" if is_date else ""
    raise Invalid(f'{shown(text)} is not a pair of increments such as "60/1"{hint}')


def take_increments(words: str) -> tuple[list[int] | None, str]:
    """From such as "60 second minimum then per second", with the words that are left."""
    spans: list[int | None] = []
    for form in (_FIRST_IN_WORDS, _NEXT_IN_WORDS):
        if match := form.search(words):
            figure, *minutes = (group for group in match.groups() if group is not None)
            spans.append((int(figure) if figure.isdigit() else 1) * (60 if any(minutes) else 1))
            words = words.replace(match[0], " ", 1)
        else:
            spans.append(None)
    first, following = spans
    if not (first or following):
        return None, words
    return [first or following or 1, following or 1], words


def looks_like_increments(text: str) -> bool:
    match = _PAIR.fullmatch(text) if "/" in text or "+" in text else None
    return match is not None and int(match[3]) > 0 and int(match[1]) % int(match[3]) == 0


def status_named(text: str) -> Status | None:
    """It may have a reason after it, or be several that agree, as in "New code/Increase"."""
    text = _NOTICE.sub("", text)
    for parts in ([text], re.split(r"[/,&+]| and | - ", text)):
        found = {_status_of(words_of(part)) for part in parts}
        if len(found) == 1 and None not in found:
            return found.pop()
    return mark_in(text)


def _status_of(words: str) -> Status | None:
    return next((status for status, form in _STATUSES.items() if form.fullmatch(words)), None)


def mark_in(text: str) -> Status | None:
    """What a cell among other words says, if it is just that its row is blocked or deleted."""
    words = text.lower().strip("*()[].! ")
    after = _MARK_AFTER_WORDS.search(words)
    words = after[1] if after else _REASON.sub("", words)
    marks: tuple[Status, ...] = ("blocked", "deleted") if len(words) > 3 else ()
    return next((mark for mark in marks if _STATUSES[mark].fullmatch(words)), None)


def read_status(text: str, role: str, own: Mapping[str, Status]) -> Status:
    """`own` has the operator's words, in lower case."""
    word = text.casefold()
    if word in own:
        return own[word]
    if role in _IF_YES_AND_NO and word in FLAGS:
        return _IF_YES_AND_NO[role][not FLAGS[word]]
    if role == "remark":
        return mark_in(text) or "active"
    if word in BLANKS or not word.strip("=+-<>↑↓▲▼"):
        return "active"
    if role == "change" and (word in FLAGS or is_a_figure(text.strip("()").replace("-", "", 1))):
        return "active"
    if status := status_named(text):
        return status
    raise Invalid(
        f"{shown(text)} is not a known status; in the deck's statuses, say whether it means "
        '"active", "blocked" or "deleted"'
    )


def read_band(text: str) -> Band | None:
    words = words_of(text)
    band, rest = take_band(words)
    if (band and rest in ("", "rate")) or words in _ALL_DAY or not words:
        return band
    raise Invalid(f"{shown(text)} is not a time band: peak, off-peak, weekend or all")


def read_when(
    text: str, dates: Dates, written_in: tzinfo, zone: ZoneInfo, ends: bool, last: bool
) -> date | None:
    """A date if it is midnight in the tariff's `zone`. A `last` day gives the day after."""
    if text.lower() in BLANKS or text.lower() in _NO_DATE:
        return None
    if not _USUAL_YEAR.search(text) and (
        _LONG_AGO.search(text) or (ends and _FAR_OFF.search(text))
    ):
        return None
    own_zone, text = take_zone(text)
    written_in = own_zone or written_in
    if re.search(r"\d:\d|^\d{10}|^\d{5}[.,]0*[1-9]| \d\d?\.\d\d", text):
        moment = datetime.fromisoformat(dates.moment(text))
        if own_zone and not re.search(r":\d\d ?(?:[+-]\d|Z)", text):
            moment = moment.replace(tzinfo=own_zone)
    else:
        moment = datetime.combine(dates.day(text), time(), written_in)
    if moment.year not in YEARS:
        raise Invalid(f"{shown(text)} is not between {YEARS[0]} and {YEARS[-1]}")
    if last and (moment.time() == time() or moment.time() >= time(23, 59)):
        is_local = moment.utcoffset() == moment.astimezone(written_in).utcoffset()
        following = moment.date() + timedelta(days=1)
        moment = datetime.combine(following, time(), written_in if is_local else moment.tzinfo)
    local = moment.astimezone(zone)
    return local.date() if local.time() == time() else datetime.fromisoformat(local.isoformat())
