from datetime import timedelta

from billcap.services.backend import now
from tests.services.upkeep.test_export import exported
from tests.web.api.support import LINE


def test_a_language_is_set_shown_exported_and_erased(api):
    path = f"/lines/{LINE}"
    assert api.ok("PATCH", path, {"language": "Suomi", "account": "acme"})["language"] == "fi"
    assert api.ok("PATCH", "/accounts/acme", {"language": "sv_fi"})["language"] == "sv-FI"
    assert "no texts in 'de'" in api.request("PATCH", path, {"language": "de"}).json["detail"]

    files = exported(api.stack.backend)
    languages = [files[name][0]["language"] for name in ("lines", "states", "accounts")]
    assert languages == ["fi", "fi", "sv-FI"]
    assert api.ok("PATCH", "/accounts/acme", {"language": None})["language"] is None

    api.act("end-line")
    api.stack.advance_to(now() + timedelta(days=31))
    api.ok("POST", f"{path}/erasure")
    assert api.stack.backend.lines.head(LINE).state.line.language is None
