"""What an account's limits have used and waived, and what its pools cost, given its totals."""

from functools import cached_property
from typing import NamedTuple

from billcap.domain.account.state import AccountPeriod
from billcap.domain.line.membership.shares import Totals
from billcap.domain.rating.account_terms import overlap_key
from billcap.domain.rating.clauses import Catalogue
from billcap.domain.rating.pricing import pool_charge
from billcap.domain.rulebook.limits import Limit
from billcap.domain.rulebook.tariffs import Allowance


class Pool(NamedTuple):
    allowance: Allowance
    amount: int
    used: int

    @property
    def beyond(self) -> int:
        return max(0, self.used - self.amount)

    @property
    def charge(self) -> int:
        return pool_charge(self.allowance, self.beyond)


class Figures:
    def __init__(
        self, period: AccountPeriod, catalogue: Catalogue, totals: Totals | None = None
    ) -> None:
        self.period = period
        self.totals = period.totals if totals is None else totals
        self._catalogue = catalogue

    def without(self, erased: Totals | None) -> "Figures":
        """For a bill that lacks some lines' charges, and so must not waive them."""
        totals = self.totals - erased.charges if erased else self.totals
        return Figures(self.period, self._catalogue, totals)

    @cached_property
    def limits(self) -> dict[str, Limit]:
        """In the order in which they waive."""
        histories = self.period.limits.items()
        limits = {n: self._catalogue.rulebook(each.version).limit(n) for n, each in histories}
        return dict(sorted(limits.items(), key=lambda each: (each[1].turn, each[0])))

    @cached_property
    def pools(self) -> dict[str, Pool]:
        """Where lines' tariffs price one pool differently, the cheapest is taken."""
        pools: dict[str, Pool] = {}
        for name, tariff, version in self.totals.pools:
            allowances = self._catalogue.rulebook(version).tariff(tariff).pools
            allowance = next(each for each in allowances if each.name == name)
            amount, used = self.totals.brought.get(name, 0), self.totals.drawn.get(name, 0)
            pool = Pool(allowance, amount, used)
            if name not in pools or pool.charge < pools[name].charge:
                pools[name] = pool
        return pools

    @cached_property
    def pool_charge(self) -> int:
        """Nothing, until every line has brought its part of each pool."""
        return sum(pool.charge for pool in self.pools.values()) if self.period.is_counted else 0

    def used_of(self, name: str) -> int:
        pools = self.pool_charge if self._counts_pools(name) else 0
        return self.totals.counted.get(name, 0) + pools

    def has_used(self, name: str, percent: int) -> bool:
        amount, used = self.period.amount_of(name), self.used_of(name)
        return amount is not None and used > 0 and used * 100 >= amount * percent

    @cached_property
    def waived_by(self) -> dict[str, int]:
        waived: dict[str, int] = {}
        for name, limit in self.limits.items():
            if limit.overshoot == "absorb" and self.period.amount_of(name) is not None:
                left = self.used_of(name) - self._waived_of(name, waived)
                waived[name] = max(0, left - self._ceiling(name, waived))
        return waived

    @property
    def waived(self) -> int:
        return sum(self.waived_by.values())

    @property
    def billable(self) -> int:
        """A line's own limit may have carried into its next bill what the account's waives."""
        return max(0, self.totals.billable + self.pool_charge - self.waived)

    def could_waive(self, more: int) -> bool:
        """Whether a limit would waive anything, were it to count this much more."""
        return any(self.used_of(name) + more > self._ceiling(name, {}) for name in self.waived_by)

    def _ceiling(self, name: str, earlier: dict[str, int]) -> int:
        """Its highest amount, or what earlier limits had left it when it was switched on."""
        before = self.totals.before.get(name, 0)
        if switch := self.period.switched_on.get(name):
            by_then = {n: min(amount, switch.waived.get(n, 0)) for n, amount in earlier.items()}
            before += switch.pool_charge if self._counts_pools(name) else 0
            before -= self._waived_of(name, by_then)
        return max(*self.period.limits[name].amounts, before)

    def _waived_of(self, name: str, earlier: dict[str, int]) -> int:
        """How much of earlier limits' waivers must have come off charges that this one counts."""
        return sum(max(0, amount - self._used_apart(n, name)) for n, amount in earlier.items())

    def _used_apart(self, name: str, other: str) -> int:
        """What one limit has used that the other does not count."""
        shared = self.totals.counted.get(overlap_key(name, other), 0)
        if self._counts_pools(name) and self._counts_pools(other):
            shared += self.pool_charge
        return self.used_of(name) - shared

    def _counts_pools(self, name: str) -> bool:
        limit = self.limits[name]
        return limit.counts is None and limit.measure == "money"
