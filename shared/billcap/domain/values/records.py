"""The usage record, and how Billcap's own spelling of one is read."""

from collections.abc import Mapping
from contextlib import suppress
from datetime import UTC, datetime, tzinfo
from difflib import get_close_matches
from functools import lru_cache, partial
from typing import Any, Literal, TypeVar

from msgspec import Struct

from billcap.domain.values.countries import country_code
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.money import MICROS, read_decimal, read_money
from billcap.domain.values.numbering.dialling import read_dialled
from billcap.domain.values.numbering.numbers import NumberingPlan
from billcap.domain.values.quantities import Unit

T = TypeVar("T")
Kind = Literal["call", "sms", "mms", "data"]
Direction = Literal["out", "in"]

UNIT_OF: dict[Kind, Unit] = {
    "call": "seconds",
    "sms": "messages",
    "mms": "messages",
    "data": "bytes",
}


class RawRecord(Struct, forbid_unknown_fields=True, gc=False):
    """A record's fields as they came. A fraction of the size of a dictionary of them."""

    id: object = None
    line: object = None
    kind: object = None
    start: object = None
    seconds: object = None
    bytes: object = None
    messages: object = None
    to: object = None
    direction: object = None
    visited: object = None
    charge: object = None
    service_charge: object = None
    void: object = None
    revision: object = None
    running: object = None
    charge_code: object = None


FIELDS = RawRecord.__struct_fields__

MAX_TEXT_CHARS = 200
MAX_QUANTITY: dict[Unit, int] = {"seconds": 366 * 86400, "bytes": 1024**5, "messages": 1_000_000}
MAX_CHARGE = 1_000_000 * MICROS
MAX_REVISION = 2**53
YEARS = range(1990, 2100)

_DATE_CHARS = len("2026-03-05")
_FIRST_YEAR, _LAST_YEAR = YEARS[0], YEARS[-1]
_NOT_GIVEN = (None, "")
_MAX_OF_KIND = {kind: MAX_QUANTITY[unit] for kind, unit in UNIT_OF.items()}
_FIELD_SET = frozenset(FIELDS)
# Carriers' own records often have a "chargecode" among the fields that are ignored.
_NOT_TO_MISSPELL = [field for field in FIELDS if field != "charge_code"]
_KINDS: dict[str, Kind] = {kind: kind for kind in UNIT_OF}
_DIRECTIONS: dict[str, Direction] = {"out": "out", "in": "in"}
_FLAGS = {"true": True, "false": False}
_WITHOUT_JOINERS = str.maketrans("", "", "\u200c\u200d")  # part of emoji, and of some scripts


class Record(Struct, frozen=True, gc=False):
    """One version of a call, message or data session on a line. Equal records are one version."""

    feed: str
    id: str
    start: datetime  # in UTC
    kind: Kind = "call"
    quantity: int = 0  # seconds, bytes or messages, by kind
    to: str = ""
    direction: Direction = "out"
    visited: str | None = None  # None at home
    charge: int | None = None
    service_charge: int = 0
    void: bool = False
    revision: int = 0
    running: bool = False  # a reading: `id` names a data session, and the figures are its totals
    charge_code: str = ""  # the carrier's name for the destination, which a deck may price by

    @property
    def identity(self) -> tuple[str, str, datetime]:
        return self.feed, self.id, self.start

    @property
    def is_empty(self) -> bool:
        """True for a void, and for usage of no length that nobody charged for."""
        return not (self.quantity or self.charge or self.service_charge)


def read_record(
    fields: RawRecord | Mapping[str, Any], feed: str, zone: tzinfo, plan: NumberingPlan
) -> Record:
    """Normalise a record's fields, all but `line`. Null and empty text mean "not given"."""
    raw = fields if isinstance(fields, RawRecord) else _known_fields(fields)
    return _read_if_tidy(raw, feed, plan) or _read_in_full(raw, feed, zone, plan)


