"""What the command line says to someone who is adding customers."""

from pathlib import Path

import pytest

from billcap.cli.terminal import printable
from billcap.local.emulator.server import Server
from tests.cli.support import Terminal, succeed
from tests.services.support import ANN, BOB, Operator, call
from tests.web.api.support import Client


def test_an_amount_keeps_its_no_break_space_and_a_control_character_is_escaped():
    assert printable("20,00\xa0€\x1b") == "20,00\xa0€\\x1b"


@pytest.mark.slow
def test_a_default_start_that_strands_rejects_is_warned_of_and_stops_no_script(stack, monkeypatch):
    early = "2026-02-27T09:00:00Z"
    Operator(stack).send([call("a", start=early), call("b", line=BOB, start=early)])
    client = Client.with_key(stack, "operate")
    monkeypatch.setenv("BILLCAP_KEY", client.key)
    Path("lines.csv").write_text(f"id,tariff,language\n{ANN},basic,fi\n")
    with Server(0) as server, server.running(stack):
        monkeypatch.setenv("BILLCAP_URL", server.url)
        monkeypatch.setattr("sys.stdin", Terminal("n\n"))
        scripted = succeed("lines", "import", "lines.csv").words
        assert "rejected records from 27 Feb 2026" in scripted
        assert "1 added" in scripted
        assert "Its alerts are in Finnish" in succeed("show", ANN).words
    [note] = client.ok("POST", "/lines", {"id": BOB, "tariff": "basic"})["notes"]
    assert "rejected records from 27 Feb 2026" in note
