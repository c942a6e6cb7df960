from pathlib import Path

import pytest

from billcap.cli.repeats import files_with_options
from billcap.feeds.formats.asterisk import Asterisk
from tests.cli.support import billcap, mistake, succeed
from tests.feeds.samples import both_legs, master

BILL = "Date,Time,Number,Duration\n15/03/2026,09:00,07700 900123,2m 5s\n"
FEEDS = """
[feeds.pbx]
dial_prefix = 9
[feeds.bill]
line = "07700 900002"
columns = { id = ["Date", "Time"], start = ["Date", "Time"], to = "Number", seconds = "Duration" }
"""


@pytest.fixture(autouse=True)
def _files(_in_an_empty_folder):
    Path("feeds.toml").write_text(FEEDS)
    Path("bill.csv").write_text(BILL)
    Path("pbx.csv").write_text(master(Asterisk, {"dst": "902079460123"}))


@pytest.mark.parametrize(
    ("words", "chosen"),
    [
        ("a b feed=x", "x:None x:None"),
        ("a feed=x b line=T", "x:T x:T"),
        ("feed=x a b feed=y c", "x:None x:None y:None"),
        ("a feed=x b feed=y c", "None:None x:None y:None"),
        ("feed=x line=T a feed=y b", "x:T y:None"),
        ("line=T feed=x a feed=y b", "x:T y:T"),
        ("line=T feed=x a line=U feed=y b", "x:T y:U"),
        ("line=T a line=U b feed=x", "x:T x:U"),
    ],
)
def test_an_option_is_for_the_files_after_it_unless_it_is_alone(words, chosen):
    given = [tuple(f"--{w}".split("=")) if "=" in w else (None, w) for w in words.split()]
    assert [f"{each.feed}:{each.line}" for each in files_with_options(given)] == chosen.split()


def test_run_reads_each_file_under_its_own_feed():
    files = ("--feed", "pbx", "pbx.csv", "--feed=bill", "bill.csv")
    [report] = billcap("run", "--config", "feeds.toml", "--json", *files).reports
    seconds = {id: line["periods"]["2026-03-01"]["seconds"] for id, line in report["lines"].items()}
    assert seconds == {"+447700900001": 61, "+447700900002": 125}


def test_feeds_that_follow_their_files_are_refused():
    said = mistake("run", "pbx.csv", "--feed", "pbx", "bill.csv", "--feed", "bill")
    assert said.startswith("--feed bill has no file after it")


def test_an_option_that_a_repeat_overrides_is_warned_of():
    ran = billcap("inspect", "pbx.csv", "--line", "A", "--line", "B")
    assert (ran.status, ran.err) == (
        0,
        "billcap: warning: --line takes one value, so only the last, 'B', is used\n",
    )


def test_inspect_names_the_feed_that_fits():
    assert mistake("inspect", "--config", "feeds.toml", "bill.csv").endswith("with --feed bill")


@pytest.mark.parametrize(
    ("text", "totals"),
    [
        (BILL, (1, 125, 0, "0.00")),
        (
            "Acme Mobile\nCDR ID;MSISDN;Call date;Service;Dialled;Mins;Volume (KB);Cost (p)\n"
            "1;7700900001;02/06/2026 09:15;VOICE;020 7946 0123;2;;6,25\n"
            "2;7700900001;02/06/2026 09:40;GPRS 4G;;;512;1,5\n",
            (2, 120, 524288, "0.0775"),
        ),
        (
            "id,start,from,to,duration,price\n7,2026-03-05T09:00:00Z,T,02079460123,61,0.10\n",
            (1, 61, 0, "0.10"),
        ),
        ("07700900001,02079460123,15/03/2026,09:00:00,61,0.10\n", (1, 61, 0, "0.10")),
    ],
)
def test_the_mapping_that_inspect_prints_reads_the_file(text, totals):
    Path("acme.csv").write_text(text)
    refused = billcap("inspect", "acme.csv")
    assert (refused.status, refused.err.endswith("--feed acme\n")) == (2, True)
    Path("new.toml").write_text(refused.out)
    [read] = succeed("inspect", "--config=new.toml", "--feed=acme", "acme.csv", "--json").reports
    assert (read["records"], read["seconds"], read["bytes"], read["charge"]) == totals


def test_a_mapping_says_which_columns_it_leaves_out():
    Path("acme.csv").write_text(BILL.replace("Duration", "Duration,Status").replace("5s", "5s,OK"))
    assert '# Not read: "Status"' in billcap("inspect", "acme.csv").out


@pytest.mark.parametrize("command", ["inspect", "run"])
def test_both_legs_of_a_call_are_warned_of(command):
    Path("legs.csv").write_text(both_legs())
    ran = billcap(command, "legs.csv", "--json")
    assert "legs.csv: rows 1 and 2 seem to be both legs of one call" in ran.err
    assert len(ran.reports[0]["warnings"]) == 1
