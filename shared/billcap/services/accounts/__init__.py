"""Accounts: counting their lines, telling those of bars, and holding them to the rules."""
