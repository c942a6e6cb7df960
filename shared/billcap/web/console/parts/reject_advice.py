"""What to do about each reason for a reject, and the pages on which to do it.

A reject keeps its reason only in words, and so do those that earlier releases stored. A reason can
quote the record, so each is known by how it begins.
"""

import re
from collections.abc import Mapping
from datetime import datetime
from typing import NamedTuple
from urllib.parse import quote

from billcap.aws.stores.reject_store import Reject
from billcap.config.configuration import Configuration
from billcap.domain.line.life.holders import end_of
from billcap.domain.line.state import LineState
from billcap.domain.values.numbering.outside_line import behind_dial_prefix
from billcap.services.admin.keys import Scope
from billcap.services.backend import now
from billcap.web.console.links import url

_FOR_GOOD = ("it is past retention", "it corrects a record that is past retention")
_UNITS = {"seconds": "s", "bytes": "B", "messages": "msg"}
_QUOTED_KEYS = ("kind", "to", "direction", "visited", "charge", "service_charge", "charge_code")


class Link(NamedTuple):
    label: str
    to: str
    scope: Scope = "read"  # that its page needs


class Mend(NamedTuple):
    advice: str
    links: tuple[Link, ...] = ()
    button: Link | None = None  # where one form is the whole mend
    is_worth_retrying: bool = True


class Case(NamedTuple):
    reject: Reject
    fields: Mapping[str, object]  # empty unless it is a record
    start: datetime
    name: str | None  # of its line, as a form would take it
    line: LineState | None
    configuration: Configuration


def mend_for(case: Case) -> Mend:
    reject, reason = case.reject, case.reject.reason
    if not reject.text or reason.startswith(_FOR_GOOD):
        return Mend("It can never be counted, so discard it.", is_worth_retrying=False)
    if not reject.is_record:
        return _send_again(case, "Mend it, or the feed's settings if they misread it.")
    if reason.startswith("there is no line"):
        return _no_line(case)
    if reason.startswith("there is no feed"):
        advice = "Have an admin add this feed, and retry. If its name is a slip, have it sent again"
        feeds = Link("See the feeds", url("setup", "feeds"))
        return Mend(f"{advice} under the right one, and discard it.", (feeds, _configuration()))
    if reason.endswith("or the feed's country"):
        advice = "Have an admin set this feed's country, and then retry."
        return Mend(advice, (_feed(case), _configuration()))
    if reason.startswith("its id has over"):
        advice = "Have an admin take unique_ids off this feed, and then retry."
        return Mend(advice, (_feed(case), _configuration()))
    if reason.startswith("it is from before the line's start"):
        return _before_start(case)
    if reason.startswith("it is from after the line's end on "):
        return _after_end(case, reason.rpartition(" ")[2])
    if reason.startswith("it is more than a day in the future"):
        advice = f"If its time is right, retry once it has come. {_if_mistimed(case)}"
        return Mend(advice, _retiming(case))
    return _unpriced(case) or _send_again(case, "Mend that field.")


def _no_line(case: Case) -> Mend:
    if case.line:
        return Mend("Its line is here now, so retry it.")
    return Mend(
        "Add the line. Or if another line goes by this name, add it to its aliases and retry.",
        (Link("Find that line", url("lines")),),
        Link("Add this line", url("lines", "-", "new", id=case.name), "operate"),
    )


def _before_start(case: Case) -> Mend:
    """A start says which customer a line is, in bill runs and events, so it cannot be moved."""
    advice = (
        "It can go on no statement, since a line's start cannot be moved. If this customer owes "
        "it, price it and add that to their invoice. Either way, then discard it. "
        f"{_if_mistimed(case)}"
    )
    return Mend(advice, (*_price_check(case), *_retiming(case)))


def _after_end(case: Case, ends: str) -> Mend:
    line = case.line
    if line and line.ends and now() < end_of(line):
        form = url("lines", line.id, "actions", "keep-line")
        advice = "If the customer is staying, withdraw their notice and retry. If not, wait for"
        return Mend(
            f"{advice} the line to end, and add its new customer. {_if_mistimed(case)}",
            (Link("Withdraw notice", form, "operate"), *_retiming(case)),
        )
    form = url("lines", "-", "new", id=line.id if line else case.name, start=ends)
    return Mend(
        "If it is a new customer's, add their line. Otherwise ask the carrier why the number "
        "still works, and discard it.",
        (Link("See the work list", url("worklist")),),
        Link("Add the new customer", form, "operate"),
    )


