"""The HTTP API, at `BILLCAP_URL` and with `BILLCAP_KEY`."""

import gzip
import json
import os
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import Any
from urllib.parse import urlencode, urlsplit
from uuid import uuid4

import urllib3

from billcap.cli.terminal import notify
from billcap.domain.values.errors import Invalid
from billcap.web.paths import path_segment

_ANSWERS = ("application/json", "text/csv", "application/octet-stream")
_PACKED_ABOVE_BYTES = 1_000_000
# Every request that the commands make is safe to send again, under its idempotency key.
_RETRIES = urllib3.Retry(
    total=4,
    connect=1,
    read=2,
    redirect=False,
    backoff_factor=0.5,
    status_forcelist=(429, 500, 502, 503, 504),
    allowed_methods=None,
    raise_on_status=False,
)


def is_loopback(url: str) -> bool:
    try:
        return urlsplit(url).hostname in ("127.0.0.1", "localhost")
    except ValueError:
        return False


def route(*parts: object) -> str:
    return "/" + "/".join(path_segment(str(part)) for part in parts)


class Api:
    def __init__(self) -> None:
        self._url = os.environ.get("BILLCAP_URL", "").strip().rstrip("/").removesuffix("/v1")
        self._key = os.environ.get("BILLCAP_KEY", "").strip()
        if not (self._url and self._key):
            raise Invalid(
                "set BILLCAP_URL and BILLCAP_KEY: `billcap serve` prints both, and for a deployed "
                "stack they are its ApiUrl and a key from `billcap keys create --stack`"
            )
        if not (self._url.startswith("https://") or is_loopback(self._url)):
            raise Invalid(
                "BILLCAP_URL must begin with https://, or the key would travel in the clear"
            )
        if not (self._key.isascii() and self._key.isprintable()):
            raise Invalid("BILLCAP_KEY is not a key")

    def get(self, path: str, **query: object) -> Any:
        return self.request("GET", path, query=query).json()

    def send(self, method: str, path: str, body: object = None, **query: object) -> Any:
        content = body if isinstance(body, bytes) else json.dumps(body, default=str).encode()
        if len(content) > _PACKED_ABOVE_BYTES and not isinstance(body, bytes):
            content = gzip.compress(content)
        return self.request(method, path, content, query).json()

    def every(self, path: str, **query: object) -> Iterator[Any]:
        while True:
            page = self.get(path, **query)
            for line in page.get("unreadable_lines", ()):
                notify(f"Line {line} is left out, since it cannot be read.", as_json=True)
            yield from page["items"]
            if not page["next_cursor"]:
                return
            query["cursor"] = page["next_cursor"]

    def stretches(self, path: str, **query: object) -> Iterator[bytes]:
        """Of a file that may be too long for one answer."""
        while True:
            response = self.request("GET", path, query=query)
            yield response.data
            if "Next-Cursor" not in response.headers:
                return
            query["cursor"] = response.headers["Next-Cursor"]

    def first(self, most: int, path: str, **query: object) -> list[Any]:
        return list(islice(self.every(path, **query, limit=min(most, 200)), most))

    def request(
        self,
        method: str,
        path: str,
        body: bytes | None = None,
        query: dict[str, object] | None = None,
    ) -> urllib3.BaseHTTPResponse:
        given = {name: value for name, value in (query or {}).items() if value not in (None, False)}
        headers = {
            "Authorization": f"Bearer {self._key}",
            "Accept-Encoding": "gzip",
            "Content-Type": "application/octet-stream",  # which API Gateway passes on untouched
            "Idempotency-Key": uuid4().hex,
        }
        url = f"{self._url}/v1{path}?{urlencode(given, errors='replace')}"
        is_change = method != "GET" and not given.get("dry_run")
        doubt = "; it may have been done, so look before you try again" if is_change else ""
        try:
            response = self._http.request(method, url, body=body, headers=headers)
        except urllib3.exceptions.HTTPError as error:
            cause = type(getattr(error, "reason", None) or error).__name__
            raise Invalid(f"no answer from {self._url} ({cause}){doubt}") from None
        if response.status == 401:
            raise Invalid(
                "BILLCAP_KEY is not one of this stack's keys, or is revoked (unauthorized)"
            )
        if response.status >= 500:
            raise Invalid(f"{self._url} kept answering {response.status}{doubt}")
        content_type = response.headers.get("Content-Type", "")
        if content_type == "application/problem+json":
            problem = response.json()
            raise Invalid(f"{problem['detail']} ({problem['code']})")
        if response.status >= 300 or not content_type.startswith(_ANSWERS):
            raise Invalid(
                f"{self._url} answered {response.status} {response.reason}, and not as Billcap does"
            )
        return response

    @cached_property
    def _http(self) -> urllib3.PoolManager:
        return urllib3.PoolManager(retries=_RETRIES, timeout=urllib3.Timeout(connect=5, read=40))
