"""Fill in an action, see its consequence, and confirm it. Only the confirmation is a POST."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from secrets import token_hex
from typing import Literal, NamedTuple

from aws_lambda_powertools.event_handler import Response

from billcap.domain.values.errors import BillcapError, Invalid, Refused
from billcap.domain.values.records import MAX_TEXT_CHARS
from billcap.web.console.links import url
from billcap.web.console.parts.action_forms import Field
from billcap.web.console.parts.reviews import Review
from billcap.web.console.parts.words import for_staff
from billcap.web.console.rendering import redirect
from billcap.web.console.routes import Visit
from billcap.web.http import STATUS

Answers = Mapping[str, str]


class Subject(NamedTuple):
    """What is acted on."""

    kind: Literal["line", "account"]
    reference: str
    label: str
    note: str | None = None

    def url(self, *segments: str, **query: object) -> str:
        return url(f"{self.kind}s", self.reference, *segments, **query)


class Confirming(ABC):
    """One action on one line or account."""

    def __init__(
        self, visit: Visit, subject: Subject, action: str, title: str, fields: list[Field]
    ) -> None:
        self.visit, self.subject = visit, subject
        self.action, self.title, self.fields = action, title, fields

    @abstractmethod
    def review(self, answers: Answers) -> Review: ...

    @abstractmethod
    def perform(self, answers: Answers, request: str, approve: Callable[[Review], None]) -> None:
        """`approve` is shown exactly what is about to be done, and raises to stop it."""

    @abstractmethod
    def is_done(self, request: str) -> bool: ...

    def ask(self) -> Response[str]:
        answers = self.visit.query
        if "review" not in answers and self.fields:
            return self._show(answers)
        return self._show(answers, self._try(answers))

    def confirm(self) -> Response[str]:
        answers = self.visit.form.fields
        request = answers.get("request")
        if not request:
            raise Invalid("the confirmation has no request key; start the action again")

        def approve(seen: Review) -> None:
            if seen.digest != answers.get("shown"):
                raise Refused("conflict", "the consequence has changed since it was shown")

        try:
            self.perform(answers, request, approve)
        except BillcapError as refusal:
            # The first of two clicks may have landed, and be why the second is refused.
            if not self.is_done(request):
                outcome = self._try(answers)
                is_same = isinstance(outcome, Review) and outcome.digest == answers.get("shown")
                return self._show(answers, refusal if is_same else outcome, has_changed=True)
        return redirect(self.after(request))

    def after(self, request: str) -> str:
        return self.subject.url(done=request)

    def _try(self, answers: Answers) -> Review | BillcapError:
        try:
            return self.review(answers)
        except BillcapError as refusal:
            return refusal

    def _show(
        self,
        answers: Answers,
        outcome: Review | BillcapError | None = None,
        has_changed: bool = False,
    ) -> Response[str]:
        refusal = outcome if isinstance(outcome, BillcapError) else None
        return self.visit.show(
            "actions/confirm_action.html" if isinstance(outcome, Review) else "actions/action.html",
            STATUS[refusal.code] if refusal else 409 if has_changed else 200,
            subject=self.subject,
            action=self.action,
            title=self.title,
            fields=self.fields,
            given={field.name: answers.get(field.name, "") for field in self.fields},
            answers=answers,
            refusal=refusal and for_staff(str(refusal)),
            review=outcome,
            has_changed=has_changed,
            longest_reason=MAX_TEXT_CHARS,
            request=token_hex(16),
        )


def request_key(visit: Visit, request: str) -> str:
    return f"{visit.by} console {request}"