def _unpriced(case: Case) -> Mend | None:
    reason = case.reject.reason
    for name, tariff in case.configuration.tariffs.items():
        page, named = Link("See the tariff", url("setup", "tariffs", name)), f"tariff {name!r}"
        if reason.startswith(f"{named} has no rate"):
            advice = "Have an admin give the tariff a rate for it, and then retry."
            return Mend(advice, (page, _configuration()))
        if reason.endswith(f"{named} is the carrier's price"):
            advice = "Have an admin give that rate a price, and retry. Or get the carrier's charge."
            mend = _send_again(case, advice)
            return Mend(mend.advice, (page, _configuration(), *mend.links))
        if blocked := re.fullmatch(
            rf"the .*?(\S+) is blocked in the deck of (.+) of {re.escape(named)}", reason
        ):
            for position, (rate_name, rate) in enumerate(tariff.named_rates.items(), 1):
                if rate_name == blocked[2] and rate.deck:
                    deck = url("setup", "tariffs", name, "decks", position, number=blocked[1])
                    page = Link("See the deck", deck)
            advice = "To charge for it, have an admin replace the deck with one that prices it, "
            return Mend(f"{advice}and retry. If it should not have connected, discard it.", (page,))
    if re.match(r"tariff .+ has no rate|it has no charge|the .+ is blocked in the deck", reason):
        advice = "Its tariff is no longer in the configuration. Have an admin put it back"
        return Mend(f"{advice} with a price for this, and then retry.", (_configuration(),))
    return None


def _send_again(case: Case, first: str) -> Mend:
    if case.reject.delivery.is_import:
        then = "Then upload the mended row in a file with the same headings, and discard this one."
    else:
        then = "Then have it sent again, or upload it in a file, and discard this one."
    upload = Link("Upload usage", url("imports", feed=case.reject.feed), "operate")
    return Mend(f"{first} {then}", (upload, _feed(case)))


def _if_mistimed(case: Case) -> str:
    is_import = case.reject.delivery.is_import
    then = "withdraw the import, and upload it again" if is_import else "and have it sent again"
    return f"If its time is wrong, put the feed's time zone or order of dates right, {then}."


def _retiming(case: Case) -> tuple[Link, ...]:
    """If one row of a file was misread, so were those that were counted."""
    delivery = case.reject.delivery
    withdrawal = Link("Withdraw the import", url("imports", delivery.id, "withdrawal"), "operate")
    return (_feed(case), withdrawal) if delivery.is_import else (_feed(case),)


def _price_check(case: Case) -> list[Link]:
    """On the tariff that its line began with."""
    plan = (case.line.opening or case.line.period).plan if case.line else None
    if plan is None or not (tariff := case.configuration.tariffs.get(plan.tariff)):
        return []
    fields, feed = case.fields, case.configuration.feeds.get(case.reject.feed)
    use = {key: str(fields[key]) for key in _QUOTED_KEYS if fields.get(key) is not None}
    if feed and "to" in use and use.get("direction") != "in":
        use["to"] = behind_dial_prefix(use["to"], feed.dial_prefix, tariff.numbering)
    if amount := next((f"{fields[k]}{unit}" for k, unit in _UNITS.items() if fields.get(k)), None):
        use["quantity"] = amount
    start = f"{case.start.astimezone(tariff.zone):%Y-%m-%dT%H:%M}"
    use |= {"tariff": plan.tariff, "options": ",".join(plan.options), "start": start}
    return [Link("Price it", url("setup", "quote", **use))]


def _feed(case: Case) -> Link:
    return Link("See the feed", f"{url('setup', 'feeds')}#{quote(case.reject.feed)}")


def _configuration() -> Link:
    return Link("Change the configuration", url("setup", "configuration"), "admin")
