"""A believable reseller for `billcap serve --demo`: its last weeks, played on a local stack."""

import csv
import json
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from io import StringIO
from typing import Any

from billcap.config.configuration import Configuration
from billcap.config.documents import inline_decks, read_document
from billcap.config.packaged import DATA
from billcap.domain.line.actions import read_action
from billcap.domain.line.network.ticking import RowId
from billcap.domain.rulebook.listings import line_id
from billcap.domain.values.numbering.plans import GB
from billcap.domain.values.records import FIELDS
from billcap.local.emulator.stack import LocalStack
from billcap.local.sample.customers import CUSTOMERS, MOBILE, NORDIC, SWITCH, TEAM_TARIFF, Customer
from billcap.local.sample.usage import Use, record, usage_of
from billcap.services.accounts.listing import save_accounts
from billcap.services.admin.configure import apply_configuration
from billcap.services.lines.actions import act
from billcap.services.lines.enrolment import save_lines
from billcap.services.worklist.rows import page_of_rows, tick_off

HISTORY = timedelta(days=56)  # more than any customer's current period and the one before

_EXAMPLES = ("vision", "aro", "sonera", "ebbe")
_LIVE = "mobile-live"
_SILENT_AFTER = {MOBILE: "2d", _LIVE: "1d", SWITCH: "2d", NORDIC: "36h"}

# In hours before the end. Each delivery costs a commit for each line, so there are few.
_FILES = {MOBILE: (470, 215, 118, 21), SWITCH: (466, 211, 114, 17), NORDIC: (462, 207, 69)}
_MESSAGE = 0.2
_WATCHED_FROM = 43
_TICKED_OFF = 19  # so later bars are still on the work list
_SLIPPED_THROUGH = 5  # a call by a line that the carrier was said to have barred
_ACTIONS: list[tuple[float, str, str, dict[str, object]]] = [
    (190, "billing", "07700 900102", {"action": "credit", "amount": 5, "reason": "Goodwill"}),
    (
        100,
        "support",
        "07700 900103",
        {"action": "set-limit", "name": "spend-cap", "amount": 40, "reason": "Asked by phone"},
    ),
    (
        1.2,
        "support",
        "07700 900205",
        {"action": "place-bar", "name": "outgoing", "reason": "Handset reported stolen"},
    ),
]


def populate(stack: LocalStack, until: datetime) -> None:
    """Play its history on a stack whose clock stands `HISTORY` before `until`."""
    backend, today = stack.backend, until.date()
    apply_configuration(backend, _configuration(is_watched=False), "admin")
    save_accounts(backend, [c.listing for c in CUSTOMERS if c.limits or c.language], "admin")
    save_lines(backend, [line for each in CUSTOMERS for line in each.lines(today)], "admin")
    waiting = {feed: _usage([c for c in CUSTOMERS if c.feed == feed], until) for feed in _FILES}

    def before_end(hours: float) -> datetime:
        return until - timedelta(hours=hours)

    def is_barred(line: str) -> bool:
        return "outgoing" in stack.outside.bars(line_id(line, GB))

    def take(feed: str, at: datetime) -> list[dict[str, Any]]:
        uses = waiting[feed]
        waiting[feed] = [use for use in uses if use.start >= at]
        return [record(use) for use in uses if use.start < at and not is_barred(use.line)]

    def send_file(feed: str, hours: float) -> None:
        at = before_end(hours)
        mistakes = _mistakes(at) if (feed, hours) == (MOBILE, _FILES[MOBILE][-1]) else []
        if records := take(feed, at) + mistakes:
            stack.drop_file(f"{feed}/usage-{at:%Y-%m-%d}.csv", _csv(records))

    def send_message() -> None:
        call = {"kind": "call", "to": "+1 202 555 0142", "seconds": 412}
        slipped = record(Use("07700 900101", before_end(_SLIPPED_THROUGH), call))
        records = [*take(MOBILE, before_end(_MESSAGE)), slipped]
        stack.send_message(json.dumps({"feed": _LIVE, "records": records}))

    def tick_off_commands() -> None:
        rows, _ = page_of_rows(backend, "command", None, 100)
        tick_off(backend, [RowId.read(row.id) for row in rows], "support")

    watch = partial(apply_configuration, backend, _configuration(is_watched=True), "admin")
    steps: list[tuple[float, Callable[[], object]]] = [
        *((hours, partial(send_file, feed, hours)) for feed in _FILES for hours in _FILES[feed]),
        (_MESSAGE, send_message),
        *((h, partial(act, backend, line, read_action(a), by)) for h, by, line, a in _ACTIONS),
        (_WATCHED_FROM, watch),
        (_TICKED_OFF, tick_off_commands),
    ]
    for hours, step in sorted(steps, key=lambda step: -step[0]):
        stack.advance_to(before_end(hours))
        step()
    stack.advance_to(until)


def _configuration(is_watched: bool) -> Configuration:
    """Feeds are watched only for the last days, when their files come often enough."""
    tariffs: dict[str, object] = {"team": TEAM_TARIFF}
    for folder in (DATA / "examples" / name for name in _EXAMPLES):
        tariffs |= inline_decks(read_document(folder / "billcap.toml"), folder)["tariffs"]
    feeds = {name: {"silent_after": t} if is_watched else {} for name, t in _SILENT_AFTER.items()}
    return Configuration.with_built_in_limits({"tariffs": tariffs, "feeds": feeds})


def _usage(customers: list[Customer], until: datetime) -> list[Use]:
    uses = (use for customer in customers for use in usage_of(customer, until))
    return sorted(uses, key=lambda use: use.start)


def _mistakes(at: datetime) -> list[dict[str, Any]]:
    """A SIM that nobody has added yet, and a row that the carrier's export spoiled."""
    call = {"kind": "call", "to": "020 7946 0321"}
    return [
        record(Use("07700 900199", at - timedelta(hours=9), call | {"seconds": 184})),
        record(Use("07700 900199", at - timedelta(hours=4), call | {"seconds": 47})),
        record(Use("07700 900104", at - timedelta(hours=2), call | {"seconds": "#VALUE!"})),
    ]


def _csv(records: list[dict[str, Any]]) -> bytes:
    text = StringIO()
    writer = csv.DictWriter(text, [name for name in FIELDS if any(name in r for r in records)])
    writer.writeheader()
    writer.writerows(records)
    return text.getvalue().encode()
