"""A delivery that touches more of an account's lines than one transaction can count."""

import pytest

from billcap.services.accounts import counting
from billcap.services.usage import meter
from tests.services.accounts.support import Reseller, member
from tests.services.support import call


@pytest.mark.parametrize(
    ("limit", "events"), [(2.4, ["bar-placed"]), (3.5, ["threshold"])], ids=["bars", "warns"]
)
def test_an_account_is_judged_only_once_all_of_a_delivery_is_counted(
    stack, monkeypatch, limit, events
):
    for module in (meter, counting):
        monkeypatch.setattr(module, "LINES_PER_COUNT", 2)
    lines = ["one", "two", "three"]
    reseller = Reseller(stack, map(member, lines), limits={"bill-limit": str(limit)})
    reseller.send([call("a", 1, line) for line in lines])
    said = [each for type in ("threshold", "bar-placed") for each in reseller.events(type)]
    assert [(each["type"], each["used"]) for each in said] == [(type, "3.00") for type in events]
