"""Asterisk's `Master.csv`, as `cdr_csv` writes it and as `cdr_custom`'s sample does."""

import re
from collections.abc import Collection
from hashlib import blake2b
from operator import itemgetter

from billcap.domain.values.errors import Invalid, shown
from billcap.feeds.fields import NULLS, Fields, name, remembered
from billcap.feeds.layouts import FixedLayout
from billcap.feeds.settings import Feed
from billcap.files.tables import Table, TableRow

_OUTCOMES = ("ANSWERED", "NO ANSWER", "BUSY", "FAILED", "CONGESTION", "CANCEL", "UNKNOWN")
# Many dial plans log DIALSTATUS in place of the disposition.
_DIAL_STATUSES = ("CHANUNAVAIL", "DONTCALL", "TORTURE", "INVALIDARGS", "REJECTED", "DECLINED")
_DISPOSITIONS = {
    **{outcome: outcome for outcome in (*_OUTCOMES, *_DIAL_STATUSES)},
    "ANSWER": "ANSWERED",
    **dict.fromkeys(["NOANSWER", "NO_ANSWER", "NO-ANSWER", "NOT ANSWERED"], "NO ANSWER"),
    **dict.fromkeys(["UNANSWERED", "MISSED"], "NO ANSWER"),
    **dict.fromkeys(["CANCELED", "CANCELLED"], "CANCEL"),
    "CONGESTED": "CONGESTION",
}
_LEAST_WIDTH = 16
READ = ("disposition", "billsec", "start", "accountcode", "src", "dst")
LEG = ("uniqueid", "sequence", "dst", "channel", "dstchannel", "lastapp")
_EMPTY_DIGEST = blake2b(digest_size=8)  # quicker to copy than to make
_NUMBER = re.compile(r"([\d., ]+)(?:E\+?\d+)?", re.IGNORECASE)


class Asterisk(FixedLayout):
    format = "asterisk"
    names: tuple[str, ...] = (
        *("accountcode", "src", "dst", "dcontext", "clid", "channel", "dstchannel", "lastapp"),
        *("lastdata", "start", "answer", "end", "duration", "billsec", "disposition", "amaflags"),
        *("uniqueid", "userfield", "peeraccount", "linkedid", "sequence"),
    )
    date_columns = ("start",)
    figure_columns = ("billsec",)

    def __init__(
        self, table: Table, feed: Feed, header: TableRow | None, begins_after: int
    ) -> None:
        super().__init__(table, feed, header, begins_after)
        self._places = tuple(map(self.names.index, READ))
        self._leg = itemgetter(*map(self.names.index, LEG))
        self._padding = [""] * (len(self.names) - _LEAST_WIDTH)
        self._read_line = remembered(name)

    @classmethod
    def fits(cls, cells: list[str]) -> bool:
        at = cls.names.index("disposition")
        return len(cells) >= _LEAST_WIDTH and is_a_disposition(cells[at])

    @property
    def widths(self) -> Collection[int]:
        # Columns can be switched on half way through a file.
        return range(_LEAST_WIDTH, max(len(self.names), self.table.width) + 1)

    def read(self, cells: list[str]) -> Fields | str:
        disposition, billsec, start, account, src, dst = self._places
        outcome = self.cell(cells, disposition, _disposition)
        if outcome != "ANSWERED":
            return f"not answered: {outcome}"
        seconds = self.cell(cells, billsec, self.read_seconds)
        fields = {
            "id": self._id(cells + self._padding, seconds),
            "kind": "call",
            "start": self.cell(cells, start, self.read_moment),
            "seconds": seconds,
        }
        line = src if cells[account] in NULLS else account
        if cells[line] not in NULLS and self.names_lines:
            fields["line"] = self.cell(cells, line, self._read_line)
        if cells[dst] not in NULLS:
            fields["to"] = self.cell(cells, dst, name)
        return fields

    def _id(self, cells: list[str], seconds: int) -> str:
        """A digest of what tells one leg from another, in the form that a re-save leaves it.

        `uniqueid` will not do: it may be absent, and the legs of a transfer share it. A switch
        never corrects a row, so rows that differ in length are different calls too.
        """
        unique_id, sequence, dst, channel, other_channel, application = self._leg(cells)
        # 1772701200.10 comes back as 1772701200,1
        if (digits := unique_id.replace(".", "")).isdecimal():
            unique_id = digits.rstrip("0")
        elif number := _NUMBER.fullmatch(unique_id):
            unique_id = _without_marks(number[1]).rstrip("0")
        if not dst.isdecimal():
            dst = _without_marks(dst.removesuffix(".0"))
        leg = (
            f"{unique_id}\n{sequence.removesuffix('.0')}\n{dst.lstrip('+0')}\n{channel}\n"
            f"{other_channel}\n{application}\n{seconds}"
        )
        digest = _EMPTY_DIGEST.copy()
        digest.update(leg.lower().encode())
        return digest.hexdigest()


class AsteriskCustom(Asterisk):
    format = "asterisk-custom"
    names = (
        *("clid", "src", "dst", "dcontext", "channel", "dstchannel", "lastapp", "lastdata"),
        *("start", "answer", "end", "duration", "billsec", "disposition", "amaflags"),
        *("accountcode", "uniqueid", "userfield", "sequence"),
    )


def is_a_disposition(text: str) -> bool:
    return text.upper() in _DISPOSITIONS


def _without_marks(text: str) -> str:
    return text.replace(".", "").replace(",", "").replace(" ", "")


@remembered
def _disposition(text: str) -> str:
    if not is_a_disposition(text):
        raise Invalid(f"{shown(text)} is not one of {', '.join(_OUTCOMES)}")
    return _DISPOSITIONS[text.upper()]
