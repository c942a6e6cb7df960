"""Whether one record could be selected by both of two selectors."""

from collections.abc import Collection
from datetime import date

from billcap.config.words.selectors import kinds_of
from billcap.domain.rulebook.selectors import Selector
from billcap.domain.rulebook.tariffs import Tariff

_DAY_MINUTES = 24 * 60


def selection(selector: Selector) -> tuple[object, ...]:
    """Equal for two selectors that choose the same records, however they are spelled."""
    sets = (selector.to, selector.visited, selector.days)
    return (
        _ways(selector),
        *(None if each is None else frozenset(each) for each in sets),
        *(selector.roaming, selector.minutes, selector.since, selector.until),
    )


def may_overlap(one: Selector, other: Selector, tariff: Tariff) -> bool:
    """False only where it is certain, so that a change which matters is never hidden."""
    latest_start = max(one.since or date.min, other.since or date.min)
    return (
        _meet(_ways(one), _ways(other))
        and _meet(_roaming(one, tariff), _roaming(other, tariff))
        and _meet(one.visited, other.visited)
        and _meet(one.days, other.days)
        and _meet(_minutes(one), _minutes(other))
        and latest_start < min(one.until or date.max, other.until or date.max)
        and (
            one.to is None
            or other.to is None
            or any(_share_numbers(a, b, tariff) for a in one.to for b in other.to)
        )
    )


def _meet(one: Collection[object] | None, other: Collection[object] | None) -> bool:
    return one is None or other is None or not set(one).isdisjoint(other)


def _ways(selector: Selector) -> frozenset[tuple[str, str]]:
    is_stated = "direction" in selector.model_fields_set
    return frozenset(
        (kind, way)
        for kind in kinds_of(selector)
        for way in ("out", "in")
        if selector.direction in ("any", way) or (kind == "data" and not is_stated)
    )


def _roaming(selector: Selector, tariff: Tariff) -> set[bool] | None:
    if selector.roaming is not None:
        return {selector.roaming}
    return None if selector.visited is None else {c != tariff.country for c in selector.visited}


def _minutes(selector: Selector) -> Collection[int] | None:
    if selector.minutes is None:
        return None
    first, end = selector.minutes
    return range(first, end) if first < end else [*range(first, _DAY_MINUTES), *range(end)]


def _share_numbers(one: str, other: str, tariff: Tariff) -> bool:
    if one[0] == other[0] == "+":
        return one.startswith(other) or other.startswith(one)
    if one[0].isalpha() and other[0].isalpha():
        may_be_either = not tariff.numbering.class_prefixes  # as in North America
        return one == other or (may_be_either and {one, other} == {"landline", "mobile"})
    return one == other or one[0].isalpha() or other[0].isalpha()
