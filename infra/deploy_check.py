"""A second opinion on the template: `sam build`, `sam deploy` to ministack, and a file to a bar.

ministack shares no code with the local stack. It runs the bundle in processes of its own, wires
the triggers from SAM's translation of the template, and holds each function to its role.
"""

import json
import os
import signal
import socket
import sys
from collections.abc import Mapping
from datetime import UTC, datetime
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any
from unittest.mock import patch

import yaml

from infra import emulator
from infra.checked_stack import ARTIFACTS, Stack, call
from infra.emulator import ROOT, CheckFailed, aws, expect, passed, run, wait_for
from infra.upgrade_check import check_an_upgrade, unpack_release

LINE = "+447700900001"

# Each has a venv of its own, since their pins clash with each other's and with Billcap's.
_SAM = ["aws-sam-cli==1.170.0"]
_MINISTACK = ["ministack==1.5.33", "aws-sam-translator==1.115.0"]


def main() -> None:
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))  # so that ministack is stopped too
    sam, ministack = emulator.installed("sam", _SAM), emulator.installed("ministack", _MINISTACK)
    with TemporaryDirectory() as folder, socket.socket() as dead_end:
        scratch, port = Path(folder), emulator.free_port()
        dead_end.bind(("127.0.0.1", 0))  # held and never listening, so it refuses every connection

        apart, release = emulator.without_aws(os.environ, port, scratch), scratch / "release"
        unpack_release(release)
        run(sam, "validate", "--lint", env=apart)
        template = _build(sam, ROOT, scratch / "build", apart)
        released = _build(sam, release, scratch / "released-build", apart)
        passed("sam validate --lint, and sam build of this checkout and of the release")

        closed = emulator.loopback_only(apart, dead_end.getsockname()[1])
        with patch.dict(os.environ, closed, clear=True), emulator.serving(ministack, port, scratch):
            region = {"LocationConstraint": os.environ["AWS_DEFAULT_REGION"]}
            aws("s3").create_bucket(Bucket=ARTIFACTS, CreateBucketConfiguration=region)
            _check_a_failed_creation(template)
            stack = Stack("billcap-check", sam)
            stack.deploy(template)
            _check_a_file_becomes_a_bar(stack)
            _check_the_network_is_answered(stack)
            _check_a_bounce_is_recorded(stack)
            _check_a_fetch_is_tried(stack)
            _check_the_rollover_runs(stack)
            _check_the_command_line(stack, scratch)
            _check_roles_are_enforced(stack)
            check_an_upgrade(Stack("billcap-upgrade", sam), release, released, template)


def _build(sam: Path, tree: Path, folder: Path, environment: Mapping[str, str]) -> Path:
    for_host = {"BILLCAP_BUILD_FOR": "host", "PYTHON": sys.executable}
    run(sam, "build", "--build-dir", folder, env={**environment, **for_host}, cwd=tree)
    _without_metric_math(folder / "template.yaml")
    return folder / "template.yaml"


def _without_metric_math(built: Path) -> None:
    """ministack refuses an alarm on an expression, so in the build it watches its first metric."""
    template = yaml.safe_load(built.read_text(encoding="utf-8"))
    for resource in template["Resources"].values():
        if metrics := resource["Properties"].pop("Metrics", None):
            first = next(each["MetricStat"] for each in metrics if "MetricStat" in each)
            plain = {"Period": first["Period"], "Statistic": first["Stat"], **first["Metric"]}
            resource["Properties"] |= plain
    built.write_text(yaml.safe_dump(template, sort_keys=False), encoding="utf-8")


def _check_a_failed_creation(template: Path) -> None:
    """With the resources that are made first, and then one that cannot be made."""
    declared = yaml.safe_load(template.read_text(encoding="utf-8"))["Resources"]
    first = {name: each for name, each in declared.items() if name.startswith(("Stack", "Table"))}
    nowhere = {"ServiceToken": {"Fn::Sub": "${TableRollbackFunction.Arn}-missing"}}
    first["Fails"] = {"Type": "Custom::Fails", "DependsOn": "TableRollback", "Properties": nowhere}
    expect(_tables_left_by("billcap-failed", first), [], "the tables left")

    # ministack's rollback deletes even a protected table, so this one is kept to be looked at.
    first["Table"]["DeletionPolicy"] = "Retain"
    (table,) = _tables_left_by("billcap-kept", first)
    described = aws("dynamodb").describe_table(TableName=table)["Table"]
    expect(described["DeletionProtectionEnabled"], False, "the table's protection")
    passed("a failed creation takes the table's protection off, and leaves no table")


