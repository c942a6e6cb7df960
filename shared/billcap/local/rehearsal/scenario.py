"""A scenario file: a configuration, some lines, and steps with what is expected of them."""

from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, datetime
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, NamedTuple, Self

from pydantic import AfterValidator, BeforeValidator, Field, PlainValidator, model_validator

from billcap.config.configuration import Configuration
from billcap.config.documents import load_with_readings, read_document, with_readings
from billcap.config.line_files import load_lines
from billcap.domain.line.actions import ACTIONS, action_named
from billcap.domain.line.grants.asking import GrantRequest
from billcap.domain.line.permission import Question
from billcap.domain.rating.ledger import Outcome
from billcap.domain.rulebook.listings import Account, Line
from billcap.domain.rulebook.schema import Day, Many, Money, Name, Schema, refuse_unknown_keys
from billcap.domain.values.errors import Code, Invalid, shown
from billcap.domain.values.records import FIELDS, read_time
from billcap.feeds.settings import DEFAULT_FEED, Feed
from billcap.files.sheets import errors_naming

MAX_REPEAT = 1_000_000

_ACTION_KEYS = {
    name: [field.alias or key for key, field in action.model_fields.items()]
    for name, action in ACTIONS.items()
}


def _zoned_time(value: object) -> datetime:
    moment = read_time(value, UTC)
    given = datetime.fromisoformat(value.strip().upper()) if isinstance(value, str) else value
    if isinstance(given, datetime) and given.tzinfo is None:
        raise Invalid(f"{given} needs an offset, such as Z")
    return moment


def _record(fields: dict[str, Any]) -> dict[str, Any]:
    """Only the keys are checked. A bad value is for the meter to reject, as in a real feed."""
    refuse_unknown_keys(fields, [*FIELDS, "repeat"])
    repeat = fields.get("repeat", 1)
    if type(repeat) is not int or not 0 <= repeat <= MAX_REPEAT:
        raise Invalid(f"repeat must be a whole number up to {MAX_REPEAT:,}, not {shown(repeat)}")
    return fields


def _grant(fields: dict[str, Any]) -> dict[str, Any]:
    refuse_unknown_keys(fields, list(GrantRequest.model_fields))
    return fields


class Expect(Schema):
    error: Code | None = None
    allowed: bool | None = None
    granted: Any = None  # a whole number, or a quantity
    records: dict[Outcome, int] | None = None
    events: list[str] | None = None
    sms: int | None = None
    email: int | None = None
    line: Name | None = None
    account: Name | None = None  # whose figures are meant, in place of the line's
    period: Day | None = None
    bars: list[str] | None = None
    seconds: int | None = None
    bytes: int | None = None
    rated: Money | None = None
    waived: Money | None = None
    carried_in: Money | None = None
    carried_out: Money | None = None
    billable: Money | None = None
    pool_charge: Money | None = None
    fees: Money | None = None
    credits: Money | None = None
    used: dict[str, Any] = Field(default_factory=dict)
    amount: dict[str, Any] = Field(default_factory=dict)


class Step(Schema):
    at: Annotated[datetime, PlainValidator(_zoned_time)]
    line: Name | None = None
    account: Name | None = None  # that its action is for, in place of a line
    note: str | None = None
    feed: Name = DEFAULT_FEED
    usage: Many[Annotated[dict[str, Any], AfterValidator(_record)]] | None = None
    files: Many[Name] | None = None
    ask: Question | None = None
    release: Name | None = None
    # Their values are judged when the step is taken: a refusal is an answer and not a mistake.
    grant: Annotated[dict[str, Any], AfterValidator(_grant)] | None = None
    action: dict[str, Any] | None = None
    expect: Expect | None = None

    @classmethod
    def gathered(cls, step: object) -> object:
        """With an action's keys, which are written beside `action`, moved under it."""
        if not isinstance(step, Mapping) or "action" not in step:
            return step
        action_named(step["action"])
        keys = _ACTION_KEYS[step["action"]]
        refuse_unknown_keys(step, [*cls.model_fields, *keys])
        own = {key: value for key, value in step.items() if key not in keys}
        return own | {"action": {key: step[key] for key in keys if key in step}}

    @model_validator(mode="after")
    def _does_one_thing(self) -> Self:
        things = self.usage, self.files, self.ask, self.grant, self.release, self.action
        if sum(each is not None for each in things) > 1:
            raise Invalid("a step does at most one of usage, files, ask, grant, release and action")
        if self.account and self.line and self.action:
            raise Invalid("an action is for an account or a line, and not both")
        return self


