"""`[texts.NAME]`: an operator's own wording for an alert."""

from functools import cache
from string import Formatter
from typing import Annotated, Any
from unicodedata import category

from pydantic import AfterValidator

from billcap.config.packaged import packaged_toml
from billcap.domain.rulebook.schema import Schema, refuse_unknown_keys
from billcap.domain.values.errors import Invalid, nearest, shown

_ALWAYS_KNOWN = ("line", "name", "date", "period")
_MAX_CHARS = {"sms": 1000, "subject": 200, "email": 20_000, "phrase": 200}
# Controls and line breaks. French needs its narrow spaces, and Persian its invisible joiners.
_NOT_PLAIN = {"Cc", "Cs", "Zl", "Zp"}


class Text(Schema):
    """What is left out keeps Billcap's wording."""

    sms: str | None = None
    subject: str | None = None
    email: str | None = None


@cache
def built_in_texts() -> dict[str, dict[str, Any]]:
    return packaged_toml("texts.toml")


def _checked(texts: dict[str, Text]) -> dict[str, Text]:
    refuse_unknown_keys(texts, list(built_in_texts()) if texts else [])
    for name, text in texts.items():
        known = [*_ALWAYS_KNOWN, *built_in_texts()[name]["placeholders"]]
        for key, template in text.written().items():
            try:
                check_template(key, template, known)
            except Invalid as error:
                raise Invalid(f"{name}.{key}: {error}") from None
    return texts


def check_template(key: str, template: str, known: list[str]) -> None:
    if not template.strip():
        raise Invalid("is blank; leave it out to keep the built-in wording")
    if len(template) > _MAX_CHARS[key]:
        raise Invalid(f"is longer than the limit of {_MAX_CHARS[key]:,} characters")
    if key in ("subject", "phrase") and _NOT_PLAIN & set(map(category, template)):
        raise Invalid("must be one line of plain text")
    for name in placeholders(template):
        if name not in known:
            raise Invalid(f"unknown placeholder {shown(name)}{nearest(name, known)}")


def placeholders(template: str) -> list[str]:
    try:
        found = [each for each in Formatter().parse(template) if each[1] is not None]
    except ValueError:
        raise Invalid("has a brace with no partner; write {{ or }} for a plain one") from None
    if any(spec or conversion for _, _, spec, conversion in found):
        raise Invalid("a placeholder is only a name in braces, such as {line}")
    return [str(name) for _, name, _, _ in found]


Texts = Annotated[dict[str, Text], AfterValidator(_checked)]
