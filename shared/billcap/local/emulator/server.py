"""The local stack on a loopback port: the API, the console and the AWS endpoints, all in one."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from threading import Event, Lock, Thread

from billcap.domain.values.errors import BillcapError, Invalid
from billcap.files.bounds import MAX_FILE_BYTES
from billcap.local.emulator.aws.gateway import Answer, call_api
from billcap.local.emulator.aws_endpoint import call_aws, is_for_aws
from billcap.local.emulator.stack import LocalStack
from billcap.services.backend import now

HOST = "127.0.0.1"

_LOOPBACK_NAMES = (HOST, "localhost")
_IDLE_S = 1


class _Stopping(Exception):
    """A request came too late to be taken."""


class Server(ThreadingHTTPServer):
    """Listens from the moment that it is made, so that a busy port is found before any work."""

    daemon_threads = True
    stack: LocalStack

    def __init__(self, port: int) -> None:
        try:
            super().__init__((HOST, port), _Handler)
        except OSError as error:
            raise Invalid(
                f"cannot listen on port {port}: {error.strerror}; try another --port"
            ) from None
        self.url = f"http://{HOST}:{self.server_address[1]}"
        self.turn = Lock()  # handlers share this process's globals, so one runs at a time
        self._stirred, self._stopping = Event(), Event()
        self._failure: Exception | None = None

    @contextmanager
    def running(
        self, stack: LocalStack, after_work: Callable[[], object] = lambda: None
    ) -> Iterator[None]:
        """Answer requests, and run the queues and schedules, until the block ends."""
        self.stack = stack
        self._stopping.clear()

        def pump() -> None:
            while not self._stopping.is_set():
                self._stirred.clear()
                with self.turn, self._stopping_on_failure():
                    worked = stack.step()
                    if not worked:
                        stack.run_until(now())
                    after_work()
                if not self._stopping.is_set():
                    self._stirred.wait(0.001 if worked else _IDLE_S)

        threads = [Thread(target=pump), Thread(target=self.serve_forever, args=(0.05,))]
        for thread in threads:
            thread.start()
        try:
            yield
        finally:
            self._stopping.set()
            self._stirred.set()
            self.shutdown()
            for thread in threads:
                thread.join()
            if stack.keep:
                with self.turn:  # so that the request in hand is kept, and none follows it
                    pass
        if self._failure:
            raise self._failure

    def wait(self) -> None:
        """Until the stack can go on no longer, as when its disk is full."""
        while not self._stopping.wait(_IDLE_S):
            pass

    def answer(self, method: str, target: str, headers: dict[str, str], body: bytes) -> Answer:
        try:
            if is_for_aws(headers):
                turn = self._in_turn if self.stack.keep else nullcontext
                return call_aws(method, target, headers, body, turn)
            with self._in_turn():
                return call_api(self.stack, method, target, headers, body)
        except _Stopping:
            reason = f": {self._failure}" if isinstance(self._failure, BillcapError) else ""
            text = json.dumps({"message": f"Billcap is stopping, and did not take this{reason}"})
            return Answer(503, [("Content-Type", "application/json")], text.encode())
        finally:
            if method != "GET":
                self._stirred.set()

    @contextmanager
    def _in_turn(self) -> Iterator[None]:
        """What a request did is on the disk before it is answered, if the stack is kept."""
        with self.turn:
            if self._stopping.is_set():
                raise _Stopping
            yield
            if self.stack.keep:
                with self._stopping_on_failure():
                    self.stack.keep()
                if self._failure:
                    raise _Stopping

    @contextmanager
    def _stopping_on_failure(self) -> Iterator[None]:
        """Or it would go on taking usage that it could not keep, or would never meter."""
        try:
            yield
        except Exception as error:
            self._failure = self._failure or error
            self._stopping.set()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    disable_nagle_algorithm = True
    server: Server

    def handle(self) -> None:
        with suppress(ConnectionError):
            super().handle()

    def _serve(self) -> None:
        headers = {name.lower(): value for name, value in self.headers.items()}
        length = headers.get("content-length", "0")
        # A page from elsewhere could reach this port through a name of its own that points here.
        if headers.get("host", "").partition(":")[0] not in _LOOPBACK_NAMES:
            self.send_error(421, f"use {self.server.url}")
        elif "transfer-encoding" in headers or not length.isdecimal():
            self.send_error(411)
        elif int(length) > MAX_FILE_BYTES:
            self.send_error(413)
        else:
            self._send(
                self.server.answer(self.command, self.path, headers, self.rfile.read(int(length)))
            )

    do_GET = do_HEAD = do_POST = do_PUT = do_PATCH = do_DELETE = do_OPTIONS = _serve  # noqa: N815

    def _send(self, answer: Answer) -> None:
        self.send_response_only(answer.status)
        headers = answer.headers
        is_head = self.command == "HEAD"  # whose length is that of a body which is not sent
        given = next((value for name, value in headers if name.lower() == "content-length"), None)
        for name, value in headers:
            if name.lower() != "content-length":
                self.send_header(name, value)
        self.send_header("Content-Length", given if is_head and given else str(len(answer.body)))
        self.end_headers()
        if not is_head:
            self.wfile.write(answer.body)

    def log_message(self, format: str, *args: object) -> None:
        """Requests are not logged: the terminal is for the texts that would have gone out."""
