"""FreeSWITCH's `Master.csv`: the example template of 15 columns, and the fallback of 13."""

import re
from collections.abc import Collection, Iterator

from billcap.domain.values.errors import Invalid, shown
from billcap.feeds.fields import Fields, name, remembered
from billcap.feeds.layouts import FixedLayout
from billcap.files.dates import looks_like_a_date
from billcap.files.tables import TableRow

_CALLER, _TO, _START, _ANSWER, _BILLSEC, _CAUSE, _UUID, _ACCOUNT = 1, 2, 4, 5, 8, 9, 10, 12
_OTHER_LEG = 11
_LEAST_WIDTH = 13
_HANGUP_CAUSE = re.compile(r"[A-Z][A-Z_]+", re.IGNORECASE)


class FreeSwitch(FixedLayout):
    format = "freeswitch"
    names = (
        *("caller_id_name", "caller_id_number", "destination_number", "context", "start_stamp"),
        *("answer_stamp", "end_stamp", "duration", "billsec", "hangup_cause", "uuid"),
        *("bleg_uuid", "accountcode", "read_codec", "write_codec"),
    )
    date_columns = ("start_stamp",)
    figure_columns = ("billsec",)

    @classmethod
    def fits(cls, cells: list[str]) -> bool:
        return (
            _LEAST_WIDTH <= len(cells) <= len(cls.names) + 1
            and looks_like_a_date(cells[_START])
            and looks_like_a_date(cells[_ANSWER + 1])
            and _HANGUP_CAUSE.fullmatch(cells[_CAUSE]) is not None
        )

    @property
    def widths(self) -> Collection[int]:
        return {_LEAST_WIDTH, len(self.names), self.table.width}

    def read(self, cells: list[str]) -> Fields | str:
        cause = self.cell(cells, _CAUSE, _hangup_cause)
        if not cells[_ANSWER]:
            return f"not answered: {cause}"
        fields = {
            "kind": "call",
            "start": self.cell(cells, _START, self.read_moment),
            "seconds": self.cell(cells, _BILLSEC, self.read_seconds),
        }
        if cells[_UUID]:
            fields["id"] = self.cell(cells, _UUID, name).lower()
        line = _ACCOUNT if cells[_ACCOUNT] else _CALLER
        if cells[line] and self.names_lines:
            fields["line"] = self.cell(cells, line, name)
        if cells[_TO]:
            fields["to"] = self.cell(cells, _TO, name)
        return fields

    def warnings(self, counted: Iterator[TableRow]) -> list[str]:
        legs = [(row.number, row.cells[_UUID], row.cells[_OTHER_LEG]) for row in counted]
        row_of = {uuid.lower(): number for number, uuid, _ in legs if uuid}
        for number, uuid, other in legs:
            if other.lower() in row_of and other.lower() != uuid.lower():
                first, second = sorted((number, row_of[other.lower()]))
                return [
                    f"rows {first} and {second} seem to be both legs of one call, and each is "
                    'counted; set legs to "a" in cdr_csv.conf.xml, or leave one leg out with the '
                    "feed's only or skip"
                ]
        return []


@remembered
def _hangup_cause(text: str) -> str:
    """It says nothing of the call, but anything else here means that the columns have slipped."""
    if not _HANGUP_CAUSE.fullmatch(text):
        raise Invalid(f"{shown(text)} is not a hangup cause")
    return text[:40].upper()
