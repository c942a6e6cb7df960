"""A route declared once, for serving and for the OpenAPI document.

Powertools does the routing. Its validation is not used: it runs before any key is checked.
"""

import json
from base64 import b64decode
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple, TypeVar, get_type_hints

from aws_lambda_powertools.event_handler import Response
from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEventV2

from billcap.aws.stores.key_store import ApiKey
from billcap.domain.values.errors import Invalid
from billcap.domain.values.output import Report
from billcap.domain.values.records import read_text
from billcap.services.admin.keys import Scope, authenticate, feed_of, has_scope
from billcap.services.backend import Backend, deployed
from billcap.web.bodies import body_of, json_of, unpacked_body
from billcap.web.http import HttpError, query_of
from billcap.web.paths import name_in_path

F = TypeVar("F", bound=Callable[..., Any])
Method = Literal["GET", "POST", "PUT", "PATCH", "DELETE"]

PREFIX = "/v1"
ENDPOINTS: list["Endpoint"] = []


class Csv(NamedTuple):
    rows: Iterable[str]
    next_cursor: str | None = None


class Download(NamedTuple):
    """A file, or a stretch of one."""

    media_type: str
    text: str
    next_cursor: str | None


@dataclass(frozen=True)
class Call:
    backend: Backend
    key: ApiKey
    event: APIGatewayProxyEventV2

    @property
    def by(self) -> str:
        return self.key.name

    def may_use_feed(self, feed: str) -> bool:
        return feed_of(self.key.scope) in (None, feed)

    def require_feed(self, feed: str) -> None:
        if not self.may_use_feed(feed):
            raise HttpError("forbidden", f"{self.key.name} has the scope {self.key.scope}")

    @property
    def idempotency_key(self) -> str | None:
        """Each API key has its own, so that two clients who both count from 1 do not collide."""
        given = self.event.headers.get("idempotency-key")
        try:
            return f"{self.key.name} {read_text(given)}" if given else None
        except Invalid as error:
            raise Invalid(f"Idempotency-Key: {error}") from None


@dataclass(frozen=True)
class Endpoint:
    """Its function takes a `Call`, the path's names, and a `query` and `body` if it has them."""

    method: Method
    path: str
    scopes: tuple[Scope, ...]  # any one will do
    function: Callable[..., Report | Csv | Download | None]
    status: int
    read_body: Callable[[Any], object] | None
    is_idempotent: bool
    parse: Callable[[bytes], object]  # the unpacked body, for `read_body`

    @property
    def hints(self) -> dict[str, Any]:
        return get_type_hints(self.function)

    def serve(self, event: APIGatewayProxyEventV2, path: dict[str, str]) -> Response[str]:
        call, hints = self._authorised(event), self.hints
        arguments: dict[str, object] = {name: name_in_path(text) for name, text in path.items()}
        query = query_of(event)
        if "query" in hints:
            arguments["query"] = hints["query"].read(query, "query")
        elif query:
            raise Invalid(f"this takes no parameters, and was given {', '.join(map(repr, query))}")
        if hints.get("body") is bytes:
            arguments["body"] = body_of(event)
        elif "body" in hints:
            parsed = self.parse(unpacked_body(body_of(event)))
            arguments["body"] = (self.read_body or hints["body"].read)(parsed)

        result = self.function(call, **arguments)
        if result is None:
            return Response(self.status, None, "")
        if isinstance(result, Csv):
            result = Download("text/csv", "".join(result.rows), result.next_cursor)
        if isinstance(result, Download):
            headers = {"Next-Cursor": result.next_cursor} if result.next_cursor else {}
            charset = "; charset=utf-8" if result.media_type.startswith("text/") else ""
            return Response(self.status, result.media_type + charset, result.text, headers)
        return Response(self.status, "application/json", json.dumps(result.as_json()))

    def _authorised(self, event: APIGatewayProxyEventV2) -> Call:
        backend = deployed()
        key = authenticate(backend, _secret(event.headers.get("authorization", "")))
        if key is None:
            how = "as Authorization: Bearer KEY, or as the password of Basic"
            raise HttpError("unauthorized", f"send a key that is not revoked, {how}")
        if not any(has_scope(key, scope) for scope in self.scopes):
            needs = " or ".join(self.scopes)
            raise HttpError(
                "forbidden", f"this needs the {needs} scope, and {key.name} has {key.scope}"
            )
        return Call(backend, key, event)


def _secret(authorization: str) -> str:
    """Basic is for equipment that can send nothing else. Its user name may be anything."""
    scheme, _, credentials = authorization.partition(" ")
    if scheme.lower() == "basic":
        try:
            user, _, password = b64decode(credentials).decode("latin-1").partition(":")
        except ValueError:
            return ""
        return password or user
    return credentials.strip() if scheme.lower() == "bearer" else ""


def endpoint(
    method: Method,
    path: str,
    *scopes: Scope,
    status: int = 200,
    read_body: Callable[[Any], object] | None = None,
    is_idempotent: bool = False,
    parse: Callable[[bytes], object] = json_of,
) -> Callable[[F], F]:
    def declare(function: F) -> F:
        ENDPOINTS.append(
            Endpoint(
                method, PREFIX + path, scopes, function, status, read_body, is_idempotent, parse
            )
        )
        return function

    return declare


def json_object(body: object) -> dict[str, Any]:
    if not isinstance(body, dict):
        raise Invalid("the body must be a JSON object")
    return body