def _tables_left_by(name: str, resources: dict[str, Any]) -> list[str]:
    def status() -> str:
        found = str(cloudformation.describe_stacks(StackName=name)["Stacks"][0]["StackStatus"])
        return "" if found.endswith("_IN_PROGRESS") else found

    cloudformation, body = aws("cloudformation"), json.dumps({"Resources": resources})
    cloudformation.create_stack(StackName=name, TemplateBody=body, Capabilities=["CAPABILITY_IAM"])
    expect(wait_for("the rollback", status), "ROLLBACK_COMPLETE", f"the status of {name}")
    return [each for each in aws("dynamodb").list_tables()["TableNames"] if each.startswith(name)]


def _check_a_file_becomes_a_bar(stack: Stack) -> None:
    stack.set_up([LINE])
    stack.drop("a day's calls.jsonl", call("1", LINE, 11))
    command = stack.next_command()
    expect((command["line"], command["bars"]), (LINE, ["outgoing"]), "the bar command")
    passed(f"a file in the inbox became the bar command {json.dumps(command)}")

    def sendings() -> dict[str, str]:
        events = stack.api("GET", f"/lines/{LINE}/events")["items"]
        deliveries = (each for event in events for each in event["deliveries"])
        return {each["channel"]: each["error"] or each["status"] for each in deliveries}

    expect(wait_for("the alerts", sendings), {"sms": "sent", "topic": "sent"}, "the sendings")
    passed("its SMS and event were sent")


def _check_the_network_is_answered(stack: Stack) -> None:
    asked = stack.api("GET", f"/lines/{LINE}/permission", function="Network")
    expect(asked["stopped_by"], ["spend-cap"], "what stops a call")
    polled = stack.api("GET", "/commands", function="Network")
    expect([each["bars"] for each in polled["items"]], [["outgoing"]], "the polled commands")
    passed("the network's function refuses that line a call, and gives its command to a poller")


def _check_a_bounce_is_recorded(stack: Stack) -> None:
    bounce = {"bounceType": "Permanent", "timestamp": datetime.now(UTC).isoformat()}
    notice = json.dumps({"bounce": bounce, "mail": {"destination": ["ann@example.com"]}})
    aws("sns").publish(TopicArn=stack.resources["BounceTopic"], Message=notice)
    (found,) = wait_for("the bounce", lambda: stack.api("GET", "/bounces")["items"])
    expect((found["address"], found["is_stopped"]), ("ann@example.com", True), "the bounce")
    passed("a bounce on SES's topic stopped mail to its address")


def _check_a_fetch_is_tried(stack: Stack) -> None:
    """At a port that refuses, which takes the secret, the record of tries and asyncssh."""
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        host, port = closed.getsockname()
        server = {"protocol": "sftp", "host": host, "port": port, "user": "u", "host_keys": []}
        stack.api("PUT", "/configuration", {"feeds": {"acme": {"fetch": server}}})
        aws("secretsmanager").create_secret(
            Name=f"{stack.name}/fetch/{host}/u", SecretString="pw-1"
        )

        def problem() -> str | None:
            feeds = {each["name"]: each for each in stack.api("GET", "/feeds")["items"]}
            found: str | None = feeds["acme"]["fetch"]["problem"]
            return found

        refused = "could not connect: it refused the connection"
        expect(stack.invoke("Fetch", {"fetch": "due"}), None, "the fetch's answer")
        expect(wait_for("the feed's problem", problem), refused, "the feed's problem")
        expect(stack.api("POST", "/feeds/acme/test")["problem"], refused, "the test's problem")
        stack.api("PUT", "/configuration", {"feeds": {"acme": {}}})
    passed("the fetch function reads its secret and dials out, on its schedule and for the API")


def _check_the_rollover_runs(stack: Stack) -> None:
    expect(stack.invoke("Rollover", {}), None, "the rollover's answer")
    expect(stack.logged_errors(), [], "the errors in the functions' logs")
    passed("the rollover runs under its role, and no function has logged an error")


def _check_the_command_line(stack: Stack, scratch: Path) -> None:
    for command in (["audit"], ["redrive"], ["export", str(scratch / "export")]):
        stack.billcap(*command)
    exported = b"".join(path.read_bytes() for path in (scratch / "export").rglob("*.*"))
    expect(b"2079460123" in exported, True, "whether the export holds the call")
    passed("billcap keys create, audit, redrive and export")


def _check_roles_are_enforced(stack: Stack) -> None:
    """The checks above say nothing of the roles unless a function fails without its own."""
    aws("iam").delete_role_policy(RoleName=stack.resources["RolloverRole"], PolicyName="rollover")
    answer = json.dumps(stack.invoke("Rollover", {}))
    expect("AccessDenied" in answer, True, f"whether {answer} is a refusal")
    passed("with its policy taken away the rollover is denied, so roles are enforced")


if __name__ == "__main__":
    try:
        main()
    except CheckFailed as failure:
        sys.exit(f"FAILED  {failure}")
