"""The commands, over real HTTP, against `billcap serve` in a process of its own."""

import csv
import json
import os
import re
import subprocess
import sys
import time
from datetime import UTC, datetime

import boto3
import pytest
import urllib3

from billcap.cli.main import main

pytestmark = pytest.mark.slow

LINE = "+447700900001"
CONFIGURATION = '[tariffs.t]\nrates = [{{ kinds = ["call"], price = {} }}]\n[feeds.carrier]\n'


def usage(*calls):
    start = datetime.now(UTC).isoformat()
    rows = (f"{id},{line},call,{start},{minutes * 60},02079460123\n" for id, line, minutes in calls)
    return "id,line,kind,start,seconds,to\n" + "".join(rows)


def eventually(look):
    give_up = time.monotonic() + 30
    while not (seen := look()):
        assert time.monotonic() < give_up
        time.sleep(0.1)
    return seen


@pytest.fixture
def served(tmp_path, monkeypatch):
    """What the server has printed so far. Its address and key are in the environment."""
    log = tmp_path / "serve.log"
    command = [sys.executable, "-m", "billcap", "serve", "--port", "0"]
    with log.open("w") as output, subprocess.Popen(command, stdout=output, stderr=output) as server:
        try:
            eventually(lambda: "Ctrl+C" in log.read_text() or server.poll() is not None)
            for name, value in re.findall(r"(BILLCAP_\w+)=(\S+)", log.read_text()):
                monkeypatch.setenv(name, value)
            monkeypatch.chdir(tmp_path)
            yield log.read_text
        finally:
            server.terminate()
    assert server.returncode == 0
    assert "Fault" not in log.read_text()


@pytest.fixture
def billcap(capsysbinary):
    def run(*arguments, status=0):
        with pytest.raises(SystemExit) as exit:
            main(list(arguments))
        out, err = (stream.decode() for stream in capsysbinary.readouterr())
        assert exit.value.code == status, out + err
        return err if status == 2 else out

    return run


def test_from_a_configuration_to_a_lifted_bar_and_a_statement(served, billcap, tmp_path):
    assert "lives in memory" in served()
    (tmp_path / "billcap.toml").write_text(CONFIGURATION.format(1))
    (tmp_path / "lines.csv").write_text(
        f"id,tariff,account,limits,sms\n{LINE},t,acme,spend-cap=10,{LINE}\n"
    )
    (tmp_path / "usage.csv").write_text(usage(("a", LINE, 10), ("b", LINE, 61), ("c", "trunk", 1)))

    assert "is valid" in billcap("config", "check", "billcap.toml")
    assert "add --yes" in billcap("config", "apply", "billcap.toml", status=2)
    assert "Applied as version 1" in billcap("config", "apply", "billcap.toml", "--yes")
    assert "1 added" in billcap("lines", "import", "lines.csv")
    sent = billcap("send", "usage.csv", "--feed", "carrier", status=1)
    assert "3 rows = 2 counted + 1 rejected" in sent
    assert "Barred (outgoing) by spend-cap" in billcap("show", "07700 900001")
    assert LINE in billcap("lines", "list", "--watch", "barred")
    eventually(lambda: f"sms to {LINE}" in served())

    locked = billcap("act", LINE, "set-limit", "name=spend-cap", "amount=99", "--yes", status=2)
    assert locked.endswith("(limit-locked)\n")
    lifted = billcap("act", LINE, "lift-bar", "name=spend-cap", "reason=asked by phone", "--yes")
    assert "makes £61.00 chargeable" in lifted
    assert "No bars" in lifted
    assert re.search(r"bar-lifted spend-cap +admin", billcap("events", LINE))

    assert "Total: 71.00 GBP" in billcap("statement", LINE)
    month = json.loads(billcap("show", LINE, "--json"))["balance"]["first_day"][:7]
    assert (
        json.loads(billcap("statement", "acme", month, "--account", "--json"))["total"] == "71.00"
    )
    items = csv.DictReader(billcap("statement", LINE, month, "--itemised", "--csv").splitlines())
    assert [item["rated"] for item in items] == ["10.00", "61.00"]

    assert "there is no line 'trunk'" in billcap("rejects", "list")
    (tmp_path / "lines.csv").write_text("id,tariff\ntrunk,t\n")
    billcap("lines", "import", "lines.csv")
    (tmp_path / "lines.csv").write_text("id,tariff,rental\ntrunk,t,5\n")
    assert "add --yes" in billcap("lines", "import", "lines.csv", status=2)
    assert "trunk: changes rental" in billcap("lines", "import", "lines.csv", "--yes")
    billcap("rejects", "retry", "all")
    eventually(lambda: "No rejected records" in billcap("rejects", "list"))

    (tmp_path / "billcap.toml").write_text(CONFIGURATION.format(2))
    assert '"1.00" -> "2.00"' in billcap("config", "apply", "billcap.toml", "--yes")
    assert "makes £1.00 chargeable" in billcap(
        "act", "trunk", "rerate", f"period={month}-01", "--yes"
    )

    assert "2 lines audited: 0 faults" in billcap("audit")
    assert "Returned 0 usage messages" in billcap("redrive")
    assert json.loads(billcap("export", "out", "--json"))["rows"]["ledger"] == 3
    assert "is not empty" in billcap("export", "out", status=2)

    (receipt,) = json.loads(billcap("imports", "list", "--json"))
    billcap("imports", "withdraw", receipt["id"], "--yes")
    eventually(lambda: "Total: 0.00 GBP" in billcap("statement", LINE))


