"""Names in a list that are taken as they are written, though something else may be meant."""

from collections.abc import Iterable, Iterator

from billcap.config.configuration import Configuration
from billcap.config.line_tables.numbers import NEARLY_A_NUMBER, extension_range
from billcap.domain.rulebook.listings import Line
from billcap.domain.values.errors import shown
from billcap.domain.values.numbering.ranges import hyphenated_range

_MOST_NOTED = 10


def noting_doubts(
    lines: Iterable[Line], configuration: Configuration, notes: list[str]
) -> Iterator[Line]:
    count = 0
    for line in lines:
        for doubt in _doubts(line, configuration):
            if (count := count + 1) <= _MOST_NOTED:
                notes.append(f"Line {shown(line.id)}: {doubt}.")
        yield line
    if count > _MOST_NOTED:
        notes.append(f"Other names that are in doubt: {count - _MOST_NOTED:,}.")


def _doubts(line: Line, configuration: Configuration) -> Iterator[str]:
    tariff = configuration.tariffs.get(line.tariff)
    if tariff and hyphenated_range(line.id, tariff.numbering):
        yield "its id is taken as one name; a range of numbers belongs in aliases"
    if line.account == "NA":
        yield "'NA' is taken as the name of its account; for none, leave it out"
    for text in (line.id, *line.aliases, *line.sms):
        if NEARLY_A_NUMBER.match(text):
            yield (
                f"{shown(text)} is taken whole, as one name or number; "
                "write each phone number in full, with no remark"
            )
    for alias in line.aliases:
        if meant := extension_range(alias):
            yield f"{shown(alias)} is taken as one name; for a range, write {meant}"
