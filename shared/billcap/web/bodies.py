"""A request's body, as bytes and as JSON, in bounded time and memory."""

import codecs
import json
from base64 import b64decode
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from functools import lru_cache
from typing import Any

import msgspec
from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEventV2

from billcap.domain.values.errors import BillcapError, Invalid
from billcap.files.bounds import MB, TooLarge, Unreadable
from billcap.files.unpacking import IsDocument, unpacked
from billcap.web.request_limits import MAX_BODY_BYTES

MAX_UNPACKED_BYTES = 32 * MB
MAX_VALUES = 250_000

_FROM_BYTES = msgspec.json.Decoder(float_hook=lru_cache(4096)(Decimal))  # decks repeat prices
_DAMAGED = (
    "the body is not UTF-8, and API Gateway damages such a body if its Content-Type is text or "
    "JSON; send it unchanged as Content-Type: application/octet-stream, or save it as UTF-8"
)


def body_of(event: APIGatewayProxyEventV2) -> bytes:
    """The bytes that were sent, or a refusal."""
    body = event.body or ""
    content = b64decode(body) if event.is_base64_encoded else body.encode(errors="replace")
    # The gateway puts U+FFFD for what is not UTF-8. One that was really sent leaves the length.
    if "\ufffd" in body and event.headers.get("content-length") != str(len(content)):
        raise Invalid(_DAMAGED)
    if len(content) > MAX_BODY_BYTES:
        raise TooLarge(
            f"the body is over {MAX_BODY_BYTES:,} bytes; gzip it, or use the inbox for a file"
        )
    return content


def unpacked_body(body: bytes) -> bytes:
    try:
        return unpacked(body, MAX_UNPACKED_BYTES)
    except IsDocument:  # a workbook is a zip too, and its reader unpacks it
        return body
    except Unreadable as error:
        raise type(error)(f"the body {error}") from None


def json_of(content: bytes, max_values: int = MAX_VALUES) -> Any:
    """Numbers with a point become decimals, never floats."""
    # Counted first, since a value of four bytes takes over a hundred once it is read.
    if sum(map(content.count, b",[{")) > max_values:
        raise TooLarge(f"the body holds more than the limit of {max_values:,} values")
    with reading_json():
        if len(content) > MAX_BODY_BYTES and json.detect_encoding(content).startswith("utf-8"):
            # `json` explains a fault better, but first makes a copy up to four times the size.
            return _FROM_BYTES.decode(content.removeprefix(codecs.BOM_UTF8))
        return json.loads(content, parse_float=Decimal, parse_constant=str)


@contextmanager
def reading_json() -> Iterator[None]:
    try:
        yield
    except BillcapError:
        raise
    except RecursionError:
        raise Invalid("the body is nested too deeply") from None
    except (ValueError, ArithmeticError, msgspec.DecodeError) as error:
        raise Invalid(f"the body is not JSON: {error}") from None
