"""`[languages.CODE]`: a language of the operator's own, or changes to one that is shipped."""

import re
from functools import cache
from typing import Annotated, Any

from pydantic import AfterValidator, Field

from billcap.config.packaged import packaged_toml
from billcap.config.texts import Texts, check_template, placeholders
from billcap.domain.rulebook.schema import Name, Schema, refuse_unknown_keys
from billcap.domain.values.errors import Invalid, shown

ENGLISH = "en"
SHIPPED = (ENGLISH, "fi", "sv")
MOST_SMS_PARTS = 9  # of 67 characters, which AWS still sends as one message

_CODE = re.compile(r"([a-z]{2,3})(?:[-_]([a-z]{4}))?(?:[-_]([a-z]{2}|[0-9]{3}))?")


@cache
def shipped(language: str) -> dict[str, Any]:
    return packaged_toml(f"languages/{language}.toml")


def as_code(text: str) -> str | None:
    """`sv_fi` is `sv-FI`. None if it is not shaped like a code."""
    if match := _CODE.fullmatch(text.lower()):
        language, script, region = match.groups("")
        return "-".join(filter(None, [language, script.title(), region.upper()]))
    return None


def lineage(code: str) -> list[str]:
    """The most general first: `sv`, and then `sv-FI`."""
    parts = code.split("-")
    return ["-".join(parts[: length + 1]) for length in range(len(parts))]


def _code(text: str) -> str:
    if (code := as_code(text)) != text:
        hint = f"write it as {code!r}" if code else 'use one such as "fi", "pl" or "sv-FI"'
        raise Invalid(f"{shown(text)} is not a language's code; {hint}")
    return text


def _checked_phrases(phrases: dict[str, str]) -> dict[str, str]:
    english = shipped(ENGLISH)["phrases"] if phrases else {}
    refuse_unknown_keys(phrases, list(english))
    for key, phrase in phrases.items():
        try:
            check_template("phrase", phrase, placeholders(english[key]))
        except Invalid as error:
            raise Invalid(f"{key}: {error}") from None
    return phrases


LanguageCode = Annotated[str, AfterValidator(_code)]


class Language(Schema):
    sms_parts: Annotated[int, Field(ge=1, le=MOST_SMS_PARTS)] | None = None
    names: dict[Name, Name] = Field(default_factory=dict)  # of limits, allowances, rates and so on
    phrases: Annotated[dict[str, str], AfterValidator(_checked_phrases)] = Field(
        default_factory=dict
    )
    texts: Texts = Field(default_factory=dict)
