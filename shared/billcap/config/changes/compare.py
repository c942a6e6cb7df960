"""Two whole configurations."""

from collections.abc import Iterator
from itertools import chain, islice
from typing import Any, NamedTuple

from billcap.config.changes.change import Change, differences
from billcap.config.changes.clauses import ListComparison
from billcap.config.changes.decks import DeckChange
from billcap.config.configuration import Configuration
from billcap.config.words.feeds import FEED
from billcap.config.words.general import GENERAL
from billcap.config.words.limits import LIMIT
from billcap.config.words.phrases import Words, capital, listed, texts
from billcap.config.words.tariffs import LISTS, TARIFF, clauses_of, say_option
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.plurals import counted


class Comparison(NamedTuple):
    changes: list[Change]  # with the rows of decks last, so that they crowd out nothing else
    not_shown: int
    decks: list[DeckChange]


def compare(old: Configuration, new: Configuration, most: int) -> Comparison:
    """`new` holds every tariff that `old` does."""
    lists = [
        ListComparison(name, key, old.tariffs[name], tariff)
        for name, tariff in new.tariffs.items()
        if old.tariffs.get(name, tariff) is not tariff
        for key in LISTS
    ]
    settings = [
        *(c for name, tariff in new.tariffs.items() for c in _tariff(name, old, tariff)),
        *(change for each in lists for change in each.changes()),
        *_named("limit", LIMIT, old.limits, new.limits),
        *_general(old, new),
        *_named("feed", FEED, old.feeds, new.feeds),
    ]
    decks = [deck for each in lists for deck in each.decks()]
    shown = list(islice(chain(settings, *(deck.changes for deck in decks)), most))
    total = len(settings) + sum(deck.number_of_changes for deck in decks)
    return Comparison(shown, total - len(shown), [deck.summary for deck in decks])


def _tariff(name: str, configuration: Configuration, new: Tariff) -> Iterator[Change]:
    """But for its lists, unless it is new."""
    key, about, old = f"tariffs.{name}", f"Tariff {name}", configuration.tariffs.get(name)
    if old is None:
        sizes = {noun: len(getattr(new, each)) for each, (noun, _) in LISTS.items()}
        holds = [counted(size, noun) for noun, size in sizes.items() if size] or ["no rates"]
        clauses = (clause.text for each in LISTS for clause in clauses_of(new, each))
        says = "\n".join([f"New, with {listed(holds)}.", *clauses])
        yield from differences(key, None, new.written(), about, says)
        return
    before, after = _without(old, *LISTS), _without(new, *LISTS)
    says = _was_and_now(_terms(old), _terms(new))
    yield from differences(key, before, after, about, says)


def _terms(tariff: Tariff) -> list[str]:
    options = (f"Option “{name}”: {say_option(each)}" for name, each in tariff.options.items())
    return [*texts(TARIFF, tariff, tariff.currency), *options]


def _named(
    noun: str, words: Words[Any], old: dict[str, Any], new: dict[str, Any]
) -> Iterator[Change]:
    for name in old | new:
        before, after = (each[name].written() if name in each else None for each in (old, new))
        if before == after:
            continue
        if before is None:
            says = f"New: {' '.join(texts(words, new[name]))}"
        elif after is None:
            says = "Removed."
        else:
            says = _was_and_now(texts(words, old[name]), texts(words, new[name]))
        yield from differences(f"{noun}s.{name}", before, after, f"{capital(noun)} {name}", says)


def _general(old: Configuration, new: Configuration) -> Iterator[Change]:
    before, after = (_without(each, "tariffs", "limits", "feeds") for each in (old, new))
    for key in before | after:
        # An alert's text is its own words.
        words = {name: say for name, say in GENERAL.items() if name == key != "texts"}
        says = _was_and_now(texts(words, old), texts(words, new))
        was, now = before.get(key), after.get(key)
        if isinstance(was or now, dict):  # a top-level table is listed entry by entry
            was, now = was or {}, now or {}
        yield from differences(key, was, now, capital(key.replace("_", " ")), says)


def _without(table: Configuration | Tariff, *keys: str) -> dict[str, Any]:
    return table.model_dump(mode="json", exclude_defaults=True, exclude=set(keys))


def _was_and_now(before: list[str], after: list[str]) -> str:
    was = " ".join(text for text in before if text not in after)
    now = " ".join(text for text in after if text not in before)
    if was and now:
        return f"Was: {was} Now: {now}"
    return f"Now: {now}" if now else f"No longer so: {was}" if was else ""
