"""`folder-format-1.sql` is the dump of a folder that `fill` made. Never regenerate it."""

import json
import re
import sqlite3
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import pytest

from billcap.local.emulator.template import project_root
from billcap.local.keeping.folder import DATABASE, FOLDER_FORMAT, LABEL, opened
from billcap.local.keeping.stack import keepers_of
from billcap.local.keeping.webhook import kept_address
from billcap.services.admin.keys import NewKey, authenticate, create_key
from billcap.services.upkeep.audit import audit_all
from billcap.services.upkeep.redrive import DeadLetterQueues, redrive
from tests.local.keeping.support import entries, kept_stack, returning
from tests.services.fetching.support import store_secret
from tests.services.support import ANN, BOB, Operator, call, capped, jsonl

KEY = f"billcap_admin_{'0' * 64}"
HOOKS = "https://hooks.example.com/billcap"


def fill(path):
    """With something waiting in every kind of place."""
    with kept_stack(path, WebhookUrl=HOOKS) as stack, patch.object(stack.backend.webhook, "post"):
        s3, sqs = stack.backend.clients.s3, stack.backend.clients.sqs
        operator = Operator(stack, lines=[capped(), capped(BOB)])
        operator.drop("read.jsonl", jsonl(call("a", 11)))
        s3.delete_object(Bucket=stack.backend.settings.inbox, Key="read.jsonl")
        sqs.receive_message(QueueUrl=stack.backend.settings.bar_queue)
        stack.send_message(json.dumps(call("b", 16, BOB)))
        stack.triggers["Usage"].poll(stack.invoke)
        stack.drop_file("unread.jsonl", jsonl(call("c", 1)))
        stack.send_message(json.dumps(call("d", 2)))
        dead = stack.template.ref("UsageDeadLetters")
        sqs.send_message(QueueUrl=dead, MessageBody=json.dumps(call("e", 4)))
        store_secret(stack, "an example")
        with patch("billcap.services.admin.keys.token_hex", return_value="0" * 64):
            create_key(stack.backend, NewKey(name="admin", scope="admin"), "test")


@pytest.fixture
def format_1(tmp_path):
    (tmp_path / LABEL).write_text('{"folder_format": 1, "item_format": 2}\n')
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        database.executescript(Path(__file__).with_name("folder-format-1.sql").read_text())
    return tmp_path


def test_a_folder_in_format_1_opens_whole_and_goes_on_working(format_1):
    with opened(format_1) as folder:
        assert kept_address(folder) == HOOKS
    with kept_stack(format_1, "2026-03-05T10:01") as stack:
        backend, operator = stack.backend, returning(stack)
        assert authenticate(backend, KEY).scope == "admin"
        secret = backend.clients.secrets.get_secret_value(
            SecretId="billcap/fetch/127.0.0.1/reseller"
        )
        assert secret["SecretString"] == "an example"
        stack.outside.reads_bar_queue = True
        stack.settle()
        assert (operator.rated(), operator.rated(BOB)) == ("14.00", "16.00")
        assert (stack.outside.bars(ANN), stack.outside.bars(BOB)) == (["outgoing"], ["outgoing"])
        usage, other = map(stack.template.ref, ("UsageDeadLetters", "OtherDeadLetters"))
        redrive(backend, DeadLetterQueues(usage=usage, other=other))
        operator.send(call("a", 11))
        assert operator.rated() == "18.00"
        assert not any(audit_all(backend))


def test_what_is_written_has_the_shape_of_its_format(format_1, tmp_path_factory):
    """If this fails, raise FOLDER_FORMAT, go on reading the old one, and pin the new one too."""

    def typed(facts):
        return [(name, type(value)) for name, value in facts.items()]

    def shape(path):
        with closing(sqlite3.connect(path / DATABASE)) as database:
            tables = set(database.execute("SELECT sql FROM sqlite_master"))
        kinds = {
            (holder, len(key), *(() if holder.startswith("table/") else typed(facts)))
            for holder, key, facts in entries(path)
        }
        return tables, kinds, {key[0] for holder, key, _ in entries(path) if holder == "secrets"}

    fill(today := tmp_path_factory.mktemp("today"))
    assert (FOLDER_FORMAT, shape(today)) == (1, shape(format_1))


def test_the_holders_are_those_that_the_format_names(stack):
    """Renaming one in the template would strand its entries, and adding one is a new format."""
    page = (project_root() / "docs/reference/data-folder.md").read_text()
    rows = page.partition("| Holder |")[2].partition("\n\n")[0].splitlines()
    named = {name for row in rows[2:] for name in re.findall("`(.+?)`", row.split("|")[1])}
    assert named == keepers_of(stack).keys()
