"""What to do about a rejected record, and the page on which to do it.

A reject keeps its reason only in words, and so do those that earlier releases stored.
"""

import re
from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple
from urllib.parse import quote

from billcap.aws.stores.reject_store import Reject
from billcap.config.configuration import Configuration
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
from billcap.web.console.links import url
from billcap.web.console.parts.words import clock

_KINDS = {"call": "A call", "sms": "A text", "mms": "A picture message", "data": "Data"}


class Mend(NamedTuple):
    advice: str
    label: str = ""  # of the link
    link: str = ""
    needs_operate: bool = False


class ShownReject(NamedTuple):
    report: RejectReport
    mend: Mend
    line: str | None  # a name that leads to its line, if it has one now
    usage: str  # its record in words, if that can be read


def with_mends(backend: Backend, rejects: Sequence[Reject]) -> list[ShownReject]:
    configuration = backend.configs.newest(now(), fresh=True)
    spellings = [spelling_and_start(reject, configuration)[0] for reject in rejects]
    lines: dict[Spelling | None, str] = {}
    for spelling, found in find_lines(backend, set(filter(None, spellings)), configuration).items():
        if not isinstance(found, BillcapError):
            lines[spelling] = backend.lines.read(found).state.id

    def shown(reject: Reject, spelling: Spelling | None) -> ShownReject:
        name, line = spelling[0] if spelling else None, lines.get(spelling)
        if spelling and spelling[1]:  # the form would read a national number as its tariff does
            with suppress(BillcapError):
                name = line_id(spelling[0], plan_of(spelling[1]))
        tariffs = (each for each in configuration.tariffs if f"tariff {each!r}" in reject.reason)
        mend = _mend(reject, name, line, next(tariffs, None))
        return ShownReject(reject_report(reject), mend, line, _usage(reject, configuration))

    return list(map(shown, rejects, spellings))


def _usage(reject: Reject, configuration: Configuration) -> str:
    fields = read_json(reject.text) if reject.is_record and reject.text else None
    if not isinstance(fields, dict) or not (kind := _KINDS.get(str(fields.get("kind")))):
        return ""
    try:
        start = read_time(fields.get("start"), configuration.feeds.get(reject.feed, Feed()).zone)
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


def _mend(reject: Reject, name: str | None, line: str | None, tariff: str | None) -> Mend:
    reason, feed = reject.reason, f"{url('setup', 'feeds')}#{quote(reject.feed)}"
    if not reject.text or "past retention" in reason or "has been erased" in reason:
        return Mend("It can never be counted, so discard it.")
    if not reject.is_record:
        return Mend("It could not be read: mend it and send it again.", "See the feed", feed)
    if reason.startswith("there is no line"):
        if line:
            return Mend("Its line is here now, so retry it.")
        advice = "Add the line, or give this name to another line as an alias. Then retry."
        return Mend(advice, "Add this line", url("lines", "-", "new", id=name), True)
    if tariff:
        page = url("setup", "tariffs", tariff)
        if "carrier's price" in reason:
            return Mend(
                "Send it again with its charge, or price that rate.", "See the tariff", page
            )
        return Mend("Give the tariff a rate for it, and then retry.", "See the tariff", page)
    if ended := re.search(r"after the line's end on (\S+)", reason):
        advice = "If it is a new customer's, add their line and retry. Otherwise ask the carrier."
        form = url("lines", "-", "new", id=line or name, start=ended[1])
        return Mend(advice, "Add the new customer", form, True)
    if "before the line's start" in reason:
        advice = "A start cannot be moved. If the record's time is wrong, send it again mended; "
        return Mend(advice + "otherwise discard it, and bill it apart.", "See the feed", feed)
    if "in the future" in reason:
        advice = "Check the feed's time zone and order of dates. If they are right, retry later."
        return Mend(advice, "See the feed", feed)
    if re.search(r"\bfeed\b", reason):
        return Mend("Put the feed's settings right, and then retry.", "See the feeds", feed)
    return Mend("Mend the record and send it again. Then discard this one.")
