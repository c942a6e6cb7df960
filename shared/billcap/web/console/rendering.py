"""Templates and files as responses."""

import re
from collections.abc import Iterable
from functools import cache
from hashlib import sha256
from pathlib import Path
from typing import TYPE_CHECKING

from aws_lambda_powertools.event_handler import Response

from billcap.web.console.links import url
from billcap.web.console.parts.words import FILTERS
from billcap.web.http import STATUS, explain
from billcap.web.request_limits import MAX_BODY_BYTES

if TYPE_CHECKING:
    from jinja2 import Environment

STATIC_FILES = {
    "console.css": "text/css; charset=utf-8",
    "print.css": "text/css; charset=utf-8",
    "icon.svg": "image/svg+xml",
    "console.js": "text/javascript; charset=utf-8",
}

_FOLDER = Path(__file__).parent
_POLICY = (
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; "
    "form-action 'self'; base-uri 'none'; frame-ancestors 'none'"
)
_DOWNLOADS = {
    "csv": "text/csv; charset=utf-8",
    "json": "application/json",
    "toml": "application/toml",
}
_FAULT = "Something went wrong in Billcap, and it has been logged. It is safe to try again"


def render(template: str, status: int, **context: object) -> Response[str]:
    page = _environment().get_template(template).render(context)
    return Response(status, "text/html; charset=utf-8", page, {"Content-Security-Policy": _POLICY})


def error_page(error: Exception, visit: object = None) -> Response[str]:
    code, detail = explain(error)
    said = _FAULT if code == "internal" else detail
    return render("error.html", STATUS[code], visit=visit, code=code, detail=said)


def redirect(location: str) -> Response[str]:
    return Response(303, "text/plain", "", {"Location": location})


def download(name: str, format: str, pieces: Iterable[str]) -> Response[str]:
    file_name = re.sub(r"[^A-Za-z0-9]+", "-", name).strip("-")
    headers = {"Content-Disposition": f'attachment; filename="{file_name}.{format}"'}
    return Response(200, _DOWNLOADS[format], "".join(pieces), headers)


def static_file(name: str) -> Response[str]:
    headers = {"Cache-Control": "public, max-age=31536000, immutable"}
    return Response(200, STATIC_FILES[name], _static_text(name), headers)


def _static_url(name: str) -> str:
    """It changes with the content, so that a browser may keep the file for good."""
    return url("static", name, v=sha256(_static_text(name).encode()).hexdigest()[:12])


@cache
def _static_text(name: str) -> str:
    return (_FOLDER / "static" / name).read_text(encoding="utf-8")


@cache
def _environment() -> "Environment":
    # Imported here, so that a cold start for the API does not pay for it.
    from jinja2 import Environment, FileSystemLoader, StrictUndefined

    environment = Environment(
        loader=FileSystemLoader(_FOLDER / "templates"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        auto_reload=False,
    )
    environment.filters |= FILTERS
    environment.globals |= {"url": url, "static_url": _static_url}
    environment.globals["most_upload_bytes"] = MAX_BODY_BYTES
    environment.globals["most_upload"] = f"{MAX_BODY_BYTES // 2**20} MB"
    return environment
