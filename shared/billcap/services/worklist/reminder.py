"""Mail the work list to the operator, in one message, for as long as anything is on it."""

from collections import Counter
from datetime import UTC, timedelta

from billcap.domain.reports.worklist import WorkRow
from billcap.services.backend import Backend, now
from billcap.services.worklist.rows import ROW_KINDS, page_of_rows

MOST_COUNTED = 10_000  # of each kind
LISTED_OF_A_KIND = 50

_SCHEDULE_DRIFT = timedelta(minutes=2)  # or an hourly mail would slip by a rollover each time
_LONGEST_ROW = 500  # so that a hundred fit SNS's 256 KB, whatever their characters
_FOOTER = (
    "Tick them off on the console's work list, or with `billcap worklist tick`.\n"
    "If your network applies bars by itself, have it acknowledge them, "
    'or set remind_every = "never" under [network] in the configuration.'
)
_HEADINGS = {"command": "Bars and lifts to apply", "usage-after-bar": "Lines used after a bar"}


def mail_worklist(backend: Backend) -> None:
    """A failure leaves it for the next rollover."""
    if not backend.settings.digest_topic:
        return
    moment = now()
    every = backend.configs.newest(moment).network.remind_every
    if not every:
        return
    last = backend.worklist.reminded_at()
    if last and moment < last + every - _SCHEDULE_DRIFT:
        return
    counts: Counter[str] = Counter()
    text: list[str] = []
    for kind in reversed(ROW_KINDS):
        unread: list[str] = []
        rows, more = page_of_rows(backend, kind, None, LISTED_OF_A_KIND, unread.append)
        listed = [*map(_row, rows), *(f"{key} cannot be read" for key in unread)]
        rest = backend.worklist.page([kind], more, MOST_COUNTED - len(listed))[0] if more else []
        counts[kind] = len(listed) + len(rest)
        if listed:
            of_many = f", of which the oldest {len(listed)} follow" if more else ""
            text += [f"{_HEADINGS[kind]}: {_at_least(counts[kind])}{of_many}", *listed, ""]
    if text:
        text.append(_FOOTER)
        how_many = "at least " * (max(counts.values()) >= MOST_COUNTED) + f"{counts.total():,}"
        backend.messaging.digest(f"Billcap: {how_many} on the work list", "\n".join(text))
        backend.worklist.note_reminded(moment)


def _at_least(count: int) -> str:
    return "at least " * (count >= MOST_COUNTED) + f"{count:,}"


def _row(row: WorkRow) -> str:
    words = ". ".join(filter(None, [row.cost, *row.steps]))
    return f"  {row.since.astimezone(UTC):%Y-%m-%d %H:%M} UTC  {row.line}  {words}."[:_LONGEST_ROW]
