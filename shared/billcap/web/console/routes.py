"""Declare a page, and check who is asking for it before anything else is done."""

from collections.abc import Callable
from dataclasses import dataclass, field
from hmac import compare_digest
from typing import Literal, TypeVar

from aws_lambda_powertools.event_handler import Response
from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEventV2

from billcap.aws.stores.key_store import ApiKey
from billcap.aws.stores.session_store import SessionStore
from billcap.domain.values.errors import Invalid, shown
from billcap.services.admin.keys import Scope, has_scope, live_key
from billcap.services.backend import Backend, deployed, now
from billcap.web.console.cookies import form_token, read_cookie
from billcap.web.console.forms import Form, read_form
from billcap.web.console.links import url
from billcap.web.console.rendering import error_page, redirect, render
from billcap.web.http import HttpError, query_of
from billcap.web.paths import name_in_path
from billcap.web.request_limits import MAX_BODY_BYTES, could_be_position

F = TypeVar("F", bound=Callable[..., Response[str]])
Method = Literal["GET", "POST"]

ROUTES: list["Route"] = []


@dataclass
class Visit:
    backend: Backend
    event: APIGatewayProxyEventV2
    key: ApiKey | None = None  # set on every page that needs a scope
    secret: str | None = None  # of the cookie that this page's forms are tied to
    query: dict[str, str] = field(default_factory=dict)
    form: Form = field(default_factory=lambda: Form({}))

    @property
    def by(self) -> str:
        if self.key is None:
            raise HttpError("unauthorized", "sign in first")
        return self.key.name

    def may(self, scope: Scope) -> bool:
        return self.key is not None and has_scope(self.key, scope)

    @property
    def may_operate(self) -> bool:
        return self.may("operate")

    @property
    def may_administer(self) -> bool:
        return self.may("admin")

    @property
    def token(self) -> str:
        return form_token(self.secret) if self.secret else ""

    @property
    def after(self) -> str | None:
        """Where the page before this one ended, in a list."""
        cursor = self.query.get("after")
        if cursor and not could_be_position(cursor):
            raise Invalid(f"{shown(cursor)} is not a place in this list")
        return cursor

    def number(self, name: str, default: int) -> int:
        text = self.query.get(name, str(default))
        if not (text.isascii() and text.isdigit() and len(text) < 10):
            raise Invalid(f"{name}: {shown(text)} is not a whole number")
        return int(text)

    def show(self, template: str, status: int = 200, **context: object) -> Response[str]:
        return render(template, status, visit=self, **context)


@dataclass(frozen=True)
class Route:
    """Its function takes a `Visit`, and the names in its path."""

    method: Method
    path: str
    scope: Scope | None  # None for signing in
    function: Callable[..., Response[str]]

    def serve(self, event: APIGatewayProxyEventV2, path: dict[str, str]) -> Response[str]:
        visit = Visit(deployed(), event)
        try:
            if self.scope is None:
                visit.secret = read_cookie(event, "billcap-visitor")
            else:
                visit.secret = read_cookie(event, "billcap-session")
                visit.key = _key_of_session(visit.backend, visit.secret)
                if visit.key is None:
                    return self._to_sign_in(event)
                if not has_scope(visit.key, self.scope):
                    message = f"this needs the {self.scope} scope, and {visit.by} has"
                    raise HttpError("forbidden", f"{message} {visit.key.scope}")
            visit.query = query_of(event)
            if self.method == "POST":
                if visit.key and (size := _size_of(event)) > MAX_BODY_BYTES:
                    return visit.show("too_large.html", 413, to=event.path, size=size)
                visit.form = read_form(event)
                _refuse_forgery(visit)
            return self.function(visit, **{k: name_in_path(text) for k, text in path.items()})
        except Exception as error:
            return error_page(error, visit)

    def _to_sign_in(self, event: APIGatewayProxyEventV2) -> Response[str]:
        if self.method == "POST":
            return redirect(url("sign-in", lapsed=1))
        wanted = "?".join(filter(None, [event.path, event.raw_query_string]))
        return redirect(url("sign-in", next=None if wanted == "/" else wanted))


def route(method: Method, path: str, scope: Scope | None) -> Callable[[F], F]:
    def declare(function: F) -> F:
        ROUTES.append(Route(method, path, scope, function))
        return function

    return declare


def _key_of_session(backend: Backend, session_id: str | None) -> ApiKey | None:
    session = SessionStore(backend.table).live(session_id, now()) if session_id else None
    return live_key(backend, session.key_name) if session else None


def _size_of(event: APIGatewayProxyEventV2) -> int:
    length = event.headers.get("content-length", "")
    return int(length) if length.isascii() and length.isdigit() else 0


def _refuse_forgery(visit: Visit) -> None:
    given = visit.form.fields.get("token", "")
    is_from_elsewhere = visit.event.headers.get("sec-fetch-site") in ("cross-site", "same-site")
    if is_from_elsewhere or not given or not compare_digest(given.encode(), visit.token.encode()):
        message = "that form was out of date or not the console's, so nothing was done"
        raise HttpError("forbidden", f"{message}; load the page again")
