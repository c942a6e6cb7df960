from unittest.mock import patch

import pytest

from billcap.domain.values.numbering import numbers
from billcap.feeds.formats.asterisk import Asterisk
from billcap.services.usage.imports import submit_records
from tests.feeds.samples import both_legs, detail_entry, master
from tests.services.support import BY, POUND_A_MINUTE, Operator, call, capped, figures

FEEDS = """
[feeds.pbx]
dial_prefix = "9"
[feeds.legs]
only = { context = "default" }
"""


@pytest.fixture
def operator(stack):
    return Operator(stack, POUND_A_MINUTE + FEEDS, [capped(start="2026-02-01")])


def test_the_outside_line_digit_is_dropped_from_files_and_posts_alike(operator):
    operator.drop("pbx/a.csv", master(Asterisk, {"dst": "9999"}).encode())
    submit_records(operator.backend, [call("free", to="9112"), call("paid", to="9001")], "pbx", BY)
    operator.stack.settle()
    assert operator.rated() == "1.00"


def test_a_file_sent_again_once_its_feed_has_a_prefix_corrects_its_calls(operator):
    content = master(Asterisk, {"dst": "9999", "billsec": "60"}).encode()
    operator.drop("a.csv", content)
    assert operator.rated() == "1.00"
    operator.configure(POUND_A_MINUTE + '[feeds.default]\ndial_prefix = "9"')
    assert figures(operator.drop("a.csv", content)) == {"corrected": 1}
    assert operator.rated() == "0.00"


def test_a_call_that_was_stored_with_its_last_hash_is_not_counted_again(operator):
    content = master(Asterisk, {"dst": "02079460123#", "billsec": "60"}).encode()
    with patch.object(numbers, "_END_KEYS", ""):
        operator.drop("a.csv", content)
    assert figures(operator.drop("a.csv", content)) == {"duplicate": 1}
    assert operator.rated() == "1.00"


def test_a_receipt_warns_of_both_legs_unless_the_feed_leaves_one_out(operator):
    [warning] = operator.drop("a.csv", both_legs().encode()).warnings
    assert warning.startswith("rows 1 and 2 seem to be both legs of one call")
    filtered = operator.drop("legs/a.csv", both_legs().encode() + b"\n")
    assert (filtered.counted, filtered.warnings) == (1, [])


def test_a_connection_is_counted_once_as_its_detail_file_grows_and_goes_on_in_the_next(operator):
    operator.configure('[tariffs.basic]\nrates = [{ kinds = ["data"], price = 1, block = "1GB" }]')
    first, second = detail_entry(10, 1000), detail_entry(20, 5000)
    totals = []
    for text in (first + second[:-55], first + second, detail_entry(30, 9000, "Stop"), first):
        operator.drop("detail", text.encode())
        totals.append(operator.view().current.balance.quantities["data"] - 2**32)
    assert totals == [1000, 5000, 9000, 9000]
