"""`billcap serve`: the whole stack on this machine, for as long as the command runs."""

import signal
import time
from contextlib import ExitStack
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import TYPE_CHECKING, Annotated
from urllib.parse import urlsplit

import typer

from billcap.cli.operate.client import is_loopback
from billcap.cli.terminal import progress_bar, say, warn
from billcap.domain.values.errors import Invalid

if TYPE_CHECKING:
    from billcap.local.emulator.stack import LocalStack

_CLOCK_SLACK = timedelta(minutes=5)


def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 takes a free one.")
    ] = 8420,
    demo: Annotated[
        bool, typer.Option("--demo", help="Fill it with a sample reseller, if it is new.")
    ] = False,
    data: Annotated[
        str | None,
        typer.Option(metavar="FOLDER", help="Keep its data here, and go on from what is here."),
    ] = None,
    webhook: Annotated[
        str | None,
        typer.Option(
            metavar="URL",
            help="Post bar commands and events here too, signed. A folder keeps it until 'off'.",
        ),
    ] = None,
    new_key: Annotated[
        bool, typer.Option("--new-key", help="Print another admin key for a folder's stack.")
    ] = False,
) -> None:
    """Run the API, the console and the queues on loopback. Without --data, nothing is kept."""
    import time_machine

    from billcap.local.emulator.server import Server
    from billcap.local.emulator.stack import local_stack
    from billcap.local.keeping.folder import opened
    from billcap.local.keeping.stack import KeptStack
    from billcap.local.keeping.webhook import kept_address
    from billcap.local.sample.reseller import HISTORY

    if data == "":  # as from a variable that is not set
        raise Invalid("--data is empty; give it a folder")
    if webhook is not None:
        webhook = "" if webhook == "off" else _checked_address(webhook)
    began, started = datetime.now(UTC), time.monotonic()
    with ExitStack() as held:
        folder = held.enter_context(opened(Path(data).expanduser())) if data else None
        written = folder.written if folder else None
        if written:
            _warn_on_reopening(written, began, demo)
        is_sample = demo and not written
        if webhook is None and folder:
            webhook = kept_address(folder)
        parameters = {"WebhookUrl": webhook or ""}
        server = held.enter_context(Server(port))
        stack = held.enter_context(
            local_stack(began - HISTORY if is_sample else began, parameters, strict=False)
        )
        with progress_bar() as progress:
            progress(
                "Playing the sample reseller's last weeks" if is_sample else "Opening", 0, None
            )
            kept = KeptStack(stack, folder) if folder else None
            if is_sample:
                _play_sample(stack, began)
        held.enter_context(
            time_machine.travel(began + timedelta(seconds=time.monotonic() - started), tick=True)
        )
        stack.fetches = True
        stack.outside.reads_bar_queue = False  # the user's network may want to
        key = _admin_key(stack) if new_key or not written else None
        if written:
            stack.catch_up()
        if kept:
            kept.keep()  # only now, so that a folder has the whole sample and a key, or nothing
            stack.keep = kept.keep

        _print_addresses(stack, server.url, key, data)
        with server.running(stack, _Echo(stack)):
            try:
                for stop in (signal.SIGINT, signal.SIGTERM):
                    held.callback(signal.signal, stop, signal.signal(stop, _interrupt))
                say(
                    "No SMS or email is sent. What would have gone out appears below. "
                    "Ctrl+C stops.",
                    "dim",
                )
                server.wait()
            except KeyboardInterrupt:
                pass
    say(f"Stopped. Its data is in {data}." if data else "Stopped, and its data is gone.", "dim")


def _interrupt(*_: object) -> None:
    """The first lets the work in hand finish. A second is a kill, which loses nothing either."""
    for stop in (signal.SIGINT, signal.SIGTERM):
        signal.signal(stop, signal.SIG_DFL)
    raise KeyboardInterrupt


def _checked_address(url: str) -> str:
    """The address is never quoted, since it may hold a token."""
    try:
        parts = urlsplit(url)
        is_whole = parts.hostname and parts.port != 0 and url.isprintable() and " " not in url
    except ValueError:
        is_whole = False
    if not is_whole or parts.scheme not in ("http", "https"):
        raise Invalid("--webhook takes an address such as https://hooks.example.com, or off")
    if parts.scheme == "http" and not is_loopback(url):
        raise Invalid("--webhook must start with https://, unless it is on 127.0.0.1 or localhost")
    return url