class _Plot(Schema):
    title: str | None = None
    refused: Name | None = None  # the set-up should be refused, with this in the message
    config: Name | None = None
    lines: list[Line] = Field(default_factory=list)
    accounts: list[Account] = Field(default_factory=list)
    steps: list[Annotated[Step, BeforeValidator(Step.gathered)]] = Field(default_factory=list)


class Scenario(NamedTuple):
    path: Path
    title: str | None
    refused: str | None
    configuration: Configuration
    lines: list[Line]
    steps: list[Step]
    accounts: Sequence[Account] = ()
    remarks: Sequence[str] = ()  # on how its decks and its list of lines were read

    @property
    def is_a_test(self) -> bool:
        return any(step.expect is not None for step in self.steps)

    def usage_file(self, name: str) -> bytes:
        path = self.path.parent / name
        with errors_naming(path):
            return path.read_bytes()


def load_scenario(path: Path) -> Scenario:
    return scenario_from(read_document(path), path)


def scenario_from(document: dict[str, Any], path: Path) -> Scenario:
    """The files that it names are found beside `path`."""
    with errors_naming(path):
        refuse_unknown_keys(document, [*Configuration.model_fields, *_Plot.model_fields])
        settings = {key: value for key, value in document.items() if key not in _Plot.model_fields}
        own = {key: value for key, value in document.items() if key not in settings}
        list_file = None
        if isinstance(own.get("lines"), str):
            list_file, own["lines"] = _beside(path, "lines", own["lines"]), []
        plot = _Plot.read(own)
        if plot.config and settings:
            raise Invalid(f"config names a file, so {next(iter(settings))} belongs in that file")
        named = load_with_readings(_beside(path, "config", plot.config)) if plot.config else None

    configuration, readings = named or with_readings(settings, path)
    remarks = [f"warning: {each}" for reading in readings for each in reading.warnings]
    configuration = with_feeds(configuration, [step.feed for step in plot.steps])
    for number, step in enumerate(plot.steps, 1):
        with errors_naming(f"{path}: steps[{number}].feed"):
            configuration.feed(step.feed)
    with errors_naming(path):
        if list_file:  # last, since it is read under the configuration
            lines, notes, accounts = load_lines(list_file, configuration)
            remarks += [f"{list_file}: {note}" for note in notes]
            plot = _Plot.read(own | {"lines": lines, "accounts": [*plot.accounts, *accounts]})
        _check_steps(plot, path)
    return Scenario(
        path,
        plot.title,
        plot.refused,
        configuration,
        plot.lines,
        plot.steps,
        plot.accounts,
        remarks,
    )


def with_feeds(configuration: Configuration, names: Iterable[str]) -> Configuration:
    """A configuration that declares no feeds has none to misspell, so any name will do."""
    feeds = configuration.feeds or {name: Feed() for name in names if name != DEFAULT_FEED}
    return configuration.model_copy(update={"feeds": feeds})


def _check_steps(plot: _Plot, path: Path) -> None:
    if not plot.steps:
        raise Invalid("has no steps: write each under [[steps]], with its time in `at`")
    for number, (earlier, step) in enumerate(pairwise(plot.steps), 2):
        if step.at < earlier.at:
            raise Invalid(f"steps[{number}].at is earlier than the step before it")
    for number, step in enumerate(plot.steps, 1):
        if (step.ask or step.grant or step.release or step.action) and not (
            step.line or step.account or plot.lines
        ):
            raise Invalid(f"steps[{number}] needs a line, and the scenario has no lines")
        for name in step.files or ():
            _beside(path, f"steps[{number}].files", name)


def _beside(path: Path, key: str, name: str) -> Path:
    found = path.parent / name
    if not found.is_file():
        raise Invalid(f"{key}: there is no file {shown(name)} beside the scenario")
    return found
