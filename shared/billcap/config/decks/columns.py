"""Deciding what each column of a deck is. One that could change a price is never passed over."""

import re
from collections.abc import Callable
from itertools import islice
from typing import NamedTuple

from billcap.config.decks.cells import BLANKS, FLAGS, STATUS_ROLES, mark_in
from billcap.config.decks.contents import FIGURES, is_a_band, is_a_date, role_shown_by, telling_cell
from billcap.config.decks.grid import KEYS, Grid
from billcap.config.decks.headings import Heading, read_heading
from billcap.config.decks.layout import MONEY, ROLE_OF_KEY, DeckFile, key_of
from billcap.config.decks.units import Unit, words_of
from billcap.domain.rulebook.decks import Band
from billcap.domain.values.errors import Invalid, nearest, shown

_NUMBERS = re.compile(r"[+('\d](?:[\d\WxX]|to|and|E(?=\+))*")
_TIME_OF_EFFECT = re.compile(r"(?:eff |effective )?time(?: gmt| utc)?")
_AREAS = re.compile(r"ac|std|(?:operator|network|routing|mobile) (?:codes?|prefix)")
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?", re.IGNORECASE)
_NO_COUNTRIES = (
    "there is no column of country codes for these areas; if they begin with their country's "
    "code, name this column in the deck's columns.prefix"
)


class Column(NamedTuple):
    at: int
    role: str
    band: Band | None
    heading: Heading
    given_unit: Unit = Unit()  # by the operator

    @property
    def key(self) -> str:
        return key_of(self.role, self.band)


