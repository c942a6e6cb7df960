"""`[line_list]`: how to read a list of lines whose headings Billcap would not know."""

from typing import Annotated

from pydantic import AfterValidator, Field

from billcap.domain.rulebook.listings import Line
from billcap.domain.rulebook.schema import Many, Name, Schema
from billcap.domain.values.errors import Invalid, nearest, shown

KEYS = (*Line.model_fields, "currency", "last_alias")


def _key(key: str) -> str:
    if key not in KEYS and not (key.startswith("limits.") and key != "limits."):
        raise Invalid(f"{shown(key)} is not a key of a line or limits.NAME{nearest(key, KEYS)}")
    return key


class LineListSettings(Schema):
    """A heading that a list lacks is no fault, so that lists of several shapes can be read."""

    columns: dict[Annotated[Name, AfterValidator(_key)], Name] = Field(default_factory=dict)
    ignore: Many[Name] = ()
    sheet: Name | None = None
