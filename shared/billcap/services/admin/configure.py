"""Apply a configuration as a new version, having shown what it changes."""

from collections.abc import Iterator

from billcap.aws.table import until_it_commits
from billcap.config.admission import check_default_language, check_feeds
from billcap.config.changes.change import Change
from billcap.config.changes.compare import compare
from billcap.config.changes.decks import DeckChange
from billcap.config.configuration import Configuration
from billcap.config.languages.phrasebook import has_texts
from billcap.domain.rulebook.succession import check_succession
from billcap.domain.values.errors import Refused
from billcap.domain.values.output import Report
from billcap.services.backend import Backend, now
from billcap.services.notices.sms_fit import check_sms_fit, language_warnings
from billcap.services.upkeep.retention import start_sweeping
from billcap.services.usage.silence import check_feed, start_watching

MAX_CHANGES_SHOWN = 200


class Applied(Report):
    version: int  # the newest, which is the one before if nothing changed
    changes: list[Change]
    changes_not_shown: int
    decks: list[DeckChange]  # each summed up, however few of its rows `changes` has room for
    kept: list[str]  # tariffs and limits that were left out, and stay since lines may use them
    removed_feeds: list[str]  # by themselves, since `changes` may be cut short before them
    warnings: list[str]  # what is valid, and probably not meant


def apply_configuration(
    backend: Backend,
    wanted: Configuration,
    by: str,
    dry_run: bool = False,
    if_version: int | None = None,
) -> Applied:
    """Tariffs and limits apply from each line's next period; the rest applies at once.

    With `if_version`, the version that a preview was made against, it changes no other.
    """
    check_default_language(wanted)
    check_sms_fit(wanted)

    def attempt(_: int) -> Applied:
        version = backend.configs.catalogue(now(), fresh=True).newest
        old = backend.configs.configuration(version)
        check_feeds(wanted, old)
        if version:
            check_succession(old, wanted)
        merged = {"tariffs": old.tariffs | wanted.tariffs, "limits": old.limits | wanted.limits}
        new = wanted.model_copy(update=merged)
        changes, rest, decks = compare(old, new, MAX_CHANGES_SHOWN)
        if changes and if_version not in (None, version):
            raise Refused("conflict", _overtaken(backend, version, if_version))
        if (changes or not version) and not dry_run:
            for name in sorted(_watched(new) - _watched(old)):
                start_watching(backend, name)
            if new.retention.days not in (None, old.retention.days):
                start_sweeping(backend, by)
            version += 1
            backend.configs.add(new, version, by, now())
        kept = [f"tariffs.{name}" for name in old.tariffs if name not in wanted.tariffs]
        kept += [f"limits.{name}" for name in old.limits if name not in wanted.limits]
        return Applied(
            version=version,
            changes=changes,
            changes_not_shown=rest,
            decks=decks,
            kept=kept,
            removed_feeds=[name for name in old.feeds if not new.has_feed(name)],
            warnings=[*new.warnings, *_retention_warnings(old, new), *_language_warnings(old, new)],
        )

    applied = until_it_commits(attempt)
    if not dry_run:
        for pulse in backend.feeds.all():
            check_feed(backend, pulse.feed)
    return applied


def _overtaken(backend: Backend, newest: int, expected: int | None) -> str:
    by = "".join(f", which {each.by} applied" for each in backend.configs.versions()[-1:])
    return (
        f"these changes were worked out against version {expected}, but the configuration is now "
        f"version {newest}{by}; nothing was changed, so start again from that version"
    )


def _retention_warnings(old: Configuration, new: Configuration) -> Iterator[str]:
    before, days = old.retention.days, new.retention.days
    if days and (before is None or days < before):
        yield (
            f"retention: usage over {days:,} days old will be rejected from now on; in an hour, "
            "itemised usage, rejects and inbox files that old begin to be deleted for good"
        )
    elif days != before:
        yield "retention: what is past it already stays so, and is still rejected"


def _language_warnings(old: Configuration, new: Configuration) -> Iterator[str]:
    yield from language_warnings(new)
    for language in old.languages:
        if has_texts(old, language) and not has_texts(new, language):
            yield (
                f"languages.{language} is removed: customers who have it will be written to in "
                "their account's language or the default, and a list that names it will be refused"
            )


def _watched(configuration: Configuration) -> set[str]:
    return {name for name, feed in configuration.feeds.items() if feed.silent_after}
