"""Options that are given more than once."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import typer
from typer.core import TyperCommand
from typer.main import get_command

from billcap.domain.values.errors import Invalid

WORDS = "billcap.words"  # in a context's `meta`

Word = tuple[str | None, str]
"""An option and its value, or None and an argument."""


class InOrder(TyperCommand):
    """A command to which it matters where an option stands among the arguments."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        ctx.meta[WORDS] = list(_words(self, args))
        return super().parse_args(ctx, args)


class Choice(NamedTuple):
    path: Path
    feed: str | None
    line: str | None


def files_with_options(words: Sequence[Word]) -> list[Choice]:
    """Each `--feed` or `--line` is for the files after it. One that is alone is for them all."""
    words = [word for word in words if word[0] in (None, "--feed", "--line")]
    feeds = {value for option, value in words if option == "--feed"}
    lines = {value for option, value in words if option == "--line"}
    only_feed = next(iter(feeds)) if len(feeds) == 1 else None
    # Among several feeds, a --line between files is its own feed's.
    is_shared = len(feeds) < 2 or "--line" in (words[0][0], words[-1][0])
    only_line = next(iter(lines)) if len(lines) == 1 and is_shared else None

    chosen: list[Choice] = []
    feed = line = None
    unused: dict[str, str] = {}
    for option, value in words:
        if option is None:
            chosen.append(Choice(Path(value), only_feed or feed, only_line or line))
            unused.clear()
        elif (only_feed if option == "--feed" else only_line) is None:
            if option in unused:
                raise _before_no_file(option, unused[option])
            unused[option] = value
            if option == "--line":
                line = value
            else:
                feed, line = value, unused.get("--line")
    if unused:
        raise _before_no_file(*unused.popitem())
    if "" in feeds | lines:
        raise Invalid(f"{'--feed' if '' in feeds else '--line'}: is blank")
    return chosen


def overridden(app: typer.Typer, arguments: Sequence[str]) -> Iterator[str]:
    """A warning for each option that takes one value and was given several."""
    options = [word.partition("=")[0] for word in arguments if word.startswith("-")]
    if len(set(options)) == len(options):
        return
    command: Any = get_command(app)
    while arguments and arguments[0] in getattr(command, "commands", ()):
        command, arguments = command.commands[arguments[0]], arguments[1:]
    words = list(_words(command, arguments))
    for parameter in command.params:
        values = [value for option, value in words if option in parameter.opts]
        if len(set(values)) > 1 and not parameter.multiple:
            yield f"{parameter.opts[0]} takes one value, so only the last, {values[-1]!r}, is used"


def _words(command: Any, arguments: Sequence[str]) -> Iterator[Word]:
    """Flags are left out."""
    with_values = {
        name for each in command.params if not getattr(each, "is_flag", True) for name in each.opts
    }
    rest = iter(arguments)
    for word in rest:
        option, has_value, value = word.partition("=")
        if word == "--":
            yield from ((None, each) for each in rest)
        elif option in with_values:
            yield option, value if has_value else next(rest, "")
        elif word == "-" or not word.startswith("-"):
            yield None, word


def _before_no_file(option: str, value: str) -> Invalid:
    return Invalid(
        f"{option} {value} has no file after it; put each {option} before the files that it is for"
    )
