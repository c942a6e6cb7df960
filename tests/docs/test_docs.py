"""The pages on terms, configuration, statements and scenarios say only what is so."""

import re
import shlex
import tomllib
from decimal import Decimal
from pathlib import Path
from typing import get_args

import pytest

from billcap.config.configuration import Configuration
from billcap.config.decks.layout import DeckColumn, DeckFile
from billcap.config.documents import configuration_from
from billcap.config.packaged import packaged_toml
from billcap.domain.line.actions import ACTIONS
from billcap.domain.line.permission import Question
from billcap.domain.reports import balances, statements
from billcap.domain.reports.itemised import Item
from billcap.domain.rulebook import limits, rates, rulebook, tariffs
from billcap.domain.rulebook.decks import Bands, DeckRow
from billcap.domain.rulebook.listings import Line
from billcap.domain.values.numbering.numbers import NumberClass
from billcap.local.rehearsal import step_reports as reports
from billcap.local.rehearsal.replay import replay
from billcap.local.rehearsal.scenario import Expect, Step, scenario_from
from tests.cli.support import succeed

ROOT = Path(__file__).parents[2]

DESCRIBED_IN = {
    "configuration": [
        *(Configuration, rulebook.Network, Line, limits.Limit, rates.Rate),
        *(tariffs.Tariff, tariffs.Allowance, tariffs.DailyFee, tariffs.Share, tariffs.Option),
        *(tariffs.PersistentRoaming, *ACTIONS.values()),
    ],
    "decks": [DeckFile, DeckColumn, DeckRow, Bands],
    "scenarios": [
        *(Step, Expect, Question, reports.StepReport, reports.LineHistory, reports.RejectedRow),
        *(reports.MessageReport, balances.PeriodReport, balances.LimitReport),
        balances.AllowanceReport,
    ],
    "statements": [
        statements.Statement,
        statements.AccountStatement,
        statements.StatementRow,
        Item,
    ],
}
SPREAD_OVER = {"configuration": ["configuration", "tariffs", "limits", "lines"]}


def page(name):
    paths = (next((ROOT / "docs").rglob(f"{each}.md")) for each in SPREAD_OVER.get(name, [name]))
    return "".join(path.read_text(encoding="utf-8") for path in paths)


def blocks(name, language):
    found = re.findall(rf"^```{language}\n(.*?)^```", page(name), re.MULTILINE | re.DOTALL)
    assert found
    return found


def quoted(name):
    return set(re.findall(r"`([^`\n]+)`", page(name)))


def test_every_test_that_the_terms_cite_exists():
    sources = "".join(path.read_text("utf-8") for path in (ROOT / "tests").rglob("test_*.py"))
    there = {*re.findall(r"^def (test_\w+)", sources, re.MULTILINE)}
    there |= {path.name for path in (ROOT / "tests" / "scenarios").iterdir()}
    cited = {word for word in quoted("terms") if re.fullmatch(r"test_\w+|.+\.toml", word)}
    assert len(cited) > 50
    assert cited - there == set()


@pytest.mark.parametrize("name", DESCRIBED_IN)
def test_every_key_is_described(name):
    fields = (each for model in DESCRIBED_IN[name] for each in model.model_fields.items())
    assert {field.alias or key for key, field in fields} - quoted(name) == set()


def test_every_action_class_bar_limit_and_section_is_described():
    names = {*ACTIONS, *get_args(NumberClass), *get_args(limits.Bar), *packaged_toml("limits.toml")}
    assert names - quoted("configuration") == set()
    assert set(get_args(statements.Section)) - quoted("statements") == set()


def test_the_configuration_pages_examples_make_one_working_set_up():
    document = tomllib.loads("".join(blocks("configuration", "toml")), parse_float=Decimal)
    lines = document.pop("lines")
    assert len(configuration_from(document, Path("page")).tariffs) == 4
    usage = [{"line": "020 7946 0150", "kind": "call", "to": "+12025550143", "seconds": 30}]
    steps = [{"at": "2026-03-05T10:00:00Z", "usage": usage, "expect": {"rated": "0.10"}}]
    [taken] = replay(scenario_from(document | {"lines": lines, "steps": steps}, Path("page")))
    assert taken.differences == []


def test_the_table_of_overshoots_gives_what_is_billed():
    table = dict(
        re.findall(r"^\| `([a-z-]+)` \| (\d+\.00) \|", page("configuration"), re.MULTILINE)
    )
    usage = [{"line": n, "kind": "sms", "messages": each} for n in table for each in (8, 5, 3)]
    document = {
        "tariffs": {"t": {"rates": [{"price": 1}]}},
        "limits": {name: {"overshoot": name} for name in table},
        "lines": [{"id": name, "tariff": "t", "limits": {name: 10}} for name in table],
        "steps": [{"at": "2026-03-05T10:00:00Z", "usage": usage}],
    }
    [taken] = replay(scenario_from(document, Path("page")))
    lines = taken.report.as_json()["lines"]
    assert len(table) == 4
    assert {id: line["periods"]["2026-03-01"]["billable"] for id, line in lines.items()} == table


def test_the_scenario_goes_as_it_expects(tmp_path):
    [text] = blocks("scenarios", "toml")
    (tmp_path / "page.toml").write_text(text)
    assert succeed("replay", tmp_path / "page.toml").out.endswith("4 steps, all as expected\n")


@pytest.mark.parametrize("name", ["scenarios", "statements"])
def test_the_commands_write_the_files_and_rows_that_are_shown(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for command in "".join(blocks(name, "sh")).splitlines():
        succeed(*shlex.split(command)[1:])
    written = {path.name: path.read_text("utf-8") for path in Path("bills").iterdir()}
    named = {word for word in quoted("statements") if re.match(r"(line|account)-.*\.", word)}
    assert len(named) == 3
    assert named <= written.keys()
    for shown in "".join(blocks("statements", "csv") + blocks("statements", "text")).splitlines():
        assert shown in "".join(written.values())
