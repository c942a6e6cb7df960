"""Actions on an account's limits, and on the plan of all its lines."""

from collections.abc import Callable

from aws_lambda_powertools.event_handler import Response

from billcap.domain.account.actions import AccountAction, read_account_action
from billcap.domain.line.actions.contract import ChangePlan
from billcap.domain.values.errors import Refused, shown
from billcap.domain.values.events import Event
from billcap.services.accounts.actions import AccountPreview, act_on_account, preview_on_account
from billcap.services.accounts.consequences import account_consequence, plan_consequence
from billcap.services.accounts.plans import PlanChange, change_account_plan, preview_account_plan
from billcap.services.accounts.views import view_account
from billcap.web.console.parts.account_forms import TITLES, action_keys, fields_of
from billcap.web.console.parts.confirming import Answers, Confirming, Subject, request_key
from billcap.web.console.parts.reviews import Review
from billcap.web.console.routes import Visit, route


@route("GET", "/accounts/<account>/actions/<action>", "operate")
def ask(visit: Visit, account: str, action: str) -> Response[str]:
    return _confirming(visit, account, action).ask()


@route("POST", "/accounts/<account>/actions/<action>", "operate")
def confirm(visit: Visit, account: str, action: str) -> Response[str]:
    return _confirming(visit, account, action).confirm()


def events_of_request(visit: Visit, account: str, request: str | None) -> list[Event] | None:
    """What a confirmation did, or None if it has not been done."""
    done = visit.backend.accounts.request(account, request_key(visit, request)) if request else None
    return done.events if done else None


def _confirming(visit: Visit, account: str, action: str) -> Confirming:
    if action not in TITLES:
        raise Refused("not-found", f"an account has no action {shown(action)}")
    fields = fields_of(view_account(visit.backend, account), action)
    subject = Subject("account", account, account, "the whole account")
    kind = _OnPlans if action == "change-plan" else _OnLimits
    return kind(visit, subject, action, TITLES[action], fields)


def _reviewed(consequence: str) -> Review:
    headline, stop, why = consequence.partition(". ")
    return Review(headline + stop.strip(), why=why)


class _OnLimits(Confirming):
    def review(self, answers: Answers) -> Review:
        visit, chosen = self.visit, self._chosen(answers)
        seen = preview_on_account(visit.backend, self.subject.reference, chosen, visit.by)
        return _reviewed(account_consequence(visit.backend, chosen, seen))

    def perform(self, answers: Answers, request: str, approve: Callable[[Review], None]) -> None:
        visit, chosen = self.visit, self._chosen(answers)

        def check(seen: AccountPreview) -> None:
            approve(_reviewed(account_consequence(visit.backend, chosen, seen)))

        key = request_key(visit, request)
        act_on_account(visit.backend, self.subject.reference, chosen, visit.by, key, check)

    def is_done(self, request: str) -> bool:
        return events_of_request(self.visit, self.subject.reference, request) is not None

    def _chosen(self, answers: Answers) -> AccountAction:
        return read_account_action(action_keys(self.action, self.fields, answers))


class _OnPlans(Confirming):
    def review(self, answers: Answers) -> Review:
        visit, chosen = self.visit, self._chosen(answers)
        changes = preview_account_plan(visit.backend, self.subject.reference, chosen, visit.by)
        return Review(plan_consequence(visit.backend, changes))

    def perform(self, answers: Answers, request: str, approve: Callable[[Review], None]) -> None:
        visit, chosen = self.visit, self._chosen(answers)

        def check(changes: list[PlanChange]) -> None:
            if any(each.events for each in changes):  # or this is the second of two clicks
                approve(Review(plan_consequence(visit.backend, changes)))

        change_account_plan(visit.backend, self.subject.reference, chosen, visit.by, approve=check)

    def is_done(self, request: str) -> bool:
        return False  # once it is, `perform` finds nothing to change, and is not refused

    def after(self, request: str) -> str:
        return self.subject.url(said="plan")

    def _chosen(self, answers: Answers) -> ChangePlan:
        return ChangePlan.read(action_keys(self.action, self.fields, answers))