def _read_if_tidy(raw: Any, feed: str, plan: NumberingPlan) -> Record | None:
    """A shortcut for the usual record, which needs no tidying and has nothing wrong with it."""
    if raw.void or raw.revision or raw.visited or raw.service_charge or raw.running:
        return None
    try:
        id, to, charge, kind = raw.id, raw.to or "", raw.charge, _KINDS[raw.kind]
        start = datetime.fromisoformat(raw.start)
        if kind == "call":
            quantity = raw.seconds
        elif kind == "data":
            quantity = raw.bytes
        else:
            quantity = 1 if raw.messages is None else raw.messages
        texts = id + to
        if not (
            id
            and len(texts) <= MAX_TEXT_CHARS
            and texts.isprintable()
            and " " not in texts
            and start.tzinfo is UTC
            and raw.start.isascii()
            and _FIRST_YEAR <= start.year <= _LAST_YEAR
            and type(quantity) is int
            and 0 <= quantity <= _MAX_OF_KIND[kind]
            and (charge is None or (charge := read_money(charge)) <= MAX_CHARGE)
        ):
            return None
        direction = _DIRECTIONS[raw.direction or "out"]
        to = to and plan.normalise(to)
        if raw.charge_code is not None:
            code = _tidy_charge_code(raw.charge_code)
            return Record(
                feed, id, start, kind, quantity, to, direction, None, charge, charge_code=code
            )
    except (TypeError, ValueError, KeyError, AttributeError):
        return None
    return Record(feed, id, start, kind, quantity, to, direction, None, charge)


def _read_in_full(raw: RawRecord, feed: str, zone: tzinfo, plan: NumberingPlan) -> Record:
    name = "id"  # the field being read, for the error message
    try:
        record_id = read_text(raw.id)
        name = "start"
        start = read_time(raw.start, zone)
        name = "revision"
        revision = _whole(raw.revision, MAX_REVISION) if raw.revision else 0
        name = "running"
        running = _choice(str(raw.running), _FLAGS) if raw.running else False
        name = "void"
        if raw.void and _choice(str(raw.void), _FLAGS):
            return Record(feed, record_id, start, void=True, revision=revision, running=running)
        name = "kind"
        kind = _choice(raw.kind, _KINDS)
        if running and kind != "data":
            raise Invalid(f"a running reading must be data, and this is {kind!r}")
        name = unit = UNIT_OF[kind]
        if unit == "messages" and raw.messages in _NOT_GIVEN:
            quantity = 1
        else:
            quantity = _whole(getattr(raw, unit), MAX_QUANTITY[unit])
        name = "direction"
        direction = _choice(raw.direction, _DIRECTIONS) if raw.direction else "out"
        name = "visited"
        visited = read_visited(raw.visited, plan) if raw.visited else None
        name = "to"
        if to := read_text(raw.to) if raw.to else "":
            to = read_dialled(to, plan, visited) if visited else plan.normalise(to)
        name = "charge"
        charge = None if raw.charge in _NOT_GIVEN else _charge(raw.charge)
        name = "service_charge"
        service = _charge(raw.service_charge) if raw.service_charge else 0
        name = "charge_code"
        code = "" if raw.charge_code in _NOT_GIVEN else read_charge_code(raw.charge_code)
    except Invalid as error:
        raise _about_field(name, getattr(raw, name), error) from None
    return Record(
        feed,
        record_id,
        start,
        kind,
        quantity,
        to,
        direction,
        visited,
        charge,
        service,
        False,
        revision,
        running,
        code,
    )


def read_charge_code(value: object) -> str:
    """In capitals, and as it would come back from a spreadsheet, which takes 007 for 7."""
    code = read_text(value).upper()
    return (code.lstrip("0") or "0") if code.isdigit() else code


_tidy_charge_code = lru_cache(maxsize=2048, typed=True)(read_charge_code)


def read_line_name(fields: RawRecord | Mapping[str, Any]) -> str:
    """The record's `line`, as the feed spells it."""
    line = fields.line if isinstance(fields, RawRecord) else fields.get("line")
    try:
        return read_text(line)
    except Invalid as error:
        raise _about_field("line", line, error) from None


