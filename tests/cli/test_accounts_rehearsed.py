from pathlib import Path

import pytest

from tests.cli.support import succeed
from tests.services.accounts.support import TARIFFS, data
from tests.services.support import ANN, BOB, call, jsonl

LIST = f"""
accounts = [{{ id = "acme", limits = {{ bill-limit = 10 }} }}]
lines = [
  {{ id = "{ANN}", tariff = "pooled", account = "acme" }},
  {{ id = "{BOB}", tariff = "pooled", account = "acme" }},
]
"""
STORY = """
config = "billcap.toml"
lines = "lines.toml"

[[steps]]
at = 2026-03-05T10:00:00Z
files = "usage.jsonl"

[[steps]]
at = 2026-03-30T10:00:00Z
account = "acme"
action = "lift-bar"
name = "bill-limit"
"""


@pytest.fixture(autouse=True)
def _files():
    Path("billcap.toml").write_text(TARIFFS)
    Path("lines.toml").write_text(LIST)
    Path("usage.jsonl").write_bytes(jsonl(data("a", 4.5), call("b", 7, BOB)))


def test_a_run_takes_the_accounts_beside_its_lines_and_shows_what_they_come_to():
    words = succeed("run", "--config", "billcap.toml", "--lines", "lines.toml", "usage.jsonl").words
    assert "With accounts' pools and waivers, billable 10.00 GBP" in words
    assert "acme 2026-03-01 2 5.00 2.00 10.00 bill-limit" in words
    assert "account acme 5 Mar 2026 09:00 GMT data pool passed 80%" in words
    assert ("4.5GB of 4GB" in words, "of 2GB" in words) == (True, False)


@pytest.mark.slow
def test_a_story_tells_an_accounts_steps_and_events_from_its_lines():
    Path("story.toml").write_text(STORY)
    words = succeed("replay", "story.toml").words
    for told in (
        "account acme from 1 Mar: pool charge 5.00, waived 2.00, billable 10.00",
        "account acme bar placed: bill-limit, until 1 Apr 2026",
        f"{ANN} barred by its account's bill-limit, until 1 Apr 2026",
        "30 Mar 2026 11:00 BST action account acme: lift-bar name=bill-limit",
        f"{BOB} freed from its account's bill-limit",
    ):
        assert told in words
