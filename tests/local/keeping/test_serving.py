"""A real `billcap serve --data`, which is stopped, starved of disk and killed."""

import json
import os
import re
import resource
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from http.server import HTTPServer
from itertools import count
from random import Random
from threading import Thread
from unittest.mock import patch

import pytest
import urllib3
from botocore.exceptions import BotoCoreError
from standardwebhooks import Webhook

from billcap.cli.main import main
from billcap.local.emulator.server import Server
from billcap.local.emulator.stack import local_stack
from billcap.local.keeping.folder import opened
from billcap.local.keeping.webhook import kept_address
from billcap.services.admin.keys import NewKey, create_key
from billcap.services.upkeep.audit import audit_all
from billcap.services.upkeep.export_folder import ExportFolder
from billcap.services.upkeep.loading import load
from billcap.services.usage.ingest import upload_import_id
from tests.local.keeping.support import entries, eventually, kept_stack, returning, serving
from tests.services.notices.test_webhook import Receiver
from tests.services.support import ANN, Operator, call, capped, jsonl

LINES = [f"+44770090000{n}" for n in range(1, 7)]
KILLS = int(os.environ.get("BILLCAP_KILLS", 5))


def just_now():
    return datetime.now(UTC).replace(tzinfo=None).isoformat()


def prepared(path, lines, moment=None, usage=()):
    """Returns an admin key."""
    with kept_stack(path, moment or just_now()) as stack:
        Operator(stack, lines=lines).send(*usage)
        return create_key(stack.backend, NewKey(name="admin", scope="admin"), "test").key


@pytest.fixture
def billcap(capsys):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as exit:
            main(list(map(str, arguments)))
        printed = "".join(capsys.readouterr())
        assert exit.value.code == status, printed
        return printed

    return run


@pytest.mark.parametrize(
    ("flag", "value", "problem"),
    [
        ("--data", "", "--data is empty"),
        ("--webhook", "", "takes an address such as"),
        ("--webhook", "hooks.example.com/billcap", "takes an address such as"),
        ("--webhook", "https://hooks.example.com:port/", "takes an address such as"),
        ("--webhook", "https://hooks.example.com/a b", "takes an address such as"),
        ("--webhook", "http://hooks.example.com/", "must start with https://"),
    ],
)
def test_a_flag_that_cannot_work_is_refused(billcap, flag, value, problem):
    assert problem in billcap("serve", "--port", 0, flag, value, status=2)


class Carrier:
    """Sends calls of a pound each by every door until the server dies, and notes its answers."""

    def __init__(self):
        self.accepted, self.doubtful, self.counted = set(), set(), {}
        self._numbers = count()

    def send_until_killed(self, served, door):
        with suppress(BotoCoreError, urllib3.exceptions.HTTPError):
            while True:
                number, start = next(self._numbers), f"{just_now()}Z"
                records = [call(f"{number}-{line}", 1, line, start=start) for line in LINES]
                self.doubtful.add(number)
                import_id = door(number, records)
                self.accepted.add(number)
                if import_id:
                    self.counted.setdefault(import_id, 0)
                for each in [each for each, rows in self.counted.copy().items() if not rows][:2]:
                    if rows := served.request("GET", f"/imports/{each}").json().get("counted"):
                        self.counted[each] = rows
                time.sleep(0.1)


def doors_of(served):
    s3, sqs = served.client("s3"), served.client("sqs")

    def post(number, records):
        body = json.dumps(records)
        answer = served.request(
            "POST", "/feeds/default/usage", body, **{"Content-Type": "application/json"}
        )
        assert answer.status == 202, answer.data
        return answer.json()["import_id"]

    def drop(number, records):
        stored = s3.put_object(Bucket=served.inbox, Key=f"{number}.jsonl", Body=jsonl(*records))
        return upload_import_id(f"{number}.jsonl", stored["VersionId"])

    def queue(number, records):
        sqs.send_message(QueueUrl=served.usage_queue, MessageBody=json.dumps({"records": records}))

    return post, drop, queue


