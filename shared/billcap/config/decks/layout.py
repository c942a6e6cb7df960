"""What an operator can say of a deck's file, where the file does not speak for itself."""

from typing import Literal, Self, get_args

from pydantic import Field, model_validator

from billcap.domain.rulebook.decks import Band
from billcap.domain.rulebook.schema import Many, Name, Schema, TimeZone, refuse_unknown_keys
from billcap.domain.values.errors import Invalid
from billcap.feeds.settings import Column
from billcap.files.dates import DateOrder
from billcap.files.figures import DecimalMark

Status = Literal["active", "blocked", "deleted"]
MoneyUnit = Literal["pounds", "pence", "euros", "dollars", "cents"]

BANDED = ("price", "connection_fee", "minimum_charge")
MONEY = (*BANDED, "previous_price", "estimate")
_OTHERS = (
    *("prefix", "country_code", "area_code", "charge_code", "increments", "first", "next"),
    "last_prefix",
    *("since", "until", "status", "currency", "unit", "band", "markup", "block"),
)


def key_of(role: str, band: Band | None) -> str:
    """As `columns` names it: `price`, `off_peak`, `weekend_connection_fee`."""
    return f"{band}_{role}".replace("-", "_").removesuffix("_price") if band else role


ROLE_OF_KEY: dict[str, tuple[str, Band | None]] = {
    **{role: (role, None) for role in (*MONEY, *_OTHERS)},
    **{key_of(role, band): (role, band) for role in BANDED for band in get_args(Band)},
}


class DeckColumn(Schema):
    column: Column
    unit: MoneyUnit | None = None

    @model_validator(mode="before")
    @classmethod
    def _may_be_only_the_column(cls, data: object) -> object:
        return data if isinstance(data, dict) else {"column": data}


class DeckFile(Schema):
    file: str
    sheet: Name | None = None
    columns: dict[str, DeckColumn] = Field(default_factory=dict)
    ignore: Many[Column] = ()
    ignore_notes: bool = False
    unit: MoneyUnit | None = None
    per: Literal["minute", "second"] | None = None
    statuses: dict[Name, Status] = Field(default_factory=dict)
    date_order: DateOrder | None = None
    timezone: TimeZone | None = None
    decimal_mark: DecimalMark | None = None

    @model_validator(mode="after")
    def _columns_are_known(self) -> Self:
        try:
            refuse_unknown_keys(self.columns, list(ROLE_OF_KEY))
        except Invalid as error:
            raise Invalid(f"columns: {error}") from None
        for key, source in self.columns.items():
            if source.unit and ROLE_OF_KEY[key][0] not in MONEY:
                raise Invalid(f"columns.{key}.unit: applies only to money")
        return self
