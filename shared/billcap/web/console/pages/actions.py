"""Actions on a line."""

from collections.abc import Callable

from aws_lambda_powertools.event_handler import Response

from billcap.domain.values.errors import Refused, shown
from billcap.domain.values.events import Event
from billcap.services.lines.actions import act, preview
from billcap.services.lines.views import view_line
from billcap.web.console.parts.action_forms import FORMS, read_answers
from billcap.web.console.parts.confirming import Answers, Confirming, Subject, request_key
from billcap.web.console.parts.reviews import Review, review
from billcap.web.console.parts.words import phone
from billcap.web.console.routes import Visit, route


@route("GET", "/lines/<line>/actions/<action>", "operate")
def ask(visit: Visit, line: str, action: str) -> Response[str]:
    return _OnLine(visit, line, action).ask()


@route("POST", "/lines/<line>/actions/<action>", "operate")
def confirm(visit: Visit, line: str, action: str) -> Response[str]:
    return _OnLine(visit, line, action).confirm()


def events_of_request(visit: Visit, line_key: str, request: str | None) -> list[Event] | None:
    """What a confirmation did, or None if it has not been done."""
    done = visit.backend.lines.request(line_key, request_key(visit, request)) if request else None
    return done.events if done else None


class _OnLine(Confirming):
    def __init__(self, visit: Visit, line: str, action: str) -> None:
        if action not in FORMS:
            raise Refused("not-found", f"there is no action {shown(action)}")
        self._draft = draft = view_line(visit.backend, line)
        state, form = draft.state, FORMS[action]
        subject = Subject("line", state.reference, phone(state.id), state.line.account)
        super().__init__(visit, subject, action, form.title, form.fields(draft))

    def review(self, answers: Answers) -> Review:
        visit, chosen = self.visit, read_answers(self._draft, self.action, answers)
        return review(chosen, preview(visit.backend, self.subject.reference, chosen, visit.by))

    def perform(self, answers: Answers, request: str, approve: Callable[[Review], None]) -> None:
        visit, chosen = self.visit, read_answers(self._draft, self.action, answers)
        line, key = self.subject.reference, request_key(visit, request)
        act(visit.backend, line, chosen, visit.by, key, lambda seen: approve(review(chosen, seen)))

    def is_done(self, request: str) -> bool:
        return events_of_request(self.visit, self._draft.state.key, request) is not None
