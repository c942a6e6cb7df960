import re

import pytest

from billcap.services.admin.keys import authenticate, live_key
from tests.web.console.support import Staff

KEYS = "/setup/keys"


@pytest.fixture
def admin(stack):
    signed_in = Staff(stack)
    signed_in.sign_in("admin", "ada")
    return signed_in


def make(admin, name, scope):
    return admin.submit(admin.get(KEYS), KEYS, name=name, scope=scope)


def test_a_key_is_shown_once_and_works_until_it_is_revoked(stack, admin):
    made = make(admin, "kit", "feed:default")
    secret = re.search(r"billcap_kit_[0-9a-f]{64}", made.text)[0]
    assert made.headers["Cache-Control"] == "no-store"
    assert authenticate(stack.backend, secret).scope == "feed:default"

    again = make(admin, "kit", "read")
    assert (again.status, secret in again.text) == (409, False)
    assert "is not up to 40 lower-case" in make(admin, "Kit Smith", "read").text

    question = admin.get(again.link("/kit/revocation"))
    assert "The key kit is revoked." in admin.submit(question, "/revocation").text
    assert authenticate(stack.backend, secret) is None


def test_an_admin_cannot_revoke_the_last_admin_key_or_their_own_unawares(stack, admin):
    path = f"{KEYS}/ada/revocation"
    token = {"token": admin.get(KEYS).form(KEYS)["fields"]["token"]}
    assert admin.post(path, token | {"own": "true"}).status == 409
    make(admin, "kit", "admin")
    assert admin.post(path, token).status == 400
    assert live_key(stack.backend, "ada")

    assert admin.submit(admin.get(path), path, own="true").path == "/sign-in"
    assert live_key(stack.backend, "ada") is None


def test_only_an_admin_sees_or_makes_keys(staff):
    token = {"token": staff.get("/lines").form("/sign-out")["fields"]["token"]}
    assert staff.get(KEYS).status == 403
    assert staff.post(KEYS, token | {"name": "kit", "scope": "admin"}).status == 403
    assert staff.post(f"{KEYS}/sam/revocation", token).status == 403
