"""Deciding what each column of a deck is. One that could change a price is never passed over."""

import re
from collections.abc import Callable
from zoneinfo import ZoneInfo, available_timezones

from billcap.config.decks.cells import BLANKS, FLAGS, STATUS_ROLES, mark_in
from billcap.config.decks.columns.claims import Claims, Column
from billcap.config.decks.columns.contents import (
    FIGURES,
    NUMBERS,
    adds_nothing,
    is_a_band,
    is_a_date,
    is_a_day_count,
    is_ticked,
    may_be_a_country,
    mostly,
    role_shown_by,
    states_no_term,
    telling_cell,
)
from billcap.config.decks.columns.keys import (
    settle_keys,
    take_areas,
    take_charge_codes,
    take_from_and_to,
    take_two_codes,
)
from billcap.config.decks.grid import KEYS, Grid, Note
from billcap.config.decks.headings import take_zone
from billcap.config.decks.layout import MONEY, ROLE_OF_KEY, DeckFile, key_of
from billcap.config.decks.notes import gives_a_date
from billcap.config.decks.units import Unit, words_of
from billcap.domain.values.errors import nearest, shown
from billcap.files.tables import heading_key

_TIME_OF_EFFECT = re.compile(r"(?:eff |effective )?time")
_CLOCK = re.compile(r"\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?", re.IGNORECASE)
_US_STATE = re.compile("[A-Z]{2}")
# Under these headings release 0.1.0 passed over any column of words, so it stays no fault.
_FIRST_HEADINGS = {
    "prefix": ("prefix", "code", "dialcode", "diallingcode", "dialprefix"),
    "price": ("price", "rate", "priceperminute", "rateperminute", "perminute"),
}


