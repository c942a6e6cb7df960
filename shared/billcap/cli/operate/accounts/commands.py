"""`billcap accounts`."""

from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from billcap.cli.operate.accounts.tables import print_account, print_accounts
from billcap.cli.operate.client import Api, route
from billcap.cli.operate.options import (
    DryRun,
    Most,
    Settings,
    Yes,
    confirm,
    group,
    limit_amounts,
    read_setting,
)
from billcap.cli.terminal import AsJson, notify, print_json, say
from billcap.domain.values.errors import Invalid, shown

if TYPE_CHECKING:
    from billcap.domain.rulebook.listings import Account

accounts = group("accounts", "Add accounts, show them, and act on their limits.")

AccountName = Annotated[str, typer.Argument(metavar="ACCOUNT", help="Its name, exactly.")]

_ACCOUNTS_PER_REQUEST = 100


@accounts.command("list")
def list_accounts(
    search: Annotated[str | None, typer.Argument(help="How words of its name begin.")] = None,
    barred: Annotated[bool, typer.Option("--barred", help="Only those that are barred.")] = False,
    most: Most = 100,
    as_json: AsJson = False,
) -> None:
    """List accounts with their current balances."""
    print_accounts(Api().first(most, "/accounts", search=search, barred=barred), as_json)


@accounts.command()
def show(account: AccountName, as_json: AsJson = False) -> None:
    """Show an account: its balance, limits, pools, bars and contacts."""
    report = Api().get(route("accounts", account))
    print_json(report) if as_json else print_account(report)


@accounts.command()
def add(
    account: AccountName,
    limit: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME=AMOUNT", help="A limit over all its lines. Repeatable."),
    ] = None,
    email: Annotated[
        list[str] | None, typer.Option(metavar="ADDRESS", help="For its alerts. Repeatable.")
    ] = None,
    sms: Annotated[list[str] | None, typer.Option(metavar="NUMBER", help="Likewise.")] = None,
    language: Annotated[
        str | None, typer.Option(metavar="NAME", help="Of its alerts, such as fi or Swedish.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Add an account, which needs no lines yet."""
    api, limits = Api(), limit_amounts(limit or [])
    contacts = {"email": email or [], "sms": sms or [], "language": language}
    body = [{"id": account, "limits": limits, **contacts}]
    # As an import, which unlike a plain addition is safe to send again if its answer is lost.
    (listed,) = api.send("POST", "/account-imports", body, dry_run=True)["accounts"]
    if listed["outcome"] != "added":
        raise Invalid(
            f"there is an account {shown(account)} already; change it with `billcap accounts act` "
            "or `billcap accounts import`"
        )
    for note in listed["notes"]:
        notify(note, as_json, "yellow")
    api.send("POST", "/account-imports", body)
    show(listed["account"], as_json)


@accounts.command("import")
def import_accounts(
    file: Annotated[Path, typer.Argument(help="TOML, JSON or JSON Lines.")],
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Add accounts, or list them again. It asks before it changes one, or adds one's namesake."""
    from billcap.config.line_files import load_accounts

    api, listed = Api(), load_accounts(file)
    results = check_accounts(api, listed, as_json)
    if not dry_run:
        is_doubted = any(each["outcome"] == "added" and each["notes"] for each in results)
        if is_doubted or any(each["outcome"] == "changed" for each in results):
            confirm("Go ahead?", yes)
        results = send_accounts(api, listed)
    if as_json:
        print_json({"dry_run": dry_run, "accounts": results})
    else:
        say(f"{'Would be' if dry_run else 'Accounts'}: {outcomes(results)}")


@accounts.command()
def act(
    account: AccountName,
    action: Annotated[
        str, typer.Argument(help="set-limit, remove-limit, lift-bar, or change-plan for all lines.")
    ],
    settings: Settings = None,
    dry_run: DryRun = False,
    yes: Yes = False,
    as_json: AsJson = False,
) -> None:
    """Act on an account, having shown the consequence."""
    api, path = Api(), route("accounts", account, "actions")
    body = {"action": action, **dict(map(read_setting, settings or ()))}
    acted = api.send("POST", path, body, dry_run=True)
    notify(acted["consequence"], as_json, "bold")
    if not dry_run:
        confirm("Go ahead?", yes)
        acted = api.send("POST", path, body)
        if not as_json:
            say()
            print_account(acted["account"])
        if not acted["is_finished"]:
            rest = "The rest of its lines follow by themselves; --dry-run says how many are left."
            notify(rest, as_json, "yellow")
    if as_json:
        print_json(acted)


@accounts.command("erase-contacts")
def erase_contacts(
    account: AccountName, dry_run: DryRun = False, yes: Yes = False, as_json: AsJson = False
) -> None:
    """Erase from its history every address that has been taken off an account."""
    api, path = Api(), route("accounts", account, "contact-erasures")
    erasure = api.send("POST", path, dry_run=True)
    if addresses := ", ".join(erasure["addresses"]):
        notify(f"This erases {addresses}. It cannot be undone.", as_json, "bold")
        if not dry_run:
            confirm("Go ahead?", yes)
            erasure = api.send("POST", path)
            notify("Erased. Backups, exports and what was sent still hold them.", as_json, "green")
    else:
        notify("It holds no former address. Take one off its contacts first.", as_json, "yellow")
    if as_json:
        print_json(erasure)


def check_accounts(api: Api, listed: Sequence["Account"], as_json: bool) -> list[dict[str, Any]]:
    """Say what a list would do to those that are already there."""
    for name, times in Counter(account.id for account in listed).items():
        if times > 1:  # which the stack would not see, were they in two requests
            raise Invalid(f"account {shown(name)} is listed twice")
    results = send_accounts(api, listed, dry_run=True)
    for result in results:
        changes = ["its limits or contacts change"] if result["outcome"] == "changed" else []
        for note in changes + result["notes"]:
            notify(f"account {result['account']}: {note}", as_json, "yellow")
    return results


def send_accounts(
    api: Api, listed: Sequence["Account"], dry_run: bool = False
) -> list[dict[str, Any]]:
    results: list[dict[str, Any]] = []
    for at in range(0, len(listed), _ACCOUNTS_PER_REQUEST):
        some = listed[at : at + _ACCOUNTS_PER_REQUEST]
        # Only what the file states, since a key that it leaves out is left as it is.
        body = [account.model_dump(mode="json", exclude_unset=True) for account in some]
        results += api.send("POST", "/account-imports", body, dry_run=dry_run)["accounts"]
    return results


def outcomes(results: list[dict[str, Any]]) -> str:
    counts = Counter(result["outcome"] for result in results)
    return ", ".join(f"{counts[each]:,} {each}" for each in ("added", "changed", "unchanged"))
