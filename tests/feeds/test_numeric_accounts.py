import pytest

from billcap.feeds.formats.asterisk import Asterisk
from tests.feeds.samples import master, records, usage_file


@pytest.mark.parametrize("account", ["45123", "20260305", "1700000001", "10.1.25"])
def test_an_account_that_passes_for_a_date_is_still_the_line_in_master_csv(account):
    content = master(Asterisk, {"accountcode": account})
    (record,) = records(content)
    assert usage_file(content).format == "asterisk"
    assert (record["line"], record["to"]) == (account, "02079460123")
