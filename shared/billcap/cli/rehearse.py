"""`billcap run` and `billcap replay`: usage through a local stack that is thrown away after."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from billcap.cli.operate.options import limit_amounts
from billcap.cli.repeats import WORDS, Choice, files_with_options
from billcap.cli.terminal import AsJson, print_json, progress_bar, say, warn
from billcap.domain.values.errors import Invalid, shown
from billcap.domain.values.plurals import counted

if TYPE_CHECKING:
    from billcap.config.configuration import Configuration
    from billcap.domain.rulebook.listings import Line
    from billcap.local.emulator.stack import LocalStack
    from billcap.local.rehearsal.replay import Taken
    from billcap.local.rehearsal.run import FeedFile
    from billcap.local.rehearsal.scenario import Scenario
    from billcap.services.backend import Progress

EXAMPLE_TARIFF = "example"

Statements = Annotated[
    Path | None,
    typer.Option(
        help="Write statements and itemised usage here, as JSON and CSV.", metavar="FOLDER"
    ),
]


def run(
    context: typer.Context,
    usage: Annotated[
        list[Path], typer.Argument(help="Usage files, in any format that Billcap reads.")
    ],
    config: Annotated[
        Path | None, typer.Option(help="Tariffs, limits and feeds.", metavar="FILE")
    ] = None,
    lines: Annotated[
        Path | None, typer.Option(help="The list of lines, and any accounts.", metavar="FILE")
    ] = None,
    tariff: Annotated[
        str | None,
        typer.Option(help="Add lines that are not listed, on this tariff.", metavar="NAME"),
    ] = None,
    limit: Annotated[
        list[str] | None,
        typer.Option(
            help="A limit for the lines that are added; may be repeated.", metavar="NAME=AMOUNT"
        ),
    ] = None,
    feed: Annotated[
        list[str] | None,
        typer.Option(
            help="The feed that the files are from. If repeated, each is for the files after it.",
            metavar="NAME",
        ),
    ] = None,
    line: Annotated[
        list[str] | None,
        typer.Option(help="Give all rows to this line. May be repeated likewise.", metavar="ID"),
    ] = None,
    statements: Statements = None,
    as_json: AsJson = False,
) -> None:
    """Rate usage files, and show the balances, bars and alerts that follow."""
    # Imported here and below, so that `billcap --help` does not wait for moto.
    from billcap.cli.run_tables import print_run
    from billcap.config.line_files import load_lines
    from billcap.local.rehearsal.run import Run, run_files

    chosen = files_with_options(context.meta[WORDS])
    is_example = lines is None and tariff is None
    configuration, own_tariffs = _configuration(config, feed or [], is_example)
    for doubt in configuration.warnings:
        warn(f"warning: {doubt}")
    files = [_feed_file(configuration, choice) for choice in chosen]
    pattern = _pattern(configuration, EXAMPLE_TARIFF if is_example else tariff, limit or [])
    listed, notes, accounts = load_lines(lines, configuration) if lines else ([], [], [])
    for note in notes:
        warn(f"{lines}: {note}")
    blame = " and ".join(([str(lines)] if lines else []) + (["--tariff"] if pattern else []))
    plan = Run(configuration, listed, pattern, blame, accounts)

    warning = _example_warning(config, own_tariffs) if is_example else None

    _prepare(statements)
    if warning and config:
        warn(warning)  # before the wait, and where it is seen if the output is redirected
    with progress_bar() as progress, run_files(plan, files, progress) as (stack, report):
        written = _write_statements(stack, statements, progress)
    doubts = [f"{each.path}: {doubt}" for each in files for doubt in each.open().warnings()]
    for doubt in doubts:
        warn(f"warning: {doubt}")
    if as_json:
        cautions = {"warning": warning, "warnings": doubts}
        print_json(report.as_json() | {key: said for key, said in cautions.items() if said})
        return
    print_run(report, adds_lines=pattern is not None)
    if written:
        say()
        say(written)
    if warning:  # last, or a long report would push it off the screen
        say()
        say(warning, "bold red" if config else "yellow")


def replay(
    file: Annotated[Path, typer.Argument(help="A scenario, as TOML or JSON.")],
    statements: Statements = None,
    as_json: AsJson = False,
) -> None:
    """Play a scenario, and check what its steps expect. Exits 1 on a difference."""
    from billcap.local.emulator.stack import local_stack
    from billcap.local.rehearsal.scenario import load_scenario

    scenario = load_scenario(file)
    for remark in scenario.remarks:
        warn(remark)
    for doubt in scenario.configuration.warnings:
        warn(f"warning: {doubt}")
    _prepare(statements)
    with local_stack(scenario.steps[0].at) as stack:
        _, differing = tell(stack, scenario, as_json, numbered=True)
        with progress_bar() as progress:
            written = _write_statements(stack, statements, progress)
    if scenario.refused:
        warn(f"{file}: the set-up was accepted, expected a refusal with {shown(scenario.refused)}")
        raise typer.Exit(1)
    if not as_json:
        say()
        if written:
            say(written)
        steps = counted(len(scenario.steps), "step")
        if differing:
            say(f"{steps}, {differing:,} not as expected", "bold red")
        else:
            say(
                f"{steps}, {'all as expected' if scenario.is_a_test else 'nothing to check'}",
                "bold green",
            )
    raise typer.Exit(1 if differing else 0)


def tell(
    stack: "LocalStack", scenario: "Scenario", as_json: bool, numbered: bool
) -> tuple["Taken", int]:
    """Print each step once it is taken. Returns the last, and how many were not as expected."""
    from billcap.cli.story import Story
    from billcap.local.rehearsal.replay import play

    story, steps, differing = Story(scenario.title, numbered), play(stack, scenario), 0
    for number in range(1, len(scenario.steps) + 1):
        with progress_bar() as progress:
            progress("Playing", number - 1, len(scenario.steps))
            taken = next(steps)
        differing += bool(taken.differences)
        if as_json:
            print_json(taken.report.as_json())
            for difference in taken.differences:
                warn(f"{scenario.path}: step {number}: {difference}")
        else:
            story.print_step(number, taken)
    return taken, differing


def _feed_file(configuration: "Configuration", choice: Choice) -> "FeedFile":
    from billcap.feeds.settings import DEFAULT_FEED, Feed
    from billcap.local.rehearsal.run import FeedFile

    name = (choice.feed or DEFAULT_FEED).strip()
    settings = configuration.feed(name)
    if choice.line is not None:
        settings = Feed.read(settings.written() | {"line": choice.line}, "--line")
    return FeedFile(choice.path, name, settings)


def _example_warning(config: Path | None, own_tariffs: list[str]) -> str:
    if config is None:
        return "Priced on the example tariff. For your own, give --config and --tariff."
    if not own_tariffs:
        return (
            f"Priced on the example tariff that is built in, since {config} has none. "
            "For your own prices, add one there and give --tariff or --lines."
        )
    whose = (
        f"of {config}" if EXAMPLE_TARIFF in own_tariffs else f"that is built in, NOT on {config}"
    )
    choices = ", or ".join(f"--tariff {shlex.quote(name)}" for name in own_tariffs[:5])
    return (
        f"Priced on the example tariff {whose}. "
        f"To choose, give --tariff or --lines: add {choices}, or --lines FILE."
    )


def _configuration(
    path: Path | None, feeds: list[str], needs_example: bool
) -> tuple["Configuration", list[str]]:
    """With the names of the tariffs that the file itself holds."""
    from billcap.config.documents import load_configuration, load_with_readings
    from billcap.config.packaged import DATA
    from billcap.domain.values.records import read_text
    from billcap.files.sheets import errors_naming
    from billcap.local.rehearsal.scenario import with_feeds

    starter = DATA / "examples" / "starter" / "billcap.toml"
    configuration, readings = load_with_readings(path or starter)
    for doubt in (each for reading in readings for each in reading.warnings):
        warn(f"warning: {doubt}")
    own_tariffs = list(configuration.tariffs)
    if needs_example:
        tariffs = load_configuration(starter).tariffs | configuration.tariffs
        configuration = configuration.model_copy(update={"tariffs": tariffs})
    with errors_naming("--feed"):
        configuration = with_feeds(configuration, map(read_text, feeds))
        for feed in feeds:
            configuration.feed(feed.strip())
    return configuration, own_tariffs


def _pattern(
    configuration: "Configuration", tariff: str | None, limits: list[str]
) -> "Line | None":
    """What each line that is added will be like."""
    from billcap.domain.line.actions.limits import checked_amount
    from billcap.domain.rulebook.listings import Line
    from billcap.files.sheets import errors_naming

    if tariff is None:
        if limits:
            raise Invalid("--limit is for lines that --tariff adds; listed lines have their own")
        return None
    with errors_naming("--tariff"):
        configuration.tariff(tariff)
    with errors_naming("--limit"):
        pattern = Line.read({"id": "any", "tariff": tariff, "limits": limit_amounts(limits)})
        for name, amount in pattern.limits.items():
            checked_amount(name, configuration.limit(name), amount)
    return pattern


def _prepare(folder: Path | None) -> None:
    from billcap.local.rehearsal.statement_files import prepare_folder

    if folder:
        prepare_folder(folder)


def _write_statements(stack: "LocalStack", folder: Path | None, progress: "Progress") -> str | None:
    """Returns what to tell a person."""
    from billcap.local.rehearsal.statement_files import write_statements
    from billcap.local.rehearsal.step_reports import every_line

    if folder is None:
        return None
    written = write_statements(stack.backend, every_line(stack), folder, progress)
    for reason in written.left_out:
        warn(f"no account statement: {reason}")
    return f"Wrote {counted(written.statements, 'statement')}, with itemised usage, to {folder}"