@pytest.mark.slow
def test_killed_under_load_it_loses_nothing_that_it_accepted_and_counts_nothing_twice(tmp_path):
    path, carrier, random = tmp_path / "data", Carrier(), Random(1)
    caps = dict(zip(LINES, (2, 5, 9, 14, 20, 10_000), strict=True))
    key = prepared(path, [capped(id, cap, account="acme", sms=id) for id, cap in caps.items()])
    for _ in range(KILLS):
        with ThreadPoolExecutor(3) as pool, serving(path, key=key) as served:
            before, doors = len(carrier.accepted), doors_of(served)
            senders = [pool.submit(carrier.send_until_killed, served, door) for door in doors]
            eventually(lambda before=before: len(carrier.accepted) > before + 3)
            time.sleep(random.uniform(0, 1.5))
        for sender in senders:
            sender.result()
        with kept_stack(path, just_now()) as stack:  # before any handler can put it right
            assert not [each for page in audit_all(stack.backend) for each in page]
            for import_id, rows in carrier.counted.items():
                assert not rows or returning(stack).receipt(import_id).counted >= rows

    with kept_stack(path, just_now()) as stack:
        operator, stack.outside.reads_bar_queue = returning(stack), True
        stack.settle()
        assert any(carrier.counted.values())
        assert {operator.receipt(each).counted for each in carrier.counted} == {len(LINES)}
        (pounds,) = {operator.rated(line) for line in LINES}
        assert len(carrier.accepted) <= int(pounds.removesuffix(".00")) <= len(carrier.doubtful)
        barred = {line for line in LINES if stack.outside.bars(line)}
        assert barred == {line for line in LINES if caps[line] <= int(pounds.removesuffix(".00"))}
        assert not [each for page in audit_all(stack.backend) for each in page]
    assert not [holder for holder, _, _ in entries(path) if "DeadLetters" in holder]


@pytest.mark.slow
def test_when_it_cannot_write_it_refuses_the_request_and_stops_with_the_rest_kept(tmp_path):
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (500_000, 500_000))

    path = tmp_path / "data"
    key = prepared(path, [capped()])
    with serving(path, key=key, preexec_fn=small_disk) as served:
        assert served.request("POST", "/feeds/default/files?name=a.csv", b"small").status == 202
        answer = served.request("POST", "/feeds/default/files?name=b.csv", b"x" * 10**6)
        assert (answer.status, served.process.wait(60)) == (503, 2)
        assert re.search(r"\nbillcap: \S+data: cannot be written: .*\n$", served.printed())
    with kept_stack(path, just_now()):
        pass
    assert [key[0][-5:] for holder, key, _ in entries(path) if "bucket" in holder] == ["a.csv"]


@pytest.mark.slow
def test_it_opens_with_its_keys_posts_the_lifts_that_it_missed_and_moves_by_export(
    tmp_path, billcap, monkeypatch
):
    month = (datetime.now(UTC).date() - timedelta(days=40)).replace(day=1)
    path, then = tmp_path / "data", f"{month}T12:00"
    key = prepared(path, [capped()], then, [call("a", 11, start=f"{then}:00Z")])

    with HTTPServer(("127.0.0.1", 0), Receiver) as receiver:
        url = f"http://127.0.0.1:{receiver.server_port}"
        with kept_stack(path, then, WebhookUrl=url) as stack:
            secrets, name = stack.backend.clients.secrets, stack.backend.settings.webhook_secret
            secret = f"whsec_{secrets.get_secret_value(SecretId=name)['SecretString']}"
        receiver.posts, receiver.status, receiver.verifier = [], 204, Webhook(secret)
        Thread(target=receiver.serve_forever, args=[0.01], daemon=True).start()
        with serving(path, "--demo", "--new-key") as served:
            assert secret in served.printed()
            assert "--demo fills only a new folder" in served.printed()
            lift = eventually(lambda: receiver.posts)[0].payload
            assert (lift["type"], lift["data"]["bars"]) == ("bar-command", [])
            assert [each["name"] for each in served.get("/keys")["items"]] == ["admin", "admin-2"]
            new_key, served.key = served.key, key
            assert [each["id"] for each in served.get("/lines")["items"]] == [ANN]
            assert "is in use by another" in billcap("serve", "--data", path, status=2)

            monkeypatch.setenv("BILLCAP_URL", served.url)
            billcap("export", tmp_path / "moved")
            served.process.terminate()
            assert served.process.wait(60) == 0
        receiver.shutdown()
    assert new_key.encode() not in b"".join(each.read_bytes() for each in path.iterdir())

    with local_stack() as stack:
        assert load(stack.backend, ExportFolder(tmp_path / "moved")).findings == []
        assert returning(stack).rated(period=month) == "11.00"


@pytest.mark.slow
def test_a_folder_keeps_its_webhook_until_it_is_given_another_or_off(tmp_path, billcap):
    def kept_after(*flags):
        with patch.object(Server, "wait"):
            printed = billcap("serve", "--port", 0, "--data", tmp_path, *flags)
        with opened(tmp_path) as folder:
            return kept_address(folder), "whsec_" in printed

    first, second = "https://hooks.example.com/1", "https://hooks.example.com/2"
    with patch("billcap.aws.webhook.Webhook.post"):
        assert kept_after("--webhook", first) == kept_after() == (first, True)
        assert kept_after("--webhook", second) == (second, True)
        assert kept_after("--webhook", "off") == kept_after() == ("", False)