def test_keys_and_the_aws_endpoints(served, billcap, tmp_path, monkeypatch):
    url = os.environ["BILLCAP_URL"]
    (tmp_path / "billcap.toml").write_text(CONFIGURATION.format(1))
    (tmp_path / "lines.csv").write_text(f"id,tariff,limits\n{LINE},t,spend-cap=10\n")
    billcap("config", "apply", "billcap.toml", "--yes")
    billcap("lines", "import", "lines.csv")

    commands = re.findall(r"^  aws .*", served(), re.MULTILINE)
    assert [f"--endpoint-url {url} " in command for command in commands] == [True] * 3
    bucket = re.search(r"s3://([^/]+)", served())[1]
    usage_queue, bar_queue = re.findall(r"--queue-url (\S+)", served())
    session = boto3.Session("any", "any", region_name="us-east-1")
    s3, sqs = (session.client(name, endpoint_url=url) for name in ("s3", "sqs"))
    s3.put_object(Bucket=bucket, Key="carrier/a day.csv", Body=usage(("a", LINE, 6)).encode())
    (record,) = csv.DictReader(usage(("b", LINE, 6)).splitlines())
    sqs.send_message(QueueUrl=usage_queue, MessageBody=json.dumps(record))
    (command,) = sqs.receive_message(QueueUrl=bar_queue, WaitTimeSeconds=20)["Messages"]
    assert json.loads(command["Body"])["bars"] == ["outgoing"]

    assert urllib3.request("GET", f"{url}/v1/lines").status == 401
    assert urllib3.request("GET", f"{url}/v1/openapi.json").status == 200
    assert (
        urllib3.request("GET", f"{url}/v1/openapi.json", headers={"Host": "example.com"}).status
        == 421
    )
    assert "try another --port" in billcap("serve", "--port", url.rpartition(":")[2], status=2)

    reader = billcap("keys", "create", "support", "--scope", "read").strip()
    assert "support" in billcap("keys", "list")
    with monkeypatch.context() as as_support:
        as_support.setenv("BILLCAP_KEY", reader)
        assert "rated 12.00" in billcap("show", LINE)
        assert "(forbidden)" in billcap("act", LINE, "credit", "amount=1", "--yes", status=2)
    billcap("keys", "revoke", "support")
    monkeypatch.setenv("BILLCAP_KEY", reader)
    assert "(unauthorized)" in billcap("show", LINE, status=2)


@pytest.mark.parametrize(
    ("url", "arguments", "said"),
    [
        ("", ["show", LINE], "set BILLCAP_URL and BILLCAP_KEY"),
        ("http://example.com", ["show", LINE], "must begin with https://"),
        ("", ["audit"], "give --stack NAME"),
        ("https://example.com", ["act", LINE, "credit", "5"], "is not KEY=VALUE"),
    ],
)
def test_a_mistake_is_one_line_before_anything_is_sent(billcap, monkeypatch, url, arguments, said):
    monkeypatch.setenv("BILLCAP_URL", url)
    monkeypatch.setenv("BILLCAP_KEY", "key")
    monkeypatch.setattr(urllib3.PoolManager, "request", lambda *_, **__: pytest.fail("it was sent"))
    (line,) = billcap(*arguments, status=2).splitlines()
    assert said in line


def test_any_name_and_encoding_survives_the_commands(served, billcap, tmp_path):
    name, feed = "O\u2019Brien £10/50% #1?", "Télé Nord"
    first = CONFIGURATION.format(1) + f'[feeds."{feed}"]\n'
    (tmp_path / "first.toml").write_text(first, "utf-8")
    (tmp_path / "second.toml").write_text(CONFIGURATION.format(1))
    (tmp_path / "lines.csv").write_text(f"id,tariff,account\n{name},t,{name}\n", "utf-16")
    (tmp_path / "usage.csv").write_text(usage(("a", name, 10)), "cp1252")

    billcap("config", "apply", "first.toml", "--yes")
    billcap("lines", "import", "lines.csv")
    assert "1 counted" in billcap("send", "usage.csv", "--feed", feed)
    month = json.loads(billcap("show", name, "--json"))["balance"]["first_day"][:7]
    assert json.loads(billcap("statement", name, month, "--account", "--json"))["total"] == "10.00"

    (tmp_path / "shown.json").write_text(billcap("config", "show", "--json"))
    assert "Nothing differs" in billcap("config", "apply", "shown.json")
    assert f"removes the feed {feed}" in billcap("config", "apply", "second.toml", "--dry-run")
