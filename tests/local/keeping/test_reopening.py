import json
import shutil
import sqlite3
from contextlib import closing
from datetime import timedelta
from unittest.mock import patch

import pytest

from billcap.aws.items import Item, Key
from billcap.aws.table import Conflict
from billcap.local.emulator.template import Template
from billcap.local.keeping.folder import DATABASE, Entry, Folder, FolderError, opened
from billcap.local.keeping.stack import keepers_of
from billcap.services.backend import now
from billcap.services.bill_runs.runs import check_month
from billcap.services.upkeep.audit import audit_all
from tests.local.keeping.support import entries, kept_stack, received, returning
from tests.services.accounts.support import Reseller, member
from tests.services.bill_runs.support import Biller
from tests.services.fetching.support import SOURCE, pretend_server, receipts, terms
from tests.services.support import ANN, BOB, BY, Operator, at, call, capped, figures, jsonl

pytestmark = pytest.mark.slow


def bars_sent(stack):
    stack.outside.reads_bar_queue = True
    stack.settle()
    return [command["bars"] for command in stack.outside.commands]


def test_whichever_write_was_the_last_a_file_is_counted_once_and_its_bar_is_sent(tmp_path):
    path, copies = tmp_path / "data", []
    with kept_stack(path) as stack:
        Operator(stack, lines=[capped(sms=ANN)])
        keep = stack.keep

        def keep_and_copy():
            keep()
            if not copies or (path / DATABASE).read_bytes() != (copies[-1] / DATABASE).read_bytes():
                copies.append(shutil.copytree(path, tmp_path / str(len(copies))))

        stack.keep = keep_and_copy
        import_id = stack.drop_file("usage.jsonl", jsonl(call("a", 6), call("b", 6)))
        stack.keep()
        stack.settle()

    waiting = [{holder for holder, _, _ in entries(copy)} for copy in copies]
    for holder in ("calls/File", "queue/UsageQueue", "stream/Outbox", "queue/DispatchQueue"):
        assert sum(holder in each for each in waiting) == 1
    for copy in copies:
        with kept_stack(copy) as stack:
            assert bars_sent(stack) == [["outgoing"]]
            assert figures(returning(stack).receipt(import_id)) == {"counted": 2}
            assert returning(stack).rated() == "12.00"
            assert not any(audit_all(stack.backend))
        assert {holder.split("/")[0] for holder, _, _ in entries(copy)} == {"table", "bucket"}


def test_a_lift_that_fell_due_during_a_stop_is_sent_on_opening(tmp_path):
    with kept_stack(tmp_path) as stack:
        Operator(stack, lines=[capped()]).send(call("a", 11))
    with kept_stack(tmp_path, "2026-06-02T10:01") as stack:
        stack.catch_up()
        assert bars_sent(stack) == [["outgoing"], []]


def test_an_accounts_bar_and_a_bill_run_that_were_under_way_go_on_and_the_bar_lifts(tmp_path):
    with kept_stack(tmp_path) as stack:
        Reseller(stack, [member(ANN), member(BOB)], limits={"bill-limit": 10})
        stack.send_message(json.dumps(call("a", 11)))
        stack.triggers["Usage"].poll(stack.invoke)
        run = check_month(stack.backend, "2026-02", BY)
    with kept_stack(tmp_path) as stack:
        assert bars_sent(stack) == [["outgoing"], ["outgoing"]]
        assert returning(stack, Biller).report(run.number).status == "ready"
    with kept_stack(tmp_path, "2026-04-02T10:01") as stack:
        stack.catch_up()
        assert bars_sent(stack) == [[], []]


def test_usage_outlasts_its_queues_retention_and_keeps_when_it_was_received(tmp_path):
    with kept_stack(tmp_path) as stack:
        Operator(stack, lines=[capped()])
        stack.send_message(json.dumps(call("a", 3)))
    with kept_stack(tmp_path, "2026-03-25T10:00") as stack:
        (message,) = stack.triggers["Usage"].queue.messages
        assert message.sent_timestamp == at("2026-03-05T10:00").timestamp() * 1000
        stack.settle()
        assert returning(stack).rated() == "3.00"


