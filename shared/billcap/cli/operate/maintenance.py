"""`billcap audit` and `redrive`."""

from typing import Annotated

import typer

from billcap.cli.operate.options import Stack
from billcap.cli.terminal import AsJson, console, notify, print_json, progress_bar, say, table
from billcap.domain.values.plurals import counted


def audit(
    stack: Stack = None,
    repair: Annotated[bool, typer.Option("--repair", help="Put right what is found.")] = False,
    as_json: AsJson = False,
) -> None:
    """Check balances against the ledger, accounts against lines, and bars. Exits 1 on a fault."""
    # Imported here and below, so that `billcap --help` does not wait for boto3.
    from billcap.cli.operate.direct import connect
    from billcap.services.accounts.audit import audit_accounts
    from billcap.services.backend import now
    from billcap.services.upkeep.audit import audit_all

    findings, lines, accounts = [], 0, 0
    with connect(stack) as connected, progress_bar() as progress:
        for lines, found in enumerate(audit_all(connected.backend, repair), 1):
            findings += found
            progress("Auditing lines", lines, None)
        for accounts, found in enumerate(audit_accounts(connected.backend, repair), 1):
            findings += found
            progress("Auditing accounts", accounts, None)
        too_old = connected.backend.configs.catalogue(now()).horizon.at(now())
    standing = sum(not finding.repaired for finding in findings)
    if as_json:
        print_json(
            {
                "lines": lines,
                "accounts": accounts,
                "findings": [finding.as_json() for finding in findings],
            }
        )
    else:
        rows = [
            (f.line, f.kind, f.period or "", f.detail, "yes" if f.repaired else "no")
            for f in findings
        ]
        if rows:
            console().print(table(["Line", "Fault", "Period", "Detail", "Repaired"], rows))
        repaired = len(findings) - standing
        what = f"{lines:,} lines" + (f" and {counted(accounts, 'account')}" if accounts else "")
        summary = f"{what} audited: {len(findings):,} faults, {repaired:,} repaired"
        say(summary, "bold red" if standing else "bold green")
    if too_old:
        note = "periods whose ledgers have gone were taken as they stand"
        notify(f"Usage from before {too_old:%Y-%m-%d} is past retention: {note}.", as_json)
    raise typer.Exit(1 if standing else 0)


def redrive(stack: Stack = None, as_json: AsJson = False) -> None:
    """Return dead letters to work. Exits 1 if any is left."""
    from billcap.cli.operate.direct import connect
    from billcap.services.upkeep.redrive import redrive as return_letters

    with connect(stack) as connected:
        done = return_letters(*connected)
    if as_json:
        print_json(done.as_json())
    else:
        say(f"Returned {done.usage:,} usage messages and {done.other:,} other letters to work.")
        for reason in done.left:
            say(f"Still dead: {reason}", "red")
    raise typer.Exit(1 if done.left else 0)
