"""The schedule that fetches carriers' files, and the API's request to test a feed's server."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from billcap.services.backend import deployed
from billcap.services.deadline import Deadline
from billcap.services.fetching.schedule import fetch_due
from billcap.services.fetching.trial import try_fetching
from billcap.services.telemetry import count, observed


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> dict[str, Any] | None:
    deadline = Deadline(context.get_remaining_time_in_millis)
    if "test" in event:
        return try_fetching(deployed(), event["test"], deadline).as_json()
    count(fetch_due(deployed(), deadline))
    return None