def test_files_are_fetched_on_opening_with_the_kept_password(tmp_path):
    with kept_stack(tmp_path) as stack, pretend_server(stack) as server:
        Operator(stack, terms(acme=SOURCE), [capped()])
    with (
        kept_stack(tmp_path, "2026-03-05T12:01") as stack,
        patch("billcap.feeds.remote.ftps.FtpsServer", lambda *_: server),
    ):
        server.put("usage.jsonl", jsonl(call("a")), at("2026-03-05T10:30"))
        stack.fetches = True
        stack.catch_up()
        stack.settle()
        assert server.logins == [now()]
        stack.advance_to(at("2026-03-05T12:11"))  # for the second look that a new file needs
        assert [figures(each) for each in receipts(stack)] == [{"counted": 1}]


def test_a_command_in_flight_holds_back_the_next_and_can_still_be_deleted(tmp_path):
    with kept_stack(tmp_path) as stack:
        url = stack.backend.settings.bar_queue
        stack.backend.queues.send_in_order(url, "first", "line")
        stack.keep()
        (first,) = received(stack, url)
        stack.backend.queues.send_in_order(url, "second", "line")
    with kept_stack(tmp_path) as stack:
        assert received(stack, url) == []
        stack.backend.clients.sqs.delete_message(QueueUrl=url, ReceiptHandle=first["ReceiptHandle"])
    with kept_stack(tmp_path, "2026-03-05T11:00") as stack:
        assert [each["Body"] for each in received(stack, url)] == ["second"]


def test_a_message_keeps_its_delay_and_its_tries_and_then_stays_a_dead_letter(tmp_path):
    attributes = {"note": {"DataType": "Binary", "BinaryValue": b"\xff"}}

    def tries(stack, count):
        for _ in range(count):
            stack.set_clock(now() + timedelta(minutes=13))
            yield len(received(stack, url))

    with kept_stack(tmp_path) as stack:
        url, dead = stack.backend.settings.dispatch_queue, stack.template.ref("OtherDeadLetters")
        stack.backend.clients.sqs.send_message(
            QueueUrl=url, MessageBody="é", DelaySeconds=60, MessageAttributes=attributes
        )
    with kept_stack(tmp_path) as stack:
        assert received(stack, url) == []
        assert list(tries(stack, 3)) == [1, 1, 1]
    with kept_stack(tmp_path, "2026-03-05T11:00") as stack:
        assert list(tries(stack, 3)) == [1, 1, 0]
    with kept_stack(tmp_path, "2026-03-05T12:00") as stack:
        sqs = stack.backend.clients.sqs
        (letter,) = sqs.receive_message(QueueUrl=dead, MessageAttributeNames=["All"])["Messages"]
        assert (letter["Body"], letter["MessageAttributes"]) == ("é", attributes)
        assert received(stack, url) == []


def test_a_failed_call_keeps_its_attempts_and_the_time_of_its_retry(tmp_path):
    with kept_stack(tmp_path) as stack:
        stack.drop_file("usage.jsonl", b"")
        stack.triggers["File"].poll(lambda function, event: (False, None))
        (before,) = stack.triggers["File"].calls
    with kept_stack(tmp_path) as stack:
        assert not stack.step()
        assert stack.triggers["File"].calls == [before]
        assert before.attempts == 1


def test_the_inbox_keeps_its_versions_and_delete_markers(tmp_path):
    def listed(stack):
        found = stack.backend.clients.s3.list_object_versions(Bucket=inbox)
        return found["Versions"], found["DeleteMarkers"]

    with kept_stack(tmp_path) as stack:
        s3, inbox = stack.backend.clients.s3, stack.backend.settings.inbox
        put = [s3.put_object(Bucket=inbox, Key=key, Body=b"old") for key in ("a", "a", "b", "c")]
        stack.keep()
        s3.put_object(Bucket=inbox, Key="a", Body=b"new", Metadata={"by": "ann"})
        for key in "bc":
            s3.delete_object(Bucket=inbox, Key=key)
        s3.delete_object(Bucket=inbox, Key="c", VersionId=put[3]["VersionId"])
        before = listed(stack)
    with kept_stack(tmp_path, "2026-03-06T10:00") as stack:
        assert listed(stack) == before
        newest = stack.backend.clients.s3.get_object(Bucket=inbox, Key="a")
        assert (newest["Body"].read(), newest["Metadata"]) == (b"new", {"by": "ann"})
    headers = {name for _, _, facts in entries(tmp_path) for name in facts.get("headers", ())}
    assert headers == {"content-type", "x-amz-meta-by"}


