"""What a line brings to one period of its account. An account's figures are the sum of these.

These classes are stored as JSON under their field names: see `aws/codec.py` before changing one.
"""

from collections.abc import Iterable
from datetime import date
from typing import TypeVar

from msgspec import Struct, field
from msgspec.structs import replace

from billcap.domain.line.billing.dues import net_due
from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.following import account_day
from billcap.domain.rating.allowances import allowance_amount
from billcap.domain.rating.periods import Period
from billcap.domain.rulebook.tariffs import Allowance
from billcap.domain.values.money import MICROS, minor_unit

K = TypeVar("K", str, int)


class Totals(Struct, frozen=True, omit_defaults=True):
    lines: int = 0
    billable: int = 0
    counted: dict[str, int] = field(default_factory=dict)  # by each of the account's limits
    before: dict[str, int] = field(default_factory=dict)  # of that, when it was switched on
    brought: dict[str, int] = field(default_factory=dict)  # to each pool
    drawn: dict[str, int] = field(default_factory=dict)  # from each pool
    # How many lines have each pool, by the version and name of the tariff that defines it.
    holders: dict[str, int] = field(default_factory=dict)
    due: int = 0  # the statements' totals, with rentals, fees and credits
    rounding: int = 0  # that is added to those when they are shown
    taxed: dict[int, int] = field(default_factory=dict)  # how many lines pay VAT at each percentage
    vat: int = 0  # on what is due
    lapsed: int = 0  # lines' pools that ended with their terms, and that a renewal would bring back

    def __add__(self, other: "Totals") -> "Totals":
        return self._with(other, 1)

    def __sub__(self, other: "Totals") -> "Totals":
        return self._with(other, -1)

    @property
    def pools(self) -> list[tuple[str, str, int]]:
        """Each one's name, with a tariff that defines it and that tariff's version."""
        named = (key.split("\n") for key in sorted(self.holders))
        return [(pool, tariff, int(version)) for pool, tariff, version in named]

    @property
    def usual_vat_percent(self) -> int | None:
        lines, percent = max(((n, percent) for percent, n in self.taxed.items()), default=(0, 0))
        return percent if lines and lines >= self.lines - sum(self.taxed.values()) else None

    @property
    def average_vat_percent(self) -> int | None:
        """Weighted by what each line owes."""
        is_uniform = list(self.taxed.values()) in ([], [self.lines])
        if is_uniform or not self.due:
            return self.usual_vat_percent
        return self.vat * 100 * MICROS // self.due

    @property
    def charges(self) -> "Totals":
        """The part that is on the lines' own statements."""
        return replace(self, lines=0, brought={}, drawn={}, holders={}, taxed={}, lapsed=0)

    def _with(self, other: "Totals", sign: int) -> "Totals":
        def summed(own: dict[K, int], more: dict[K, int]) -> dict[K, int]:
            sums = {key: own.get(key, 0) + sign * more.get(key, 0) for key in own | more}
            return {key: total for key, total in sums.items() if total}

        return Totals(
            self.lines + sign * other.lines,
            self.billable + sign * other.billable,
            summed(self.counted, other.counted),
            summed(self.before, other.before),
            summed(self.brought, other.brought),
            summed(self.drawn, other.drawn),
            summed(self.holders, other.holders),
            self.due + sign * other.due,
            self.rounding + sign * other.rounding,
            summed(self.taxed, other.taxed),
            self.vat + sign * other.vat,
            self.lapsed + sign * other.lapsed,
        )


def share_of(draft: Draft, period: Period | None) -> Totals:
    if period is None:
        return Totals()
    limits = period.account_terms.limits if period.account_terms else {}
    tariff, due = draft.terms(period).tariff, max(0, net_due(draft, period))
    span, plan, pools = draft.span(period), period.plan, _pools(draft, period)
    held = [pool for pool in pools if draft.fold(period).holds_in(pool.name, span)]
    share = Totals(
        lines=1,
        billable=period.billable,
        counted=period.balance.for_account or {},
        before={name: each.before for name, each in limits.items()},
        due=due,
        rounding=-due % minor_unit(tariff.currency),
        taxed={} if tariff.vat_percent is None else {tariff.vat_percent: 1},
        vat=due * (tariff.vat_percent or 0) // (100 * MICROS),
        brought={pool.name: allowance_amount(pool, period, span) or 0 for pool in held},
        drawn={pool.name: period.balance.allowances.get(pool.name, 0) for pool in held},
        holders={f"{pool.name}\n{plan.tariff}\n{period.version}": 1 for pool in held},
        lapsed=len(pools) - len(held),
    )
    return Totals() + share  # which leaves out the zeros


def billed_from(draft: Draft, period: Period) -> date:
    """The day in whose month a period is billed.

    Under an account's limit or pool, a short first period goes with the account's period that it
    is part of, or a waiver could be on one month's bill and the charges on the next.
    """
    is_shared = (period.account_terms and period.account_terms.limits) or _pools(draft, period)
    return account_day(draft, period.first_day) if is_shared else period.first_day


def _pools(draft: Draft, period: Period) -> list[Allowance]:
    pools = draft.terms(period).tariff.pools
    return [pool for pool in pools if pool.option in (None, *period.plan.options)]


def of_concern(draft: Draft, days: Iterable[date]) -> set[date]:
    """Those of the line's periods that an account may be keeping figures for."""
    tie, calendar = draft.state.tie, draft.state.calendar
    begun = (day for day in days if tie and day <= draft.current.first_day)
    return {day for day in begun if (tie and tie.is_kept) or calendar.span(day).end <= draft.now}
