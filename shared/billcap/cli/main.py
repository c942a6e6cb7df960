"""The entry point: gathers the commands, and turns a mistake into one line and exit 2."""

import os
import sys
from collections.abc import Callable
from importlib.metadata import version
from typing import Annotated, NoReturn

import typer

from billcap.cli.inspect import inspect
from billcap.cli.operate import (
    bounces,
    config,
    keys,
    maintenance,
    moving,
    prices,
    statements,
    usage,
    worklist,
)
from billcap.cli.operate.accounts.commands import accounts
from billcap.cli.operate.bill_runs import bill_runs
from billcap.cli.operate.feeds import feeds
from billcap.cli.operate.lines.commands import act, events, lines, show
from billcap.cli.rehearse import replay, run
from billcap.cli.repeats import InOrder, overridden
from billcap.cli.serve import serve
from billcap.cli.start import demo, init
from billcap.cli.terminal import warn
from billcap.domain.values.errors import BillcapError

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)

_PANELS: dict[str, list[Callable[..., None] | typer.Typer]] = {
    "On this machine, with no AWS account": [demo, init, run, replay, inspect, serve],
    "On a running stack, given BILLCAP_URL and BILLCAP_KEY": [
        *(
            usage.send,
            show,
            act,
            statements.statement,
            prices.quote,
            prices.rerate,
            events,
        ),
        *(
            config.config,
            lines,
            accounts,
            feeds,
            usage.imports,
            usage.rejects,
            bounces.bounces,
            keys.keys,
        ),
        worklist.worklist,
        bill_runs,
    ],
    "On a stack's own resources, with AWS credentials": [
        *(maintenance.audit, maintenance.redrive),
        *(moving.export, moving.import_, moving.finish_restore),
    ],
}
for panel, commands in _PANELS.items():
    for command in commands:
        if isinstance(command, typer.Typer):
            app.add_typer(command, rich_help_panel=panel)
        else:
            name = command.__name__.rstrip("_").replace("_", "-")  # `import` is a keyword
            app.command(name, cls=InOrder if command is run else None, rich_help_panel=panel)(
                command
            )


@app.callback(invoke_without_command=True)
def billcap(
    context: typer.Context,
    show_version: Annotated[bool, typer.Option("--version", help="Print the version.")] = False,
) -> None:
    """Spend-cap enforcement for mobile resellers and SIP providers."""
    if show_version:
        print(version("billcap"))
        raise typer.Exit
    if context.invoked_subcommand is None:
        print(context.get_help())


def main(arguments: list[str] | None = None) -> NoReturn:
    for doubt in overridden(app, sys.argv[1:] if arguments is None else arguments):
        warn(f"warning: {doubt}")
    try:
        status = app(arguments, prog_name="billcap", standalone_mode=False)
        sys.stdout.flush()
    except BillcapError as error:
        _mistake(str(error))
    except typer.TyperException as error:  # an unknown option, say
        _mistake(getattr(error, "format_message", error.__str__)())
    except (typer.Abort, KeyboardInterrupt):
        status = 130
    except BrokenPipeError:  # as under `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        status = 141
    sys.exit(status or 0)


def _mistake(message: str) -> NoReturn:
    warn(message)
    sys.exit(2)