class Assignment(Claims):
    """The operator's word comes first, then plain headings, and then what the cells look like."""

    def __init__(self, grid: Grid, layout: DeckFile, currency: str) -> None:
        super().__init__(grid, layout)
        self.notes: list[Note] = []  # written in the header, over no cells
        self.warnings: list[str] = []
        self._take_mapped()
        self._leave_other_currencies(currency)
        self._join_times_to_dates()
        self._take_zone()
        take_two_codes(self)
        self._take_plain()
        self._take_possible()
        take_from_and_to(self)
        take_areas(self)
        take_charge_codes(self)
        settle_keys(self)
        self._settle_prices()
        for index in self.left():
            self._judge(index)
        self.columns = sorted(self.used.values())

    def _take_mapped(self) -> None:
        find = self.grid.columns.index
        for name in self.layout.ignore:
            self.ignored[find(name, "the deck's ignore")] = "as told"
        for key, source in self.layout.columns.items():
            index = find(source.column, f"the deck's columns.{key}")
            if index in self.used or index in self.ignored:
                raise self.grid.fault(
                    None, index, "is named twice in the deck's columns and ignore"
                )
            role, band = ROLE_OF_KEY[key]
            if role == "status" and self.headings[index].role in STATUS_ROLES:
                role = self.headings[index].role or role
            unit = Unit((source.unit,) if source.unit else ())
            self.used[index] = Column(index, role, band, self.headings[index], unit)

    def _leave_other_currencies(self, currency: str) -> None:
        """Some suppliers give each price in several."""
        money = {i: self.headings[i] for i in self.left() if self.headings[i].role in MONEY}
        own = {(h.role, h.band) for h in money.values() if h.unit.names and h.unit.is_in(currency)}
        for index, heading in money.items():
            if (heading.role, heading.band) in own and not heading.unit.is_in(currency):
                self.ignored[index] = "another currency"

    def _join_times_to_dates(self) -> None:
        """Not a Start Time, which may be a band's."""
        for index in self.left():
            if (
                index
                and self.headings[index - 1].role == "since"
                and _TIME_OF_EFFECT.fullmatch(words_of(take_zone(self.grid.headings[index])[1]))
                and all(map(_CLOCK.fullmatch, self.grid.values(index)))
            ):
                self.grid.join(index - 1, index)
                if zone := self.headings[index].zone:
                    self.headings[index - 1] = self.headings[index - 1]._replace(zone=zone)
                self.ignored[index] = f"read as part of column {index}"

    def _take_zone(self) -> None:
        """One for all rows is that of the dates. Several could be those of the destinations."""
        dated = [i for i, heading in enumerate(self.headings) if heading.role in ("since", "until")]
        for index in self.left():
            if dated and self.headings[index].role == "timezone" and self.grid.values(index):
                text, *others = self.grid.values(index)
                zone, rest = (
                    (ZoneInfo(text), "") if text in available_timezones() else take_zone(text)
                )
                if others or rest or text.startswith("Etc/"):
                    problem = (
                        "is not one zone for all dates; set the deck's timezone, and ignore it"
                    )
                    raise self.grid.fault(None, index, problem)
                for at in dated:
                    self.headings[at] = self.headings[at]._replace(zone=zone)
                self.ignored[index] = "read as the zone of the dates"

    def _take_plain(self) -> None:
        names = {index: words_of(self.grid.headings[index]).split() for index in self.left()}
        has_new = any("new" in names[i] for i in names if self.headings[i].role == "price")
        has_net = any(each.role == "price" and not each.has_vat for each in self.headings)
        for index in self.left():
            role, is_sure, band, *_ = heading = self.headings[index]
            if names[index] == ["state"] and mostly(self.grid, index, _US_STATE.fullmatch):
                self.headings[index] = heading._replace(role=(role := "label"))
            if role is None or not is_sure or role in ("label", "reference"):
                continue
            if (
                role == "price"
                and has_new
                and names[index][0] in ("current", "rate", "price")
                and "new" not in names[index]
            ):
                role = "previous_price"
            elif role == "block" and mostly(self.grid, index, lambda text: text.lower() in FLAGS):
                role = "is_blocked"
            if role not in STATUS_ROLES and self.is_mapped(key_of(role, band)):
                self.ignored[index] = "another is mapped"
            elif heading.has_vat and has_net and role == "price":
                self.ignored[index] = "includes VAT"
            elif not self.grid.values(index) and role not in ("prefix", "price", "next"):
                self.ignored[index] = "empty"
            elif role == "is_active" and is_ticked(self.grid, index):
                raise self.grid.fault(None, index, "has empty cells, which may mean yes or no")
            elif role != "country_code" or mostly(self.grid, index, NUMBERS.fullmatch):
                self.use(index, role, band)

    def _take_possible(self) -> None:
        has_steps = self.of("increments") or self.of("next")
        tests: dict[str, Callable[[str], object]] = {
            **dict.fromkeys(KEYS[:3], NUMBERS.fullmatch),
            "country_code": may_be_a_country,
            **dict.fromkeys(["since", "until"], is_a_date),
            "price": FIGURES.fullmatch,
            "first": lambda text: text in ("30", "60") or (has_steps and text.isdigit()),
            "band": is_a_band,
        }
        # A column of codes has a better claim to be the prefix than one of destinations.
        for index in sorted(self.left(), key=lambda i: "code" not in self.grid.headings[i].lower()):
            role, is_sure, band, *_ = self.headings[index]
            is_date = self.grid.headings[index].lower() == "date"
            if (
                role in tests
                and not is_sure
                and (
                    mostly(self.grid, index, tests[role])
                    or (is_date and mostly(self.grid, index, is_a_day_count))
                )
                and not self.of(key_of(role, band))
            ):
                self.use(index, role, band)

    def _settle_prices(self) -> None:
        priced = {column.band for column in self.used.values() if column.role == "price"}
        if not priced:
            raise self.missing("price")
        if None not in priced and (missing := {"peak", "off-peak"} - priced):
            raise self.missing(max(missing).replace("-", "_"))
        previous = [column for column in self.used.values() if column.role == "previous_price"]
        if previous and not (self.of("since") or gives_a_date(self.grid.notes)):
            for column in previous:
                self.drop(column, "no date says until when")
        for column in self.used.values():
            if column.role in MONEY and column.heading.has_vat:
                problem = "includes VAT, and prices here exclude it; give the deck without VAT"
                raise self.grid.fault(None, column.at, problem)

    @property
    def _is_plain(self) -> bool:
        return all(
            (column := self.of(key)) and heading_key(self.grid.headings[column.at]) in headings
            for key, headings in _FIRST_HEADINGS.items()
        )

    def _judge(self, index: int) -> None:
        """A column that no heading explains is known by its cells, harmless, or refused."""
        values = [text for text in self.grid.values(index) if text.lower() not in BLANKS]
        words, role = words_of(self.grid.headings[index]), self.headings[index].role
        if not values and role is None and len(words.split()) > 2:
            row = self.grid.header_row
            self.notes.append(Note(row, self.grid.headings[index], f"row {row}"))
        if role == "reference" or not values or adds_nothing(words, values):
            self.ignored[index] = (
                "empty" if not values else "a reference" if role == "reference" else "only zeros"
            )
            return
        is_label = role in ("label", "country_code") or words == "destination"
        if (
            shown_role := role_shown_by(self.grid.headings[index], values, is_label)
        ) and not self.of(shown_role):
            self.use(index, shown_role)
        elif telling := (
            values[0]
            if not is_label and is_ticked(self.grid, index)
            else telling_cell(words, values, is_label, {c.role for c in self.used.values()})
        ):
            hint = "" if is_label else nearest(words, ROLE_OF_KEY)
            doubt = (
                f"is not a column of a deck, and {shown(telling)} in it could change a price"
                f"{hint}; name it in the deck's columns, or pass it over with "
                f"ignore = [{self.grid.headings[index] or index + 1!r}]"
            )
            fault = self.grid.fault(None, index, doubt)
            if any(map(mark_in, values)) or not (self._is_plain and states_no_term(words, values)):
                raise fault
            self.warnings.append(str(fault))
            self.ignored[index] = "in doubt"
        elif any(map(mark_in, values)):
            self.use(index, "remark")
        else:
            self.ignored[index] = "words"
