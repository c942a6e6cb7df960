"""What AWS would refuse, or would let through to the public, and the emulators would not."""

import json
import re

import pytest
import yaml

from billcap.local.emulator.template import ACCOUNT, REGION, STACK, Template
from tests.infra.support import EVERYTHING_ON, ROOT, declared, page

SOURCE = yaml.load((ROOT / "template.yaml").read_text(encoding="utf-8"), yaml.BaseLoader)
FUNCTIONS = declared("AWS::Serverless::Function")
LONGEST_STACK_NAME = 28  # as the deployment page says


def events(type):
    return [
        (function, event["Properties"])
        for function in FUNCTIONS.values()
        for event in function["Events"].values()
        if event["Type"] == type
    ]


def statements(node):
    if isinstance(node, dict) and "Effect" in node:
        yield node
    elif isinstance(node, dict | list):
        for inner in node.values() if isinstance(node, dict) else node:
            yield from statements(inner)


def every_statement():
    template = Template(EVERYTHING_ON)
    return list(statements([template.properties(name) for name in SOURCE["Resources"]]))


def test_the_table_queues_topic_and_bucket_are_encrypted():
    for table in declared("AWS::DynamoDB::Table").values():
        assert table["SSESpecification"]["SSEEnabled"]
    for queue in declared("AWS::SQS::Queue").values():
        assert queue["SqsManagedSseEnabled"]
    for topic in declared("AWS::SNS::Topic").values():
        assert topic["KmsMasterKeyId"]
    for bucket in declared("AWS::S3::Bucket").values():
        assert bucket["BucketEncryption"]["ServerSideEncryptionConfiguration"]


def test_the_bucket_cannot_be_made_public_or_reached_without_tls():
    for bucket in declared("AWS::S3::Bucket").values():
        assert list(bucket["PublicAccessBlockConfiguration"].values()) == [True] * 4
    (statement,) = statements(declared("AWS::S3::BucketPolicy"))
    assert statement["Effect"] == "Deny"
    assert statement["Condition"] == {"Bool": {"aws:SecureTransport": "false"}}


def test_nothing_is_granted_to_anyone_but_the_account_and_the_services_that_it_uses():
    allowed = [each for each in every_statement() if each["Effect"] == "Allow"]
    assert {str(each["Principal"]) for each in allowed if "Principal" in each} == {
        str({"AWS": f"arn:aws:iam::{ACCOUNT}:root"}),
        str({"Service": "lambda.amazonaws.com"}),
        str({"Service": "cloudwatch.amazonaws.com"}),
        str({"Service": "ses.amazonaws.com"}),
        str({"Service": "sns.amazonaws.com"}),
    }
    assert [name for name, each in FUNCTIONS.items() if "FunctionUrlConfig" in each] == []


def test_only_this_account_can_report_a_bounce():
    (topic,) = statements(declared("AWS::SNS::TopicPolicy"))
    assert topic["Condition"] == {"StringEquals": {"aws:SourceAccount": ACCOUNT}}
    (queue,) = statements(declared("AWS::SQS::QueuePolicy"))
    assert queue["Condition"] == {"ArnEquals": {"aws:SourceArn": topic["Resource"]}}


@pytest.mark.parametrize("service", ["cloudwatch", "ses"])
def test_a_service_may_use_the_topics_key_or_nothing_of_its_would_arrive(service):
    principal = {"Service": f"{service}.amazonaws.com"}
    (grant,) = (s for s in statements(declared("AWS::KMS::Key")) if s["Principal"] == principal)
    assert grant["Action"] == ["kms:Decrypt", "kms:GenerateDataKey*"]


def test_the_access_log_is_json_and_has_no_field_that_could_hold_a_key():
    settings = declared("AWS::Serverless::HttpApi")["HttpApi"]["AccessLogSettings"]
    assert settings["DestinationArn"].endswith(f":log-group:{Template().ref('AccessLogs')}")
    assert {each.removeprefix("$context.") for each in json.loads(settings["Format"]).values()} == {
        *("requestId", "requestTime", "identity.sourceIp", "httpMethod", "path", "status"),
        *("responseLength", "responseLatency", "error.responseType"),
    }


@pytest.mark.parametrize("name", ["Table", "Inbox"])
def test_what_cannot_be_made_again_outlives_the_stack(name):
    resource = SOURCE["Resources"][name]
    assert resource["DeletionPolicy"].startswith("Retain")
    assert resource["UpdateReplacePolicy"] == "Retain"


def test_a_message_stays_hidden_for_six_timeouts_and_is_then_kept_longer_as_a_dead_letter():
    template = Template()
    queues = {template.arn_of(name): each for name, each in declared("AWS::SQS::Queue").items()}
    for function, source in events("SQS"):
        queue = queues[source["Queue"]]
        assert queue["VisibilityTimeout"] >= 6 * function["Timeout"]
        assert queue["RedrivePolicy"]["maxReceiveCount"] >= 5
        dead = queues[queue["RedrivePolicy"]["deadLetterTargetArn"]]
        assert dead["MessageRetentionPeriod"] > queue.get("MessageRetentionPeriod", 4 * 86400)


def test_a_second_stack_can_share_the_account():
    assert [each.get("OmitName") for _, each in events("ScheduleV2")] == [True] * 3
    naming = re.compile(r"(Alarm|Bucket|Dashboard|Function|LogGroup|Queue|Role|Table|Topic)?Name")
    for resource in SOURCE["Resources"].values():
        if resource["Type"].startswith("Custom::"):  # which names nothing of its own
            continue
        for key, value in resource["Properties"].items():
            assert not naming.fullmatch(key) or "${AWS::StackName}" in value


def test_the_longest_stack_name_gives_a_legal_bucket_name_in_the_longest_region():
    name = declared("AWS::S3::Bucket")["Inbox"]["BucketName"]
    longest = name.replace(STACK, "x" * LONGEST_STACK_NAME).replace(REGION, "ap-southeast-2")
    assert re.fullmatch(r"[a-z0-9-]{3,63}", longest)
    assert f"at most {LONGEST_STACK_NAME} " in page("deployment.md")


def test_the_deployment_page_lists_exactly_the_parameters_and_outputs():
    listed = re.findall(r"^\| `([A-Z]\w+)` \|", page("deployment.md"), re.MULTILINE)
    assert listed == [*SOURCE["Parameters"], *SOURCE["Outputs"]]
