"""Lines and accounts, as an operator lists them, and the names under which feeds know a line."""

import re
from datetime import date
from typing import Annotated, NamedTuple, Self

from msgspec import Struct, convert, field, to_builtins
from pydantic import AfterValidator, Field, PlainSerializer, PlainValidator

from billcap.domain.rulebook.limits import Bar
from billcap.domain.rulebook.schema import Day, Many, Money, Name, Schema
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.numbering.numbers import NumberingPlan, is_e164
from billcap.domain.values.numbering.ranges import hyphenated_range
from billcap.domain.values.quantities import Amount, read_amount

MAX_ADDRESSES = 10
MAX_ALIASES = 500
MAX_CHANNELS = 100_000

_DIGITS = re.compile(r"\+[0-9]{6,}|[0-9]+")
_EMAIL = re.compile(r"[^@\s,;<>]+@[^@\s,;<>]+\.[^@\s,;<>]+")


def _email(text: str) -> str:
    if not _EMAIL.fullmatch(text):
        raise Invalid(f"{shown(text)} is not an email address")
    return text


LimitAmount = Annotated[
    Amount | None,
    PlainValidator(
        lambda value: None if value is True else read_amount(value),
        json_schema_input_type=str | int | bool,
    ),
    PlainSerializer(lambda amount: str(amount) if amount else True, return_type=str | bool),
]
"""None, written `true`, stands for the limit's own amount."""

Channels = Annotated[int, Field(ge=1, le=MAX_CHANNELS)]
MaxSessions = Annotated[int, Field(ge=0, le=MAX_CHANNELS)]
TermMonths = Annotated[int, Field(ge=0, le=240)]
SmsNumbers = Annotated[Many[Name], Field(max_length=MAX_ADDRESSES)]
EmailAddresses = Annotated[
    Many[Annotated[Name, AfterValidator(_email)]], Field(max_length=MAX_ADDRESSES)
]


class Line(Schema):
    id: Name
    tariff: Name
    account: Name | None = None
    start: Day | None = None
    cycle_day: Annotated[int, Field(ge=1, le=31)] = 1
    first_period_ends: Day | None = None
    term_months: TermMonths = 0
    rental: Money = 0
    channels: Channels = 1
    max_sessions: MaxSessions | None = None
    options: Many[Name] = ()
    limits: dict[Name, LimitAmount] = Field(default_factory=dict)
    without_bars: Many[Bar] = ()
    sms: SmsNumbers = ()
    email: EmailAddresses = ()
    language: Name | None = None
    aliases: Annotated[Many[Name], Field(max_length=MAX_ALIASES)] = ()

    def normalised(self, plan: NumberingPlan) -> Self:
        """With its numbers in E.164 and no address twice. What it left out stays left out."""
        spelled = {
            "id": line_id(self.id, plan),
            "sms": tuple(dict.fromkeys(_sms_number(number, plan) for number in self.sms)),
            "email": tuple(dict.fromkeys(self.email)),
            "aliases": tuple(str(Alias.read(alias, plan)) for alias in self.aliases),
        }
        return self.model_copy(
            update={k: v for k, v in spelled.items() if k in self.model_fields_set}
        )


class Account(Schema):
    id: Name
    limits: dict[Name, LimitAmount] = Field(default_factory=dict)
    sms: SmsNumbers = ()
    email: EmailAddresses = ()
    language: Name | None = None

    def normalised(self, plan: NumberingPlan) -> Self:
        spelled = {
            "sms": tuple(dict.fromkeys(_sms_number(number, plan) for number in self.sms)),
            "email": tuple(dict.fromkeys(self.email)),
        }
        return self.model_copy(
            update={k: v for k, v in spelled.items() if k in self.model_fields_set}
        )


class Listing(Struct, frozen=True, omit_defaults=True, forbid_unknown_fields=True):
    """A normalised `Line` as it is stored, which is read without being checked again."""

    id: str
    tariff: str
    account: str | None = None
    start: date | None = None
    cycle_day: int = 1
    first_period_ends: date | None = None
    term_months: int = 0
    rental: str = "0.00"
    channels: int = 1
    max_sessions: int | None = None
    options: tuple[str, ...] = ()
    limits: dict[str, str | bool] = field(default_factory=dict)
    without_bars: tuple[Bar, ...] = ()
    sms: tuple[str, ...] = ()
    email: tuple[str, ...] = ()
    aliases: tuple[str, ...] = ()
    language: str | None = None

    @classmethod
    def of(cls, line: Line) -> Self:
        listing = convert(line.written(), cls)
        listing.as_line()  # normalising can lengthen a name, and what is stored must read back
        return listing

    def as_line(self) -> Line:
        return Line.read(to_builtins(self))


class Alias(NamedTuple):
    """Another name for a line, or a range of numbers, written `first..last` or with a hyphen."""

    first: str
    last: str

    @classmethod
    def read(cls, text: str, plan: NumberingPlan) -> Self:
        first, is_range, last = text.partition("..")
        if not is_range and (ends := hyphenated_range(text, plan)):
            first, is_range, last = ends[0], "-", ends[1]
        alias = cls(line_key(line_id(first, plan)), line_key(line_id(last or first, plan)))
        if is_range and not (last.strip() and alias._is_range()):
            raise Invalid(f"aliases: {shown(text)} is not a range from one number up to another")
        return alias

    def holds(self, key: str) -> bool:
        if self.first == self.last:
            return key == self.first
        return (
            len(key) == len(self.first)
            and bool(_DIGITS.fullmatch(key))
            and self.first <= key <= self.last
        )

    def overlaps(self, other: "Alias") -> bool:
        return self.holds(other.first) or other.holds(self.first)

    def _is_range(self) -> bool:
        alike = self.first.startswith("+") == self.last.startswith("+")
        return alike and all(map(_DIGITS.fullmatch, self)) and self.holds(self.last)

    def __str__(self) -> str:
        return self.first if self.first == self.last else f"{self.first}..{self.last}"


def alias_ranges(line: Line | Listing) -> list[Alias]:
    """Of a normalised line."""
    ends = (text.partition("..") for text in line.aliases)
    return [Alias(first, last or first) for first, _, last in ends]


def line_id(name: str, plan: NumberingPlan) -> str:
    """E.164 for a phone number in any usual spelling. Any other name is kept."""
    number = plan.normalise(name)
    is_a_number = is_e164(number) and "@" not in name and not name.endswith(("#", "*", "."))
    return number if is_a_number else " ".join(name.split())


def line_key(identifier: str) -> str:
    """What a line is looked up by: feeds do not keep the case of a trunk's name."""
    return identifier.casefold()


def holder_key(identifier: str, holder: int) -> str:
    """What a line is stored under. No name's key has a capital, so none can clash with this."""
    return line_key(identifier) if holder == 1 else f"{line_key(identifier)}#N{holder}"


def _sms_number(text: str, plan: NumberingPlan) -> str:
    number = plan.normalise(text)
    if not is_e164(number):
        raise Invalid(f"sms: {shown(text)} is not a phone number")
    return number
