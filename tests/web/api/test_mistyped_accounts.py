import pytest

from tests.services.accounts.support import Reseller, member
from tests.services.support import ANN, BOB
from tests.web.api.support import Client

DOUBT = "there is no account 'harper', but there is 'Harper Ltd'"
NOTES = [f"{DOUBT}; this name opens another"]
SLIP = {"id": BOB, "tariff": "basic", "account": "harper"}


@pytest.fixture
def api(stack):
    Reseller(stack, [member(account="Harper Ltd")])
    return Client.with_key(stack, "operate")


def test_a_request_about_a_mistyped_account_names_the_one_that_was_meant(api):
    for method, rest, body in [
        ("PATCH", "", {"email": "it@example.com"}),
        ("POST", "/actions", {"action": "set-limit", "name": "bill-limit", "amount": 5}),
        ("POST", "/actions", {"rental": 5}),
    ]:
        refused = api.request(method, f"/accounts/harper{rest}", body)
        assert (refused.problem, refused.json["detail"]) == ((404, "not-found"), DOUBT)


def test_a_list_is_warned_once_of_a_name_that_would_open_a_second_account(api):
    def notes(body):
        answer = api.ok("POST", "/line-imports", body, dry_run=True)
        return [[each["notes"] for each in answer[key]] for key in ("accounts", "lines")]

    assert notes([SLIP, SLIP | {"id": "sim-3", "account": "Zinc"}]) == [[], [NOTES, []]]
    assert notes({"accounts": [{"id": "harper"}], "lines": [SLIP]}) == [[NOTES], [[]]]


@pytest.mark.parametrize("method", ["POST", "PATCH"])
def test_a_line_goes_where_a_program_says_and_the_answer_warns(api, method):
    path, body = ("/lines", SLIP) if method == "POST" else (f"/lines/{ANN}", {"account": "harper"})
    saved = api.ok(method, path, body)
    assert (saved["account"], saved["notes"]) == ("harper", NOTES)
