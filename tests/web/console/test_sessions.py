import re
from datetime import timedelta

from billcap.aws.stores.session_store import SessionStore
from billcap.services.admin.keys import revoke_key
from billcap.services.backend import now
from billcap.web.console.routes import ROUTES
from tests.web.console.support import Staff

GUARDED = [(r, re.sub(r"<\w+>", "x", r.path)) for r in ROUTES if r.path != "/sign-in"]


def is_signed_in(staff):
    return staff.send("GET", "/accounts").status == 200


def test_every_page_but_the_sign_in_needs_a_session(stack):
    stranger = Staff(stack)
    assert len(GUARDED) > 15
    for route, path in GUARDED:
        page = stranger.send(route.method, path)
        assert (page.status, page.headers["Location"][:8]) == (303, "/sign-in"), path


def test_signing_in_leads_to_the_page_that_was_asked_for(stack, staff):
    colleague = Staff(stack)
    asked = colleague.get("/lines?watch=barred")
    assert colleague.submit(asked, "/sign-in", key=staff.key).path == "/lines?watch=barred"


def test_signing_in_never_leads_to_another_site(stack, staff):
    fields = staff.get("/sign-in").form("/sign-in")["fields"] | {"key": staff.key}
    elsewhere = ["//example.com", "https://example.com", "/\\example.com", "/\t/example.com"]
    for wanted in [*elsewhere, "example.com", "/\r\nSet-Cookie: a=b", "/lines\n"]:
        assert staff.post("/sign-in", fields | {"next": wanted}).headers["Location"] == "/"


def test_the_cookie_is_hidden_from_scripts_and_neither_it_nor_the_key_is_stored(stack, staff):
    cookie = staff.cookies["billcap-session"]
    assert (cookie["httponly"], cookie["samesite"], cookie["secure"]) == (True, "Lax", "")
    assert cookie.value not in staff.key
    assert cookie.value.encode() not in staff.get("/accounts").body
    assert SessionStore(stack.backend.table).live(cookie.value, now()).key_name == "sam"
    stored = repr(stack.backend.table.client.scan(TableName=stack.backend.settings.table))
    assert "session#" in stored
    assert cookie.value not in stored


def test_anywhere_but_on_loopback_the_cookies_are_secure(stack):
    staff = Staff(stack, host="localhost.example.com")
    staff.sign_in()
    assert {name: each["secure"] for name, each in staff.cookies.items()} == {
        "__Host-billcap-visitor": True,
        "__Host-billcap-session": True,
    }
    assert is_signed_in(staff)


def test_a_wrong_key_and_the_networks_key_are_turned_away(stack):
    staff = Staff(stack)
    assert "scope is network" in staff.sign_in("network").text
    wrong = staff.submit(staff.get("/sign-in"), "/sign-in", key=staff.key[:-1] + "x")
    assert wrong.status == 401
    assert staff.key[:-1].encode() not in wrong.body
    assert not is_signed_in(staff)


def test_a_session_lasts_twelve_hours(stack, staff):
    stack.set_clock(now() + timedelta(hours=12, seconds=-1))
    assert is_signed_in(staff)
    stack.set_clock(now() + timedelta(seconds=1))
    assert not is_signed_in(staff)


def test_a_copy_of_the_cookie_is_useless_after_signing_out_or_in_again(stack, staff):
    copy = Staff(stack)
    copy.cookies = dict(staff.cookies)
    staff.sign_in(name="alex")
    assert not is_signed_in(copy)
    copy.cookies = dict(staff.cookies)
    assert is_signed_in(copy)
    assert staff.submit(staff.get("/accounts"), "/sign-out").path == "/sign-in"
    assert not is_signed_in(copy)


def test_revoking_a_key_ends_its_sessions(stack, staff):
    revoke_key(stack.backend, "sam", "test")
    assert not is_signed_in(staff)


def test_no_form_is_taken_without_its_own_token(stack, staff):
    other = Staff(stack)
    other.sign_in(name="alex")
    own, others = (s.get("/accounts").form("/sign-out")["fields"] for s in (staff, other))
    posts = [path for route, path in GUARDED if route.method == "POST"]
    for path in ["/sign-in", *posts]:
        for fields in ({}, others, {"token": "é"}):
            assert staff.post(path, fields | {"key": staff.key}).status == 403, path
    assert staff.post("/sign-out", own, {"sec-fetch-site": "cross-site"}).status == 403
    assert Staff(stack).post("/sign-in", {"key": staff.key, "token": ""}).status == 403
    assert is_signed_in(staff)


def test_a_read_key_can_post_nothing_but_signing_out(stack):
    reader = Staff(stack)
    reader.sign_in("read")
    token = reader.get("/accounts").form("/sign-out")["fields"]
    for route, path in GUARDED:
        if route.method == "POST" and path != "/sign-out":
            is_setup = path.startswith("/setup/") and path != "/setup/reratings"
            scope = "admin" if is_setup or "erasure" in path else "operate"
            assert f"needs the {scope} scope" in reader.post(path, token).text, path
    assert reader.get("/lines/x/actions/credit").status == 403


def test_pages_and_errors_allow_only_the_consoles_own_script_and_are_not_cached(staff):
    for path, status in [("/accounts", 200), ("/sign-in", 200), ("/nowhere", 404)]:
        page = staff.get(path)
        policy = page.headers["Content-Security-Policy"]
        assert (page.status, page.headers["Cache-Control"]) == (status, "no-store")
        assert policy.startswith("default-src 'none'; ")
        assert re.findall(r"script[^;]*", policy) == ["script-src 'self'"]
        assert not re.search(r"unsafe|\*|http", policy)
