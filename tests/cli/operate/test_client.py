from http.server import BaseHTTPRequestHandler, HTTPServer
from threading import Thread

import pytest

from billcap.cli.operate.client import Api
from billcap.domain.values.errors import Invalid


@pytest.fixture
def answering(monkeypatch):
    """Statuses for a server to answer with, and the idempotency keys that it was then sent."""
    statuses, keys = [], []

    class Handler(BaseHTTPRequestHandler):
        def do_POST(self):
            self.rfile.read(int(self.headers["Content-Length"]))
            keys.append(self.headers["Idempotency-Key"])
            self.send_response(statuses.pop(0))
            self.send_header("Content-Type", "application/json")
            self.end_headers()
            self.wfile.write(b"{}")

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("BILLCAP_URL", f"http://127.0.0.1:{server.server_port}")
        monkeypatch.setenv("BILLCAP_KEY", "key")
        monkeypatch.setattr("time.sleep", lambda seconds: None)
        yield statuses, keys
        server.shutdown()


def test_a_request_that_may_have_landed_is_sent_again_under_the_same_key(answering):
    statuses, keys = answering
    statuses += [500, 504, 200]
    assert Api().send("POST", "/lines/trunk/actions", {}) == {}
    assert keys == [keys[0]] * 3


def test_a_change_that_gets_no_answer_is_said_to_be_in_doubt(answering):
    answering[0].extend([500] * 5)
    with pytest.raises(Invalid, match="it may have been done"):
        Api().send("POST", "/lines/trunk/actions", {})


def test_a_line_that_a_list_leaves_out_is_named_beside_its_output(answering, monkeypatch, capsys):
    page = {"items": ["sim-2"], "next_cursor": None, "unreadable_lines": ["sim-1"]}
    monkeypatch.setattr(Api, "get", lambda *_, **__: page)
    assert Api().first(10, "/lines") == ["sim-2"]
    assert capsys.readouterr() == ("", "Line sim-1 is left out, since it cannot be read.\n")