def ended_session(fields: RawRecord | Mapping[str, Any]) -> str | None:
    """The `id` of a record that may be otherwise unreadable, unless it is a running reading."""
    get = partial(getattr, fields) if isinstance(fields, RawRecord) else fields.get
    with suppress(Invalid):
        if not (get("running") and _choice(str(get("running")), _FLAGS)):
            return read_text(get("id"))
    return None


def read_text(value: object) -> str:
    if not isinstance(value, str):
        if type(value) is not int or value.bit_length() >= 512:
            raise Invalid(f"{shown(value)} is not text")
        value = str(value)
    text = value.strip()
    if len(text) > MAX_TEXT_CHARS:
        raise Invalid(f"is longer than {MAX_TEXT_CHARS} characters")
    if not text.isprintable():
        text = " ".join(text.split())  # a no-break space or a tab is only a space
        if not text.translate(_WITHOUT_JOINERS).isprintable():
            raise Invalid(f"{shown(text)} holds a control character")
    if not text:
        raise Invalid("is blank")
    return text


def read_time(value: object, zone: tzinfo) -> datetime:
    """ISO 8601, to UTC. In an hour that repeats or is skipped, the old offset still holds."""
    moment = value
    # A date alone would parse as midnight, and pass for a time that nobody gave.
    if isinstance(value, str) and len(text := value.strip()) > _DATE_CHARS:
        try:
            moment = datetime.fromisoformat(text.upper())
        except ValueError:
            moment = None
    if not isinstance(moment, datetime):
        raise Invalid(f"{shown(value)} is not an ISO 8601 date and time")
    if not _FIRST_YEAR <= moment.year <= _LAST_YEAR:
        raise Invalid(f"{shown(value)} is not between {_FIRST_YEAR} and {_LAST_YEAR}")
    return (moment if moment.tzinfo else moment.replace(tzinfo=zone)).astimezone(UTC)


def read_visited(value: object, plan: NumberingPlan) -> str | None:
    country = country_code(read_text(value))
    return None if country == plan.country else country


def _known_fields(fields: Mapping[str, Any]) -> RawRecord:
    if _FIELD_SET.issuperset(fields):
        return RawRecord(**fields)
    refuse_misspelt_fields(fields)
    return RawRecord(*map(fields.get, FIELDS))


def _about_field(name: str, value: object, error: Invalid) -> Invalid:
    return Invalid(f"{name}: {'is missing' if value in _NOT_GIVEN else error}")


def _choice(value: object, choices: Mapping[str, T]) -> T:
    if isinstance(value, str) and (word := value.strip().lower()) in choices:
        return choices[word]
    raise Invalid(f"{shown(value)} is not one of {', '.join(choices)}")


def _whole(value: object, most: int) -> int:
    if type(value) is int and 0 <= value <= most:
        return value
    number = read_decimal(value)
    if number > most:
        raise Invalid(f"{shown(number)} is above the limit of {most:,}")
    if number != int(number):
        raise Invalid(f"{shown(value)} is not a whole number")
    return int(number)


def _charge(value: object) -> int:
    micros = read_money(value)
    if micros > MAX_CHARGE:
        raise Invalid(f"{shown(value)} is above the limit of {MAX_CHARGE // MICROS:,}")
    return micros


def refuse_misspelt_fields(fields: Mapping[str, Any]) -> None:
    """A carrier's extra fields are ignored, but ignoring `servce_charge` would lose money."""
    for key in fields.keys() - _FIELD_SET:
        meant = _meant_field(key[:MAX_TEXT_CHARS])
        if meant and meant not in fields:
            raise Invalid(f"unknown field {shown(key)}; the nearest is {meant!r}")


@lru_cache(maxsize=256)
def _meant_field(key: str) -> str | None:
    return next(iter(get_close_matches(key.lower(), _NOT_TO_MISSPELL, n=1, cutoff=0.88)), None)
