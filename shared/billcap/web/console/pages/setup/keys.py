"""List, make and revoke keys."""

from aws_lambda_powertools.event_handler import Response

from billcap.domain.values.errors import BillcapError, Invalid, Refused, shown
from billcap.feeds.settings import DEFAULT_FEED
from billcap.services.admin.keys import KeyReport, NewKey, create_key, list_keys, revoke_key
from billcap.services.backend import now
from billcap.web.console.links import url
from billcap.web.console.rendering import redirect
from billcap.web.console.routes import Visit, route
from billcap.web.http import STATUS


@route("GET", "/setup/keys", "admin")
def show_keys(visit: Visit, refusal: BillcapError | None = None) -> Response[str]:
    about, _, fault = str(refusal or "").partition(": ")
    return visit.show(
        "keys/keys.html",
        STATUS[refusal.code] if refusal else 200,
        keys=sorted(list_keys(visit.backend), key=lambda key: key.revoked is not None),
        scopes=_scopes(visit),
        faults={about: fault} if about in ("name", "scope") else {"name": str(refusal or "")},
    )


@route("POST", "/setup/keys", "admin")
def make_key(visit: Visit) -> Response[str]:
    """The secret is in this answer alone: a redirect would need it to be kept somewhere."""
    fields = visit.form.fields
    try:
        wanted = NewKey.read({key: fields.get(key, "").strip() for key in ("name", "scope")})
        if wanted.scope not in _scopes(visit):
            raise Invalid("scope: choose one from the list")
        issued = create_key(visit.backend, wanted, visit.by)
    except Refused:
        taken = "that name has been used; a secret is shown only once, so if you missed it, "
        return show_keys(visit, Refused("conflict", taken + "revoke that key and make another"))
    except Invalid as refusal:
        return show_keys(visit, refusal)
    return visit.show("keys/new_key.html", 201, key=issued, may=_scopes(visit)[issued.scope])


@route("GET", "/setup/keys/<name>/revocation", "admin")
def ask_to_revoke(visit: Visit, name: str, status: int = 200) -> Response[str]:
    keys = list_keys(visit.backend)
    key = next((each for each in keys if each.name == name), None)
    if key is None:
        raise Refused("not-found", f"there is no key {shown(name)}")
    if key.revoked:
        return redirect(url("setup", "keys", revoked=name))
    return visit.show("keys/revoke.html", status, key=key, others=_other_admins(keys, name))


@route("POST", "/setup/keys/<name>/revocation", "admin")
def revoke(visit: Visit, name: str) -> Response[str]:
    if name == visit.by:
        if not _other_admins(list_keys(visit.backend), name):
            return ask_to_revoke(visit, name, STATUS["conflict"])
        if not visit.form.fields.get("own"):
            return ask_to_revoke(visit, name, STATUS["invalid"])
    revoke_key(visit.backend, name, visit.by)
    return redirect(url("sign-in") if name == visit.by else url("setup", "keys", revoked=name))


def _other_admins(keys: list[KeyReport], name: str) -> list[str]:
    return [k.name for k in keys if k.scope == "admin" and not k.revoked and k.name != name]


def _scopes(visit: Visit) -> dict[str, str]:
    scopes = {
        "read": "See everything, and change nothing",
        "operate": "Look after customers, usage and bill runs",
        "admin": "Everything, with prices and keys",
        "network": "Ask whether calls may go ahead",
    }
    for feed in dict.fromkeys([*visit.backend.configs.newest(now(), True).feeds, DEFAULT_FEED]):
        scopes[f"feed:{feed}"] = f"Send usage to the feed {feed}"
        scopes[f"switch:{feed}"] = f"Ask about calls, and send usage to {feed}"
    return scopes
