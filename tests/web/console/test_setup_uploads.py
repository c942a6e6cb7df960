import io
from datetime import timedelta

import pytest
from openpyxl import Workbook

from billcap.services.backend import now
from tests.config.test_uploads import zipped
from tests.services.support import Operator
from tests.web.console.support import BOUNDARY, Staff

TOML = b"""
[tariffs.a]
rates = [{ kinds = ["call"], deck = "decks/world.csv" }, { kinds = ["sms"], price = 0.2 }]
[tariffs.b]
rates = [{ kinds = ["call"], deck = "decks/world.csv" }]
[feeds.acme]
"""
DECK = b"prefix,price\n+33,0.02\n+49,0.03\n"
FILES = {"billcap.toml": TOML, "world.csv": DECK}
UPLOAD = "/setup/configuration"


@pytest.fixture
def admin(stack):
    signed_in = Staff(stack)
    signed_in.sign_in("admin", "ana")
    return signed_in


def upload(staff, files, path=UPLOAD, **answers):
    form = next(each for each in staff.get(path).forms if "enctype" in each)
    parts = [(f'"{name}"', text.encode()) for name, text in (form["fields"] | answers).items()]
    parts += [(f'"files"; filename="{name}"', content) for name, content in files.items()]
    opening = f"--{BOUNDARY}\r\nContent-Disposition: form-data; name="
    body = b"".join(f"{opening}{name}\r\n\r\n".encode() + part + b"\r\n" for name, part in parts)
    headers = {"content-type": f"multipart/form-data; boundary={BOUNDARY}"}
    return staff.follow(staff.send("POST", path, headers, body + f"--{BOUNDARY}--\r\n".encode()))


def apply(staff, preview):
    return staff.submit(preview, "/setup/proposals/")


def versions(stack):
    return [each.by for each in stack.backend.configs.versions()]


def test_an_upload_is_shown_and_then_applied_once_however_often_it_is_confirmed(stack, admin):
    preview = upload(admin, {"prices.zip": zipped(FILES | {"notes.txt": b"x"})})
    assert "New, with 2 rates." in preview.text
    assert "world.csv was read" in preview.text
    assert "notes.txt is not used" in preview.text
    assert versions(stack) == []
    for _ in range(2):
        assert "Applied as version 1." in apply(admin, preview).text
    assert versions(stack) == ["ana"]


@pytest.mark.slow
def test_what_is_downloaded_uploads_as_no_change(admin):
    apply(admin, upload(admin, FILES))
    file = admin.get(admin.get(UPLOAD).link("download"))
    assert "Nothing differs from version 1." in upload(admin, {"v1.json": file.body}).text


@pytest.mark.slow
def test_a_preview_is_refused_once_another_version_has_been_applied_or_a_day_has_gone(stack, admin):
    apply(admin, upload(admin, FILES))
    preview = upload(admin, FILES | {"billcap.toml": TOML.replace(b"acme", b"other")})
    assert "This removes the feed acme" in preview.text
    Operator(stack)
    refused = apply(admin, preview)
    assert (refused.status, len(versions(stack))) == (409, 2)
    assert "now version 2, which ops@example.com applied" in refused.text

    stack.set_clock(now() + timedelta(hours=25))
    admin.sign_in("admin", "ana-again")
    assert "upload it again" in admin.get(preview.path).text


@pytest.mark.parametrize(("everywhere", "decks"), [("", 1), ("on", 2)])
@pytest.mark.slow
def test_one_deck_is_replaced_and_nothing_else_is(stack, admin, everywhere, decks):
    apply(admin, upload(admin, FILES))
    dearer = {"april.csv": b"prefix,price\n+33,0.04\n+49,0.03\n+34,0.01\n"}
    preview = upload(admin, dearer, "/setup/tariffs/a/decks/1", everywhere=everywhere)
    assert preview.text.count("1 dearer and 1 new, with 1 other unchanged") == decks
    assert "+33: was £0.02 a minute; now £0.04 a minute." in preview.text
    assert "Re-rate a" in apply(admin, preview).text
    stored = stack.backend.configs.configuration(2)
    assert (len(stored.tariffs["a"].rates), list(stored.feeds)) == (2, ["acme"])


@pytest.mark.slow
def test_a_workbook_replaces_a_deck_as_staff_say_that_it_is_to_be_read(admin):
    apply(admin, upload(admin, FILES))
    book, stream = Workbook(), io.BytesIO()
    for row in (["Dest", "Ours"], ["+33", 4], ["+49", 3]):
        book.active.append(row)
    book.save(stream)
    files, path = {"april.xlsx": stream.getvalue()}, "/setup/tariffs/a/decks/1"
    assert upload(admin, files, path).status == 400
    preview = upload(admin, files, path, prefix="1", price="Ours", unit="pence")
    assert "+33: was £0.02 a minute; now £0.04 a minute." in preview.text


@pytest.mark.slow
def test_a_mistake_names_its_file_and_place_and_stores_nothing(stack, admin, tmp_path):
    (tmp_path / "private.csv").write_bytes(DECK)
    on_the_server = TOML.replace(b"decks/world.csv", str(tmp_path / "private.csv").encode())
    mistakes = {
        "private.csv: was not uploaded": {"billcap.toml": on_the_server},
        "world.csv: row 3": FILES | {"world.csv": DECK.replace(b"0.03", b"-1")},
        "billcap.toml: not TOML": {"billcap.toml": b"[tariffs"},
        "configuration is empty": {"billcap.toml": b"# nothing"},
        "Choose the files": {},
    }
    for problem, files in mistakes.items():
        refused = upload(admin, files)
        assert (refused.status, problem in refused.text) == (400, True), refused.text
    assert versions(stack) == []


def test_only_an_admin_is_offered_an_upload_or_shown_one(admin, staff):
    preview = upload(admin, FILES)
    assert not any("enctype" in form for form in staff.get(UPLOAD).forms)
    assert staff.get(preview.path).status == 403


def test_a_decks_warning_names_its_file_once(admin):
    preview = upload(admin, FILES | {"world.csv": DECK + b"4471-5,0.1\n"})
    assert preview.text.count("world.csv: ") == 1
    assert "world.csv: row 4: " in preview.text
