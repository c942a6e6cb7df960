"""`billcap config`."""

import json
from functools import partial
from itertools import zip_longest
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from billcap.cli.operate.client import Api
from billcap.cli.operate.options import DryRun, Yes, confirm, group
from billcap.cli.terminal import AsJson, notify, print_json, say, warn

if TYPE_CHECKING:
    from billcap.config.configuration import Configuration
    from billcap.config.decks.reading import DeckReading

config = group("config", "Check, apply and show the configuration.")

ConfigFile = Annotated[Path, typer.Argument(metavar="FILE", help="TOML or JSON.")]


@config.command()
def check(file: ConfigFile) -> None:
    """Check a configuration, and say how each deck was read. This needs no stack."""
    from billcap.config.admission import check_feeds
    from billcap.config.languages.naming import languages_offered
    from billcap.files.sheets import errors_naming
    from billcap.services.notices.sms_fit import language_warnings

    loaded, readings = _load(file)
    with errors_naming(file):
        check_feeds(loaded)
    for what in ("tariffs", "limits", "feeds"):
        say(f"{what}: {', '.join(getattr(loaded, what)) or 'none'}")
    if loaded.languages or "default_language" in loaded.model_fields_set:
        offered = ", ".join(languages_offered(loaded))
        say(f"languages: {offered}; the default is {loaded.default_language}")
    for reading in readings:
        say(f"{reading.file}, for {reading.key}:")
        for label, words in reading.facts():
            say(f"  {label}: {words}")
    say(f"{file} is valid.", "green")
    for warning in [*loaded.warnings, *language_warnings(loaded)]:
        warn(f"warning: {warning}")


@config.command()
def apply(
    file: ConfigFile, dry_run: DryRun = False, yes: Yes = False, as_json: AsJson = False
) -> None:
    """Check a configuration, show what it changes, and apply it as a new version."""
    document, api = _load(file)[0].written(), Api()
    applied = api.send("PUT", "/configuration", document, dry_run=True)
    _tell_changes(applied, as_json)
    for warning in applied.get("warnings", ()):
        warn(f"warning: {warning}")
    if not dry_run and (applied["changes"] or not applied["version"]):
        confirm("Apply this?", yes)
        # A stack that is older than this command gives no `decks`, and takes no `if_version`.
        seen = str(applied["version"]) if "decks" in applied else None
        applied = api.send("PUT", "/configuration", document, if_version=seen)
        if not as_json:
            say(f"Applied as version {applied['version']}.", "green")
            if applied["version"] > 1:
                say("Tariffs and limits apply from each line's next period, and the rest at once.")
    if as_json:
        print_json(applied)


@config.command("show")
def show_config(
    version: Annotated[int | None, typer.Option(metavar="N", help="Default: the newest.")] = None,
    as_json: AsJson = False,
) -> None:
    """Print the stored configuration, as JSON that `apply` takes."""
    stored = Api().get("/configuration", version=version)["configuration"]
    print(json.dumps(stored, indent=None if as_json else 2))


def _load(file: Path) -> "tuple[Configuration, list[DeckReading]]":
    from billcap.config.admission import check_default_language, refuse_if_empty
    from billcap.config.documents import load_with_readings
    from billcap.files.sheets import errors_naming
    from billcap.services.notices.sms_fit import check_sms_fit

    loaded, readings = load_with_readings(file)
    with errors_naming(file):
        refuse_if_empty(loaded)
        check_default_language(loaded)
        check_sms_fit(loaded)
    for warning in (each for reading in readings for each in reading.warnings):
        warn(f"warning: {warning}")
    return loaded, readings


def _tell_changes(applied: dict[str, Any], as_json: bool) -> None:
    show = partial(notify, as_json=as_json)
    decks = applied.get("decks", [])
    rows = tuple(f"{deck['key']}[" for deck in decks)
    changes = [change for change in applied["changes"] if not change["key"].startswith(rows)]
    for change, following in zip_longest(changes, changes[1:], fillvalue=dict[str, Any]()):
        key, before, after = change["key"], change["before"], change["after"]
        if before is None:
            show(f"+ {key} = {_brief(after)}", style="green")
        elif after is None:
            show(f"- {key} = {_brief(before)}", style="red")
        else:
            show(f"~ {key}: {_brief(before)} -> {_brief(after)}", style="yellow")
        if _words(change) not in (None, _words(following)):
            for line in str(_words(change)).splitlines():
                show(f"    {line}")
    for deck in decks:
        show(f"~ {deck['key']}", style="yellow")
        show(f"    {_words(deck)}")
        for example in deck["examples"]:
            show(f"      {example}")
    if applied["changes_not_shown"] and len(changes) == len(applied["changes"]):
        show(f"and {applied['changes_not_shown']:,} more changes")
    for name in applied["kept"]:
        show(f"{name} is left out of the file, and is kept since lines may be on it.", style="dim")
    for name in applied.get("removed_feeds", ()):  # a stack may be older than this command
        show(f"This removes the feed {name}, so its usage will not be metered.", style="bold red")
    if not applied["changes"]:
        show(f"Nothing differs from version {applied['version']}.")


def _words(change: dict[str, Any]) -> str | None:
    return f"{change['about']}. {change['says']}" if "says" in change else None


def _brief(value: object) -> str:
    text = json.dumps(value, ensure_ascii=False)
    return text if len(text) <= 200 else text[:197] + "..."
