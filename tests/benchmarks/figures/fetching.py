"""The peak memory of fetching the largest file that Billcap takes, from real servers."""

import json
import os
import subprocess
import sys
from datetime import timedelta
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path
from tempfile import TemporaryDirectory
from threading import Thread

from billcap.files.bounds import MAX_FILE_BYTES, MB
from billcap.local.emulator.server import Server
from billcap.local.emulator.stack import local_stack
from billcap.services.backend import now
from tests.benchmarks.report import Figure
from tests.services.fetching.real_servers import ftps_server, sshd
from tests.services.fetching.support import store_secret, terms, ticks
from tests.services.support import Operator


class _Sink(BaseHTTPRequestHandler):
    """Stands for S3, which here counts a file and keeps none of it, and for Secrets Manager."""

    protocol_version = "HTTP/1.1"

    def do_PUT(self):
        self.server.received += self._drain()
        self._answer(b"")

    def do_POST(self):
        self._drain()
        self._answer(json.dumps({"SecretString": json.dumps(self.server.secret)}).encode())

    def _drain(self):
        size = int(self.headers["Content-Length"])
        return sum(len(self.rfile.read(min(MB, size - at))) for at in range(0, size, MB))

    def _answer(self, body):
        self.send_response_only(200)
        self.send_header("x-amz-version-id", "1")
        self.send_header("Content-Length", str(len(body)))
        self.send_header("Connection", "close")
        self.end_headers()
        self.wfile.write(body)


def fetch_one(serving):
    """Peak bytes and CPU seconds. The file was first seen an hour ago, so one run takes it."""
    with (
        TemporaryDirectory() as folder,
        serving(Path(folder)) as served,
        local_stack(now() - timedelta(hours=1)) as stack,
        Server(0) as table,
        HTTPServer(("127.0.0.1", 0), _Sink) as sink,
    ):
        with (served.files / "large").open("wb") as file:
            for _ in range(MAX_FILE_BYTES // MB):
                file.write(os.urandom(MB))
        Operator(stack, terms(acme=served.source))
        store_secret(stack, served.secret, served.source)
        ticks(stack)
        sink.secret, sink.received = served.secret, 0
        Thread(target=sink.serve_forever, daemon=True).start()
        endpoints = {
            "AWS_ENDPOINT_URL": f"http://127.0.0.1:{sink.server_address[1]}",
            "AWS_ENDPOINT_URL_DYNAMODB": table.url,
        }
        with table.running(stack):
            command = [sys.executable, "-m", "tests.benchmarks.figures.fetch_file"]
            printed = subprocess.check_output(command, env=os.environ | endpoints, text=True)
        sink.shutdown()
    assert sink.received == MAX_FILE_BYTES, printed
    return json.loads(printed.splitlines()[-1])


def fetch_figures():
    for name, serving in (("SFTP", sshd), ("FTPS", ftps_server)):
        peak_bytes, cpu_s = fetch_one(serving)
        what = f"Peak memory to fetch a file of {MAX_FILE_BYTES // MB} MB over {name}"
        yield Figure(what, peak_bytes / 1e6, " MB", at_most=256)
        yield Figure("... and its CPU", cpu_s, " s")
