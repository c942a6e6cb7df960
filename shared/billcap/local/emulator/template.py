"""Read template.yaml, and work out what CloudFormation would make of it."""

import re
from collections.abc import Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import Any

import yaml

STACK = "billcap"
REGION = "eu-west-2"
ACCOUNT = "123456789012"  # moto's

_NO_VALUE = object()
_PSEUDO = {
    "AWS::StackName": STACK,
    "AWS::StackId": f"arn:aws:cloudformation:{REGION}:{ACCOUNT}:stack/{STACK}/local",
    "AWS::Region": REGION,
    "AWS::AccountId": ACCOUNT,
    "AWS::Partition": "aws",
    "AWS::URLSuffix": "amazonaws.com",
    "AWS::NoValue": _NO_VALUE,
}
_ARNS = {
    "AWS::DynamoDB::Table": f"arn:aws:dynamodb:{REGION}:{ACCOUNT}:table/{{}}",
    "AWS::S3::Bucket": "arn:aws:s3:::{}",
    "AWS::SQS::Queue": f"arn:aws:sqs:{REGION}:{ACCOUNT}:{{}}",
    "AWS::SNS::Topic": f"arn:aws:sns:{REGION}:{ACCOUNT}:{{}}",
    "AWS::Serverless::Function": f"arn:aws:lambda:{REGION}:{ACCOUNT}:function:{{}}",
    "AWS::SecretsManager::Secret": f"arn:aws:secretsmanager:{REGION}:{ACCOUNT}:secret:{{}}",
}


def project_root() -> Path:
    """Where template.yaml and functions/ are: the checkout, or else the copy in the wheel."""
    here = Path(__file__).resolve()
    packaged = here.parents[1] / "project"
    return packaged if packaged.is_dir() else here.parents[4]


class Template:
    def __init__(self, parameters: Mapping[str, str] | None = None) -> None:
        self._source = _load()
        declared = self._source["Parameters"]
        if unknown := set(parameters or ()) - declared.keys():
            raise KeyError(f"the template has no parameter {min(unknown)}")
        defaults = {name: each["Default"] for name, each in declared.items()}
        self.parameters: dict[str, Any] = {**defaults, **(parameters or {})}
        self._resources = {
            name: resource
            for name, resource in self._source["Resources"].items()
            if "Condition" not in resource or self._holds(resource["Condition"])
        }

    def resources(self, type: str) -> Iterator[tuple[str, dict[str, Any]]]:
        """The logical id and resolved properties of each resource of one type."""
        for name, resource in self._resources.items():
            if resource["Type"] == type:
                yield name, self.properties(name)

    def types(self) -> dict[str, str]:
        """Of each resource, by its logical id."""
        return {name: resource["Type"] for name, resource in self._resources.items()}

    def properties(self, name: str) -> dict[str, Any]:
        resource = self._resources[name]
        is_function = resource["Type"] == "AWS::Serverless::Function"
        shared = self._source["Globals"]["Function"] if is_function else {}
        resolved: dict[str, Any] = self._resolve(shared | resource.get("Properties", {}))
        return resolved

    def name_of(self, name: str) -> str:
        """A resource's physical name."""
        properties = self._resources[name].get("Properties", {})
        names = map(properties.get, ("QueueName", "BucketName", "FunctionName"))
        given = next(filter(None, names), None)
        return str(self._resolve(given)) if given else f"{STACK}-{name}"

    def ref(self, name: str) -> Any:
        if name not in self._source["Resources"]:
            return (_PSEUDO | self.parameters)[name]
        match self._resources[name]["Type"]:
            case "AWS::SQS::Queue":
                return f"https://sqs.{REGION}.amazonaws.com/{ACCOUNT}/{self.name_of(name)}"
            case "AWS::SNS::Topic" | "AWS::SecretsManager::Secret":
                return self.arn_of(name)
            case _:
                return self.name_of(name)

    def arn_of(self, name: str) -> str:
        return _ARNS.get(self._resources[name]["Type"], "{}").format(self.name_of(name))

    def _attribute(self, path: str) -> str:
        name, attribute = path.split(".")
        if attribute == "StreamArn":
            return f"{self.arn_of(name)}/stream/local"
        return self.arn_of(name) if attribute == "Arn" else self.name_of(name)

    def _holds(self, condition: str) -> bool:
        return bool(self._resolve(self._source["Conditions"][condition]))

    def _resolve(self, node: Any) -> Any:
        match node:
            case list():
                return [value for value in map(self._resolve, node) if value is not _NO_VALUE]
            case {"!Ref": name}:
                return self.ref(name)
            case {"!GetAtt": path}:
                return self._attribute(path)
            case {"!Sub": text}:
                return re.sub(r"\$\{([^}]+)}", lambda found: self._substitute(found[1]), text)
            case {"!If": [condition, then, otherwise]}:
                return self._resolve(then if self._holds(condition) else otherwise)
            case {"!Equals": [left, right]}:
                return str(self._resolve(left)) == str(self._resolve(right))
            case {"!Split": [separator, text]}:
                return self._resolve(text).split(separator)
            case {"!And": operands}:
                return all(self._resolve(operands))
            case {"!Not": [operand]}:
                return not self._resolve(operand)
            case dict():
                if unknown := [key for key in node if key.startswith("!")]:
                    raise LookupError(f"the local stack does not know {unknown[0]}")
                resolved = {key: self._resolve(value) for key, value in node.items()}
                return {key: value for key, value in resolved.items() if value is not _NO_VALUE}
        return node

    def _substitute(self, name: str) -> str:
        return self._attribute(name) if "." in name else str(self.ref(name))


class _Loader(yaml.SafeLoader):
    """Reads `!Ref Table` as `{"!Ref": "Table"}`."""


def _tagged(loader: _Loader, tag: str, node: yaml.Node) -> dict[str, Any]:
    if isinstance(node, yaml.SequenceNode):
        return {f"!{tag}": loader.construct_sequence(node, deep=True)}
    return {f"!{tag}": node.value}


yaml.add_multi_constructor("!", _tagged, _Loader)


@cache
def _load() -> dict[str, Any]:
    text = (project_root() / "template.yaml").read_text(encoding="utf-8")
    source: dict[str, Any] = yaml.load(text, _Loader)
    return source
