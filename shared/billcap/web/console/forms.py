"""Read what a browser posts. Anyone can post to the sign-in page, so all of it is bounded."""

from collections.abc import Iterator
from email.message import Message
from email.parser import HeaderParser
from typing import NamedTuple
from urllib.parse import parse_qsl

from aws_lambda_powertools.utilities.data_classes import APIGatewayProxyEventV2

from billcap.domain.values.errors import Invalid
from billcap.files.bounds import TooLarge
from billcap.web.bodies import body_of

_MAX_FORM_BYTES = 256 * 1024  # of one without a file
_MAX_PARTS = 50
_MAX_HEADING_BYTES = 2048
_INCOMPLETE = "the upload arrived incomplete; send it again"


class File(NamedTuple):
    name: str
    content: bytes


class Form(NamedTuple):
    fields: dict[str, str]
    files: tuple[File, ...] = ()

    @property
    def file(self) -> File | None:
        if len(self.files) > 1:
            raise Invalid("upload one file at a time")
        return self.files[0] if self.files else None


def read_form(event: APIGatewayProxyEventV2) -> Form:
    content_type, body = event.headers.get("content-type", ""), body_of(event)
    if not content_type.lower().startswith("multipart/form-data"):
        if len(body) > _MAX_FORM_BYTES:
            raise TooLarge(f"the form is over {_MAX_FORM_BYTES:,} bytes")
        return Form(dict(parse_qsl(body.decode(errors="replace"))))

    fields, files = {}, []
    for heading, content in _parts(content_type, body):
        if heading.get_content_maintype() in ("message", "multipart"):
            raise Invalid("that is a saved email or web page, not a usage file")
        if not (file_name := heading.get_filename()):
            name = heading.get_param("name", "", "content-disposition")
            fields[str(name)] = content.decode(errors="replace")
        else:
            files.append(File(file_name, content))
    return Form(fields, tuple(files))


def _parts(content_type: str, body: bytes) -> Iterator[tuple[Message, bytes]]:
    """The email package would take seconds over a file of short lines, or of many parts."""
    boundary = _heading(f"Content-Type: {content_type}".encode(errors="replace")).get_boundary("")
    _, *parts = (b"\r\n" + body).split(f"\r\n--{boundary}".encode(), _MAX_PARTS + 2)
    if len(parts) > _MAX_PARTS + 1:
        raise TooLarge(f"the form has more than the limit of {_MAX_PARTS} parts")
    if not (boundary and parts and parts.pop().startswith(b"--")):
        raise Invalid(_INCOMPLETE)  # half a file must not be metered
    for part in parts:
        heading, has_content, content = part.partition(b"\r\n\r\n")
        if not has_content:
            raise Invalid(_INCOMPLETE)
        yield _heading(heading.lstrip()), content


def _heading(text: bytes) -> Message:
    if len(text) > _MAX_HEADING_BYTES:
        raise TooLarge(f"a heading in the form is over {_MAX_HEADING_BYTES:,} bytes")
    return HeaderParser().parsestr(text.decode(errors="replace"))
