"""The console: server-rendered pages for billing and support staff. None needs a script."""

from aws_lambda_powertools.event_handler import APIGatewayHttpResolver

from billcap.web.console.pages import (  # noqa: F401
    accounts,
    actions,
    bill_runs,
    bills,
    bounces,
    ended_lines,
    imports,
    lines,
    listing,
    overview,
    rejects,
    setup,
    sign_in,
    too_large,
    worklist,
)
from billcap.web.console.rendering import STATIC_FILES, static_file
from billcap.web.console.routes import ROUTES, Route


def mount(app: APIGatewayHttpResolver) -> None:
    """Add the routes that the modules above declare."""

    def add_route(route: Route) -> None:
        app.route(route.path, route.method)(lambda **path: route.serve(app.current_event, path))

    def add_file(name: str) -> None:
        app.get(f"/static/{name}")(lambda: static_file(name))

    for route in ROUTES:
        add_route(route)
    for name in STATIC_FILES:
        add_file(name)
