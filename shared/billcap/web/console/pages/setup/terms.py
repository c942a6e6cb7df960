"""Tariffs, decks, limits and feeds, in words."""

import re
from heapq import nsmallest

from aws_lambda_powertools.event_handler import Response

from billcap.config.configuration import Configuration
from billcap.config.words.feeds import FEED
from billcap.config.words.general import GENERAL
from billcap.config.words.limits import LIMIT
from billcap.config.words.phrases import texts
from billcap.config.words.prices import say_deck_terms, say_when
from billcap.config.words.tariffs import LISTS, TARIFF, clauses_of, say_option
from billcap.domain.rulebook.decks import Deck
from billcap.domain.rulebook.rates import Rate
from billcap.domain.rulebook.tariffs import Tariff
from billcap.domain.values.errors import BillcapError, Refused, shown
from billcap.feeds.settings import DEFAULT_FEED
from billcap.services.backend import now
from billcap.web.console.routes import Visit, route
from billcap.web.http import STATUS

_ROWS_SHOWN = 25


def newest_version(visit: Visit) -> int:
    return visit.backend.configs.catalogue(now(), fresh=True).newest


def newest(visit: Visit) -> Configuration:
    return visit.backend.configs.newest(now(), fresh=True)


@route("GET", "/setup", "read")
def list_tariffs(visit: Visit) -> Response[str]:
    return visit.show("setup/tariffs.html", tariffs=newest(visit).tariffs)


@route("GET", "/setup/tariffs/<name>", "read")
def show_tariff(visit: Visit, name: str) -> Response[str]:
    version, tariff = _tariff(visit, name)
    latest = newest(visit).tariffs[name]
    return visit.show(
        "setup/tariff.html",
        name=name,
        tariff=tariff,
        version=version,
        is_outdated=latest is not tariff and latest.written() != tariff.written(),
        lists={key: clauses_of(tariff, key) for key in LISTS},
        options={option: say_option(each) for option, each in tariff.options.items()},
        terms=texts(TARIFF, tariff, tariff.currency),
    )


@route("GET", "/setup/tariffs/<name>/decks/<position>", "read")
def show_deck(
    visit: Visit, name: str, position: str, refusal: BillcapError | None = None
) -> Response[str]:
    version, tariff = _tariff(visit, name)
    index, rate, deck = deck_rate(tariff, position)
    asked = visit.query.get("number", "").strip()[:40]
    wanted = _as_key(asked, deck, tariff)
    rows, found = _rows_near(deck, wanted if asked else "")
    local_time = now().astimezone(tariff.zone)
    match = asked and rate.deck_prices and rate.deck_prices.match(wanted, local_time, wanted)
    currency = tariff.currency
    may_replace = visit.may_administer and version == newest_version(visit)
    sharing = rates_sharing_deck(newest(visit), name, index) if may_replace else []
    return visit.show(
        "setup/deck.html",
        STATUS[refusal.code] if refusal else 200,
        name=name,
        position=position,
        version=version,
        may_replace=may_replace,
        sharing=list(dict.fromkeys(other for other, _ in sharing)),
        answers=visit.form.fields,
        clause=clauses_of(tariff, "rates")[index],
        by_prefix=deck.keyed_by == "prefix",
        asked=asked,
        wanted=wanted,
        match=match and (match.key, say_deck_terms(match.price, rate, currency)),
        rows=[
            (deck.keys[n], say_when(deck.rows[n]), say_deck_terms(deck.rows[n], rate, currency))
            for n in rows
        ],
        not_shown=found - len(rows),
        refusal=refusal and str(refusal),
    )


@route("GET", "/setup/limits", "read")
def list_limits(visit: Visit) -> Response[str]:
    limits = {name: texts(LIMIT, limit) for name, limit in sorted(newest(visit).limits.items())}
    note = "A line has only the limits that are set on it. Amounts are in its tariff's currency."
    return visit.show("setup/settings.html", tab="Limits", note=note, settings=limits)


@route("GET", "/setup/feeds", "read")
def list_feeds(visit: Visit) -> Response[str]:
    configuration = newest(visit)
    names = dict.fromkeys([*configuration.feeds, DEFAULT_FEED])
    feeds = {name: texts(FEED, configuration.feed(name)) for name in names}
    note = "A feed is one source of usage, such as a carrier or a switch."
    return visit.show("setup/settings.html", tab="Feeds", note=note, settings=feeds)


def general_terms(visit: Visit) -> list[str]:
    return texts(GENERAL, newest(visit))


def deck_rate(tariff: Tariff, position: str) -> tuple[int, Rate, Deck]:
    """The rate at a position from 1, with its index."""
    for index, rate in enumerate(tariff.rates):
        if rate.deck and str(index + 1) == position:
            return index, rate, rate.deck
    raise Refused("not-found", f"that tariff's rate {shown(position)} has no deck")


def rates_sharing_deck(
    configuration: Configuration, name: str, index: int
) -> list[tuple[str, int]]:
    """The other rates with the very same rows, as when one file was named twice."""
    deck = configuration.tariffs[name].rates[index].deck
    return [
        (other, number)
        for other, tariff in configuration.tariffs.items()
        for number, rate in enumerate(tariff.rates)
        if deck and rate.deck and (other, number) != (name, index)
        if rate.deck.keys == deck.keys and rate.deck.written() == deck.written()
    ]


def _tariff(visit: Visit, name: str) -> tuple[int, Tariff]:
    version = visit.number("version", newest_version(visit))
    tariffs = visit.backend.configs.configuration(version).tariffs
    if name not in tariffs:
        raise Refused("not-found", f"there is no tariff {shown(name)} in version {version}")
    return version, tariffs[name]


def _as_key(asked: str, deck: Deck, tariff: Tariff) -> str:
    """The beginning of a number will do, in any usual spelling."""
    if deck.keyed_by != "prefix":
        return asked.upper()
    bare = re.sub(r"^00", "+", re.sub(r"\(0\)|[ ().-]", "", asked))
    if (whole := tariff.numbering.normalise(bare)).startswith("+"):
        return whole
    if bare.startswith("0"):
        return tariff.numbering.national_to_e164(bare)
    return "+" + bare.removeprefix("+")


def _rows_near(deck: Deck, wanted: str) -> tuple[list[int], int]:
    """The rows that it begins with, longest first, and then those that begin with it."""

    def nearness(index: int) -> tuple[int, str]:
        key = deck.keys[index]
        return (-len(key), "") if len(key) <= len(wanted) else (0, key)

    by_prefix = deck.keyed_by == "prefix"
    near = [
        index
        for index, key in enumerate(deck.keys)
        if key.startswith(wanted) or (by_prefix and wanted.startswith(key))
    ]
    return nsmallest(_ROWS_SHOWN, near, key=nearness), len(near)
