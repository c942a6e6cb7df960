"""What a list says of whether its lines are still in service. A ceased one must not be enrolled."""

import re

from billcap.config.line_tables.cells import NOTHING
from billcap.domain.values.errors import shown
from billcap.feeds.fields import FLAGS
from billcap.files.sheets import Sheet
from billcap.files.tables import TableRow

_CEASED = (
    "ceased?|cancell?ed|disconnected|terminated|closed|ended|deleted|removed|deactivated|inactive"
    "|port(?:ed)?[ -]?out|churned"
)
_CEASED_WORD = re.compile(rf"(?:{_CEASED})(?: (?:on )?\d.*)?", re.IGNORECASE)
_LIVE_WORD = re.compile(
    r"active|activated|live|connected|in (?:service|use|contract)|out of contract|enabled|ok"
    r"|current|suspended|barred|spare",
    re.IGNORECASE,
)
# Each is matched with a heading's key. A contract's end is not here, since a line outlives it.
_HEADINGS = {
    "status": re.compile(
        "(?:line|service|connection|sim|number|subscription|current)?stat(?:us|e)"
    ),
    "is_live": re.compile("(?:is)?(?:active|live|inservice)"),
    "is_ceased": re.compile(f"(?:is)?(?:{_CEASED})"),
    "ceased_on": re.compile(
        f"(?:date)?(?:{_CEASED}|disconnect(?:ion)?|termination|cancellation|cessation|deactivation"
        "|(?:service|line)end)(?:date|on)?"
    ),
    "ends_on": re.compile("end(?:date|s)?|expiry(?:date)?"),
}


def role_of(heading_key: str) -> str | None:
    return next((role for role, form in _HEADINGS.items() if form.fullmatch(heading_key)), None)


class Standing:
    def __init__(self, sheet: Sheet, roles: dict[int, str]) -> None:
        self._sheet, self._roles = sheet, roles
        self.doubts: dict[int, str] = {}  # a note on the first of each column

    def is_ceased(self, row: TableRow) -> bool:
        cells = {at: text for at in self._roles if (text := row.cells[at])}
        said = {at: _says_ceased(text, self._roles[at]) for at, text in cells.items()}
        if True in said.values():
            return True
        for at, text in cells.items():
            if said[at] is None and not NOTHING.fullmatch(text):
                self._doubt(row, at, is_said_to_be_live=False in said.values())
        return False

    def _doubt(self, row: TableRow, at: int, is_said_to_be_live: bool) -> None:
        role, text = self._roles[at], shown(row.cells[at])
        if role in ("ceased_on", "is_ceased") and not is_said_to_be_live:
            problem = (
                f"{text} says that this line ceases, and a list cannot cease a line; take the row "
                "out, or name the column under `ignore` in the configuration's [line_list]"
            )
            raise self._sheet.fault(row, at, problem)
        if not (role == "ends_on" and is_said_to_be_live):
            self.doubts.setdefault(
                at,
                f"Row {row.number} has {text} under {shown(self._sheet.header.cells[at])}. It and "
                "any like it are taken as lines in service, so take out those that have ceased.",
            )


def _says_ceased(text: str, role: str) -> bool | None:
    if role in ("is_live", "is_ceased") and text.lower() in FLAGS:
        return FLAGS[text.lower()] == (role == "is_ceased")
    if _CEASED_WORD.fullmatch(text):
        return True
    return False if _LIVE_WORD.fullmatch(text) else None
