"""Lists, a page at a time. A cursor is opaque, and the last page has none."""

from base64 import urlsafe_b64decode, urlsafe_b64encode
from typing import Annotated, Generic, TypeVar

from pydantic import AfterValidator, Field

from billcap.domain.rulebook.schema import Schema
from billcap.domain.values.errors import Invalid
from billcap.domain.values.output import Report
from billcap.web.request_limits import could_be_position

T = TypeVar("T")

_NOT_A_CURSOR = "is not one that this list gave"


def _position(cursor: str) -> str:
    try:
        position = urlsafe_b64decode(cursor + "==").decode()
    except ValueError:
        raise Invalid(_NOT_A_CURSOR) from None
    if not (position and could_be_position(position)):
        raise Invalid(_NOT_A_CURSOR)
    return position


def cursor_for(position: object) -> str | None:
    return (
        None if position is None else urlsafe_b64encode(str(position).encode()).decode().rstrip("=")
    )


class Resumed(Schema):
    """Once read, `cursor` is the position that it stood for."""

    cursor: Annotated[str, AfterValidator(_position)] | None = None

    def number(self, default: int) -> int:
        """The position, in a list that is paged by number."""
        if self.cursor is None:
            return default
        if not (self.cursor.isascii() and self.cursor.isdigit() and len(self.cursor) < 16):
            raise Invalid(f"query: cursor: {_NOT_A_CURSOR}")
        return int(self.cursor)


class Paged(Resumed):
    limit: Annotated[int, Field(ge=1, le=200)] = 50


class Page(Report, Generic[T]):
    items: list[T]
    next_cursor: str | None = None
