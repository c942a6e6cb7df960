"""`billcap feeds`: how each feed stands, and the servers that files are fetched from."""

import json
import sys
from pathlib import Path
from typing import Annotated, Any

import typer

from billcap.cli.operate.client import Api, route
from billcap.cli.operate.lines.tables import minute
from billcap.cli.operate.options import Stack, group
from billcap.cli.terminal import AsJson, console, print_json, print_list, say, table
from billcap.domain.values.errors import Invalid
from billcap.domain.values.plurals import counted
from billcap.feeds.remote.choosing import LEFT_ALONE

feeds = group("feeds", "See how feeds stand, and set up the fetching of their files.")

FeedName = Annotated[str, typer.Argument(metavar="NAME", help="A feed that has a fetch table.")]

_VERDICTS = {
    "ready": "to be taken",
    "settling": "to be taken once still",
    "unmarked": "waiting for a marker",
    "too-large": "too large",
    "empty": "empty",
    "taken": "taken already",
    "old": "too old",
}


@feeds.command("list")
def list_feeds(as_json: AsJson = False) -> None:
    """List feeds, with when each was last heard from and how its fetching is going."""
    found = Api().get("/feeds")["items"]
    headings = ["Feed", "State", "Last heard", "Fetched from", "Last fetch", "Waiting>"]
    print_list(found, as_json, headings, _feed_row, "No feed is configured, or has been heard.")
    for feed in () if as_json else found:
        if (fetch := feed.get("fetch")) and fetch["problem"]:
            times = counted(fetch["failures"], "time")
            say(f"{feed['name']} has failed {times} in a row: {fetch['problem']}", "red")


@feeds.command("test")
def try_feed(name: FeedName, as_json: AsJson = False) -> None:
    """Have the stack connect to a feed's server, and list what it would take. Exits 1 if not."""
    found = Api().send("POST", route("feeds", name, "test"))
    print_json(found) if as_json else _print_test(found)
    raise typer.Exit(1 if found["problem"] else 0)


@feeds.command("set-secret")
def set_secret(
    name: FeedName,
    key: Annotated[
        Path | None, typer.Option(metavar="FILE", help="An SSH private key, to log in with.")
    ] = None,
    stack: Stack = None,
) -> None:
    """Store a feed's password or key in Secrets Manager. It is asked for, or read from a pipe."""
    from billcap.cli.operate.direct import connect
    from billcap.services.fetching.reports import secret_of, settings_of

    with connect(stack) as (backend, _):
        settings = settings_of(backend, name)
        if key and settings.protocol != "sftp":
            raise Invalid("--key is for SFTP; FTPS takes a password")
        login = _key_login(key) if key else {"password": _asked(f"Password of {settings.user}")}
        secrets, secret = backend.clients.secrets, secret_of(backend, settings)
        try:
            secrets.create_secret(Name=secret, SecretString=json.dumps(login))
        except secrets.exceptions.ResourceExistsException:
            secrets.put_secret_value(SecretId=secret, SecretString=json.dumps(login))
    say(f"Stored as {secret}. To try it: billcap feeds test {name}", "green")


def _key_login(file: Path) -> dict[str, str]:
    from billcap.feeds.remote.server import Login, Trouble
    from billcap.feeds.remote.sftp import key_of

    def opens(login: dict[str, str]) -> bool:
        try:
            return key_of(Login(**login)) is not None
        except Trouble:
            return False

    try:
        login = {"private_key": file.read_text(encoding="ascii", errors="replace")}
    except OSError as error:
        raise Invalid(f"{file}: {error.strerror}") from None
    if "PRIVATE KEY-----" not in login["private_key"]:
        raise Invalid(f"{file} is not a private key in OpenSSH or PEM form")
    if not opens(login) and not opens(login := login | {"passphrase": _asked("Passphrase")}):
        raise Invalid(f"{file} cannot be opened with that passphrase")
    return login


def _asked(what: str) -> str:
    """Never an argument, which would stay in the shell's history."""
    if sys.stdin.isatty():
        return str(typer.prompt(what, hide_input=True, err=True))
    if not (given := sys.stdin.readline().rstrip("\r\n")):
        raise Invalid(f"{what}: nothing came on standard input, and nothing was stored")
    return given


def _feed_row(feed: dict[str, Any]) -> list[str]:
    fetch = feed.get("fetch") or {}
    states = {"silent": feed["is_silent"], "failing": fetch.get("problem")}
    row = [feed["name"], ", ".join(filter(states.get, states)) or "ok", _when(feed["last_heard"])]
    if not fetch:
        return row
    return [*row, fetch["server"], _when(fetch["last_succeeded"]), f"{fetch['waiting']:,}"]


def _when(moment: str | None) -> str:
    return minute(moment) if moment else "never"


def _print_test(found: dict[str, Any]) -> None:
    say(found["server"], "bold")
    for each in found["offered"]:
        trust = "trusted" if each["is_trusted"] else "not trusted"
        say(f"Offers {each['kind']} {each['fingerprint']} ({trust})")
    if found["offered"] and not any(each["is_trusted"] for each in found["offered"]):
        setting = "certificates" if found["offered"][0]["kind"] == "certificate" else "host_keys"
        say(f"Check a fingerprint with the carrier, and only then put it in {setting}.", "yellow")

    coming = [each for each in found["files"] if each["verdict"] not in LEFT_ALONE]
    if coming:
        console().print(table(["File", "Bytes>", "Modified", "Is"], map(_file_row, coming)))
    counts = [f"{n:,} {_VERDICTS[verdict]}" for verdict, n in found["counts"].items()]
    counts += [f"{found['ignored']:,} ignored by name"] if found["ignored"] else []
    if counts or not found["problem"]:
        say(f"Files: {', '.join(counts) or 'none'}. This test took nothing.")
    if found["problem"]:
        say(f"Failed: {found['problem']}", "red")


def _file_row(file: dict[str, Any]) -> list[str]:
    modified = minute(file["modified"]) if file["modified"] else ""
    return [file["path"], f"{file['size']:,}", modified, _VERDICTS[file["verdict"]]]
