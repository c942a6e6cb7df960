"""IAM, which moto does not check: what a call needs, and whether a function's role grants it."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from typing import Any, NamedTuple

from billcap.local.emulator.template import ACCOUNT, REGION, Template

# Operations that IAM knows under another's name.
_ACTIONS = {
    "lambda:Invoke": "lambda:InvokeFunction",
    "sqs:SendMessageBatch": "sqs:SendMessage",
    "sqs:DeleteMessageBatch": "sqs:DeleteMessage",
    "s3:HeadObject": "s3:GetObject",
    "s3:CreateMultipartUpload": "s3:PutObject",
    "s3:UploadPart": "s3:PutObject",
    "s3:CompleteMultipartUpload": "s3:PutObject",
    "s3:ListObjectVersions": "s3:ListBucketVersions",
    "s3:DeleteObjects": "s3:DeleteObject",
    "s3:ListObjectsV2": "s3:ListBucket",
}


class Need(NamedTuple):
    action: str
    resource: str
    context: Mapping[str, str] = {}  # the values of condition keys


class Grant(NamedTuple):
    """One action on one resource, of the several that a statement may list."""

    action: str
    resource: str


class Role:
    def __init__(self, template: Template, arn: str) -> None:
        roles = template.resources("AWS::IAM::Role")
        self.name, role = next(each for each in roles if template.arn_of(each[0]) == arn)
        managed = {
            template.ref(name): policy
            for name, policy in template.resources("AWS::IAM::ManagedPolicy")
        }
        attached = [managed[each] for each in role.get("ManagedPolicyArns", [])]
        self._statements: list[dict[str, Any]] = [
            statement
            for policy in (*attached, *role.get("Policies", []))
            for statement in policy["PolicyDocument"]["Statement"]
        ]
        self._used: set[Grant] = set()

    def allows(self, need: Need) -> bool:
        matched: dict[str, set[Grant]] = {"Allow": set(), "Deny": set()}
        for statement in self._statements:
            matched[statement["Effect"]].update(_matching(statement, need))
        if matched["Deny"]:
            return False
        self._used |= matched["Allow"]
        return bool(matched["Allow"])

    def unused(self) -> set[Grant]:
        """What is granted, and no need has yet called for."""
        return {
            Grant(action, resource)
            for statement in self._statements
            if statement["Effect"] == "Allow"
            for action in _listed(statement["Action"])
            for resource in _listed(statement.get("Resource", "*"))
        } - self._used


def needs_of_call(
    template: Template, service: str, operation: str, params: Mapping[str, Any]
) -> list[Need]:
    action = _ACTIONS.get(f"{service}:{operation}", f"{service}:{operation}")
    arn = f"arn:aws:{service}:{REGION}:{ACCOUNT}:"
    match service, params:
        case "dynamodb", {"TransactItems": parts}:
            return [
                Need(f"dynamodb:{kind}Item", f"{arn}table/{details['TableName']}")
                for part in parts
                for kind, details in part.items()
            ]
        case "dynamodb", {"RequestItems": tables}:
            return [Need(action, f"{arn}table/{table}") for table in tables]
        case "dynamodb", {"TableName": table, "IndexName": index}:
            return [Need(action, f"{arn}table/{table}/index/{index}")]
        case "dynamodb", {"TableName": table}:
            return [Need(action, f"{arn}table/{table}")]
        case "sqs", {"QueueUrl": url}:
            return [Need(action, arn + url.rpartition("/")[2])]
        case "sns", {"TopicArn": topic}:
            return [Need(action, topic), *_needs_of_topic_key(template, topic)]
        case "ses", {"Source": sender}:
            return [Need(action, f"{arn}identity/{sender}", {"ses:FromAddress": sender})]
        case "s3", {"Bucket": bucket, "Delete": {"Objects": objects}}:
            parts = ({"Bucket": bucket, **each} for each in objects)
            return [n for part in parts for n in needs_of_call(template, service, operation, part)]
        case "s3", {"Bucket": bucket}:
            path = f"{bucket}/{params['Key']}" if "Key" in params else bucket
            return [Need(action + "Version" * ("VersionId" in params), f"arn:aws:s3:::{path}")]
    return [Need(action, _named_in(params, arn))]


def _named_in(params: Mapping[str, Any], arn: str) -> str:
    """A secret or a function, either of which may be given by its name or by its ARN."""
    for key, kind in (("SecretId", "secret"), ("FunctionName", "function")):
        if name := params.get(key):
            return str(name) if name.startswith("arn:") else f"{arn}{kind}:{name}"
    return "*"


def _needs_of_topic_key(template: Template, topic_arn: str) -> Iterator[Need]:
    """SNS encrypts a message with the publisher's own rights to the key."""
    for name, topic in template.resources("AWS::SNS::Topic"):
        if template.arn_of(name) == topic_arn and (key := topic.get("KmsMasterKeyId")):
            yield from (Need("kms:GenerateDataKey", key), Need("kms:Decrypt", key))


def _matching(statement: Mapping[str, Any], need: Need) -> list[Grant]:
    actions = _patterns_for(need.action, statement["Action"])
    if not actions or not _holds(statement.get("Condition", {}), need.context):
        return []
    if _patterns_for(need.resource, statement.get("NotResource", [])):
        return []
    resources = _patterns_for(need.resource, statement.get("Resource", "*"))
    return [Grant(action, resource) for action in actions for resource in resources]


def _holds(condition: Mapping[str, Any], context: Mapping[str, str]) -> bool:
    if unknown := condition.keys() - {"StringEquals"}:
        raise LookupError(f"the local stack does not know the condition {min(unknown)}")
    wanted = condition.get("StringEquals", {})
    return all(context.get(key) in _listed(values) for key, values in wanted.items())


def _patterns_for(value: str, patterns: str | list[str]) -> list[str]:
    return [pattern for pattern in _listed(patterns) if fnmatchcase(value, pattern)]


def _listed(values: str | list[str]) -> list[str]:
    return [values] if isinstance(values, str) else values
