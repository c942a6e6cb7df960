"""Filling a record's fields from the columns that a feed's `columns` name."""

from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from operator import itemgetter
from typing import Any

from billcap.domain.values.errors import Invalid
from billcap.domain.values.records import FIELDS, UNIT_OF
from billcap.feeds.fields import CHARGES, NULLS, QUANTITIES, Fields, remembered, stable_id
from billcap.feeds.layouts import Layout
from billcap.feeds.settings import Source
from billcap.files.columns import pattern
from billcap.files.evidence import placed

_IDENTITY = ("id", "line", "start", "revision", "void", "running")

_Step = tuple[str, int | None, Callable[[Any], Any], str]
"""A field; its column; what reads that cell, or else the whole row; and its place in a message."""


class MappedField:
    """One field, tied to its columns in one table."""

    def __init__(self, field: str, source: Source, layout: Layout) -> None:
        self.field = field
        self.indexes = [layout.columns.index(name, f"columns.{field}") for name in source.column]
        self._fixed = source.value or ""
        self._place = layout.columns.label(*self.indexes) if self.indexes else f"columns.{field}"
        self._read: Callable[[str], Any] = layout.readers.of(field, source.unit)
        if field == "id" and not layout.keeps_ids_as_written:
            self._read = stable_id
        # The most exact pattern wins, so that the order of a table's keys does not matter.
        globs = sorted(
            source.values, key=lambda glob: (-len(glob.replace("*", "")), len(glob), glob)
        )
        self._values = [(pattern([glob]).match, source.values[glob]) for glob in globs]

    def step(self) -> _Step:
        if len(self.indexes) == 1 and not self._values:
            return self.field, self.indexes[0], self._read, self._place
        pick = itemgetter(*self.indexes) if self.indexes else lambda cells: ()
        if len(self.indexes) == 1:
            read = remembered(lambda text: self._from_cells([text]))
        elif self.field == "start" and self.indexes and not self._values:
            read = self._from_date_and_time
        else:
            read = self._from_cells
        return self.field, None, lambda cells: read(pick(cells)), self._place

    def _from_date_and_time(self, cells: Sequence[str]) -> Any:
        return self._read(" ".join(cells)) if NULLS.isdisjoint(cells) else self._from_cells(cells)

    def _from_cells(self, cells: Sequence[str]) -> Any:
        """None if they are empty."""
        if self._values or not NULLS.isdisjoint(cells):
            cells = list(map(self._translated, cells))
        texts = cells or [self._fixed]
        return self._combined(texts) if any(texts) else None

    def _translated(self, text: str) -> str:
        for match, value in self._values:
            if match(text):
                return value
        return "" if text in NULLS else text

    def _combined(self, texts: Sequence[str]) -> Any:
        if self.field == "id":
            parts = [self._read(text).replace("/", "%2F") if text else "" for text in texts]
            return "/".join(parts)
        if self.field == "start":
            return self._read(" ".join(texts))
        values = map(self._read, filter(None, texts))
        if self.field in CHARGES:
            return f"{sum(map(Decimal, values)):f}"
        return sum(values) if self.field in QUANTITIES else next(values)


class FieldMapping:
    def __init__(self, sources: Mapping[str, Source], layout: Layout) -> None:
        mapped = {
            field: MappedField(field, sources[field], layout)
            for field in FIELDS
            if field in sources
        }
        self.indexes = {index for field in mapped.values() for index in field.indexes}
        if layout.feed.line:
            mapped.pop("line", None)
        steps = {name: field.step() for name, field in mapped.items()}
        self._identity = [steps.pop(field) for field in _IDENTITY if field in steps]
        self._kind = [steps.pop("kind")] if "kind" in steps else []
        # Carriers put seconds and bytes in one column, so only the kind's own is read.
        self._of_kind: dict[str | None, list[_Step]] = {
            kind: [step for name, step in steps.items() if name == unit or name not in QUANTITIES]
            for kind, unit in UNIT_OF.items()
        }

    def fill(self, fields: Fields, cells: list[str]) -> None:
        _fill(fields, self._identity, cells)
        if not fields.get("void"):
            _fill(fields, self._kind, cells)
            _fill(fields, self._of_kind.get(fields.get("kind"), ()), cells)


def _fill(fields: Fields, steps: Sequence[_Step], cells: list[str]) -> None:
    for field, index, read, place in steps:
        try:
            if index is None:
                if (value := read(cells)) is not None:
                    fields[field] = value
                    continue
            elif (text := cells[index]) and text not in NULLS:
                fields[field] = read(text)
                continue
        except Invalid as error:
            raise placed(place, error) from None
        if field in fields:
            del fields[field]
