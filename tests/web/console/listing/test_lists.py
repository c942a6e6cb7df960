from datetime import timedelta

import pytest

from billcap.aws.items import Item
from billcap.services.backend import now
from billcap.services.lines import list_uploads
from tests.services.support import ANN, BOB, Operator, line

IMPORT = "/lines/-/import"
LIST = f"id,tariff,email\n{ANN},basic,ann@example.com\n{BOB},basic,b@example.com\ntrunk,basic,\n"


@pytest.fixture
def ops(stack, monkeypatch):
    monkeypatch.setattr(list_uploads, "_PER_PART", 1)
    return Operator(stack, lines=[line(BOB)])


def checked(staff, text=LIST):
    page = staff.upload("lines.csv", text.encode(), to=IMPORT)
    staff.stack.settle()
    return staff.get(page.path)


def lines(ops):
    return list(ops.backend.directory.every("lines"))


def test_a_list_is_previewed_and_applied_once_and_its_contacts_are_not_kept(staff, ops):
    preview = checked(staff)
    assert "This would add 2 lines, change 1, and leave 0 unchanged." in preview.text
    assert ("Changes its email." in preview.text, lines(ops)) == (True, [BOB])

    assert "0 of 3 lines applied so far" in staff.submit(preview, IMPORT).text
    assert "lines.csv is still being applied" in staff.get("/lines").text
    ops.stack.settle()
    assert "2 lines added, and 1 changed" in staff.submit(preview, IMPORT).text
    assert lines(ops) == [ANN, BOB, "trunk"]
    assert not [item for item in Item.scan() if item.sk.startswith("lines#")]


def test_a_list_whose_job_is_lost_is_finished_by_the_schedule(staff, ops, monkeypatch):
    preview = checked(staff)
    monkeypatch.setattr(list_uploads, "enqueue", lambda *_: None)
    staff.submit(preview, IMPORT)
    ops.stack.advance_to(now() + timedelta(minutes=31))
    assert lines(ops) == [ANN, BOB, "trunk"]


def test_a_part_that_is_refused_after_the_check_is_reported_and_stops_no_other(staff, ops):
    preview = checked(staff, f"id,tariff,aliases\n{ANN},basic,pbx\ntrunk,basic,\n")
    ops.list(line(BOB, aliases="pbx"))
    staff.submit(preview, IMPORT)
    ops.stack.settle()
    page = staff.get(preview.path)
    assert "Up to 1 line of 2 could not be applied" in page.text
    assert "alias pbx clashes" in page.text
    assert "lines.csv was not all applied" in staff.get("/lines").text
    assert lines(ops) == [BOB, "trunk"]


def test_a_list_that_is_faulty_or_out_of_date_cannot_be_applied(staff, ops):
    twice = staff.upload("a.csv", f"{LIST}07700 900001,basic,\n".encode(), to=IMPORT)
    assert (twice.status, "twice" in twice.text) == (400, True)

    faulty = checked(staff, f"id,tariff,start\n{ANN},basic,\n{BOB},basic,2026-01-01\n")
    token = {"token": faulty.form("/sign-out")["fields"]["token"]}
    assert "cannot be applied, and nothing has been changed" in faulty.text
    assert staff.post(faulty.path, token).status == 409

    stale = checked(staff)
    ops.stack.set_clock(now() + timedelta(hours=25))
    staff.sign_in(name="kit")
    token = {"token": staff.get(stale.path).form("/sign-out")["fields"]["token"]}
    assert (staff.post(stale.path, token).status, lines(ops)) == (409, [BOB])
