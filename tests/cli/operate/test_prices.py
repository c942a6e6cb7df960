"""`billcap quote`, `billcap rerate`, and what `config apply` says of a change."""

import json

import pytest

from tests.cli.operate import test_a_new_operators_path as path
from tests.cli.operate.test_a_new_operators_path import CONFIGURATION, LINE, usage

served, billcap = path.served, path.billcap


@pytest.mark.slow
def test_a_price_is_cut_quoted_and_rerated_from_the_command_line(served, billcap, tmp_path):
    def apply(price):
        (tmp_path / "billcap.toml").write_text(CONFIGURATION.format(price))
        return billcap("config", "apply", "billcap.toml", "--yes")

    apply("0.397")
    (tmp_path / "lines.csv").write_text(f"id,tariff,limits\n{LINE},t,spend-cap=20\n")
    (tmp_path / "usage.csv").write_text(usage(("a", LINE, 60), ("b", LINE, 59)))
    billcap("lines", "import", "lines.csv")
    billcap("send", "usage.csv")
    assert "Was: Calls: £0.397 a minute. Now: Calls: £0.28 a minute." in apply("0.28")

    asked = ("quote", "020 7946 0000", "--quantity", "10min")
    assert "It would cost £2.80" in billcap(*asked, "--tariff", "t")
    for_line = json.loads(billcap(*asked, "--line", LINE, "--json"))
    assert (for_line["rated"], for_line["cost"]) == ("3.97", "0.00")
    assert "give --tariff or --line" in billcap(*asked, status=2)

    preview = billcap("rerate", "t", "--dry-run")
    assert "0 fall, 1 rise and 0 stay the same. In all, 23.82 becomes 33.32 GBP." in preview
    assert "because a waiver moves" in preview
    begun = preview.split()[1].rstrip(":")
    assert "add --yes" in billcap("rerate", "--resume", begun, status=2)
    assert "Re-rated 1 line." in billcap("rerate", "--resume", begun, "--yes")
    assert json.loads(billcap("rerate", "t", "--json"))["preview"]["up_to_date"] == 1

    changed = billcap("act", LINE, "change-plan", "rental=12.50", "--yes")
    assert "From the next period: t, with no options, at 12.50 GBP a month" in changed
