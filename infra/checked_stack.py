"""A stack on ministack, used from outside as an operator, a carrier and the network would."""

import json
import os
import sys
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from infra.emulator import ROOT, CheckFailed, aws, passed, run, wait_for

ARTIFACTS = "artifacts"  # the bucket that SAM uploads to

_PARAMETERS = ["OperatorEmail=operations@example.com", "EmailSender=alerts@example.com"]
_TERMS = {"tariffs": {"flat": {"rates": [{"kinds": ["call"], "price": 1}]}}}


class Stack:
    def __init__(self, name: str, sam: Path) -> None:
        self.name = name
        self.outputs: dict[str, str] = {}
        self.resources: dict[str, str] = {}  # physical ids
        self._sam = sam
        self._key = ""

    def deploy(self, template: Path) -> None:
        """Create it, or update it."""
        # Not the user's samconfig.toml, where `sam deploy --guided` may have saved a profile.
        config = template.with_name("samconfig.toml")
        config.write_text("version = 0.1\n")
        where = ["--stack-name", self.name, "--s3-bucket", ARTIFACTS, "--config-file", str(config)]
        how = ["--no-progressbar", "--capabilities", "CAPABILITY_IAM", "--parameter-overrides"]
        run(self._sam, "deploy", "--template-file", template, *where, *how, *_PARAMETERS)

        cloudformation = aws("cloudformation")
        (stack,) = cloudformation.describe_stacks(StackName=self.name)["Stacks"]
        made = cloudformation.describe_stack_resources(StackName=self.name)["StackResources"]
        self.outputs = {each["OutputKey"]: each["OutputValue"] for each in stack["Outputs"]}
        self.resources = {each["LogicalResourceId"]: each["PhysicalResourceId"] for each in made}
        self._allow_for_ministack()
        passed(f"sam deploy {self.name}: {len(made)} resources, {stack['StackStatus']}")

    def billcap(self, *arguments: str | Path, tree: Path = ROOT) -> str:
        """Run the command line of a source tree on this stack."""
        command = [sys.executable, "-m", "billcap", *arguments, "--stack", self.name]
        return run(*command, env=os.environ | {"PYTHONPATH": str(tree / "shared")})

    def set_up(self, lines: list[str], tree: Path = ROOT) -> None:
        """Make the first key, and give each line a cap of 10 on calls at 1 a minute."""
        issued = self.billcap("keys", "create", "first", "--scope", "admin", "--json", tree=tree)
        self._key = json.loads(issued)["key"]
        self.api("PUT", "/configuration", _TERMS)
        # No email: ministack does not know ses:FromAddress, the condition on which it is allowed.
        capped = {"tariff": "flat", "limits": {"spend-cap": 10}}
        self.api("POST", "/line-imports", [capped | {"id": line, "sms": line} for line in lines])

    def api(self, method: str, path: str, body: object = None, function: str = "Api") -> Any:
        """Straight to the function, since ministack gives an HTTP API no routes."""
        event = {
            "version": "2.0",
            "rawPath": f"/v1{path}",
            "rawQueryString": "",
            "headers": {"authorization": f"Bearer {self._key}", "content-type": "application/json"},
            "requestContext": {"stage": "$default", "http": {"method": method, "path": path}},
            "body": "" if body is None else json.dumps(body),
        }
        answer = self.invoke(function, event)
        if answer.get("statusCode", 500) >= 300:
            raise CheckFailed(f"{method} {path}: {answer}")
        return json.loads(answer["body"])

    def invoke(self, function: str, event: object) -> Any:
        name = self.resources[function]
        response = aws("lambda").invoke(FunctionName=name, Payload=json.dumps(event))
        return json.loads(response["Payload"].read() or "null")

    def drop(self, name: str, *records: dict[str, object]) -> None:
        rows = "\n".join(map(json.dumps, records))
        aws("s3").put_object(Bucket=self.outputs["Inbox"], Key=name, Body=rows)

    def next_command(self) -> dict[str, Any]:
        sqs, queue = aws("sqs"), self.outputs["BarQueueUrl"]
        (message,) = wait_for(
            "a bar command", lambda: sqs.receive_message(QueueUrl=queue).get("Messages")
        )
        sqs.delete_message(QueueUrl=queue, ReceiptHandle=message["ReceiptHandle"])
        command: dict[str, Any] = json.loads(message["Body"])
        return command

    def logged_errors(self) -> list[str]:
        events = aws("logs").filter_log_events(logGroupName=self.resources["Logs"])["events"]
        if not events:
            raise CheckFailed(f"{self.name} has logged nothing, so its errors cannot be seen")
        return [event["message"] for event in events if "ERROR" in event["message"]]

    def _allow_for_ministack(self) -> None:
        """Adjust what was deployed where ministack differs from AWS. The template is left alone."""
        # CloudFormation makes a Number parameter an integer. ministack leaves it text, and trips.
        for mapping in ("MeterUsage", "MeterWork"):
            aws("lambda").update_event_source_mapping(
                UUID=self.resources[mapping], ScalingConfig={"MaximumConcurrency": 2}
            )

        # It is reached over plain HTTP, which the inbox's policy refuses.
        aws("s3").delete_bucket_policy(Bucket=self.resources["Inbox"])

        # On AWS, SendMessage covers SendMessageBatch. ministack wants both named.
        iam = aws("iam")
        functions = ("Ingest", "Meter", "Dispatch", "Rollover", "Fetch", "Api", "Network")
        for function in (each for each in functions if f"{each}Role" in self.resources):
            policy = {"RoleName": self.resources[f"{function}Role"], "PolicyName": function.lower()}
            granted = json.dumps(iam.get_role_policy(**policy)["PolicyDocument"])
            both = granted.replace('"sqs:SendMessage"', '"sqs:SendMessage*"')
            iam.put_role_policy(**policy, PolicyDocument=both)


def call(id: str, line: str, minutes: int) -> dict[str, object]:
    when = {"start": datetime.now(UTC).isoformat(), "seconds": 60 * minutes}
    return {"id": id, "line": line, "kind": "call", "to": "02079460123", **when}
