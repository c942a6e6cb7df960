import pytest

from billcap.domain.values.errors import Invalid
from billcap.domain.values.numbering.plans import GB
from tests.cli.support import billcap
from tests.config.test_everyday_lists import one, read


@pytest.mark.parametrize(
    ("heading", "live", "ceased"),
    [
        ("Status", "Suspended", "Ceased"),
        ("Line Status", "", "Ported out"),
        ("Active", "Yes", "No"),
        ("Disconnected", "N", "Y"),
        ("Status,Cease Date", "Live,N/A", "Disconnected,2026-01-31"),
    ],
)
def test_a_line_that_has_ceased_is_not_enrolled(heading, live, ceased):
    listed = read(f"id,tariff,{heading}\na,basic,{live}\nb,withdrawn,{ceased}\n")
    assert [line.id for line in listed.lines] == ["a"]
    [note] = listed.notes
    assert note == "Rows passed over, as their lines have ceased (a list ceases none): 3 ('b')."


def test_a_cease_date_alone_refuses_the_list_unless_it_is_ignored():
    content = "id,tariff,Disconnection Date\na,basic,\nb,basic,2026-01-31\n"
    with pytest.raises(Invalid, match=r"row 3, column 3 .* says that this line ceases"):
        read(content)
    assert len(read(content, ignore=["Disconnection Date"]).lines) == 2


@pytest.mark.parametrize(("heading", "cell"), [("End Date", "2027-01-31"), ("Status", "Pending")])
def test_a_line_that_may_have_ceased_is_enrolled_with_a_note(heading, cell):
    listed = read(f"id,tariff,{heading}\na,basic,{cell}\n")
    assert len(listed.lines) == 1
    assert listed.notes[0].startswith(f"Row 2 has '{cell}' under '{heading}'.")


@pytest.mark.parametrize(
    "content",
    [
        "id,tariff,Cap,CCY\na,basic,50,EUR",
        "id,tariff,Cap,Billing Currency\na,basic,50,USD",
        "id,tariff,Cap\na,basic,50\n\nCaps are in euros",
        "All amounts in US dollars\nid,tariff,Cap\na,basic,50",
        "id,tariff,Cap\na,basic,50 euros",
    ],
)
def test_another_currency_is_refused_wherever_the_list_names_it(content):
    with pytest.raises(Invalid, match="GBP"):
        read(content + "\n")


@pytest.mark.parametrize("cell", ["25 pounds", "£25 pm"])
def test_an_amount_may_be_in_words(cell):
    assert one("Max Spend", cell) == {"limits": {"spend-cap": "25.00"}}


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("DDI From,DDI To", "020 7946 0100,020 7946 0199"),
        ("DDI", "020 7946 01xx"),
        ("DDI", "020 7946 0100 ~ 0199"),
    ],
)
def test_a_block_of_numbers_is_a_range_however_it_is_written(heading, cells):
    [line] = read(f"id,tariff,{heading}\na,basic,{cells}\n").lines
    assert list(line.normalised(GB).aliases) == one("aliases", "020 7946 0100-0199")["aliases"]


def test_an_id_that_only_numbers_the_rows_gives_way_to_the_mobile_number():
    [line] = read("ID,Mobile Number,Tariff Plan\n1,07700 900001,basic\n").lines
    assert line.id == "07700 900001"


def test_run_and_replay_say_what_was_doubtful_in_a_deck_and_a_list(tmp_path):
    tariff = '[[tariffs.basic.rates]]\ndeck = "deck.csv"\n'
    files = {
        "deck.csv": "Mexico is billed 60/60\nPrefix,Rate\n44,0.01\n",
        "lines.csv": "id,tariff,Status\na,basic,Live\nb,basic,Ceased\n",
        "usage.csv": "id,line,kind,start,seconds,to\n1,a,call,2026-03-05T10:00Z,60,02079460123\n",
        "billcap.toml": tariff,
        "story.toml": f'lines = "lines.csv"\n{tariff}[[steps]]\nat = "2026-03-05T10:00:00Z"\n',
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    options = ("--config", tmp_path / "billcap.toml", "--lines", tmp_path / "lines.csv")
    for words in (("run", *options, tmp_path / "usage.csv"), ("replay", tmp_path / "story.toml")):
        ran = billcap(*words)
        said = " ".join(ran.err.split())
        assert ran.status == 0
        assert "'Mexico is billed 60/60' was not applied" in said
        assert "their lines have ceased" in said
