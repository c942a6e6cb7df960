"""A configuration that has been uploaded, kept until it is applied or forgotten."""

from datetime import datetime, timedelta
from typing import Any

from msgspec import Struct

from billcap.aws.codec import decode, encode_quickly
from billcap.aws.items import Item
from billcap.aws.table import Table

PREFIX = "proposal#"
KEPT_FOR = timedelta(days=1)

_CHUNK_BYTES = 300_000


class Proposal(Struct, frozen=True, omit_defaults=True):
    document: dict[str, Any]  # as a stored version would be, with its decks written out
    base: int  # the version that it is to follow
    files: list[str]
    readings: list[tuple[str, tuple[tuple[str, str], ...]]]  # how each deck was read, in words
    warnings: list[str]  # of those readings
    by: str
    made: datetime


class ProposalStore:
    def __init__(self, table: Table) -> None:
        self._table = table

    def add(self, proposal_id: str, proposal: Proposal) -> None:
        """Not atomic, so give out its id only afterwards."""
        body, expires = encode_quickly(proposal), int((proposal.made + KEPT_FOR).timestamp())
        self._table.write_many(
            Item(
                PREFIX + proposal_id,
                f"{at:012}",
                body=body[at : at + _CHUNK_BYTES],
                expires=expires,
            )
            for at in range(0, len(body), _CHUNK_BYTES)
        )

    def live(self, proposal_id: str, moment: datetime) -> Proposal | None:
        """DynamoDB can take days to delete an expired item, so its end is checked here."""
        chunks = list(self._table.query(PREFIX + proposal_id))
        if not chunks or chunks[0].expires <= moment.timestamp():
            return None
        return decode(Proposal, b"".join(chunk.body for chunk in chunks))
