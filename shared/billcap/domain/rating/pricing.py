"""The arithmetic of a charge."""

from billcap.domain.rulebook.prices import Price
from billcap.domain.rulebook.tariffs import Allowance, Tariff
from billcap.domain.values.money import MICROS, divide_up, round_up
from billcap.domain.values.quantities import GB
from billcap.domain.values.records import Record


def billed_seconds(seconds: int, increments: tuple[int, int]) -> int:
    """Round a call up to whole increments: 61 s at 60/60 is billed as 120 s."""
    first, following = increments
    return first + round_up(max(0, seconds - first), following)


def price_usage(record: Record, left: int, price: Price, priced_before: int) -> tuple[int, int]:
    """The quantity billed and its cost, before any minimum or rounding.

    `left` is what the allowances did not cover, and `priced_before` the period's quantity so
    far at this rate.
    """
    each = price.each
    if each is None:
        marked_up = (record.charge or 0) * (MICROS + (price.markup or 0))
        share, whole = (left, record.quantity) if record.quantity else (1, 1)
        return left, divide_up(marked_up * share, MICROS * whole)
    if not left:
        return 0, 0
    if record.kind == "call":
        seconds = billed_seconds(left, price.increments) if price.increments else left
        return seconds, divide_up(seconds * each, 60) + (price.connection_fee or 0)
    if record.kind == "data":
        before = round_up(priced_before, price.block or 1)
        after = round_up(priced_before + left, price.block or 1)
        return after - before, divide_up(after * each, GB) - divide_up(before * each, GB)
    return left, left * each


def pool_charge(pool: Allowance, beyond: int) -> int:
    """For what an account's lines have used together beyond a pool."""
    priced_by = {"seconds": 60, "bytes": GB}.get(pool.measure or "", 1)
    billed = round_up(beyond, pool.block.value if pool.block else 1)
    return divide_up(billed * (pool.price or 0), priced_by)


def call_charge(cost: int, minimum: int, step: int) -> int:
    return cost and round_up(max(minimum, cost), step or 1)


def service_part(record: Record, tariff: Tariff) -> int:
    step = tariff.round_calls_up_to if record.kind == "call" else 1
    return round_up(record.service_charge, step or 1)
