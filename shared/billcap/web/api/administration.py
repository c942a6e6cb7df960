"""The configuration, and keys."""

from datetime import datetime
from typing import Annotated, Any

from msgspec.structs import asdict
from pydantic import Field

from billcap.config.admission import refuse_if_empty
from billcap.config.configuration import Configuration
from billcap.domain.rulebook.schema import Schema
from billcap.domain.values.output import Report
from billcap.files.bounds import TooLarge
from billcap.services.admin.configure import Applied, apply_configuration
from billcap.services.admin.keys import (
    IssuedKey,
    KeyReport,
    NewKey,
    create_key,
    list_keys,
    revoke_key,
)
from billcap.services.backend import now
from billcap.web.api.endpoint import Call, endpoint, json_object
from billcap.web.api.lines import Rehearsable
from billcap.web.api.paging import Page
from billcap.web.bodies import MAX_VALUES, json_of

_MAX_TABLES = 50_000
_VALUES_IN_A_DECK_ROW = 9


class WhichVersion(Schema):
    without_rates: bool = False  # whose decks can be large
    version: Annotated[int, Field(ge=1, lt=10**8)] | None = None


class Applying(Rehearsable):
    """With `if_version`, a change is refused unless that is still the newest version."""

    if_version: Annotated[int, Field(ge=0, lt=10**8)] | None = None


class StoredConfiguration(Report):
    version: int
    configuration: dict[str, Any]


class VersionReport(Report):
    number: int
    applied: datetime
    by: str


def _json_with_decks(content: bytes) -> object:
    """Decks are the only part that can be long, so their rows have an allowance of their own."""

    def count(*keys: str) -> int:
        return sum(content.count(f'"{key}"'.encode()) for key in keys)

    rows = min(count("prefix", "charge_code"), count("price", "blocked"))
    if content.count(b"{") - rows > _MAX_TABLES:
        raise TooLarge(
            f"the body holds more than the limit of {_MAX_TABLES:,} tables, besides decks"
        )
    more = min(count("band", "since", "until", "minimum_charge"), 4 * rows)
    return json_of(content, MAX_VALUES + _VALUES_IN_A_DECK_ROW * rows + more)


def _read_configuration(body: object) -> Configuration:
    configuration = Configuration.with_built_in_limits(json_object(body))
    refuse_if_empty(configuration)
    return configuration


@endpoint("GET", "/configuration", "read")
def get_configuration(call: Call, query: WhichVersion) -> StoredConfiguration:
    """The newest configuration, or an earlier version."""
    version = query.version or call.backend.configs.catalogue(now(), fresh=True).newest
    written = call.backend.configs.configuration(version).written()
    if query.without_rates and "tariffs" in written:
        written["tariffs"] = {
            name: {key: value for key, value in tariff.items() if key != "rates"}
            for name, tariff in written["tariffs"].items()
        }
    return StoredConfiguration(version=version, configuration=written)


@endpoint("PUT", "/configuration", "admin", parse=_json_with_decks, read_body=_read_configuration)
def put_configuration(call: Call, query: Applying, body: Configuration) -> Applied:
    """Apply a configuration, with its decks written out, or with `dry_run` see what it changes."""
    return apply_configuration(call.backend, body, call.by, query.dry_run, query.if_version)


@endpoint("GET", "/configuration/versions", "read")
def list_versions(call: Call) -> Page[VersionReport]:
    """Who applied each version, and when."""
    versions = reversed(call.backend.configs.versions())
    return Page(items=[VersionReport.model_validate(asdict(version)) for version in versions])


@endpoint("GET", "/keys", "admin")
def get_keys(call: Call) -> Page[KeyReport]:
    """Every key's name and scope, revoked ones too."""
    return Page(items=list_keys(call.backend))


@endpoint("POST", "/keys", "admin", status=201)
def post_key(call: Call, body: NewKey) -> IssuedKey:
    """Make a key. It is shown this once."""
    return create_key(call.backend, body, call.by)


@endpoint("DELETE", "/keys/<name>", "admin")
def delete_key(call: Call, name: str) -> KeyReport:
    """Revoke a key, and so end its console sessions."""
    return revoke_key(call.backend, name, call.by)
