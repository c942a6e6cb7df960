"""Re-rate all of a tariff's lines: ask for a preview, follow it, and apply it."""

from contextlib import suppress
from datetime import date, datetime, timedelta
from decimal import Decimal
from functools import partial
from typing import Literal
from uuid import uuid4

from billcap.aws.items import SHARDS
from billcap.aws.stores.rerating_store import (
    KEPT_FOR,
    Figures,
    Lane,
    Move,
    Rerating,
    ReratingStore,
    Stage,
)
from billcap.aws.table import Conflict, until_it_commits
from billcap.domain.rulebook.schema import Day, Name, Schema
from billcap.domain.values.errors import Invalid, Refused, shown
from billcap.domain.values.money import rounded_money
from billcap.domain.values.output import Report
from billcap.services.backend import Backend, now
from billcap.services.prices.rerating_jobs import add_to, queue_lanes

PREVIEW_GOOD_FOR = timedelta(hours=24)

_LISTED = 20
_OF_MONEY = "_before", "_after"


class WhatToRerate(Schema):
    """Each line's period that holds the `day`, which is today by default."""

    tariff: Name
    day: Day | None = None


class ChangedBill(Report):
    line: str
    before: Decimal
    after: Decimal
    why: str | None  # if a waiver has moved


class LineNotRerated(Report):
    line: str
    reason: str


class ReratingFigures(Report):
    """A bill here is what was rated less what was waived, rounded, and excluding VAT."""

    lines: int  # that are re-rated
    fall: int
    rise: int
    rise_by_waiver: int  # of those, the bills that rise because less is waived
    same: int
    up_to_date: int  # on the tariff, and already at these prices or later ones
    refused: int
    before: Decimal
    after: Decimal
    bars_placed: int
    bars_lifted: int
    statements_revised: int
    largest_rises: list[ChangedBill]
    largest_falls: list[ChangedBill]
    refusals: list[LineNotRerated]  # the first few


class ChangedAccountBill(Report):
    account: str
    before: Decimal
    after: Decimal


class ReratedAccounts(Report):
    """Those with a pool or a limit. A bill here is its lines', with pool charges, less waivers."""

    fall: int
    rise: int
    same: int
    pool_charges_before: Decimal
    pool_charges_after: Decimal
    waived_before: Decimal
    waived_after: Decimal
    difference: Decimal  # that those make, beside the lines' own
    bars_placed: int  # each on all of an account's lines
    bars_lifted: int
    largest_rises: list[ChangedAccountBill]
    largest_falls: list[ChangedAccountBill]


class ReratingSummary(Report):
    id: str
    tariff: str
    day: date
    version: int  # of the configuration, which is the newest when the preview was asked for
    currency: str
    asked_at: datetime
    by: str
    applied_at: datetime | None
    applied_by: str | None


class ReratingReport(ReratingSummary):
    status: Literal["previewing", "previewed", "lapsed", "applying", "applied"]
    looked_at: int  # in this stage, of all the lines on any tariff
    to_look_at: int | None  # None until they have been counted
    preview: ReratingFigures
    accounts: ReratedAccounts | None  # as previewed; None if it bears on none
    applied: ReratingFigures | None  # they differ from the preview's if usage has come since


def start_preview(backend: Backend, wanted: WhatToRerate, by: str) -> ReratingReport:
    moment = now()
    version = backend.configs.catalogue(moment, fresh=True).newest
    tariff = backend.configs.configuration(version).tariff(wanted.tariff)
    today = moment.astimezone(tariff.zone).date()
    if wanted.day and wanted.day > today:
        raise Invalid(f"day: {wanted.day} is in the future, when the newest prices apply anyway")
    name = f"{moment:%Y%m%d-%H%M%S}-{uuid4().hex[:8]}"
    asked = Rerating(name, wanted.tariff, wanted.day or today, version, tariff.currency, moment, by)

    def begin(number: int) -> None:
        if not (number and ReratingStore(backend.table).get(name)):
            _begin(backend, asked, "preview")

    until_it_commits(begin)
    return rerating_report(backend, name)


def apply_rerating(backend: Backend, rerating_id: str, by: str) -> ReratingReport:
    """At the version that was previewed, whatever has been applied since. Safe to repeat."""

    def begin(_: int) -> None:
        status, rerating = rerating_report(backend, rerating_id).status, _find(backend, rerating_id)
        if status == "previewing":
            raise Refused("conflict", "its preview has not finished; wait for it, and read it")
        if status == "lapsed":
            raise Refused("conflict", "its preview is over a day old; make another")
        if rerating.applied_at is None:
            rerating.applied_at, rerating.applied_by = now(), by
            _begin(backend, rerating, "apply")

    until_it_commits(begin)
    return rerating_report(backend, rerating_id)


def recent_reratings(backend: Backend) -> list[ReratingSummary]:
    kept = filter(_is_kept, ReratingStore(backend.table).newest(_LISTED))
    return [ReratingSummary.model_validate(each, from_attributes=True) for each in kept]


