"""Adding accounts, finding them, and reading their figures."""

from billcap.config.posted_lists import read_posted_accounts
from billcap.domain.reports.accounts import (
    AccountPeriodReport,
    AccountReport,
    account_period_report,
    account_report,
)
from billcap.domain.rulebook import listings
from billcap.domain.rulebook.schema import Many, Name, Schema
from billcap.domain.values.errors import Refused, shown
from billcap.domain.values.output import Report
from billcap.services.accounts import lists
from billcap.services.accounts.listing import ListedAccount, save_accounts
from billcap.services.accounts.views import find_account, kept_periods, view_account
from billcap.services.upkeep.former_contacts import ContactErasure, erase_former_contacts
from billcap.web.api.billing.bills import read_first_day
from billcap.web.api.endpoint import Call, endpoint
from billcap.web.api.lines import Rehearsable
from billcap.web.api.paging import Page, Paged, cursor_for
from billcap.web.bodies import unpacked_body


class AccountFilter(Paged):
    search: Name | None = None
    barred: bool = False


class Account(AccountReport):
    name: str  # the same as `id`


class NewAccount(listings.Account):
    """Its limits cover the lines that are added to it from their starts."""


class AccountChange(Schema):
    """What is left out stays. Limits change through actions."""

    sms: Many[Name] = ()
    email: Many[Name] = ()
    language: Name | None = None


class AccountsImported(Report):
    dry_run: bool
    accounts: list[ListedAccount]


@endpoint("GET", "/accounts", "read")
def list_accounts(call: Call, query: AccountFilter) -> Page[Account]:
    """List or search accounts. `/lines?account=` gives an account's lines."""
    drafts, after = lists.list_accounts(
        call.backend,
        query.search or "",
        "barred" if query.barred else None,
        query.cursor,
        query.limit,
    )
    items = [Account(**dict(account_report(draft)), name=draft.state.id) for draft in drafts]
    return Page(items=items, next_cursor=cursor_for(after))


@endpoint("POST", "/accounts", "operate", status=201)
def add_account(call: Call, body: NewAccount) -> AccountReport:
    """Add an account that is not there yet. It needs no lines."""
    (listed,) = save_accounts(call.backend, [body], call.by, dry_run=True)
    if listed.outcome != "added":
        raise Refused("conflict", f"there is an account {shown(body.id)} already")
    save_accounts(call.backend, [body], call.by)
    return get_account(call, body.id)


@endpoint("POST", "/account-imports", "operate")
def import_accounts(call: Call, query: Rehearsable, body: bytes) -> AccountsImported:
    """Add or update accounts from JSON or TOML. If any is refused, none is stored."""
    accounts = read_posted_accounts(unpacked_body(body))
    listed = save_accounts(call.backend, accounts, call.by, query.dry_run)
    return AccountsImported(dry_run=query.dry_run, accounts=listed)


@endpoint("GET", "/accounts/<account>", "read")
def get_account(call: Call, account: str) -> AccountReport:
    """An account, with its current balance while it has a limit or a pool."""
    return account_report(view_account(call.backend, account))


@endpoint("PATCH", "/accounts/<account>", "operate")
def patch_account(call: Call, account: str, body: AccountChange) -> AccountReport:
    """Change where an account's alerts go."""
    find_account(call.backend, account)
    listing = listings.Account.read({"id": account, **body.model_dump(exclude_unset=True)})
    save_accounts(call.backend, [listing], call.by)
    return get_account(call, account)


@endpoint("POST", "/accounts/<account>/contact-erasures", "admin")
def erase_account_contacts(call: Call, account: str, query: Rehearsable) -> ContactErasure:
    """Erase from its history every address that has been taken off it. Safe to repeat."""
    return erase_former_contacts(call.backend, account, query.dry_run)


@endpoint("GET", "/accounts/<account>/periods", "read")
def list_account_periods(call: Call, account: str, query: Paged) -> Page[AccountPeriodReport]:
    """Its balances, newest first, for the periods in which it had a limit or a pool."""
    reports = _periods(call, account)
    end = min(len(reports), query.number(len(reports)))
    start = max(0, end - query.limit)
    return Page(items=reports[start:end][::-1], next_cursor=cursor_for(start or None))


@endpoint("GET", "/accounts/<account>/periods/<period>", "read")
def get_account_period(call: Call, account: str, period: str) -> AccountPeriodReport:
    """One balance. A period is named by its first date, or is `current`."""
    if period == "current":
        found = get_account(call, account).balance
    else:
        first_day = read_first_day(period)
        found = next((p for p in _periods(call, account) if p.first_day == first_day), None)
    if found is None:
        message = f"account {shown(account)} has no such period with a limit or a pool"
        raise Refused("not-found", f"{message}; its statements cover every month")
    return found


def _periods(call: Call, account: str) -> list[AccountPeriodReport]:
    draft = view_account(call.backend, account)
    return [
        account_period_report(draft.figures(period), draft.state.is_settled(period))
        for period in kept_periods(call.backend, draft)
    ]
