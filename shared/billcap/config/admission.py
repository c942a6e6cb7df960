"""What is refused of a configuration when it is applied, though a stored one loads without it."""

from billcap.config.configuration import Configuration
from billcap.config.languages.phrasebook import has_texts
from billcap.domain.values.errors import Invalid
from billcap.domain.values.names import refuse_dot_name


def refuse_if_empty(wanted: Configuration) -> None:
    """It is what a failed download or a wrong redirection leaves."""
    if wanted.tariffs or wanted.feeds:
        return
    if wanted.written() == Configuration.with_built_in_limits({}).written():
        raise Invalid(
            "the configuration is empty, and applying it would remove every feed; "
            "give it a tariff or a feed"
        )


def check_default_language(wanted: Configuration) -> None:
    if not has_texts(wanted, language := wanted.default_language):
        raise Invalid(
            f"default_language: there are no texts in {language!r}; "
            f"add them under [languages.{language}.texts]"
        )


def check_feeds(wanted: Configuration, old: Configuration | None = None) -> None:
    stored = old.feeds if old else {}
    for name in wanted.feeds.keys() - stored.keys():
        refuse_dot_name(name, "feeds")
    if stored and not (wanted.tariffs or wanted.feeds):
        raise Invalid(
            "the configuration has no tariffs and no feeds, and applying it would remove every "
            "feed; a configuration is applied whole, so start from `billcap config show`"
        )
