"""What a new version of the rulebook may not change, since stored figures depend on it."""

from billcap.domain.rulebook.rulebook import Rulebook, refuse_mixed_pools
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.errors import Invalid


def check_succession(old: Rulebook, new: Rulebook) -> None:
    for name in sorted(old.tariffs.keys() & new.tariffs.keys()):
        if key := new.tariffs[name].differs_in_locale(old.tariffs[name]):
            raise Invalid(f"tariffs.{name}.{key} cannot change; add a tariff under another name")
        _refuse_new_pools(name, old.tariffs[name], new.tariffs[name])
    refuse_mixed_pools({f"{n} as it was": t for n, t in old.tariffs.items()} | new.tariffs)
    for name in sorted(old.limits.keys() & new.limits.keys()):
        before, after = old.limits[name], new.limits[name]
        if after.measure != before.measure:
            raise Invalid(f"limits.{name}.measure cannot change; add a limit under another name")
        if (after.overshoot == "carry") != (before.overshoot == "carry"):
            raise Invalid(
                f'limits.{name}.overshoot cannot change to or from "carry"; '
                "add a limit under another name"
            )


def _refuse_new_pools(name: str, before: Tariff, after: Tariff) -> None:
    """A line's account is judged fit for a pool when the line takes it up, and only then."""
    had = {(pool.name, pool.option) for pool in before.pools}
    for pool in after.pools:
        if not had & {(pool.name, pool.option), (pool.name, None)}:
            raise Invalid(
                f"tariffs.{name}: {pool.name!r} cannot become pooled for the lines that are on it; "
                "add a tariff under another name, and move accounts to it with change-plan"
            )
