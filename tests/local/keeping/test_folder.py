import json
import os
import sqlite3
import stat
from contextlib import closing
from pathlib import Path
from unittest.mock import patch

import pytest

from billcap.local.keeping.folder import DATABASE, LABEL, Entry, FolderError, opened
from tests.services.support import at

NOON = at("2026-03-05T12:00")


def put(name, content=b"content"):
    return "things", ((name,), Entry({"name": name}, content))


def names_in(path):
    with opened(path) as folder:
        return [name for (name,), _ in folder.read("things")]


def bytes_in(path):
    return {each.name: each.read_bytes() for each in path.iterdir()}


@pytest.fixture
def path(tmp_path):
    with opened(tmp_path / "new" / "data") as folder:
        folder.write([put("b"), put("a", b"a caller's number")], NOON)
    return folder.path


def test_entries_come_back_in_the_order_that_they_were_first_written(path):
    with opened(path) as folder:
        assert folder.written == NOON
        folder.write([put("\ud800"), put("b", b"changed")], NOON)
    assert names_in(path) == ["b", "a", "\ud800"]


def test_what_is_deleted_is_in_no_file_even_before_a_stop(path):
    with opened(path) as folder:
        assert b"a caller's number" in b"".join(bytes_in(path).values())
        folder.write([("things", (("a",), None))], NOON)
        assert b"a caller's number" not in b"".join(bytes_in(path).values())


def test_only_its_owner_can_look_into_it_even_if_it_was_copied_carelessly(path):
    path.chmod(0o755)
    (path / DATABASE).chmod(0o644)
    with opened(path) as folder:
        folder.write([put("c")], NOON)
        assert stat.S_IMODE(path.stat().st_mode) == 0o700
        assert {stat.S_IMODE(each.stat().st_mode) for each in path.iterdir()} == {0o600}


def test_git_is_told_to_leave_it_out(path):
    assert (path / ".gitignore").read_text() == "*\n"


def test_a_shared_folder_of_another_users_is_refused_and_left_as_it_is(tmp_path):
    tmp_path.chmod(0o777)
    with (
        patch.object(Path, "chmod", side_effect=PermissionError),
        pytest.raises(FolderError, match="cannot be made private; give a folder that you own"),
    ):
        names_in(tmp_path)
    assert not bytes_in(tmp_path)


def test_content_whose_type_is_damaged_fails_its_checksum(path):
    with closing(sqlite3.connect(path / DATABASE)) as database, database:
        database.execute("UPDATE entries SET content = 'text'")
    with pytest.raises(FolderError, match="an entry of things fails its checksum"):
        names_in(path)


def test_a_write_waits_for_the_disk(path):
    with opened(path) as folder:
        assert folder._database.execute("PRAGMA synchronous").fetchone() == (2,)


def test_a_folder_that_is_open_cannot_be_opened_again(path):
    with opened(path), pytest.raises(FolderError, match="data: is in use by another"):
        names_in(path)


def test_a_full_disk_keeps_none_of_a_write_and_nothing_after_it(path):
    with opened(path) as folder:
        folder._database.execute("PRAGMA max_page_count = 20")
        with pytest.raises(FolderError, match="data: its disk is full"):
            folder.write([put("small"), put("large", bytes(10**6))], NOON)
        with pytest.raises(FolderError, match="its disk is full"):
            folder.write([put("later")], NOON)
    assert names_in(path) == ["b", "a"]


@pytest.mark.parametrize("which", ["folder_format", "item_format"])
def test_a_newer_format_is_refused_and_left_as_it_is(path, which):
    label = json.loads((path / LABEL).read_text())
    (path / LABEL).write_text(json.dumps(label | {which: label[which] + 1}))
    before = bytes_in(path)
    with pytest.raises(FolderError, match=f"newer Billcap \\({which} is {label[which] + 1}"):
        names_in(path)
    assert bytes_in(path) == before


@pytest.mark.parametrize("name", ["notes.txt", LABEL])
def test_a_folder_of_other_files_is_refused_and_left_as_it_is(tmp_path, name):
    (tmp_path / name).write_text('{"tariffs": {}}')
    tmp_path.chmod(0o755)
    with pytest.raises(FolderError, match="is not Billcap's data folder"):
        names_in(tmp_path)
    assert (list(bytes_in(tmp_path)), stat.S_IMODE(tmp_path.stat().st_mode)) == ([name], 0o755)


def test_a_file_is_no_folder_and_can_hold_none(path):
    with pytest.raises(FolderError, match="is a file; --data takes a folder"):
        names_in(path / LABEL)
    with pytest.raises(FolderError, match="cannot be written: Not a directory"):
        names_in(path / LABEL / "data")


@pytest.mark.skipif(os.geteuid() == 0, reason="root may write to anything")
def test_a_folder_that_is_read_only_is_refused(path):
    (path / DATABASE).chmod(0o400)
    with pytest.raises(FolderError, match="cannot be written"):
        names_in(path)


def rewritten(change):
    return lambda file: file.write_bytes(change(file.read_bytes()))


@pytest.mark.parametrize(
    ("name", "harm", "how"),
    [
        (DATABASE, Path.unlink, "billcap.sqlite is missing"),
        (DATABASE, rewritten(lambda data: b""), "billcap.sqlite is empty"),
        (DATABASE, rewritten(lambda data: data[:-4096]), "malformed"),
        (DATABASE, rewritten(lambda data: b"x" * len(data)), "not a database"),
        (DATABASE, rewritten(lambda data: data.replace(b"number", b"numbed")), "its checksum"),
        (DATABASE, rewritten(lambda data: data.replace(b'["a"]', b'["z"]', 1)), "integrity"),
        (DATABASE, rewritten(lambda data: data.replace(b"2026-03", b"2026-13")), "the time"),
        (DATABASE, rewritten(lambda data: data.replace(b"TABLE", b"\xd4ABLE")), "cannot be read"),
        (LABEL, Path.unlink, "billcap.json is missing"),
        (LABEL, rewritten(lambda data: data[:9]), "billcap.json cannot be read"),
    ],
)
def test_a_damaged_folder_is_refused_and_never_taken_for_a_new_one(path, name, harm, how):
    harm(path / name)
    for _ in range(2):
        with pytest.raises(FolderError, match=f"data: is damaged: .*{how}"):
            names_in(path)


def test_a_folder_whose_making_was_cut_short_is_made_again(tmp_path):
    with opened(tmp_path):
        (tmp_path / LABEL).rename(tmp_path / f"{LABEL}.new")
    assert names_in(tmp_path) == []
    with closing(sqlite3.connect(tmp_path / DATABASE)) as database:
        assert database.execute("SELECT * FROM written").fetchall() == []
