"""A rejected record as staff are shown it: whose it is, what it was, and its mend."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple

from billcap.aws.stores.reject_store import Reject
from billcap.domain.line.state import LineState
from billcap.domain.reports.wording import say_amount
from billcap.domain.rulebook.listings import line_id
from billcap.domain.values.errors import BillcapError
from billcap.domain.values.numbering.plans import plan_of
from billcap.domain.values.quantities import Unit
from billcap.domain.values.records import MAX_QUANTITY, read_time
from billcap.feeds.settings import Feed
from billcap.services.backend import Backend, now
from billcap.services.exact_json import read_json
from billcap.services.lines.finding import Spelling, find_lines
from billcap.services.search.reject_owners import spelling_and_start
from billcap.services.usage.rejects import RejectReport, reject_report
from billcap.web.console.parts.reject_advice import Case, Mend, mend_for
from billcap.web.console.parts.words import clock

_KINDS = {"call": "A call", "sms": "A text", "mms": "A picture message", "data": "Data"}


class ShownReject(NamedTuple):
    report: RejectReport
    mend: Mend
    line: str | None  # a name that leads to its line, if it has one now
    usage: str  # its record in words, if that can be read


def with_mends(backend: Backend, rejects: Sequence[Reject]) -> list[ShownReject]:
    configuration = backend.configs.newest(now(), fresh=True)
    owners = [spelling_and_start(reject, configuration) for reject in rejects]
    spellings = {spelling for spelling, _ in owners if spelling}
    lines: dict[Spelling | None, LineState] = {}
    for spelling, found in find_lines(backend, spellings, configuration).items():
        if not isinstance(found, BillcapError):
            lines[spelling] = backend.lines.read(found).state

    def shown(reject: Reject, spelling: Spelling | None, start: datetime) -> ShownReject:
        name, line = spelling[0] if spelling else None, lines.get(spelling)
        if spelling and spelling[1]:  # the form would read a national number as its tariff does
            with suppress(BillcapError):
                name = line_id(spelling[0], plan_of(spelling[1]))
        read = read_json(reject.text) if reject.is_record and reject.text else None
        fields = read if isinstance(read, dict) else {}
        mend = mend_for(Case(reject, fields, start, name, line, configuration))
        usage = _usage(fields, configuration.feeds.get(reject.feed, Feed()))
        return ShownReject(reject_report(reject), mend, line.id if line else None, usage)

    return [shown(reject, *owner) for reject, owner in zip(rejects, owners, strict=True)]


def _usage(fields: Mapping[str, object], feed: Feed) -> str:
    if not (kind := _KINDS.get(str(fields.get("kind")))):
        return ""
    try:
        start = read_time(fields.get("start"), feed.zone)
    except BillcapError:
        return ""
    said = [kind]
    unit: Unit = "bytes" if kind == "Data" else "seconds"
    if type(quantity := fields.get(unit)) is int and 0 < quantity <= MAX_QUANTITY[unit]:
        said.append(f"of {say_amount(quantity, unit, '')}")
    if fields.get("direction") == "in":
        said.append("received")
    elif isinstance(to := fields.get("to"), str):
        said.append(f"to {to[:40]}")
    return f"{' '.join(said)}, at {clock(start)}"
