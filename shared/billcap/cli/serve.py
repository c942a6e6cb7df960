"""`billcap serve`: the whole stack on this machine, for as long as the command runs."""

import signal
import time
from datetime import UTC, datetime, timedelta
from typing import TYPE_CHECKING, Annotated

import typer

from billcap.cli.terminal import progress_bar, say

if TYPE_CHECKING:
    from billcap.local.emulator.stack import LocalStack


def serve(
    port: Annotated[
        int, typer.Option(min=0, max=65535, metavar="N", help="0 takes a free one.")
    ] = 8420,
    demo: Annotated[bool, typer.Option("--demo", help="Fill it with a sample reseller.")] = False,
) -> None:
    """Run the API, the console and the queues on loopback. Its data lives in memory."""
    import time_machine

    from billcap.local.emulator.server import Server
    from billcap.local.emulator.stack import local_stack
    from billcap.local.sample.reseller import HISTORY, populate
    from billcap.services.admin.keys import NewKey, create_key

    began, started = datetime.now(UTC), time.monotonic()
    with (
        Server(port) as server,
        local_stack(began - HISTORY if demo else began, strict=False) as stack,
    ):
        if demo:
            with progress_bar() as progress:
                progress("Playing the sample reseller's last weeks", 0, None)
                populate(stack, began)
        stack.fetches = True
        stack.outside.reads_bar_queue = False  # the user's network may want to
        key = create_key(stack.backend, NewKey(name="admin", scope="admin"), "billcap serve").key
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        with (
            time_machine.travel(began + timedelta(seconds=time.monotonic() - started), tick=True),
            server.running(stack, _Echo(stack)),
        ):
            _print_addresses(stack, server.url, key)
            try:
                while True:
                    time.sleep(3600)
            except KeyboardInterrupt:
                say("Stopped, and its data is gone.", "dim")


def _print_addresses(stack: "LocalStack", url: str, key: str) -> None:
    settings = stack.backend.settings
    usage_queue, bar_queue = (
        f"{url}/{queue.split('/', 3)[3]}" for queue in (settings.usage_queue, settings.bar_queue)
    )
    # Spelled out each time: for SQS, version 1 of the AWS CLI ignores AWS_ENDPOINT_URL.
    aws = f"aws --endpoint-url {url} --region {settings.region}"
    say("Billcap is running. Its data lives in memory, and is gone when you stop it.", "bold")
    for line in (
        "",
        f"  Console    {url}",
        f"  API        {url}/v1  (described at {url}/v1/openapi.json)",
        f"  Admin key  {key}",
        "",
        "For the billcap command:",
        f"  export BILLCAP_URL={url} BILLCAP_KEY={key}",
        "",
        "For the AWS CLI:",
        "  export AWS_ACCESS_KEY_ID=local AWS_SECRET_ACCESS_KEY=local",
        f"  {aws} s3 cp usage.csv s3://{settings.inbox}/default/",
        f"  {aws} sqs send-message --queue-url {usage_queue} --message-body file://records.json",
        f"  {aws} sqs receive-message --queue-url {bar_queue}",
        "",
    ):
        say(line)
    say("No SMS or email is sent. What would have gone out appears below. Ctrl+C stops.", "dim")


class _Echo:
    """Prints what has left the stack, or gone wrong in it, since it was last called."""

    def __init__(self, stack: "LocalStack") -> None:
        self._messages, self._faults = stack.outside.messages, stack.cloudwatch.faults
        self._messages.clear()

    def __call__(self) -> None:
        while self._messages:
            message = self._messages.pop(0)
            say(f"{message.at:%H:%M:%S} UTC  {message.channel} to {message.to}", "bold")
            for line in filter(None, [message.subject, *message.text.splitlines()]):
                say(f"  {line}")
        while self._faults:
            fault = self._faults.pop(0)
            say(f"Fault: {fault.what}: {fault.error!r}", "red")
