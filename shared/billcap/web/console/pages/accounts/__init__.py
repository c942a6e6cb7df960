"""Accounts: finding them, adding them, acting on them, and their statements."""

from billcap.web.console.pages.accounts import (  # noqa: F401
    actions,
    listing,
    standing,
    statements,
)