def test_items_of_every_type_come_back_and_deleted_cancelled_or_expired_ones_do_not(tmp_path):
    key = {"pk": {"S": "p"}, "sk": {"S": "types"}}
    nested = {"M": {"list": {"L": [{"B": b"\0"}, {"BOOL": False}, {"NULL": True}]}}}
    item = key | {"b": {"B": b"\xff"}, "bs": {"BS": [b"a"]}, "ns": {"NS": ["1.5"]}, "m": nested}
    with kept_stack(tmp_path) as stack:
        table, name = stack.backend.table, stack.backend.settings.table
        table.client.put_item(TableName=name, Item=item)
        soon = int(now().timestamp()) + 60
        table.write_many([Item("p", "deleted"), Item("p", "expiring", expires=soon)])
        table.put(Item("p", "stays", body=b"old"))
        stack.keep()
        table.write_many(deletes=[Key("p", "deleted")])
        puts = [Item("p", "stays", body=b"new"), Item("p", "added"), Item("p", "late", version=2)]
        with pytest.raises(Conflict):
            table.transact(puts)
    with kept_stack(tmp_path, "2026-03-05T10:02") as stack:
        table = stack.backend.table
        assert table.client.get_item(TableName=name, Key=key)["Item"] == item
        assert table.get(Key("p", "stays")).body == b"old"
    assert {key[1] for _, key, _ in entries(tmp_path)} == {"stays", "types"}


def test_the_webhooks_secret_outlasts_a_start_without_the_webhook(tmp_path):
    def secret():
        with kept_stack(tmp_path, WebhookUrl="https://hooks.example.com") as stack:
            secrets, name = stack.backend.clients.secrets, stack.backend.settings.webhook_secret
            return secrets.get_secret_value(SecretId=name)["SecretString"]

    first = secret()
    with kept_stack(tmp_path):
        pass
    assert secret() == first


def test_a_secret_of_any_text_or_bytes_comes_back(tmp_path):
    values = {"text": {"SecretString": "ä\udcff"}, "bytes": {"SecretBinary": b"\xff"}}
    with kept_stack(tmp_path) as stack:
        for name, value in values.items():
            stack.backend.clients.secrets.create_secret(Name=name, **value)
    with kept_stack(tmp_path) as stack:
        for name, value in values.items():
            assert (
                value.items()
                < stack.backend.clients.secrets.get_secret_value(SecretId=name).items()
            )


def test_only_what_has_changed_is_written(tmp_path):
    with kept_stack(tmp_path) as stack:
        Operator(stack, lines=[capped()]).drop("usage.jsonl", jsonl(call("a", 11)))
    with (
        kept_stack(tmp_path) as stack,
        patch.object(Folder, "_change", autospec=True, side_effect=Folder._change) as change,
    ):
        stack.backend.clients.s3.list_objects_v2(Bucket=stack.backend.settings.inbox)
        stack.backend.clients.sqs.get_queue_attributes(QueueUrl=stack.backend.settings.bar_queue)
        stack.backend.table.put(Item("p", "s"))
        stack.settle()
        assert [each.args[1:3] for each in change.call_args_list] == [("table/Table", '["p","s"]')]


def test_every_resource_of_the_template_is_kept_or_is_known_to_hold_nothing(stack):
    texts = {name for name, default in Template().parameters.items() if default == ""}
    stack.template = Template(dict.fromkeys(texts, "x"))  # so that no condition leaves one out
    types = stack.template.types()
    queues = {f"queue/{name}" for name, kind in types.items() if kind == "AWS::SQS::Queue"}
    assert keepers_of(stack).keys() > {"table/Table", "bucket/Inbox", "queue/BarQueue", *queues}
    with (
        patch.object(Template, "types", return_value=types | {"Feed": "AWS::Kinesis::Stream"}),
        pytest.raises(LookupError, match="does not know how to keep Feed"),
    ):
        keepers_of(stack)


def test_entries_that_no_resource_would_take_are_refused_and_not_dropped(tmp_path):
    with opened(tmp_path) as folder:
        folder.write([("queue/Other", (("1",), Entry({})))], now())
    with pytest.raises(FolderError, match="entries of 'queue/Other'"), kept_stack(tmp_path):
        pass
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        assert database.execute("SELECT count(*) FROM entries").fetchone() == (1,)
