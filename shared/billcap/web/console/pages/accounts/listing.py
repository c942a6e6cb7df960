"""Add an account, and edit its contacts."""

from collections.abc import Mapping

from aws_lambda_powertools.event_handler import Response

from billcap.config.configuration import Configuration
from billcap.domain.rulebook.listings import Account
from billcap.domain.values.errors import BillcapError
from billcap.services.accounts.listing import numbering_of, save_accounts
from billcap.services.accounts.views import find_account
from billcap.services.backend import now
from billcap.services.upkeep.former_contacts import erase_former_contacts
from billcap.web.console.links import url
from billcap.web.console.parts.line_forms import (
    Faults,
    Field,
    account_contacts,
    answers_of,
    edited_answers,
    fault_of,
    groups_for_new_account,
    read_answers,
)
from billcap.web.console.rendering import redirect
from billcap.web.console.routes import Visit, route


@route("GET", "/accounts/-/new", "operate")
def ask_for_account(visit: Visit) -> Response[str]:
    return _new_account_form(visit, visit.backend.configs.newest(now(), fresh=True), {})


@route("POST", "/accounts/-/new", "operate")
def add_account(visit: Visit) -> Response[str]:
    backend, answers = visit.backend, visit.form.fields
    configuration = backend.configs.newest(now(), fresh=True)
    fields = [field for group in groups_for_new_account(configuration) for field in group.fields]
    keys, faults = read_answers(fields, answers, numbering_of(backend, None), configuration)
    if faults:
        return _new_account_form(visit, configuration, faults)
    try:
        account = Account.read(keys)
        (listed,) = save_accounts(backend, [account], visit.by, dry_run=True)
        if listed.outcome == "added":
            save_accounts(backend, [account], visit.by)
    except BillcapError as refusal:
        return _new_account_form(visit, configuration, fault_of(refusal, fields))
    # A form that is sent twice finds its own account there, just as it describes it.
    if listed.outcome == "changed":
        taken = "there is an account of this name already; search for it to change it"
        return _new_account_form(visit, configuration, {"id": taken})
    said = "added" if listed.outcome == "added" else "there"
    return redirect(url("accounts", account.id, said=said))


@route("GET", "/accounts/<account>/contacts", "operate")
def ask_for_contacts(visit: Visit, account: str) -> Response[str]:
    held = answers_of(find_account(visit.backend, account).state, _contacts(visit, account))
    return _contacts_form(visit, account, held | {f"was.{k}": text for k, text in held.items()}, {})


@route("POST", "/accounts/<account>/contacts", "operate")
def change_contacts(visit: Visit, account: str) -> Response[str]:
    """Only what was edited is sent on, so that a colleague's change to the rest is kept."""
    backend, answers = visit.backend, visit.form.fields
    fields = _contacts(visit, account)
    changes = edited_answers(fields, answers)
    edited = [field for field in fields if field.name in changes]
    configuration = backend.configs.newest(now(), fresh=True)
    _, faults = read_answers(edited, answers, numbering_of(backend, account), configuration)
    if not faults:
        try:
            save_accounts(backend, [Account.read({"id": account, **changes})], visit.by)
        except BillcapError as refusal:
            faults = fault_of(refusal, fields)
    if faults:
        return _contacts_form(visit, account, answers, faults)
    return redirect(url("accounts", account, said="saved"))


@route("POST", "/accounts/<account>/contact-erasures", "admin")
def erase_contacts(visit: Visit, account: str) -> Response[str]:
    erase_former_contacts(visit.backend, account)
    return redirect(url("accounts", account, said="erased"))


def _new_account_form(visit: Visit, configuration: Configuration, faults: Faults) -> Response[str]:
    return visit.show(
        "accounts/new_account.html",
        400 if faults else 200,
        groups=groups_for_new_account(configuration),
        answers=visit.form.fields,
        faults=faults,
    )


def _contacts(visit: Visit, account: str) -> list[Field]:
    language = find_account(visit.backend, account).state.language
    return account_contacts(visit.backend.configs.newest(now(), fresh=True), language)


def _contacts_form(
    visit: Visit, account: str, answers: Mapping[str, str], faults: Faults
) -> Response[str]:
    return visit.show(
        "accounts/contacts.html",
        400 if faults else 200,
        account=account,
        former=erase_former_contacts(visit.backend, account, dry_run=True).addresses,
        fields=_contacts(visit, account),
        answers=answers,
        faults=faults,
    )
