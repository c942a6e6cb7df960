"""Every command that the manual shows is one that `billcap` has, with the options shown."""

import re

import pytest
from typer.main import get_command

from billcap.cli.main import app
from billcap.domain.line.actions import ACTIONS
from tests.docs.support import PAGES, name_of

SHOWN = re.compile(r"(?:^|^\$ |`)billcap ([a-z][^`#|\n]*)", re.MULTILINE)
BILLCAP = get_command(app)


def unknown_in(shown):
    command, words = BILLCAP, re.sub('"[^"]*"', "QUOTED", shown).split()
    while words and hasattr(command, "commands"):
        if words[0] not in command.commands:
            return words[:1]
        command = command.commands[words.pop(0)]
    if command.name == "act" and words[1:] and words[1] not in {*ACTIONS, "ACTION"}:
        return words[1:2]
    options = {option for parameter in command.params for option in parameter.opts}
    return [each for each in re.findall(r"--[a-z-]+", shown) if each not in options]


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_every_command_option_and_action_exists(page):
    assert [each for each in SHOWN.findall(page.read_text("utf-8")) if unknown_in(each)] == []


@pytest.mark.parametrize("shown", ["lines load x", "send x --fed a", "act 1 raise-limit"])
def test_a_command_that_is_not_there_would_be_noticed(shown):
    [found] = SHOWN.findall(f"Run `billcap {shown}` now.")
    assert unknown_in(found)
