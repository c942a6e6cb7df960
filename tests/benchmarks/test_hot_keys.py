"""One partition key takes 1,000 write units a second, however large its table."""

from billcap.aws.items import SHARDS
from billcap.aws.stores.reject_store import Reject
from billcap.domain.rating.ledger import Delivery
from billcap.services.backend import now
from tests.benchmarks.units import UnitCounter


def rejects(delivery, rows):
    return [Reject(delivery, row, "default", "no such line", "{}", True) for row in rows]


def of_one_trunk(reject):
    return {"trunk"}, reject.delivery.received


def test_a_trunks_own_key_takes_one_write_for_fifty_of_its_rejects(stack):
    with UnitCounter(stack).counting() as tally:
        stack.backend.rejects.add(rejects(Delivery("i-1", now()), range(100)), of_one_trunk)
    assert tally.writes["rejected#trunk"] == 2


def test_a_large_files_rejects_are_spread_over_keys_and_still_found_in_order(stack):
    counter, store = UnitCounter(stack), stack.backend.rejects
    rows = sorted({*range(1, 1_000_000, 40_000), 49_999, 50_000})
    delivery = Delivery("i-1", now(), is_import=True)
    with counter.counting() as tally:
        store.add(rejects(delivery, rows), of_one_trunk)
    assert len([key for key in tally.writes if key.startswith("rejects#")]) == SHARDS

    first, cursor = store.page("i-1", None, 20)
    rest, cursor = store.page("i-1", cursor, 20)
    assert ([each.row for each in first + rest], cursor) == (rows, None)
    held = store.held("i-1", {2, 49_999, 50_000, 400_001, 400_002})
    assert [each.row for each in held] == [49_999, 50_000, 400_001]
    assert store.get("i-1.960001").row == 960_001
