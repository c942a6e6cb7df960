import json

import pytest

from billcap.config.line_files import load_accounts, read_lines
from billcap.config.posted_lists import MAX_ACCOUNTS, read_posted_accounts
from billcap.domain.values.errors import Invalid
from tests.config.line_lists import PLAIN

LINES = [{"id": "a", "tariff": "t", "account": "acme"}]
ACCOUNTS = [{"id": "acme", "limits": {"bill-limit": 50}}]
TOML = """
[[accounts]]
id = "acme"
limits = { bill-limit = 50 }

[[lines]]
id = "a"
tariff = "t"
"""


@pytest.mark.parametrize(
    "text",
    [
        TOML,
        json.dumps({"accounts": ACCOUNTS, "lines": LINES}),
        json.dumps({"lines": LINES * 2000, "accounts": ACCOUNTS}, indent=1),
    ],
    ids=["toml", "json", "after many lines"],
)
def test_accounts_stand_beside_lines(text):
    read = read_lines(text.encode(), "upload", PLAIN)
    assert read.lines[0].id == "a"
    assert [list(each.limits) for each in read.accounts] == [["bill-limit"]]
    assert read_posted_accounts(text.encode()) == read.accounts


def test_a_fault_names_its_row_in_its_own_list():
    for lines, accounts, place in [([{}], [], "row 2: "), ([], [{}], "accounts, row 2: ")]:
        both = {"accounts": ACCOUNTS + accounts, "lines": LINES + lines}
        with pytest.raises(Invalid, match=f"^upload: {place}"):
            read_lines(json.dumps(both).encode(), "upload", PLAIN)


def test_an_account_that_is_not_in_a_list_is_not_passed_over():
    both = {"lines": LINES, "accounts": ACCOUNTS[0]}
    with pytest.raises(Invalid, match="accounts: should be a list"):
        read_lines(json.dumps(both).encode(), "upload", PLAIN)


def test_a_file_that_is_no_list_of_accounts_is_refused(tmp_path):
    (path := tmp_path / "accounts.csv").write_text("id,email\nacme,it@example.com\n")
    with pytest.raises(Invalid, match="is not TOML or JSON"):
        load_accounts(path)
    with pytest.raises(Invalid, match="send 200 at a time"):
        read_posted_accounts(json.dumps(ACCOUNTS * (MAX_ACCOUNTS + 1)).encode())
