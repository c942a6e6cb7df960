"""A deck's money: the unit of each column, and each cell as the tariff's own."""

import re
import unicodedata
from decimal import Decimal
from functools import lru_cache

from billcap.config.decks.cells import BLANKS
from billcap.config.decks.columns.claims import Column
from billcap.config.decks.grid import Grid, Note
from billcap.config.decks.layout import MONEY, DeckFile
from billcap.config.decks.notes import Said, refusal
from billcap.config.decks.units import Unit, only_unit, say_per
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.money import read_money
from billcap.files.figures import Figures

_CELL = re.compile(
    r"([^\d.,+(\u2212-]{0,12})([+(\u2212-]?[.,]?\d(?:[\d.,' ]*\d)?(?:[eE][+-]?\d+)?\)?)(.*)"
)
_TIDY = re.compile(r"0\.[0-9]{1,9}")
_UNSAID = Unit()
_FREE = frozenset(["free", "foc", "no charge"])
_FEES = ("connection_fee", "minimum_charge")
_NO_CONVERSION = "Billcap converts no currency"

_unit_of = lru_cache(maxsize=256)(only_unit)


class Amounts:
    """A cell's own unit outranks its row's, and that its column's, and that the notes'."""

    def __init__(
        self, grid: Grid, columns: list[Column], said: Said, layout: DeckFile, currency: str
    ) -> None:
        self._grid, self._said, self._layout, self._currency = grid, said, layout, currency
        money = [column for column in columns if column.role in MONEY]
        self.figures = Figures(
            lambda: map(_number_in, grid.cells([column.at for column in money])),
            'set the deck\'s decimal_mark to "." or ","',
            grid.delimiter,
            layout.decimal_mark,
        )
        self._has_own_currency = any(column.role == "currency" for column in columns)
        self.sources: set[str] = set()  # of the prices' unit
        self.seen: set[tuple[bool, int | str | None]] = set()  # whether minor, and per what
        self._units = {column.at: self._unit_of(column) for column in money}
        self._as_written = {
            at for at, unit in self._units.items() if not unit.is_minor and unit.per in (None, 60)
        }
        self._refuse_fees_in_doubt(money)

    def read(self, text: str, column: Column | None, of_row: Unit) -> tuple[str, bool]:
        """Major units for a minute, message or GB; and whether it is for a whole call instead."""
        if column and of_row == _UNSAID and column.at in self._as_written and _TIDY.fullmatch(text):
            self.seen.update([] if column.role in _FEES else [(False, self._units[column.at].per)])
            return text, False
        if text.lower() in _FREE:
            return "0", False
        match = _CELL.fullmatch(unicodedata.normalize("NFKC", text))
        own = _unit_of(f"{match[1]} {match[3]}") if match else None
        if match is None or own is None:
            raise Invalid(f"{shown(text)} is not a number" if text else "is missing")
        if not own.is_in(self._currency):
            raise Invalid(f"{shown(text)} is not in {self._currency}")
        units = [own, of_row, self._units[column.at] if column else Unit()]
        is_minor = next((unit.is_minor for unit in units if unit.names), False)
        number = Decimal(self.figures.money(match[2])).scaleb(-2 if is_minor else 0)
        per = None
        if column and column.role not in _FEES:
            per = next((unit.per for unit in units if unit.per), None)
            self.seen.add((bool(is_minor), per))
        elif own.per not in (None, "call"):
            raise Invalid(f"{shown(text)} is not an amount for each call")
        if isinstance(per, int) and per != 60:
            number = number * 60 / per
        elif per == "MB":
            number *= 1024
        read_money(number)
        return f"{number:f}", per == "call"

    def read_noted(self, text: str) -> str:
        """A fee in a note. With no unit of its own, it has that of the prices."""
        return self.read(text, None, next(iter(self._units.values())))[0]

    def row_unit(self, text: str, role: str) -> Unit:
        """From a column of currencies or units. GBP there does not say that it is not pence."""
        unit = Unit() if text.lower() in BLANKS else _unit_of(text)
        if role == "currency" and text.upper() == self._currency and text != "GBp":
            return Unit()
        if unit is None and role == "unit":
            if text not in ("1", "6", "30", "60"):
                raise Invalid(f'{shown(text)} is not a unit such as "per minute" or "per call"')
            if text != "60":
                raise Invalid(f"{shown(text)} could be an increment, or what the price is for")
            return Unit(per=60)
        if unit is None or not unit.is_in(self._currency):
            raise Invalid(f"{shown(text)} is not the tariff's currency, {self._currency}")
        return unit if unit.is_minor or role == "unit" else Unit(per=unit.per)

    def in_words(self) -> str:
        minor = "pence" if self._currency == "GBP" else "cents"
        units = sorted(
            f"{minor if is_minor else self._currency} {say_per(per or 60)}"
            for is_minor, per in self.seen
        )
        source = f", from {' and '.join(sorted(self.sources))}" if self.sources else ""
        return (" and ".join(dict.fromkeys(units)) or self._currency) + source

    def _unit_of(self, column: Column) -> Unit:
        layout, headed = self._layout, column.heading.unit
        given = column.given_unit.names or ((layout.unit,) if layout.unit else ())
        if not (headed.is_in(self._currency) and Unit(given).is_in(self._currency)):
            problem = f"is not in the tariff's currency, {self._currency}; {_NO_CONVERSION}"
            raise self._grid.fault(None, column.at, problem)
        is_fee = column.role in _FEES
        notes = (is_fee and self._said.fee_units) or self._said.price_units
        if not (headed.names or self._has_own_currency):
            for unit, note in notes:
                if not unit.is_in(self._currency):
                    raise refusal(
                        note,
                        f"is not in the tariff's currency, {self._currency}, and {_NO_CONVERSION}",
                    )
        if column.given_unit.names or (given and not headed.names):
            names, source = given, "the configuration"
        elif headed.names:
            names, source = headed.names, "the heading"
            if not (is_fee or headed.is_minor):
                self._refuse_other_scale(notes)
        else:
            names, source = self._noted_names(notes)
        if is_fee:
            return Unit(names)
        self.sources.update([source] if names else [])
        return Unit(names, self._per(headed, notes))

    def _per(self, headed: Unit, notes: list[tuple[Unit, Note]]) -> int | str | None:
        if self._layout.per:
            self.sources.add("the configuration")
            return 1 if self._layout.per == "second" else 60
        if headed.per:
            self.sources.add("the heading")
            return headed.per
        noted = [(unit.per, note) for unit, note in notes if unit.per]
        for per, note in noted:
            if per != noted[0][0] or (per != 60 and self._said.is_of_a_section(note)):
                raise refusal(note, "may not hold for every row", "set the deck's per")
        self.sources.update(note.place for _, note in noted[:1])
        return noted[0][0] if noted else None

    def _noted_names(self, notes: list[tuple[Unit, Note]]) -> tuple[tuple[str, ...], str]:
        named = [(unit, note) for unit, note in notes if unit.names]
        minor = [(unit, note) for unit, note in named if unit.is_minor]
        if minor:
            first = minor[0][1]
            is_contested = any(
                not unit.is_minor
                and (unit.per or {"pounds", "euros", "dollars", "£"} & {*unit.names})
                and not note.text.lower().startswith("currency")
                and "sterling" not in unit.names
                for unit, note in named
            )
            if is_contested or all(self._said.is_of_a_section(note) for _, note in minor):
                raise refusal(first, "may not hold for every row", "set the deck's unit")
        unit, note = (minor or named or [(Unit(), Note(0, "", ""))])[0]
        return unit.names, note.place

    def _refuse_other_scale(self, notes: list[tuple[Unit, Note]]) -> None:
        for unit, note in notes:
            if unit.is_minor:
                raise refusal(note, "disagrees with the heading of the prices")

    def _refuse_fees_in_doubt(self, money: list[Column]) -> None:
        """Beside "Rate (p/min)", a set-up of 5 is likelier to be pence than pounds."""
        if not any(self._units[each.at].is_minor for each in money if each.role == "price"):
            return
        for column in money:
            bare = (text for text in self._grid.values(column.at) if text == _number_in(text))
            if not self._units[column.at].names and any(re.search("[1-9]", text) for text in bare):
                problem = (
                    "has no unit, and the prices beside it are in hundredths; set the deck's unit"
                )
                raise self._grid.fault(None, column.at, f"{problem}, or columns.{column.key}.unit")


def _number_in(text: str) -> str:
    return match[2] if (match := _CELL.fullmatch(text)) else text
