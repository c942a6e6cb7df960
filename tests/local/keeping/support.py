"""A stack on a data folder: in this process, or as `billcap serve` in one of its own."""

import json
import re
import sqlite3
import subprocess
import sys
import time
from contextlib import closing, contextmanager

import boto3
import urllib3
from botocore.config import Config

from billcap.local.emulator.stack import local_stack
from billcap.local.keeping.folder import DATABASE, opened
from billcap.local.keeping.stack import KeptStack
from tests.services.support import Operator, at

PATIENCE_S = 120


@contextmanager
def kept_stack(path, moment="2026-03-05T10:00", **parameters):
    """Leaving the block stands for a kill just after the last answer."""
    with opened(path) as folder, local_stack(at(moment), parameters) as stack:
        stack.keep = KeptStack(stack, folder).keep
        stack.outside.reads_bar_queue = False
        yield stack
        stack.keep()


def returning(stack, kind=Operator):
    """The operator of a stack that has its configuration already."""
    operator = kind.__new__(kind)
    operator.stack, operator.backend, operator.outside = stack, stack.backend, stack.outside
    return operator


def entries(path):
    """Each one's holder, key and facts, in order."""
    with closing(sqlite3.connect(path / DATABASE)) as database:
        rows = database.execute("SELECT holder, key, facts FROM entries ORDER BY position")
        return [(holder, json.loads(key), json.loads(facts)) for holder, key, facts in rows]


def received(stack, url):
    found = stack.backend.clients.sqs.receive_message(QueueUrl=url, MaxNumberOfMessages=10)
    return found.get("Messages", [])


def eventually(look):
    give_up = time.monotonic() + PATIENCE_S
    while not (seen := look()):
        assert time.monotonic() < give_up
        time.sleep(0.05)
    return seen


class Served:
    def __init__(self, process, log, key):
        self.process, self.printed = process, log.read_text
        eventually(lambda: "Ctrl+C" in self.printed() or process.poll() is not None)
        assert process.poll() is None, self.printed()
        found = dict(re.findall(r"(BILLCAP_\w+)=(\S+)", self.printed()))
        self.url, self.key = found["BILLCAP_URL"], found.get("BILLCAP_KEY", key)
        self.inbox = re.search(r"s3://([^/]+)", self.printed())[1]
        self.usage_queue, self.bar_queue = re.findall(r"--queue-url (\S+)", self.printed())

    def request(self, method, path, body=None, **headers):
        headers = {"Authorization": f"Bearer {self.key}", **headers}
        url = f"{self.url}/v1{path}"
        return urllib3.request(
            method, url, body=body, headers=headers, retries=False, timeout=PATIENCE_S
        )

    def get(self, path):
        answer = self.request("GET", path)
        assert answer.status == 200, answer.data
        return answer.json()

    def client(self, service):
        once = Config(retries={"total_max_attempts": 1}, read_timeout=PATIENCE_S)
        return _SESSION.client(service, endpoint_url=self.url, config=once)


_SESSION = boto3.Session("local", "local", region_name="eu-west-2")


@contextmanager
def serving(path, *flags, key=None, **options):
    """Killed at the end, unless it has stopped. `key` is one that an earlier start printed."""
    log = path.with_suffix(".log")
    command = [sys.executable, "-m", "billcap", "serve", "--port", "0", "--data", path, *flags]
    with (
        log.open("w") as output,
        subprocess.Popen(command, stdout=output, stderr=output, **options) as process,
    ):
        try:
            yield Served(process, log, key)
        finally:
            process.kill()
    assert "Fault" not in log.read_text()
