"""A switch asks before a session, and again to prolong it. How much may it have?"""

from typing import Annotated

from msgspec.structs import replace
from pydantic import PlainValidator

from billcap.domain.line.draft import Draft
from billcap.domain.line.grants.grant import Grant, lapse_of
from billcap.domain.line.grants.reckoning import AccountFor, Reckoning
from billcap.domain.line.permission import causes_stopping, is_never_stopped, read_traffic
from billcap.domain.rulebook.schema import Name, Schema
from billcap.domain.rulebook.selectors import Traffic
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.output import Report
from billcap.domain.values.quantities import Amount, read_quantity
from billcap.domain.values.records import MAX_QUANTITY, UNIT_OF, Direction, Kind

MOST_OPEN = 1000  # on any line, since its head holds them all


def _read_want(value: object) -> Amount | int:
    if type(value) is int:
        return value
    if isinstance(value, str) and value.isascii() and value.isdigit() and len(value) <= 18:
        return int(value)
    try:
        return read_quantity(value)
    except Invalid:
        what = 'a whole number, or a quantity such as "90s", "50MB" or "1msg"'
        raise Invalid(f"{shown(value)} is not {what}") from None


class GrantRequest(Schema):
    """A session, described as its record will be. `want` is its whole length or volume."""

    id: Name
    kind: Kind = "call"
    to: Name | None = None
    direction: Direction = "out"
    visited: Name | None = None
    want: Annotated[Amount | int, PlainValidator(_read_want, json_schema_input_type=str | int)]

    def quantity(self, kind: Kind) -> int:
        unit = UNIT_OF[kind]
        measure, wanted = self.want if isinstance(self.want, Amount) else (unit, self.want)
        if measure != unit:
            raise Invalid(f"want: is in {measure}, and a session of kind {kind} is in {unit}")
        if not 1 <= wanted <= MAX_QUANTITY[unit]:
            raise Invalid(f"want: must be 1 to {MAX_QUANTITY[unit]:,} {unit}, not {shown(wanted)}")
        return wanted


class GrantAnswer(Report):
    allowed: bool
    granted: int  # seconds, bytes or messages, from the session's start
    final: bool  # it is less than was wanted
    reason: str | None  # for that: the name of a limit or bar, or of a rule such as `no-rate`
    priced: bool  # False if it was reckoned as free for want of an `estimate`


def ask_for_grant(
    draft: Draft, request: GrantRequest, account_for: AccountFor | None = None
) -> GrantAnswer:
    """A session that is open stays as it was first described, whatever is said of it now."""
    grants = draft.state.grants
    traffic = read_traffic(draft, request.kind, request.direction, request.to, request.visited)
    place = next((n for n, grant in enumerate(grants) if grant.id == request.id), len(grants))
    is_new = place == len(grants)
    kind = request.kind if is_new else grants[place].kind
    wanted = request.quantity(kind)
    if is_never_stopped(draft, traffic) and (kind == "call" or traffic.is_emergency):
        return _answer(wanted if is_new else max(wanted, grants[place].granted), wanted)

    grant = _new_grant(draft, request.id, traffic) if is_new else grants[place]
    if not is_new:
        plan = draft.terms(draft.current).tariff.numbering
        traffic = Traffic.of(grant.kind, grant.direction, grant.to, grant.visited, plan)
    if draft.today < draft.state.start:
        return _answer(0, wanted, "not-started")

    reckoning = Reckoning(draft, grant, traffic, grants[:place], grants[place + 1 :], account_for)
    granted, reason = grant.granted, _refusal(draft, traffic, reckoning, is_new)
    if wanted > granted and not reason:
        granted, reason = reckoning.most_up_to(wanted)
    if granted:
        lapses = lapse_of(kind, grant.start, granted, draft.now)
        grants[place : place + 1] = [replace(grant, granted=granted, lapses=lapses)]
    return _answer(granted, wanted, reason, reckoning.is_priced)


def _new_grant(draft: Draft, id: str, traffic: Traffic) -> Grant:
    visited = traffic.country if traffic.roaming else None
    return Grant(id, draft.now, traffic.kind, traffic.to, traffic.direction, visited, 0, draft.now)


def _refusal(draft: Draft, traffic: Traffic, reckoning: Reckoning, is_new: bool) -> str | None:
    """Why it can have nothing more, whatever the limits have left."""
    if causes := causes_stopping(draft, traffic):
        return causes[0]
    if not reckoning.has_rate:
        return "blocked" if reckoning.is_blocked else "no-rate"
    if not is_new:
        return None
    most = draft.state.line.max_sessions
    if len(draft.state.grants) >= (MOST_OPEN if most is None else min(most, MOST_OPEN)):
        return "max-sessions"
    dearest = draft.terms(draft.current).tariff.refuse_above
    if traffic.kind == "call" and dearest is not None and reckoning.unit_price > dearest:
        return "refuse-above"
    return None


def _answer(granted: int, wanted: int, why: str | None = None, priced: bool = True) -> GrantAnswer:
    is_short = granted < wanted
    return GrantAnswer(
        allowed=granted > 0,
        granted=granted,
        final=is_short,
        reason=why if is_short else None,
        priced=priced,
    )
