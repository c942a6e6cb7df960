"""Work out what one batch of lines, or of accounts, is to be billed."""

from collections import Counter
from collections.abc import Callable, Iterator
from datetime import date
from itertools import groupby
from typing import NamedTuple, TypeVar

from msgspec.structs import replace

from billcap.aws.stores.bill_run_store import (
    Batch,
    BillRunStore,
    Concern,
    Example,
    Findings,
    Reckoning,
    Run,
    Share,
)
from billcap.aws.table import batched
from billcap.domain.line.decide import as_of_now
from billcap.domain.line.draft import Context, Draft
from billcap.domain.reports.billing import (
    Holder,
    Months,
    Owed,
    Posting,
    owed_by_account,
    owed_by_line,
    periods_before,
    postings,
)
from billcap.services.accounts.views import kept_figures
from billcap.services.backend import Backend, now
from billcap.services.bill_runs.concerns import added_up
from billcap.services.bill_runs.runs import followed_by, last_issued

T = TypeVar("T")

_POSTINGS_PER_SHARE = 250


class Unreckoned(Exception):
    """A fault, with the line or account that it was met on."""

    def __init__(self, subject: str) -> None:
        super().__init__(f"{subject} could not be reckoned")
        self.subject = subject


class Standing(NamedTuple):
    """A line's statements, or an account's own charges, up to the end of a run's month."""

    key: str
    holder: Holder | None
    owed: list[Owed]


def reckon(backend: Backend, run: Run, batch: Batch) -> Reckoning:
    store = BillRunStore(backend.table)
    last = followed_by(store, run)
    billed = store.billed(last, batch.subjects, batch.keys) if last else {}
    if batch.subjects == "lines":
        standings = _lines(backend, batch.keys, run.months)
    else:
        standings = _accounts(backend, batch.keys, billed, run.months)
    found = [
        posting
        for each in standings
        for posting in postings(each.holder, each.owed, billed.get(each.key), run.months)
    ]
    newcomers = (each for each in standings if each.key not in billed and each.holder)
    findings = Findings(
        batches=1,
        postings=len(found),
        billed_elsewhere=sum(
            o.billed_from < run.months.first for each in newcomers for o in each.owed
        ),
        concerns=added_up(concern for each in standings for concern in _concerns(each)),
    )
    return Reckoning(found, {each.key: each.owed for each in standings}, findings)


def unbilled(backend: Backend, draft: Draft) -> dict[str, int]:
    """What a line has yet to be billed, by currency. Nothing, on a stack that has had no run."""
    store, key = BillRunStore(backend.table), draft.state.key
    if (last := last_issued(store, next(iter(store.newest(1)), None))) is None:
        return {}
    standing = list(owed_by_line(draft, periods_before(draft, date.max)))
    billed, totals = store.billed(last, "lines", [key]).get(key), Counter[str]()
    for posting in postings(None, standing, billed, replace(last.months, is_repeat=True)):
        totals[posting.owed.currency] += posting.owed.total
    return {currency: total for currency, total in totals.items() if total}


def shares_of(reckoning: Reckoning, batch: int) -> Iterator[tuple[str, Share]]:
    """Their places sort all findings first, then accounts by name, and then lines by batch."""
    yield f"0\t{batch:07}", Share(findings=reckoning.findings)
    for heading, alike in groupby(sorted(reckoning.postings, key=_order), _heading):
        for number, some in enumerate(batched(alike, _POSTINGS_PER_SHARE)):
            yield f"{heading}\t{batch:07}\t{number:04}", Share(some)


def _heading(posting: Posting) -> str:
    owed = posting.owed
    return f"1\t{owed.account}\t{owed.currency}" if owed.account else "2"


def _order(posting: Posting) -> tuple[object, ...]:
    return _heading(posting), posting.holder or (), posting.owed.currency, posting.owed.period


def _lines(backend: Backend, keys: list[str], months: Months) -> list[Standing]:
    """A line that has been erased is left out, and what it was billed stays billed."""
    items = backend.lines.known_head_items(keys)
    catalogue = backend.configs.catalogue(now(), fresh=True)

    def standing(key: str) -> Standing | None:
        head = backend.lines.read(items[key])
        if (state := head.state).is_erased:
            return None
        archive = backend.lines.archive(head)
        draft = as_of_now(state, Context(now(), catalogue, archive))
        periods = periods_before(draft, months.end)
        archive.fetch_periods(periods)
        return Standing(state.key, Holder(state.id, state.start), [*owed_by_line(draft, periods)])

    found = _each(backend, "line", [key for key in keys if key in items], standing)
    return list(filter(None, found))


def _accounts(
    backend: Backend, names: list[str], billed: dict[str, list[Owed]], months: Months
) -> list[Standing]:
    """With no read of their lines. One that has never had a limit or a pool has no head."""
    heads = backend.accounts.heads(names)

    def standing(name: str) -> Standing:
        periods = kept_figures(backend, heads[name]) if name in heads else []
        owed = owed_by_account(name, periods, billed.get(name), months, now())
        return Standing(name, None, list(owed))

    return _each(backend, "account", names, standing)


def _each(backend: Backend, kind: str, keys: list[str], read: Callable[[str], T]) -> list[T]:
    def named_if_it_fails(key: str) -> T:
        try:
            return read(key)
        except Exception as error:
            raise Unreckoned(f"{kind} {key}") from error

    return backend.overlap(named_if_it_fails, keys)


def _concerns(standing: Standing) -> Iterator[Concern]:
    unsettled = [owed for owed in standing.owed if owed.settles_at]
    if (holder := standing.holder) is None:
        if unsettled:
            yield Concern("accounts-behind", 1, [Example("account", standing.key)])
        return
    for owed in unsettled:
        example = Example("line", f"{holder.line}@{holder.start}", owed.period)
        if owed.is_in_breach:
            yield Concern("open-breaches", 1, [example], owed.settles_at)
        else:
            yield Concern("provisional-statements", 1, [example], owed.settles_at)
