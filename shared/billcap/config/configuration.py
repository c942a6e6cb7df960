"""A whole configuration: the rulebook, the feeds and the texts of alerts."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field

from billcap.config.languages.settings import ENGLISH, Language, LanguageCode
from billcap.config.line_tables.settings import LineListSettings
from billcap.config.packaged import packaged_toml
from billcap.config.texts import Texts
from billcap.domain.rulebook.limits import Limit
from billcap.domain.rulebook.rulebook import Rulebook
from billcap.domain.rulebook.schema import Name
from billcap.domain.values.errors import Invalid, nearest, shown
from billcap.feeds.settings import DEFAULT_FEED, Feed


def _folder_name(name: str) -> str:
    if "/" in name:
        raise Invalid('a feed is a folder of the inbox, so its name cannot hold "/"')
    return name


class Configuration(Rulebook):
    feeds: dict[Annotated[Name, AfterValidator(_folder_name)], Feed] = Field(default_factory=dict)
    line_list: LineListSettings = Field(default_factory=LineListSettings)
    texts: Texts = Field(default_factory=dict)
    default_language: LanguageCode = ENGLISH
    languages: dict[LanguageCode, Language] = Field(default_factory=dict)

    @classmethod
    def with_built_in_limits(cls, document: Mapping[str, Any], place: str = "") -> Self:
        """The built-ins are copied in, so that no later release changes a stored version."""
        own = document.get("limits", {})
        limits = packaged_toml("limits.toml") | own if isinstance(own, dict) else own
        return cls.read({**document, "limits": limits}, place)

    def limit(self, name: str) -> Limit:
        if name not in self.limits and name in packaged_toml("limits.toml"):
            raise Invalid(
                f"the built-in limit {name!r} is newer than the stored configuration; "
                "apply the configuration again to add it"
            )
        return super().limit(name)

    def feed(self, name: str) -> Feed:
        """A feed must be declared: a misspelt name would make every record a new one."""
        if not self.has_feed(name):
            hint = nearest(name, [*self.feeds, DEFAULT_FEED])
            raise Invalid(f"there is no feed {shown(name)}{hint}")
        return self.feeds.get(name) or Feed()

    def has_feed(self, name: str) -> bool:
        return name in self.feeds or name == DEFAULT_FEED
