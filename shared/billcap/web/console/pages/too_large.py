"""What to do about an upload that is too large. `console.js` sends the browser here."""

from aws_lambda_powertools.event_handler import Response

from billcap.web.console.routes import Visit, route


@route("GET", "/too-large", "read")
def explain_too_large(visit: Visit) -> Response[str]:
    return visit.show("too_large.html", to=visit.query.get("to", ""), size=visit.number("bytes", 0))
