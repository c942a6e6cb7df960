"""Closed by default: every route, with no key, a revoked key and each wrong scope."""

import re

from billcap.aws.stores.key_store import KeyStore
from billcap.web.api.endpoint import ENDPOINTS
from tests.web.api.support import LINE, Client, call

# Written out apart from the routes, so that widening one is a change in two places.
STAFF = {"read", "operate", "admin"}
WHO_MAY = {
    "POST /v1/lines/<line>/erasure": {"admin"},
    "POST /v1/accounts/<account>/contact-erasures": {"admin"},
    "GET /v1/keys": {"admin"},
    "POST /v1/keys": {"admin"},
    "DELETE /v1/keys/<name>": {"admin"},
    "PUT /v1/configuration": {"admin"},
    "POST /v1/reratings/<rerating_id>/apply": {"admin"},
    "GET /v1/lines/<line>/permission": {"network", *STAFF},
    "GET /v1/commands": {"network", *STAFF},
    "GET /v1/lines/<line>/command": {"network", *STAFF},
    "GET /v1/lines/<line>/grants": {"network", *STAFF},
    "POST /v1/lines/<line>/grants": {"network", "admin"},
    "DELETE /v1/lines/<line>/grants/<grant_id>": {"network", "admin"},
    "POST /v1/lines/<line>/acknowledgements": {"network", "admin"},
    "POST /v1/feeds/<feed>/usage": {"feed:alpha", "operate", "admin"},
    "POST /v1/feeds/<feed>/files": {"feed:alpha", "operate", "admin"},
    "POST /v1/radius/authorize": {"network", "admin"},
    "POST /v1/radius/accounting": {"feed:alpha", "operate", "admin"},
    "GET /v1/imports/<import_id>": {"feed:alpha", *STAFF},
}


def who_may(endpoint):
    usual = STAFF if endpoint.method == "GET" else {"operate", "admin"}
    return WHO_MAY.get(f"{endpoint.method} {endpoint.path}", usual)


def try_route(client, endpoint):
    return client.request(endpoint.method, re.sub(r"<\w+>", "alpha", endpoint.path[3:]), b"")


def test_every_route_refuses_no_key_a_false_key_and_a_revoked_key(api):
    revoked = Client.with_key(api.stack, "admin", name="leaver")
    api.ok("DELETE", "/keys/leaver")
    false = api.key[:-1] + ("0" if api.key[-1] != "0" else "1")
    assert len(ENDPOINTS) > 30
    for key in (None, false, "billcap_nobody_" + "0" * 64, revoked.key):
        for endpoint in ENDPOINTS:
            reply = try_route(Client(api.stack, key), endpoint)
            assert (reply.status, reply.json["code"]) == (401, "unauthorized"), endpoint.path
            assert reply.headers["WWW-Authenticate"] == "Bearer"


def test_every_route_admits_its_scopes_and_refuses_each_other(api):
    clients = {
        scope: Client.with_key(api.stack, scope)
        for scope in ("feed:alpha", "network", "read", "operate")
    }
    for scope, client in {**clients, "admin": api}.items():
        for endpoint in ENDPOINTS:
            status = try_route(client, endpoint).status
            assert status != 401
            assert (status == 403) == (scope not in who_may(endpoint)), (scope, endpoint.path)


def test_a_feeds_key_is_for_that_feed_alone(api):
    alpha = Client.with_key(api.stack, "feed:alpha")
    own, other = alpha.use(call("a", 1), feed="alpha"), api.use(call("b", 1), feed="beta")
    assert alpha.get(f"/imports/{own}")["by"] == "feed-alpha"
    assert alpha.request("GET", f"/imports/{other}").problem == (404, "not-found")
    assert alpha.request("POST", "/feeds/beta/usage", [call("c", 1)]).problem == (403, "forbidden")
    assert alpha.request("POST", "/feeds/beta/files", b"id\n").problem == (403, "forbidden")


def test_a_key_is_shown_once_and_stored_as_a_hash(api):
    key = api.ok("POST", "/keys", {"name": "support", "scope": "read"})["key"]
    assert Client(api.stack, key).get(f"/lines/{LINE}")["id"] == LINE
    secret = key.rpartition("_")[2]
    assert secret not in str(api.get("/keys"))
    assert secret not in str(KeyStore(api.stack.backend.table).all())


def test_a_keys_name_is_never_used_again(api):
    api.ok("POST", "/keys", {"name": "support", "scope": "read"})
    assert api.ok("DELETE", "/keys/support")["revoked_by"] == "admin"
    assert api.request("POST", "/keys", {"name": "support", "scope": "read"}).problem == (
        409,
        "conflict",
    )


def test_a_key_needs_a_scope_and_a_feed_that_exist(api):
    assert (
        "feed:NAME" in api.request("POST", "/keys", {"name": "a", "scope": "root"}).json["detail"]
    )
    assert (
        "'alpha'"
        in api.request("POST", "/keys", {"name": "a", "scope": "feed:alfa"}).json["detail"]
    )


def test_the_openapi_document_needs_no_key(stack):
    assert Client(stack, None).get("/openapi.json")["openapi"] == "3.1.0"
