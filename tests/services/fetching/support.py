"""A server in memory, for the tests of what is taken. Real ones are in `real_servers.py`."""

import json
from contextlib import contextmanager
from datetime import timedelta
from unittest.mock import patch

from billcap.feeds.remote.server import Denied, Stamp, Trouble
from billcap.services.backend import now
from billcap.services.fetching.reports import feed_reports
from billcap.services.usage.uploads import receipt_of
from tests.services.support import POUND_A_MINUTE, at

PASSWORD = "correct hörse battery"
SOURCE = {"protocol": "ftps", "host": "127.0.0.1", "user": "reseller"}
OFTEN = SOURCE | {"every": "5min"}


def terms(**feeds):
    """Each feed is given as the settings of its fetch table."""
    tables = (
        f"[feeds.{name}.fetch]\n" + "".join(f"{k} = {json.dumps(v)}\n" for k, v in table.items())
        for name, table in feeds.items()
    )
    return POUND_A_MINUTE + "".join(tables)


def store_secret(stack, value, source=SOURCE):
    secrets, name = stack.backend.clients.secrets, "billcap/fetch/{host}/{user}".format(**source)
    text = value if isinstance(value, str) else json.dumps(value)
    try:
        secrets.create_secret(Name=name, SecretString=text)
    except secrets.exceptions.ResourceExistsException:
        secrets.put_secret_value(SecretId=name, SecretString=text)


def ticks(stack, count=1):
    """Let the template's schedule fire this many times, and the queues empty after each."""
    stack.set_clock(now() + timedelta(seconds=1))
    stack.fetches = True
    stack.advance_to(now() + timedelta(minutes=5 * count, seconds=-1))
    stack.fetches = False


def status(stack, feed="acme"):
    return next(each.fetch for each in feed_reports(stack.backend) if each.name == feed)


def receipts(stack):
    """Oldest first."""
    found = [receipt_of(stack.backend, each) for each in stack.backend.imports.page(None, 100)[0]]
    return sorted(found, key=lambda each: (each.received, each.name))


def names(stack):
    return [each.name.removeprefix("acme/") for each in receipts(stack)]


def minutes(moments):
    return [(each - at("2026-03-05T10:00")) // timedelta(minutes=1) for each in moments]


class PretendServer:
    def __init__(self):
        self.files, self.offers, self.logins, self.reads = {}, [], [], []
        self.while_reading = lambda path: None

    def put(self, path, content, modified=None):
        self.files[path] = content, int((modified or now()).timestamp())

    def identify(self):
        pass

    def open(self, login):
        self.logins.append(now())
        if login.password != PASSWORD:
            raise Trouble(f"the server refused the password {login.password}")

    def close(self):
        pass

    def listing(self, folder, wanted):
        if folder == "missing":
            raise Denied(f"could not list {folder}")
        for path in list(self.files):
            parent, _, name = path.rpartition("/")
            if (parent or ".") == folder and wanted(name):
                yield name, self.stamp(path)

    def stamp(self, path):
        content, modified = self.files.get(path, (None, None))
        return None if content is None else Stamp(len(content), modified)

    def blocks(self, path, size):
        self.reads.append(path)
        content = self.files[path][0]
        yield content[:10]
        self.while_reading(path)
        yield self.files.get(path, [content])[0][10:]


@contextmanager
def pretend_server(stack):
    store_secret(stack, PASSWORD)
    server = PretendServer()
    with patch("billcap.feeds.remote.ftps.FtpsServer", lambda *_: server):
        yield server