class Assignment:
    """The operator's word comes first, then plain headings, and then what the cells look like."""

    def __init__(self, grid: Grid, layout: DeckFile, currency: str) -> None:
        self._grid, self._layout = grid, layout
        self._headings = list(map(read_heading, grid.headings))
        self._used: dict[int, Column] = {}
        self.ignored: dict[int, str] = {}  # with why
        self._take_mapped()
        self._leave_other_currencies(currency)
        self._join_times_to_dates()
        self._take_plain()
        self._take_possible()
        self._take_from_and_to()
        self._take_areas()
        self._settle_keys()
        self._settle_prices()
        for index in self._left():
            self._judge(index)
        self.columns = sorted(self._used.values())

    def of(self, key: str) -> Column | None:
        return next((column for column in self._used.values() if column.key == key), None)

    def _left(self) -> list[int]:
        everything = range(len(self._headings))
        return [i for i in everything if i not in self._used and i not in self.ignored]

    def _use(self, index: int, role: str, band: Band | None = None) -> None:
        column = Column(index, role, band, self._headings[index])
        other = self.of(column.key)
        if other and other.at != index and role not in STATUS_ROLES:
            what = column.key.replace("_", " ")
            remedy = f"choose one in the deck's columns.{column.key}"
            raise self._grid.fault(
                None, index, f"column {other.at + 1} also gives the {what}; {remedy}"
            )
        self._used[index] = column

    def _drop(self, column: Column, why: str) -> None:
        del self._used[column.at]
        self.ignored[column.at] = why

    def _is_mapped(self, key: str) -> bool:
        return key in self._layout.columns

    def _take_mapped(self) -> None:
        find = self._grid.columns.index
        for name in self._layout.ignore:
            self.ignored[find(name, "the deck's ignore")] = "as told"
        for key, source in self._layout.columns.items():
            index = find(source.column, f"the deck's columns.{key}")
            if index in self._used or index in self.ignored:
                raise self._grid.fault(
                    None, index, "is named twice in the deck's columns and ignore"
                )
            role, band = ROLE_OF_KEY[key]
            if role == "status" and self._headings[index].role in STATUS_ROLES:
                role = self._headings[index].role or role
            unit = Unit((source.unit,) if source.unit else ())
            self._used[index] = Column(index, role, band, self._headings[index], unit)

    def _leave_other_currencies(self, currency: str) -> None:
        """Some suppliers give each price in several."""
        money = {i: self._headings[i] for i in self._left() if self._headings[i].role in MONEY}
        own = {(h.role, h.band) for h in money.values() if h.unit.names and h.unit.is_in(currency)}
        for index, heading in money.items():
            if (heading.role, heading.band) in own and not heading.unit.is_in(currency):
                self.ignored[index] = "another currency"

    def _join_times_to_dates(self) -> None:
        """Not a Start Time, which may be a band's."""
        for index in self._left():
            if (
                index
                and self._headings[index - 1].role == "since"
                and _TIME_OF_EFFECT.fullmatch(words_of(self._grid.headings[index]))
                and all(map(_CLOCK.fullmatch, self._grid.values(index)))
            ):
                self._grid.join(index - 1, index)
                if self._headings[index].is_utc:
                    self._headings[index - 1] = self._headings[index - 1]._replace(is_utc=True)
                self.ignored[index] = f"read as part of column {index}"

    def _take_from_and_to(self) -> None:
        """These are dates in a deck that has its prefixes elsewhere."""
        ends = {words_of(self._grid.headings[index]): index for index in self._left()}
        if not any(map(self.of, KEYS)) and all(
            end in ends and self._mostly(ends[end], _NUMBERS.fullmatch) for end in ("from", "to")
        ):
            self._use(ends["from"], "prefix")
            self._use(ends["to"], "last_prefix")

    def _take_areas(self) -> None:
        """Beside countries alone. If each has three digits, they could be mobile networks' MCCs."""
        country = self.of("country_code")
        if not country or self.of("prefix") or self.of("area_code"):
            return
        if any(len(text.lstrip("+0")) < 3 for text in self._grid.values(country.at)):
            for index in self._left():
                is_named = _AREAS.fullmatch(words_of(self._grid.headings[index]))
                if is_named and self._mostly(index, _NUMBERS.fullmatch):
                    self._use(index, "area_code")

    def _take_plain(self) -> None:
        names = {index: words_of(self._grid.headings[index]).split() for index in self._left()}
        has_new = any("new" in names[i] for i in names if self._headings[i].role == "price")
        has_net = any(each.role == "price" and not each.has_vat for each in self._headings)
        for index in self._left():
            role, is_sure, band, *_ = heading = self._headings[index]
            if role is None or not is_sure or role in ("label", "reference"):
                continue
            if role == "price" and has_new and "current" in names[index]:
                role = "previous_price"
            elif role == "block" and self._mostly(index, lambda text: text.lower() in FLAGS):
                role = "is_blocked"
            if role not in STATUS_ROLES and self._is_mapped(key_of(role, band)):
                self.ignored[index] = "another is mapped"
            elif heading.has_vat and has_net and role == "price":
                self.ignored[index] = "includes VAT"
            elif not self._grid.values(index) and role not in ("prefix", "price", "next"):
                self.ignored[index] = "empty"
            elif role != "country_code" or self._mostly(index, _NUMBERS.fullmatch):
                self._use(index, role, band)

    def _take_possible(self) -> None:
        has_steps = self.of("increments") or self.of("next")
        tests: dict[str, Callable[[str], object]] = {
            **dict.fromkeys(KEYS, _NUMBERS.fullmatch),
            **dict.fromkeys(["since", "until"], is_a_date),
            "price": FIGURES.fullmatch,
            "first": lambda text: text in ("30", "60") or (has_steps and text.isdigit()),
            "band": is_a_band,
        }
        # A column of codes has a better claim to be the prefix than one of destinations.
        for index in sorted(
            self._left(), key=lambda i: "code" not in self._grid.headings[i].lower()
        ):
            role, is_sure, band, *_ = self._headings[index]
            if role and not is_sure and self._mostly(index, tests[role]):
                if not self.of(key_of(role, band)):
                    self._use(index, role, band)
                elif role == "prefix" and self._is_of_countries(index):
                    self._use(index, "country_code")

    def _is_of_countries(self, index: int) -> bool:
        is_short = all(len(text.lstrip("+0")) <= 3 for text in self._grid.values(index))
        return (
            is_short
            and "code" in self._grid.headings[index].lower()
            and not self.of("country_code")
        )

    def _settle_keys(self) -> None:
        prefix, country, area, code = map(self.of, KEYS)
        by_number = [column for column in (prefix, country, area) if column]
        if code and self._is_mapped("charge_code"):
            if any(self._is_mapped(column.key) for column in by_number):
                raise Invalid("the deck's columns give both a charge code and a prefix; choose one")
            for column in by_number:
                self._drop(column, "the deck goes by charge code")
        elif code and by_number:
            self._drop(code, "the deck goes by prefix")
        elif not (code or by_number):
            raise self._missing("prefix")
        if not self.of("charge_code"):
            self._settle_areas(prefix, country, area)

    def _settle_areas(
        self, prefix: Column | None, country: Column | None, area: Column | None
    ) -> None:
        """Beside a country's code, a column has either the rest of each prefix, or all of it."""
        if prefix and area and country:
            self._drop(area, "the prefix has it")
        elif prefix and area:
            self._used[prefix.at] = country = prefix._replace(role="country_code")
            prefix = None
        rest = prefix or area
        if country and rest and not (rest.role == "area_code" and self._is_mapped("area_code")):
            role = "prefix" if self._repeats_the_country(country, rest) else "area_code"
            self._used[rest.at] = rest._replace(role=role)
        elif country and not rest:
            self._used[country.at] = country._replace(role="prefix")
        elif area and not country:
            if self._mostly(area.at, lambda text: not text.startswith(("0", "+"))):
                raise self._grid.fault(None, area.at, _NO_COUNTRIES)
            self._used[area.at] = area._replace(role="prefix")

    def _repeats_the_country(self, country: Column, rest: Column) -> bool:
        pairs = [
            (re.sub(r"\D", "", row.cells[country.at]).lstrip("0"), row.cells[rest.at])
            for row in self._grid.rows
            if row.cells[country.at] and row.cells[rest.at]
        ]
        repeats = sum(
            re.sub(r"\D", "", text).removeprefix("00").startswith(code) for code, text in pairs
        )
        if len(pairs) / 2 < repeats < len(pairs) and not self._is_mapped("prefix"):
            raise self._grid.fault(
                None,
                rest.at,
                "most of its cells begin with their country's code, and some do not; name it in "
                "the deck's columns.prefix if they are whole, or else in columns.area_code",
            )
        return repeats == len(pairs) or self._is_mapped("prefix")

    def _settle_prices(self) -> None:
        priced = {column.band for column in self._used.values() if column.role == "price"}
        if not priced:
            raise self._missing("price")
        if None not in priced and (missing := {"peak", "off-peak"} - priced):
            raise self._missing(max(missing).replace("-", "_"))
        if (previous := self.of("previous_price")) and not self.of("since"):
            self._drop(previous, "no date says until when")
        for column in self._used.values():
            if column.role in MONEY and column.heading.has_vat:
                problem = "includes VAT, and prices here exclude it; give the deck without VAT"
                raise self._grid.fault(None, column.at, problem)

    def _missing(self, key: str) -> Invalid:
        return Invalid(
            f"row {self._grid.header_row}: there is no column {key!r}; name it in the deck's "
            f"columns.{key}" + (", or in columns.charge_code" if key == "prefix" else "")
        )

    def _judge(self, index: int) -> None:
        """A column that no heading explains is known by its cells, harmless, or refused."""
        values = [text for text in self._grid.values(index) if text.lower() not in BLANKS]
        words, role = words_of(self._grid.headings[index]), self._headings[index].role
        if role == "reference" or not values:
            self.ignored[index] = "a reference" if values else "empty"
            return
        is_label = role in ("label", "country_code") or words == "destination"
        if (shown_role := role_shown_by(values, is_label)) and not self.of(shown_role):
            self._use(index, shown_role)
        elif telling := telling_cell(words, values, is_label):
            hint = "" if is_label else nearest(words, ROLE_OF_KEY)
            raise self._grid.fault(
                None,
                index,
                f"is not a column of a deck, and {shown(telling)} in it could change a price"
                f"{hint}; name it in the deck's columns, or pass it over with "
                f"ignore = [{self._grid.headings[index] or index + 1!r}]",
            )
        elif any(map(mark_in, values)):
            self._use(index, "remark")
        else:
            self.ignored[index] = "words"

    def _mostly(self, index: int, test: Callable[[str], object]) -> bool:
        values = list(islice((v for v in self._grid.values(index) if v.lower() not in BLANKS), 200))
        return sum(bool(test(text)) for text in values) * 2 >= max(1, len(values))
