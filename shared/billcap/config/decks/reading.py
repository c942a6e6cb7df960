"""How a deck was read, for the operator to check: `config check` prints it."""

from billcap.domain.values.output import Report

_MOST_SHOWN = 5


class ColumnReading(Report):
    number: int  # from 1
    heading: str
    meaning: str  # its key in a mapping, or why it was ignored

    @property
    def name(self) -> str:
        return " ".join(self.heading.split()) or f"column {self.number}"


class DeckReading(Report):
    key: str  # of the configuration: `tariffs.trunk.rates[1].deck`
    file: str
    sheet: str | None
    rows: int
    keyed_by: str
    keys: int  # prefixes or charge codes
    blocked: int
    deleted: int
    used: list[ColumnReading]
    ignored: list[ColumnReading]
    unit: str
    dates: str
    bands: str | None
    ranges: str | None
    from_notes: list[str]  # what titles and footers gave all rows
    notes: list[int]  # the rows that held no price
    warnings: list[str]

    def facts(self) -> list[tuple[str, str]]:
        """Labels and words, in the order that they are shown. Warnings are apart."""
        noun = "prefixes" if self.keyed_by == "prefix" else "charge codes"
        marked = {"blocked": self.blocked, "deleted": self.deleted}
        counts = [f"{self.rows:,}; {noun}: {self.keys:,}"]
        counts += [f"{word}: {count:,}" for word, count in marked.items() if count]
        notes = [str(row) for row in self.notes[:_MOST_SHOWN]]
        if more := len(self.notes) - len(notes):
            notes.append(f"and {more:,} more")
        facts = {
            "Sheet": self.sheet,
            "Rows": "; ".join(counts),
            "Columns used": ", ".join(f"{each.name} as {each.meaning}" for each in self.used),
            "Columns ignored": ", ".join(f"{c.name} ({c.meaning})" for c in self.ignored) or "none",
            "Unit": self.unit,
            "Dates": self.dates,
            "Time bands": self.bands,
            "Lists and ranges": self.ranges,
            "From its notes": "; ".join(self.from_notes),
            "Rows of text": ", ".join(notes),
        }
        return [(label, words) for label, words in facts.items() if words]
