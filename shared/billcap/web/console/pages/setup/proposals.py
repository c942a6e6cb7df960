"""Upload a configuration or one deck, see what it changes, and apply exactly that."""

from typing import Any

from aws_lambda_powertools.event_handler import Response

from billcap.config.changes.change import Change
from billcap.config.changes.compare import compare
from billcap.config.changes.decks import DeckChange
from billcap.config.packaged import DATA
from billcap.config.uploads import as_download
from billcap.domain.values.errors import BillcapError, Invalid, Refused
from billcap.services.admin.configure import MAX_CHANGES_SHOWN
from billcap.services.prices.proposals import (
    apply_proposal,
    find_proposal,
    preview_proposal,
    propose_configuration,
    propose_deck,
)
from billcap.web.console.links import url
from billcap.web.console.pages.setup.terms import (
    deck_rate,
    general_terms,
    newest_version,
    rates_sharing_deck,
    show_deck,
)
from billcap.web.console.rendering import download, redirect
from billcap.web.console.routes import Visit, route
from billcap.web.http import STATUS

_VERSIONS_SHOWN = 30


@route("GET", "/setup/configuration", "read")
def show_configuration(visit: Visit, refusal: BillcapError | None = None) -> Response[str]:
    return visit.show(
        "setup/configuration.html",
        STATUS[refusal.code] if refusal else 200,
        versions=visit.backend.configs.versions()[::-1][:_VERSIONS_SHOWN],
        terms=general_terms(visit),
        refusal=refusal and str(refusal),
    )


@route("GET", "/setup/configuration/download", "read")
def download_configuration(visit: Visit) -> Response[str]:
    version = visit.number("version", newest_version(visit))
    text = as_download(visit.backend.configs.configuration(version))
    return download(f"billcap-version-{version}", "json", [text])


@route("GET", "/setup/configuration/example", "read")
def download_example(visit: Visit) -> Response[str]:
    example = DATA / "examples" / "starter" / "billcap.toml"
    return download("billcap", "toml", [example.read_text(encoding="utf-8")])


@route("GET", "/setup/configuration/changes", "read")
def show_version(visit: Visit) -> Response[str]:
    configs, number = visit.backend.configs, visit.number("version", newest_version(visit))
    version = next((each for each in configs.versions() if each.number == number), None)
    if version is None:
        raise Refused("not-found", f"there is no version {number} of the configuration")
    old, new = configs.configuration(number - 1), configs.configuration(number)
    changes, not_shown, decks = compare(old, new, MAX_CHANGES_SHOWN)
    keys = [each.key for each in changes] + [each.key for each in decks]
    repriced = [n for n in old.tariffs if any(key.startswith(f"tariffs.{n}.") for key in keys)]
    return visit.show(
        "setup/version.html",
        version=version,
        is_new="applied" in visit.query,
        repriced=repriced,
        **_in_words(changes, not_shown, decks),
    )


@route("POST", "/setup/configuration", "admin")
def upload_configuration(visit: Visit) -> Response[str]:
    try:
        proposal_id = propose_configuration(visit.backend, visit.form.files, visit.by)
    except BillcapError as refusal:
        return show_configuration(visit, refusal)
    return redirect(url("setup", "proposals", proposal_id))


@route("POST", "/setup/tariffs/<name>/decks/<position>", "admin")
def upload_deck(visit: Visit, name: str, position: str) -> Response[str]:
    file, fields = visit.form.file, visit.form.fields
    if fields.get("version") != str(version := newest_version(visit)):
        raise Refused("conflict", "the configuration has changed since that page was shown")
    configuration = visit.backend.configs.configuration(version)
    index, _, _ = deck_rate(configuration.tariff(name), position)
    others = rates_sharing_deck(configuration, name, index) if fields.get("everywhere") else []
    try:
        if file is None:
            raise Invalid("choose a file to upload")
        rates = [(name, index), *others]
        proposal_id = propose_deck(visit.backend, version, rates, file, _layout(fields), visit.by)
    except BillcapError as refusal:
        return show_deck(visit, name, position, refusal)
    return redirect(url("setup", "proposals", proposal_id))


@route("GET", "/setup/proposals/<proposal_id>", "admin")
def show_proposal(visit: Visit, proposal_id: str) -> Response[str]:
    proposal = find_proposal(visit.backend, proposal_id)
    seen = preview_proposal(visit.backend, proposal)
    return visit.show(
        "setup/proposal.html",
        proposal_id=proposal_id,
        proposal=proposal,
        seen=seen,
        **_in_words(seen.changes, seen.changes_not_shown, seen.decks),
    )


@route("POST", "/setup/proposals/<proposal_id>", "admin")
def confirm_proposal(visit: Visit, proposal_id: str) -> Response[str]:
    applied = apply_proposal(visit.backend, find_proposal(visit.backend, proposal_id), visit.by)
    return redirect(url("setup", "configuration", "changes", version=applied.version, applied=1))


def _layout(fields: dict[str, str]) -> dict[str, object]:
    """What staff have said of a deck's file, as a configuration would say it."""
    given = {key: text.strip() for key, text in fields.items() if text.strip()}
    columns = {
        key: int(text) if text.isdecimal() and len(text) < 5 else text
        for key in ("prefix", "price")
        if (text := given.get(key))
    }
    ignore = [each.strip() for each in given.get("ignore", "").split(",") if each.strip()]
    plain: dict[str, object] = {
        key: given[key] for key in ("sheet", "unit", "per", "date_order") if key in given
    }
    return {**plain, "columns": columns, "ignore": ignore}


def _in_words(changes: list[Change], not_shown: int, decks: list[DeckChange]) -> dict[str, Any]:
    """A deck's summary stands for its rows, which come last."""
    rows = tuple(f"{deck.key}[" for deck in decks)
    others = [change for change in changes if not change.key.startswith(rows)]
    return {
        "changes": list(dict.fromkeys((change.about, change.says) for change in others)),
        "not_shown": not_shown if len(others) == len(changes) else 0,
        "decks": decks,
    }
