"""An uploaded configuration, kept between its preview and its approval so that they agree."""

import re
from collections.abc import Iterable, Mapping, Sequence
from uuid import uuid4

from billcap.aws.stores.proposal_store import Proposal, ProposalStore
from billcap.config.admission import refuse_if_empty
from billcap.config.configuration import Configuration
from billcap.config.decks.reading import DeckReading
from billcap.config.documents import read_decks
from billcap.config.uploads import Upload
from billcap.domain.values.errors import Invalid, Refused
from billcap.services.admin.configure import Applied, apply_configuration
from billcap.services.backend import Backend, now

File = tuple[str, bytes]  # with its name


def propose_configuration(backend: Backend, files: Sequence[File], by: str) -> str:
    if not files:
        raise Invalid("choose the files to upload")
    base, upload = backend.configs.catalogue(now(), fresh=True).newest, Upload(files)
    document, readings = read_decks(upload.document(), upload.read)
    wanted = Configuration.with_built_in_limits(document, upload.document_name)
    refuse_if_empty(wanted)
    unused = [f"{name} is not used, since no rate names it" for name in upload.unused]
    return _keep(backend, wanted, base, [name for name, _ in files], readings, unused, by)


def propose_deck(
    backend: Backend,
    base: int,
    rates: Iterable[tuple[str, int]],
    file: File,
    layout: Mapping[str, object],
    by: str,
) -> str:
    """That version, with a new deck for some rates: each is a tariff's name and an index."""
    document, (name, content) = backend.configs.configuration(base).written(), file
    for tariff, index in rates:
        document["tariffs"][tariff]["rates"][index]["deck"] = {**layout, "file": name}
    document, readings = read_decks(document, lambda _: content)
    return _keep(backend, Configuration.read(document, name), base, [name], readings, [], by)


def find_proposal(backend: Backend, proposal_id: str) -> Proposal:
    is_an_id = re.fullmatch("[0-9a-f]{32}", proposal_id)
    proposal = ProposalStore(backend.table).live(proposal_id, now()) if is_an_id else None
    if proposal is None:
        raise Refused(
            "not-found", "an upload is kept for a day, and that one is gone; upload it again"
        )
    return proposal


def preview_proposal(backend: Backend, proposal: Proposal) -> Applied:
    wanted = Configuration.model_validate(proposal.document)
    return apply_configuration(backend, wanted, proposal.by, True, proposal.base)


def apply_proposal(backend: Backend, proposal: Proposal, by: str) -> Applied:
    """Refused if another version has come since, unless that leaves it nothing to change."""
    wanted = Configuration.model_validate(proposal.document)
    return apply_configuration(backend, wanted, by, if_version=proposal.base)


def _keep(
    backend: Backend,
    wanted: Configuration,
    base: int,
    files: list[str],
    readings: list[DeckReading],
    warnings: list[str],
    by: str,
) -> str:
    apply_configuration(backend, wanted, by, dry_run=True, if_version=base)  # it may be refused
    # Several rates can name one file.
    facts = list(dict.fromkeys((each.file, tuple(each.facts())) for each in readings))
    of_decks = (warning for each in readings for warning in each.warnings)
    warnings = [*dict.fromkeys(of_decks), *warnings]
    proposal_id = uuid4().hex
    proposal = Proposal(wanted.written(), base, files, facts, warnings, by, now())
    ProposalStore(backend.table).add(proposal_id, proposal)
    return proposal_id
