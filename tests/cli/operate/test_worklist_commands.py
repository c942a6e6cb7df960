from contextlib import redirect_stdout

import pytest

from billcap.cli.main import main
from billcap.local.emulator.server import Server
from tests.cli.support import billcap, mistake, succeed
from tests.services.support import ANN, BOB, Operator, line
from tests.web.api.support import Client


@pytest.fixture
def served(stack, monkeypatch):
    operator = Operator(stack, lines=[line(ANN), line(BOB)])
    for each in (ANN, BOB):
        operator.act("place-bar", each, name="roaming")
    monkeypatch.setenv("BILLCAP_KEY", Client.with_key(stack, "operate").key)
    with Server(0) as server, server.running(stack):
        monkeypatch.setenv("BILLCAP_URL", server.url)
        yield


def test_rows_are_listed_and_ticked_off_by_id_or_by_their_file(served, tmp_path):
    listed = succeed("worklist", "list", "--most", 1).words
    assert f"{ANN} Bar roaming. command:1:{ANN}" in listed
    assert listed.endswith("There are more: raise --most to see them.")
    file = tmp_path / "bars.csv"
    with file.open("w") as out, redirect_stdout(out), pytest.raises(SystemExit):
        main(["worklist", "csv"])
    assert succeed("worklist", "tick", f"command:1:{ANN}").words == "1 ticked off."
    assert "is not the id of a row" in mistake("worklist", "tick", BOB)
    assert billcap("worklist", "tick", f"command:2:{BOB}").status == 1
    assert "add --yes" in mistake("worklist", "tick", "--file", file)
    ticked = succeed("worklist", "tick", "--file", file, "--yes")
    assert ticked.words == "1 ticked off; 1 already ticked off."
    assert succeed("worklist", "list").words == "The work list is empty."