def being_applied(backend: Backend) -> int:
    """How many of the recent ones have lines still to re-rate."""
    store = ReratingStore(backend.table)
    applied = (each for each in store.newest(_LISTED) if each.applied_at and _is_kept(each))
    return sum(not all(lane.is_done for lane in store.lanes(each.id)) for each in applied)


def rerating_report(backend: Backend, rerating_id: str) -> ReratingReport:
    rerating = _find(backend, rerating_id)
    every_lane = ReratingStore(backend.table).lanes(rerating_id)
    stage = "apply" if rerating.applied_at else "preview"
    lanes = [lane for lane in every_lane if lane.stage == stage]
    is_done = sum(lane.is_done for lane in lanes) == SHARDS
    counted = [lane.lines for lane in lanes if lane.lines is not None]
    looked_at = sum(lane.looked_at for lane in lanes)

    def figures(of_stage: Stage) -> ReratingFigures:
        whole = Figures()
        for lane in every_lane:
            if lane.stage == of_stage:
                add_to(whole, lane.figures)
        return _figures_report(backend, whole, rerating.currency)

    if rerating.applied_at:
        status = "applied" if is_done else "applying"
    elif now() > rerating.asked_at + PREVIEW_GOOD_FOR:
        status = "lapsed"
    else:
        status = "previewed" if is_done else "previewing"
    total = looked_at if is_done else max(looked_at, sum(counted))
    return ReratingReport.model_validate(
        {
            **dict(ReratingSummary.model_validate(rerating, from_attributes=True)),
            "status": status,
            "looked_at": looked_at,
            "to_look_at": total if len(counted) == SHARDS else None,
            "preview": figures("preview"),
            "accounts": _accounts_report(every_lane, rerating.currency),
            "applied": figures("apply") if rerating.applied_at else None,
        }
    )


def forget_line(backend: Backend, key: str) -> None:
    """For its erasure. The totals, which name nobody, stay."""
    store = ReratingStore(backend.table)

    def from_lanes(rerating: Rerating, _: int) -> None:
        for lane in store.lanes(rerating.id):
            held = lane.figures
            rises, falls = ([m for m in each if m.key != key] for each in (held.rises, held.falls))
            refusals = {line: why for line, why in held.refusals.items() if line != key}
            if (without := Figures(held.counts, rises, falls, refusals)) != held:
                lane.figures = without
                store.save(rerating, lane, now())

    for each in store.newest():
        until_it_commits(partial(from_lanes, each))


def _begin(backend: Backend, rerating: Rerating, stage: Stage) -> None:
    lanes = ReratingStore(backend.table).begin(rerating, stage, now())
    with suppress(Conflict):  # they are due, so the schedule queues any that the queue refused
        queue_lanes(backend, lanes)


def _find(backend: Backend, rerating_id: str) -> Rerating:
    is_an_id = rerating_id.isascii() and 0 < len(rerating_id) < 100
    rerating = ReratingStore(backend.table).get(rerating_id) if is_an_id else None
    if rerating is None or not _is_kept(rerating):
        raise Refused("not-found", f"there is no re-rating {shown(rerating_id)}")
    return rerating


def _is_kept(rerating: Rerating) -> bool:
    """DynamoDB can take days to delete an expired item."""
    return now() < rerating.asked_at + KEPT_FOR


def _accounts_report(lanes: list[Lane], currency: str) -> ReratedAccounts | None:
    whole = Figures()
    for lane in lanes:
        add_to(whole, lane.of_accounts)
    if not whole.counts:
        return None

    def bill(move: Move) -> ChangedAccountBill:
        before, after = (rounded_money(each, currency) for each in (move.before, move.after))
        return ChangedAccountBill(account=move.key, before=before, after=after)

    counts = {key: whole.counts.get(key, 0) for key in ReratedAccounts.model_fields}
    sums = {k: rounded_money(n, currency) for k, n in counts.items() if k.endswith(_OF_MONEY)}
    before, after = (sums[f"pool_charges{when}"] - sums[f"waived{when}"] for when in _OF_MONEY)
    return ReratedAccounts.model_validate(
        {
            **counts,
            **sums,
            "difference": after - before,
            "largest_rises": list(map(bill, whole.rises)),
            "largest_falls": list(map(bill, whole.falls)),
        }
    )


def _figures_report(backend: Backend, figures: Figures, currency: str) -> ReratingFigures:
    keys = [*(move.key for move in figures.rises + figures.falls), *figures.refusals]
    heads = backend.lines.heads(keys)

    def name(key: str) -> str:
        return heads[key].state.reference if key in heads else key

    def bill(move: Move) -> ChangedBill:
        before, after = (rounded_money(each, currency) for each in (move.before, move.after))
        return ChangedBill(line=name(move.key), before=before, after=after, why=move.why)

    counts = {key: figures.counts.get(key, 0) for key in ReratingFigures.model_fields}
    return ReratingFigures.model_validate(
        {
            **counts,
            **{key: rounded_money(counts[key], currency) for key in ("before", "after")},
            "largest_rises": list(map(bill, figures.rises)),
            "largest_falls": list(map(bill, figures.falls)),
            "refusals": [{"line": name(k), "reason": why} for k, why in figures.refusals.items()],
        }
    )
