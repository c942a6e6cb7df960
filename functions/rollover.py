"""The schedule: midnight on the 1st, and every quarter of an hour."""

from typing import Any

from aws_lambda_powertools.utilities.typing import LambdaContext

from billcap.services.backend import deployed
from billcap.services.notices.digest import mail_digest
from billcap.services.telemetry import count, logger, observed
from billcap.services.upkeep.rollover import roll_over
from billcap.services.worklist.reminder import mail_worklist


@observed
def handler(event: dict[str, Any], context: LambdaContext) -> None:
    counts = roll_over(deployed())
    count(counts)
    logger.info("rolled over", extra={"due": counts["Due"]})
    # Last, so that their failure holds up no lift.
    try:
        mail_worklist(deployed())
    finally:
        mail_digest(deployed())
