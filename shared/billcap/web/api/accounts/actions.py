"""Acting on an account, or on the plan of all its lines."""

from typing import Any

from billcap.domain.account.actions import AccountAction
from billcap.domain.line.actions import read_action
from billcap.domain.line.actions.contract import ChangePlan
from billcap.domain.reports.accounts import AccountReport, account_report
from billcap.domain.values.errors import Invalid
from billcap.domain.values.events import Event
from billcap.domain.values.output import Report
from billcap.services.accounts import actions
from billcap.services.accounts.consequences import account_consequence, plan_consequence
from billcap.services.accounts.plans import change_account_plan, preview_account_plan
from billcap.services.accounts.views import view_account
from billcap.web.api.endpoint import Call, endpoint, json_object
from billcap.web.api.lines import Rehearsable


class AccountChanged(Report):
    dry_run: bool
    consequence: str | None  # of a dry run
    events: list[dict[str, Any]]  # that it caused at once; its lines hear through the queue
    is_finished: bool  # False if the work queue is changing the plans of the rest of its lines
    account: AccountReport


def _read_action(body: object) -> AccountAction | ChangePlan:
    action = read_action({"action": "change-plan", **json_object(body)})
    if not isinstance(action, AccountAction | ChangePlan):
        takes = "an account takes set-limit, remove-limit, lift-bar and change-plan"
        raise Invalid(f"{action.action} is for a line; {takes}")
    return action


@endpoint(
    "POST", "/accounts/<account>/actions", "operate", read_body=_read_action, is_idempotent=True
)
def act_on_account(
    call: Call, account: str, query: Rehearsable, body: AccountAction | ChangePlan
) -> AccountChanged:
    """Act on an account's limits, or change the plan of all its lines together.

    With `dry_run`, see the consequence and change nothing.
    """
    backend, key = call.backend, call.idempotency_key
    events: list[Event]
    said = after = None
    is_finished = True
    if not query.dry_run:
        if isinstance(body, ChangePlan):
            events, is_finished = change_account_plan(backend, account, body, call.by, key)
        else:
            events = actions.act_on_account(backend, account, body, call.by, key)
    elif isinstance(body, ChangePlan):
        changes = preview_account_plan(backend, account, body, call.by)
        events = [event for each in changes for event in each.events]
        said = plan_consequence(backend, changes)
    else:
        seen = actions.preview_on_account(backend, account, body, call.by)
        events, said, after = seen.events, account_consequence(backend, body, seen), seen.after
    return AccountChanged(
        dry_run=query.dry_run,
        consequence=said,
        events=[event.published() for event in events],
        is_finished=is_finished,
        account=account_report(after or view_account(backend, account)),
    )
