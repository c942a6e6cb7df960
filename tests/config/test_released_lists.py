"""Lists that release 0.1.0 took. Each expected value is the one that it gave."""

import json

import pytest

from billcap.domain.values.numbering.plans import GB
from tests.config.test_everyday_lists import read
from tests.feeds.samples import as_csv


def taken(key, cell):
    row = {"id": "a", "tariff": "basic", key: cell}
    (line,), notes, _ = read(as_csv([list(row), list(row.values())]))
    return line.normalised(GB).written()[key], notes


@pytest.mark.parametrize(
    ("key", "cell", "value", "warning"),
    [
        ("aliases", "020 7946 0100/1/2", ["020 7946 0100/1/2"], "is taken whole"),
        ("aliases", "020 7946 0100 (10)", ["+44207946010010"], "is taken whole"),
        ("aliases", "123456789 Ltd", ["123456789 ltd"], "is taken whole"),
        ("aliases", "123456789*101", ["123456789*101"], "is taken whole"),
        ("aliases", "100-201", ["100-201"], "for a range, write 100..201"),
        ("sms", "020 7946 0100 (10)", ["+44207946010010"], "is taken whole"),
        ("id", "020 7946 0100-0199", "020 7946 0100-0199", "belongs in aliases"),
        ("account", "NA", "NA", "the name of its account"),
    ],
)
def test_a_doubtful_name_under_its_own_key_is_taken_with_a_warning(key, cell, value, warning):
    found, (note,) = taken(key, cell)
    assert found == value
    assert warning in note


@pytest.mark.parametrize(
    ("cell", "alias"),
    [
        *[(name, name) for name in ("pbx1--2", "a1thru2", "1234567x", "1 to 2", "1~2")],
        ("123456789-001", "+123456789001"),
        ("2079460123-001", "+2079460123001"),
        ("1000000001-02", "+100000000102"),
    ],
)
def test_a_name_is_not_respelled_as_a_range(cell, alias):
    assert taken("aliases", cell) == ([alias], [])


def test_a_list_in_json_is_warned_of_too_and_many_doubts_are_counted():
    listed = [{"id": f"t{n}", "tariff": "basic", "aliases": [f"100-2{n:02}"]} for n in range(12)]
    lines, notes, _ = read(json.dumps(listed))
    assert lines[1].normalised(GB).aliases == ("100-201",)
    assert notes[1] == "Line 't1': '100-201' is taken as one name; for a range, write 100..201."
    assert notes[10:] == ["Other names that are in doubt: 2."]
