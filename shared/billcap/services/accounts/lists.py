"""Lists of accounts: all, those that match a search, or those that need watching."""

from billcap.aws.accounts.account_store import AccountHead
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.state import AccountState, AccountWatch
from billcap.services.accounts.changes import as_of_now
from billcap.services.backend import Backend
from billcap.services.search.back_fill import catch_up
from billcap.services.search.words import page_of_accounts


def list_accounts(
    backend: Backend, search: str, watch: AccountWatch | None, after: str | None, limit: int
) -> tuple[list[AccountDraft], str | None]:
    """A page may come out short, or empty, and still have a next one. No line is read."""
    if search:
        catch_up(backend)
    if watch and not search:
        names, cursor = backend.accounts.watched(watch, after, limit)
    else:
        names, cursor = page_of_accounts(backend, search, after, limit)
    heads = backend.accounts.heads(names)
    drafts = [
        as_of_now(backend, heads.get(name) or AccountHead(AccountState(name), 0)) for name in names
    ]
    # A list is as of each one's last commit, and a period may have turned since.
    return [draft for draft in drafts if watch is None or watch in draft.state.watches()], cursor
