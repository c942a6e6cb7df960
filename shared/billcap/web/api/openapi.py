"""The OpenAPI document, made from the declarations that serve the routes.

Importing this declares every one of them.
"""

import json
import re
import sys
from functools import cache
from inspect import getdoc
from types import NoneType
from typing import Any, get_args

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema, JsonSchemaMode

from billcap.web.api import (
    administration,
    bounces,
    ended_lines,
    events,
    grants,
    lines,
    network,
    radius,
    usage,
)
from billcap.web.api.accounts import actions, listing
from billcap.web.api.bars import worklist
from billcap.web.api.billing import bill_runs, bills
from billcap.web.api.endpoint import ENDPOINTS, Csv, Download, Endpoint
from billcap.web.api.prices import quotes, reratings
from billcap.web.api.problems import PROBLEM_TYPE, Problem, problem_type

# In the OpenAPI document. Generated clients go by them, so they outlast a module's name.
_TAGS = {
    actions: "lines",
    administration: "administration",
    bill_runs: "bill_runs",
    bills: "bills",
    bounces: "bounces",
    ended_lines: "ended_lines",
    events: "lines",
    grants: "grants",
    lines: "lines",
    listing: "lines",
    network: "lines",
    quotes: "prices",
    radius: "radius",
    reratings: "prices",
    usage: "usage",
    worklist: "worklist",
}
_REFERENCE = "#/components/schemas/{model}"
_PATH_NAME = re.compile(r"<(\w+)>")
_TEXT = {"type": "string"}
_SCHEMES = {
    "key": {"type": "http", "scheme": "bearer"},
    "basic": {"type": "http", "scheme": "basic", "description": "The key is the password."},
}


class _Plain(GenerateJsonSchema):
    def field_title_should_be_set(self, schema: object) -> bool:
        return False

    def default_schema(self, schema: Any) -> dict[str, Any]:
        # Defaults are held in micros and the like, which is not how they are written.
        described = self.generate_inner(schema["schema"])
        default = schema.get("default")
        is_plain = isinstance(default, str | bool) or described.get("type") == "integer"
        return described | {"default": default} if is_plain else described


@cache
def document() -> dict[str, Any]:
    wanted: list[tuple[Any, JsonSchemaMode, TypeAdapter[Any]]] = [
        ("problem", "serialization", TypeAdapter(Problem))
    ]
    for each in ENDPOINTS:
        hints = each.hints
        (answer,) = (kind for kind in _kinds(hints["return"]) if kind is not Csv)
        wanted.append((each, "serialization", TypeAdapter(Any if answer is Download else answer)))
        if hints.get("body", bytes) is not bytes:
            wanted.append((each, "validation", TypeAdapter(hints["body"])))
    schemas, definitions = TypeAdapter.json_schemas(
        wanted, ref_template=_REFERENCE, schema_generator=_Plain
    )

    paths: dict[str, dict[str, Any]] = {}
    for each in ENDPOINTS:
        operation = _operation(
            each, schemas[each, "serialization"], schemas.get((each, "validation"))
        )
        paths.setdefault(_PATH_NAME.sub(r"{\1}", each.path), {})[each.method.lower()] = operation
    problem = {PROBLEM_TYPE: {"schema": schemas["problem", "serialization"]}}
    return {
        "openapi": "3.1.0",
        "info": {"title": "Billcap", "version": "1"},
        "security": [{name: []} for name in _SCHEMES],
        "paths": dict(sorted(paths.items())),
        "components": {
            "securitySchemes": _SCHEMES,
            "responses": {"Problem": {"description": "An error.", "content": problem}},
            "schemas": definitions["$defs"],
        },
    }


def _kinds(annotation: Any) -> tuple[Any, ...]:
    return get_args(annotation) or (annotation,)


def _operation(endpoint: Endpoint, answer: object, body: object) -> dict[str, Any]:
    hints = endpoint.hints
    content: dict[str, object] = {"application/json": {"schema": answer}}
    if Csv in _kinds(hints["return"]):
        content["text/csv"] = {"schema": _TEXT}
    if hints["return"] is Download:
        content |= {key: {"schema": _TEXT} for key in ["text/csv", "application/octet-stream"]}
    operation: dict[str, Any] = {
        "operationId": endpoint.function.__name__,
        "tags": [_TAGS[sys.modules[endpoint.function.__module__]]],
        "description": getdoc(endpoint.function),
        "security": [{name: [scope]} for name in _SCHEMES for scope in endpoint.scopes],
        "parameters": _parameters(endpoint),
        "responses": {
            str(endpoint.status): {"description": "Done.", "content": content},
            "default": {"$ref": "#/components/responses/Problem"},
        },
    }
    if hints["return"] is NoneType:
        operation["responses"][str(endpoint.status)] = {"description": "Done."}
    if (errors := problem_type(endpoint.path)) != PROBLEM_TYPE:
        problem = {errors: {"schema": {"$ref": _REFERENCE.format(model="Problem")}}}
        operation["responses"]["default"] = {"description": "An error.", "content": problem}
    if "body" in hints:
        file = {"application/octet-stream": {"schema": _TEXT | {"format": "binary"}}}
        taken = {"application/json": {"schema": body}} if body else file
        operation["requestBody"] = {"required": True, "content": taken}
    return operation


def _parameters(endpoint: Endpoint) -> list[dict[str, Any]]:
    parameters: list[dict[str, Any]] = [
        {"name": name, "in": "path", "required": True, "schema": _TEXT}
        for name in _PATH_NAME.findall(endpoint.path)
    ]
    if query := endpoint.hints.get("query"):
        for name, schema in query.model_json_schema(schema_generator=_Plain)["properties"].items():
            # A parameter is left out, never null.
            parameters.append(
                {"name": name, "in": "query", "schema": schema.get("anyOf", [schema])[0]}
            )
    if endpoint.is_idempotent:
        parameters.append({"name": "Idempotency-Key", "in": "header", "schema": _TEXT})
    return parameters


if __name__ == "__main__":
    print(json.dumps(document(), indent=1))
