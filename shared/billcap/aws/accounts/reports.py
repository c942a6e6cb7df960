"""A line's note that its account has yet to hear of a commit. It is deleted once that has.

The meter needs none for usage: it queues the news itself, before it lets go of the message.
"""

from datetime import date

from msgspec import Struct

from billcap.aws.items import Item, Key
from billcap.aws.stores.outbox_store import SWEEP_AFTER
from billcap.domain.line.draft import Draft
from billcap.domain.line.membership.shares import of_concern

PREFIX = "report#"  # the template's stream filter names it too


class Report(Struct, frozen=True, omit_defaults=True):
    line: str  # its key
    periods: list[date]  # of the line's, that have changed
    accounts_left: tuple[str, ...] = ()
    is_new: bool = False  # so it may belong to periods that the account has already counted


def report_items(draft: Draft, commit: int) -> list[Item]:
    changed = draft.unreported if draft.accounts_left else of_concern(draft, draft.unreported)
    if not (periods := sorted(changed - draft.promised)) and commit > 1:
        return []
    report = Report(draft.state.key, periods, draft.accounts_left, is_new=commit == 1)
    item = Item.holding(Key(PREFIX + report.line, f"{commit:012}"), report)
    return [item.falling_due(draft.now + SWEEP_AFTER)]
