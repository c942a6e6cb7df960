import gzip
import json
import random
import time
import tracemalloc

import pytest

from billcap.domain.values.errors import Invalid
from billcap.feeds.reader import UsageFile
from billcap.feeds.settings import Feed
from billcap.files.bounds import MAX_FILE_BYTES, MAX_ROW_CHARS, MB
from tests.feeds.mess import zipped
from tests.feeds.samples import OWN, RECORD, UK, as_csv, reasons, rows, usage_file

CSV = as_csv(OWN).encode()
ONE = json.dumps(RECORD)
LONG = json.dumps(RECORD | {"note": "x" * MAX_ROW_CHARS})

REFUSED = {
    "empty": (b"", "is empty"),
    "random bytes": (random.Random(1).randbytes(5000), "is binary"),
    "zeros after text": (CSV + bytes(4096), "is binary"),
    "PDF": (b"%PDF-1.7\n", "is a PDF"),
    "workbook": (
        zipped(**{"[Content_Types].xml": b"", "xl/workbook.xml": b""}),
        "damaged workbook",
    ),
    "zip of two": (zipped(a=CSV, b=CSV), "is a zip of 2 files"),
    "zip of none": (zipped(), "is a zip of 0 files"),
    "packed twice": (gzip.compress(gzip.compress(CSV)), "is packed twice"),
    "cut gzip": (gzip.compress(CSV)[:-9], "truncated or damaged gzip"),
    "cut zip": (zipped(a=CSV)[:-30], "truncated or damaged zip"),
    "cut UTF-16": (CSV.decode().encode("utf-16")[:-1], "truncated or damaged utf-16"),
    "cut CSV": (CSV[:-25], "row 5: the file ends in the middle of this row"),
    "cut UK Standard": (as_csv(UK)[:-12], "row 6: the file ends in the middle of this row"),
    "cut JSON Lines": (f"{ONE}\n{ONE[:-4]}", "row 2: the file ends in the middle of this row"),
    "cut JSON record": (f"[{ONE}, {ONE[:20]}", "after row 1, so it is truncated"),
    "cut JSON list": (f"[{ONE}, {ONE}", "after row 2, so it is truncated"),
    "cut JSON object": (f'{{"records": [{ONE}]', "after row 1, so it is truncated"),
    "long CSV row": (CSV + b"x" * (MAX_ROW_CHARS + 1), "row 6: is longer than the limit"),
    "long JSON line": (f"{ONE}\n{LONG}\n", "row 2: is longer than the limit"),
    "long JSON record": (f"[{ONE}, {LONG}]", "row 2: is longer than the limit"),
    "deep JSON": ("[" * 50_000, "row 1: is nested deeper than the limit of 32"),
}


def peak_bytes(work) -> int:
    tracemalloc.start()
    try:
        work()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("case", REFUSED)
def test_a_file_that_cannot_be_read_is_refused_in_one_line(case):
    content, problem = REFUSED[case]
    with pytest.raises(Invalid, match=rf"^usage\.csv: .*{problem}.*\Z"):
        rows(content)


def test_a_file_over_the_size_limit_is_refused_unread(tmp_path):
    path = tmp_path / "huge.csv"
    with path.open("wb") as sparse:
        sparse.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(Invalid, match="larger than the limit of 500 MB"):
        UsageFile(lambda: path.open("rb"), path.name, Feed())


@pytest.mark.parametrize(
    ("limit", "content", "problem"),
    [
        ("unpacking.MAX_UNPACKED_BYTES", gzip.compress(CSV), "unpacks to more than the limit"),
        ("text.MAX_ROWS", CSV, "more than the limit of 10,000,000 rows"),
        ("json_values.MAX_ROWS", f"[{ONE},{ONE},{ONE}]", "more than the limit of 10,000,000 rows"),
    ],
    ids=["unpacked", "lines", "records"],
)
def test_the_limits_on_length_hold(monkeypatch, limit, content, problem):
    monkeypatch.setattr(f"billcap.files.{limit}", 2)
    with pytest.raises(Invalid, match=problem):
        rows(content)


def test_a_json_line_that_is_too_deep_is_rejected_alone():
    deep = f'{ONE[:-1]}, "x": {"[" * 32}{"]" * 32}}}'
    assert reasons(f"{ONE}\n{deep}\n") == {2: "is nested deeper than the limit of 32"}


@pytest.mark.parametrize(
    ("make", "problem"),
    [
        (lambda: gzip.compress(b"\n" * 20 * MB), "500 times its size"),
        (lambda: zipped(bomb=b"a" * 20 * MB), "500 times its size"),
        (lambda: b"a" * 20 * MB, "longer than the limit"),
        (lambda: b'[{"id": "' + b"a" * 20 * MB, "longer than the limit"),
    ],
    ids=["gzip", "zip", "one line", "one JSON string"],
)
def test_a_bomb_is_refused_in_bounded_memory(make, problem):
    content = make()

    def read():
        with pytest.raises(Invalid, match=problem):
            rows(content)

    assert peak_bytes(read) < 5 * MB


@pytest.mark.parametrize("shape", ["csv", "jsonl", "json"])
def test_a_file_is_read_in_far_less_memory_than_its_size(shape):
    record = RECORD | {"note": "x" * 10_000}
    content = {
        "csv": as_csv([list(record), *[list(record.values())] * 2000]),
        "jsonl": (json.dumps(record) + "\n") * 2000,
        "json": json.dumps([record] * 2000),
    }[shape].encode()

    def read():
        assert sum(1 for _ in usage_file(content).rows()) == 2000

    assert peak_bytes(read) < len(content) / 2


def test_a_long_run_of_spaces_in_a_cell_takes_no_time():
    began = time.process_time()
    assert len(rows(CSV + b"a" + b" " * 60_000 + b"b\n")) == len(rows(CSV)) + 1
    assert time.process_time() - began < 2