def _warn_on_reopening(written: datetime, moment: datetime, demo: bool) -> None:
    if demo:
        warn("warning: --demo fills only a new folder, so this one is opened as it is")
    if written > moment + _CLOCK_SLACK:
        warn(
            f"warning: the folder was last written at {written:%Y-%m-%d %H:%M} UTC, and this "
            f"machine's clock says {moment:%Y-%m-%d %H:%M}; if that is wrong, stop and set it"
        )


def _play_sample(stack: "LocalStack", until: datetime) -> None:
    from unittest.mock import patch

    from billcap.local.sample.reseller import populate

    with patch.object(stack.backend.webhook, "post"):  # its past is no news to a real receiver
        populate(stack, until)


def _admin_key(stack: "LocalStack") -> str:
    from billcap.services.admin.keys import NewKey, create_key, list_keys

    taken = {key.name for key in list_keys(stack.backend)}
    names = ["admin", *(f"admin-{n}" for n in range(2, len(taken) + 2))]
    name = next(name for name in names if name not in taken)
    return create_key(stack.backend, NewKey(name=name, scope="admin"), "billcap serve").key


def _print_addresses(stack: "LocalStack", url: str, key: str | None, data: str | None) -> None:
    settings = stack.backend.settings
    usage_queue, bar_queue = (
        f"{url}/{queue.split('/', 3)[3]}" for queue in (settings.usage_queue, settings.bar_queue)
    )
    # Spelled out each time: for SQS, version 1 of the AWS CLI ignores AWS_ENDPOINT_URL.
    aws = f"aws --endpoint-url {url} --region {settings.region}"
    where = f"is kept in {data}" if data else "lives in memory, and is gone when you stop it"
    say(f"Billcap is running. Its data {where}.", "bold")
    for line in (
        "",
        f"  Console    {url}",
        f"  API        {url}/v1  (described at {url}/v1/openapi.json)",
        f"  Admin key  {key or 'as before; if it is lost, start again with --new-key'}",
        *(
            [" " * 13 + "Save it: it goes on working, and is not shown again."]
            if key and data
            else []
        ),
        *_about_webhook(stack),
        "",
        "For the billcap command:" if key else "For the billcap command, with your BILLCAP_KEY:",
        f"  export BILLCAP_URL={url}" + (f" BILLCAP_KEY={key}" if key else ""),
        "",
        "For the AWS CLI:",
        "  export AWS_ACCESS_KEY_ID=local AWS_SECRET_ACCESS_KEY=local",
        f"  {aws} s3 cp usage.csv s3://{settings.inbox}/default/",
        f"  {aws} sqs send-message --queue-url {usage_queue} --message-body file://records.json",
        f"  {aws} sqs receive-message --queue-url {bar_queue}",
        "",
    ):
        say(line)


def _about_webhook(stack: "LocalStack") -> list[str]:
    secrets, settings = stack.backend.clients.secrets, stack.backend.settings
    if not (url := settings.webhook_url):
        return []
    secret = secrets.get_secret_value(SecretId=settings.webhook_secret)["SecretString"]
    signing = f"whsec_{secret.removeprefix('whsec_')}"
    return [f"  Webhook    to {urlsplit(url).hostname}, signed with {signing}"]


class _Echo:
    """Prints what has left the stack, or gone wrong in it, since it was last called."""

    def __init__(self, stack: "LocalStack") -> None:
        self._messages, self._faults = stack.outside.messages, stack.cloudwatch.faults
        self._events = stack.outside.events
        self._messages.clear()

    def __call__(self) -> None:
        self._events.clear()  # which nobody reads here
        while self._messages:
            message = self._messages.pop(0)
            say(f"{message.at:%H:%M:%S} UTC  {message.channel} to {message.to}", "bold")
            for line in filter(None, [message.subject, *message.text.splitlines()]):
                say(f"  {line}")
        while self._faults:
            fault = self._faults.pop(0)
            say(f"Fault: {fault.what}: {fault.error!r}", "red")
