"""Lists of accounts: all, those that match a search, or those that are barred."""

from billcap.aws.accounts.account_store import AccountHead
from billcap.domain.account.draft import AccountDraft
from billcap.domain.account.state import AccountState
from billcap.services.accounts.changes import as_of_now
from billcap.services.backend import Backend
from billcap.services.search.back_fill import catch_up
from billcap.services.search.words import page_of_accounts


def list_accounts(
    backend: Backend, search: str, is_barred: bool, after: str | None, limit: int
) -> tuple[list[AccountDraft], str | None]:
    """A page may come out short, or empty, and still have a next one. No line is read."""
    if search:
        catch_up(backend)
    if is_barred and not search:
        names, cursor = backend.accounts.barred(after, limit)
    else:
        names, cursor = page_of_accounts(backend, search, after, limit)
    heads = backend.accounts.heads(names)
    drafts = [
        as_of_now(backend, heads.get(name) or AccountHead(AccountState(name), 0)) for name in names
    ]
    # The barred are listed as of each one's last commit, and a period may have turned since.
    return [draft for draft in drafts if draft.state.barring or not is_barred], cursor
