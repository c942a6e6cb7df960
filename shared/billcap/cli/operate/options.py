"""What the commands share: common arguments, and asking before a change."""

import sys
from typing import Annotated

import typer

from billcap.domain.values.errors import Invalid, shown

LineName = Annotated[
    str, typer.Argument(metavar="LINE", help="Its id, in any spelling, or an alias.")
]
Yes = Annotated[bool, typer.Option("--yes", "-y", help="Do it without asking.")]
DryRun = Annotated[
    bool, typer.Option("--dry-run", help="Show what would happen, and change nothing.")
]
Most = Annotated[int, typer.Option("--most", min=1, metavar="N", help="List no more than this.")]
Settings = Annotated[
    list[str] | None,
    typer.Argument(metavar="[KEY=VALUE]...", help="Such as name=credit-limit amount=25 reason=..."),
]
Stack = Annotated[
    str | None,
    typer.Option(metavar="NAME", help="A deployed stack, reached with your AWS credentials."),
]


def group(name: str, purpose: str) -> typer.Typer:
    """Commands under one word, which alone shows their help."""
    commands = typer.Typer(name=name, help=purpose)

    @commands.callback(invoke_without_command=True)
    def show_help(context: typer.Context) -> None:
        if context.invoked_subcommand is None:
            print(context.get_help())

    return commands


def confirm(question: str, yes: bool) -> None:
    """A script cannot be asked, so it must say --yes."""
    if yes:
        return
    if not sys.stdin.isatty():
        raise Invalid("nothing was changed; add --yes to go ahead")
    if not typer.confirm(question, err=True):
        raise typer.Exit(1)


def read_setting(text: str) -> tuple[str, object]:
    """One of an action's keys."""
    key, has_value, value = text.partition("=")
    if not has_value:
        raise Invalid(f"{shown(text)} is not KEY=VALUE, such as name=credit-limit")
    if key in ("options", "without_bars"):
        return key, [each for each in value.split(",") if each]
    if key in ("amount", "rental", "rated"):
        return key, True if value == "true" else value.lstrip("£€$")
    return key, value


def limit_amounts(limits: list[str]) -> dict[str, str | bool]:
    """From each `--limit`."""
    amounts: dict[str, str | bool] = {}
    for text in limits:
        name, has_amount, amount = (part.strip() for part in text.partition("="))
        if not name or (has_amount and not amount):
            raise Invalid(f"{shown(text)} is not NAME=AMOUNT, such as credit-limit=25")
        if name in amounts:
            raise Invalid(f"{shown(name)} is given twice")
        amounts[name] = True if amount.lower() in ("", "true") else amount
    return amounts
