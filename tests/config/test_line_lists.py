import json
from contextlib import suppress

import pytest
from hypothesis import given

from billcap.domain.rulebook.listings import Line
from billcap.domain.values.errors import Invalid
from billcap.domain.values.numbering.plans import GB
from tests.config.line_lists import load_lines, read_lines
from tests.feeds.damage import damaged, seeded
from tests.feeds.mess import messy_tables
from tests.feeds.samples import as_csv

TABLE = [
    ["id", "tariff", "account", "start", "rental", "limits", "limits.worldwide-cap", "sms"],
    ["07700900001", "basic", "Café Ltd", "2026-03-05", "12.50", "spend-cap=10", "true", ""],
    ["TRUNK-1", "sip", "", "2026-03-15", "1200.00", "", "", "+447700900002"],
]
LINES = [
    {
        "id": "07700900001",
        "tariff": "basic",
        "account": "Café Ltd",
        "start": "2026-03-05",
        "rental": "12.50",
        "limits": {"spend-cap": 10, "worldwide-cap": True},
    },
    {
        "id": "TRUNK-1",
        "tariff": "sip",
        "start": "2026-03-15",
        "rental": 1200,
        "sms": "+447700900002",
    },
]
MESSY = messy_tables(TABLE)
TOML = b'[[lines]]\nid = "a"\ntariff = "t"\nrental = 0.1\n'


def one(column: str, cell: str) -> dict:
    [line] = read_lines(as_csv([["id", "tariff", column], ["a", "t", cell]]).encode(), "lines.csv")
    return line.written()


@pytest.mark.parametrize("mess", MESSY)
def test_a_messy_list_means_what_the_clean_one_does(mess):
    found = [line.normalised(GB) for line in read_lines(MESSY[mess], "lines.csv")]
    assert found == [Line.read(line).normalised(GB) for line in LINES]


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(LINES),
        json.dumps({"lines": LINES}, indent=2),
        "\n".join(map(json.dumps, LINES)),
        as_csv(TABLE),
    ],
    ids=["array", "object", "lines", "csv"],
)
def test_the_format_is_told_from_the_content(content):
    assert read_lines(content.encode(), "upload") == [Line.read(line) for line in LINES]


@pytest.mark.parametrize("content", [TOML, b'lines = [{ id = "a", tariff = "t", rental = 0.1 }]'])
def test_toml_lists_lines_in_either_way(tmp_path, content):
    (path := tmp_path / "lines.txt").write_bytes(content)
    assert load_lines(path) == [Line.read({"id": "a", "tariff": "t", "rental": "0.1"})]


@pytest.mark.parametrize(
    "numbers",
    [
        ["07700 900001", "07700 900002"],
        ["020 7946 0123", "020 7946 0124"],
        ["+44 (0)20 7946 0123", "+44 7700 900 001", "07700900002"],
        ["0044 20 7946 0123", "0044 20 7946 0124"],
        ["7700900001", "7700900002"],
    ],
)
@pytest.mark.parametrize("separator", [" ", ";", ", ", " | "])
def test_phone_numbers_keep_their_own_spaces(numbers, separator):
    assert one("sms", separator.join(numbers))["sms"] == numbers


@pytest.mark.parametrize(
    ("column", "cell", "value"),
    [
        ("options", "eu-roaming  data-2;voicemail", ["eu-roaming", "data-2", "voicemail"]),
        ("email", "a@example.com, b@example.com", ["a@example.com", "b@example.com"]),
        ("without_bars", "Roaming", ["roaming"]),
        (
            "aliases",
            "Main trunk; 020 7946 0100 .. 020 7946 0199 02079460200",
            ["Main trunk", "020 7946 0100..020 7946 0199", "02079460200"],
        ),
        ("limits", "spend-cap=10 worldwide-cap", {"spend-cap": "10.00", "worldwide-cap": True}),
        (
            "limits",
            "a = £10,50; b: 1,5 KB,c=2,d",
            {"a": "10.50", "b": "1536B", "c": "2.00", "d": True},
        ),
        ("start", "46086", "2026-03-05"),
        ("start", "5 March 2026 00:00", "2026-03-05"),
        ("channels", "30.0", 30),
    ],
)
def test_each_column_is_read_as_people_write_it(column, cell, value):
    assert one(column, cell)[column] == value


@pytest.mark.parametrize(
    ("cell", "limits"),
    [("Yes", {"cap": True}), ("1", {"cap": "1.00"}), ("2GB", {"cap": "2147483648B"}), ("no", None)],
)
def test_a_limit_may_have_a_column_of_its_own(cell, limits):
    assert one("limits.cap", cell).get("limits") == limits


def test_a_line_may_be_called_total():
    assert [line.id for line in read_lines(b"id,tariff\nTotal,t\nTotal,1\n", "l")] == ["Total"]


@pytest.mark.parametrize(
    ("content", "problem"),
    [
        (
            "id,tariff,acount\na,t,x",
            "row 1, column 3 (acount): unknown column 'acount'; the nearest is 'account'",
        ),
        ("id,account\na,x", "row 1: there is no column 'tariff'"),
        ("id,tariff\na,", "row 2, column 2 (tariff): is missing"),
        ("id,tariff\n4.47701E+11,t", "row 2, column 1 (id): '4.47701E+11' is a number that"),
        ("id,tariff,start\na,t,05/03/2026", "month first; write dates as YYYY-MM-DD"),
        ("id,tariff,cycle_day\na,t,32", "row 2, column 3 (cycle_day): should be less than"),
        ("id,tariff,email\na,t,nobody", "row 2, column 3 (email): 'nobody' is not an email"),
        ("id,tariff,limits\na,t,cap 10", "row 2, column 3 (limits): 'cap 10' is not a list"),
        ("id,tariff,limits\na,t,cap=1 cap=2", "'cap' is given twice"),
        ("id,tariff,limits,limits.cap\na,t,cap=1,2", "gives this limit too"),
        ('id,tariff\na,"t', "row 2: a quotation mark is never closed"),
        ('{"id": "a", "tariff": "t"}\n{"id": "b"}', "row 2: tariff: is missing"),
        ('{"id": "a", "tariff": "t"}\n{"id": "b",}', "row 2: is not JSON"),
        ('[[lines]]\nid = "a"\ntarif = "t"', "lines[1]: unknown key 'tarif'"),
        ("", "is empty"),
    ],
)
def test_a_fault_names_the_file_row_and_column(content, problem):
    with pytest.raises(Invalid, match=r"^lines\.csv: ") as refusal:
        read_lines(content.encode() + b"\n", "lines.csv")
    assert problem in str(refusal.value)


@seeded
@given(damaged([as_csv(TABLE).encode(), json.dumps(LINES).encode(), TOML]))
def test_a_damaged_list_is_refused_or_gives_lines_that_can_be_stored(content):
    lines = []
    with suppress(Invalid):
        lines = read_lines(content, "lines")
    assert [Line.read(line.written()) for line in lines] == lines
